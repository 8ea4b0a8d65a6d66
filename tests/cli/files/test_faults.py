"""Small files that were once misread, each of which stands for a kind."""

import json
import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
import scipy.io

from regcov import InputError
from regcov.cli.main import main

FAULTS = Path(__file__).with_name("faults")
PAIRS = [[1.5, -0.4], [-0.7, 0.9], [0.3, 0.2], [0.8, -1.1]]


def plain(name, **options):
    return np.loadtxt(FAULTS / name, delimiter=",", skiprows=1, **options)


@pytest.mark.parametrize(
    ("name", "options", "expected", "note"),
    [
        ("numeric_header.csv", "--header 1", plain("numeric_header.csv"), ""),
        (
            "two_header_rows.csv",
            "",
            [[1.5, -0.4, 0.3, 2.2], [-0.7, 0.9, 1.1, 0.6], [0.3, 0.2, -1.4, 0.8]],
            "took line 2",
        ),
        ("two_index_columns.csv", "", PAIRS, "left out column 2"),
        ("epoch_column.txt", "--columns 1-2", [[0.5, -1.2], *PAIRS[1:]], "leaves out 3"),
        ("falling_times.csv", "", [*PAIRS, [0.1, 0.4]], 'left out column 1 ("unix")'),
        ("row_all_missing.csv", "", PAIRS[:3], "line 3"),
        ("label_with_hash.csv", "", [*PAIRS[1:3], PAIRS[0], PAIRS[3]], "line 5 as data"),
        ("channel_named_no.csv", "", plain("channel_named_no.csv"), ""),
        ("channel_named_t.csv", "", plain("channel_named_t.csv"), ""),
        ("row_named_sum.csv", "", PAIRS, "line 5 as data"),
        ("two_tables.csv", "--rows 2-4", [[1.1, -0.4], *PAIRS[1:3]], "--rows 2-4"),
        ("two_tables.csv", "--rows 7-7", [[25, -13]], "left out column 1"),
        (
            "rows_about_the_data.csv",
            "--drop-missing",
            [[5.55, 5.46], [5.54, 5.48], [5.56, 5.48], [5.54, 5.49], [5.53, 5.47]],
            "skipped lines 1-4",
        ),
        ("three_header_rows.csv", "", [[185.6, 370.9], [184.3, 370.6], [181.9, 367.9]], "1, 3"),
        ("quoted_line_break.csv", "", PAIRS[:3], "left out column 3"),
        (
            "plus_minus.txt",
            "",
            [[1 + 2j, 0.5 - 1j], [0.3 - 0.2j, 2 + 1j], [1.5 + 0.1j, -1 + 0.4j]],
            "",
        ),
        ("iq_pairs.csv", "", plain("iq_pairs.csv"), "--iq"),
        ("iq_pairs.csv", "--iq", plain("iq_pairs.csv").view(complex), "imaginary"),
        (
            "struct_and_scalar.mat",
            "",
            scipy.io.loadmat(FAULTS / "struct_and_scalar.mat", simplify_cells=True)["EEG"]["data"],
            "EEG.data",
        ),
    ],
)
def test_the_right_reading(samples, name, options, expected, note):
    table = samples(FAULTS / name, options)
    assert np.array_equal(table.values, expected)
    assert note in "\n".join(table.notes) if note else not table.notes


@pytest.mark.parametrize("options", ["", "--drop-missing"])
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("numeric_header.csv", "--header 1 if it is a header"),
        ("formulas_not_computed.xlsx", "sheet row 12.* formulas without stored values"),
        ("two_tables.csv", "second table starts at line 5.* --rows 2-4 or --rows 7-7$"),
    ],
)
def test_the_right_refusal(samples, name, cause, options):
    with pytest.raises(InputError, match=cause):
        samples(FAULTS / name, options)


def test_a_clock_without_a_name_gets_a_note(samples):
    table = samples(FAULTS / "epoch_column.txt")
    assert table.values.shape == (4, 3)
    assert table.notes[0].endswith("--columns 1-2")


def test_kept_lines_up_with_the_file(capsys):
    words = ["--estimator", "scm", "--alpha", "0.9", "--json"]
    assert main(["estimate", str(FAULTS / "row_all_missing.csv"), *words]) == 0
    assert json.loads(capsys.readouterr().out)["kept"] == [True, False, True, True]


def test_matlabs_hidden_workspace_is_no_table(samples):
    path = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data" / "sqr.mat"
    if not path.exists():
        pytest.skip("SciPy is installed without its tests")
    with pytest.raises(InputError, match="no table"):
        samples(path)


@pytest.mark.parametrize(
    ("name", "names"),
    [("yield_header.csv", ["3 Mo", "2 Yr", "10 Yr"]), ("band_numbers_header.csv", list("123456"))],
)
def test_a_header_of_maturities_or_bands(samples, name, names):
    table = samples(FAULTS / name)
    assert table.names == names
    assert np.array_equal(table.values, plain(name, usecols=range(1, len(names) + 1)))


def test_a_first_sample_with_units_is_still_in_doubt(samples):
    with pytest.raises(InputError, match="may be a header or a sample"):
        samples("2020-01-01,3 mV,2 mV\n2020-01-02,1.5,2\n2020-01-03,0.5,1\n")


def test_the_note_on_two_axis_rows_leaves_out_both(samples):
    path = FAULTS / "two_axis_rows.csv"
    assert re.search("lines 1-2 are far.* --rows 3- or --header 2$", samples(path).notes[-1])
    expected = np.loadtxt(path, delimiter=";", skiprows=2, usecols=range(1, 5))
    for options in ("--rows 3-", "--header 2"):
        assert np.array_equal(samples(path, options).values, expected)


@pytest.mark.parametrize("options", ["", "--drop-missing"])
def test_series_that_end_or_start_late_are_all_named(samples, options):
    with pytest.raises(InputError, match=r'gaps in .*"OLD".*"NEW".* --columns 2,5$'):
        samples(FAULTS / "ended_series.csv", options)
    table = samples(FAULTS / "ended_series.csv", "--columns 2,5")
    assert np.array_equal(table.values, plain("ended_series.csv", usecols=(1, 4)))


def test_advice_on_gaps_keeps_real_and_imaginary_parts_together(samples):
    with pytest.raises(InputError, match="--columns 3-4"):
        samples("a,b,c,d\n1.5,NA,2,1\n0.5,NA,1,3\n2.5,1,4,2\n", "--iq")


def test_rows_of_a_feather_file_with_string_views(samples):
    columns = {"who": pa.array(list("wxyz"), pa.string_view()), "a": [1.5, -0.7, 0.3, 0.8]}
    with pa.ipc.new_file("x.feather", (table := pa.table(columns)).schema) as file:
        file.write(table)
    assert samples("x.feather", "--rows 1,3-").values.ravel().tolist() == [1.5, 0.3, 0.8]
