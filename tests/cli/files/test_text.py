"""Text as people save it gives the numbers of the clean file, or a refusal that says why."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from regcov import InputError
from regcov.cli.files.read import read_table
from regcov.cli.files.table import Choices

VALUES = np.array([[1.5, -2.25, 30.0], [0.5, 4.75, -6.5], [-7.5, 8.0, 0.0015], [2.5, 1.25, 9.5]])
BODY = "1.5,-2.25,30\n0.5,4.75,-6.5\n-7.5,8,0.0015\n2.5,1.25,9.5\n"
CLEAN = "a,b,c\n" + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
COMPLEX = np.array([[1 + 2j, -3.5 - 0.004j], [0.5 - 1j, 2j], [-1 + 0j, 4 + 5j]])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "data.csv"

    def read(content, **choices):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(str(path), Choices(**choices))

    return read


def beside(cells, text=CLEAN, separator=","):
    """`text` with one more column in front."""
    return "".join(f"{a}{separator}{b}\n" for a, b in zip(cells, text.splitlines(), strict=True))


SAME = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": ("Meßwerte in µV\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and tabs": CLEAN.replace(",", " ").replace("5 ", "5\t"),
    "padded": CLEAN.replace(",", " ,  "),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "decimal commas in quotes": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "sep line": "sep=;\n" + EUROPEAN,
    "title": "Run 3, March 2024\n\n" + CLEAN,
    "padded title": "Report,,\n,,\n" + CLEAN,
    "settings": "Rate,256\nGain,2,dB\n" + CLEAN,
    "title in spaces": "Radar run 3\n" + CLEAN.replace(",", " "),
    "comments": '# it said "go\n% 1,2,3\n' + CLEAN.replace("\n0.5", "\n# 9,9,9\n0.5"),
    "header in a comment": "# " + CLEAN,
    "units": "a,b,c\nmV,mV,nA\n" + BODY,
    "groups": "left,,right\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n ,,\n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator below the header": "a,b,c\n" + BODY.replace("\n", ",\n"),
    "fortran": CLEAN.replace("0.0015", "1.5D-03"),
    "minus sign": CLEAN.replace("-", "−"),
    "markdown": "|a|b|c|\n|---|---|---|\n|" + BODY.replace(",", "|").replace("\n", "|\n|")[:-1],
    "fence": f"```csv\n{CLEAN}```\n",
    "total": beside(["who", *"wxyz"]) + "Total,-3,11.75,33\n",
    "line break in a label": beside(["who", '"w\nw"', *"xyz"]),
}
INDEXED = {
    "pandas": beside(["", 0, 1, 2, 3]),
    "pandas, filtered": beside(["", 7, 2, 40, 3]),
    "pandas, twice": beside(["Unnamed: 0", 0, 1, 2, 3]),
    "write.csv": beside(['""', '"1"', '"2"', '"3"', '"4"']),
    "write.table": '"a" "b" "c"\n'
    + beside(['"1"', '"2"', '"5"', '"9"'], BODY.replace(",", " "), " "),
    "write.table, sorted": "a,b,c\n" + beside([9, 2, 5, 1], BODY),
    "write.table, labels": "a,b,c\n" + beside("wxyz", BODY),
    "id": beside(["ID", 101, 102, 104, 109]),
    "dates": beside(["when", *(f"2024-01-0{k} 12:00" for k in range(1, 5))]),
    "dotted dates": beside(["Tag", *(f"0{k}.01.2024" for k in range(1, 5))], EUROPEAN, ";"),
    "spelled dates": beside(["on", *["3 Jan 2024"] * 4], CLEAN.replace(",", "\t"), "\t"),
    "compact dates": beside(["on", *range(20240101, 20240105)]),
    "serial dates": beside(["Date", 45000, 45001, 45001, 45007]),
    "labels": beside(["who", "1_1", "1_2", "2_1", "2_2"]),
}


@pytest.mark.parametrize("name", SAME | INDEXED)
def test_same_numbers_as_the_clean_file(read, name):
    table = read((SAME | INDEXED)[name])
    assert np.array_equal(table.values, VALUES)
    assert table.names == ["a", "b", "c"]
    if name in INDEXED:
        assert table.notes[0].startswith("left out column 1")


@pytest.mark.parametrize("separator", [",", " ", ";"])
@pytest.mark.parametrize(
    "top", ["", "Measurements\n", "My data\n", "Radar run 3 of May\n", "Run 7\n"]
)
def test_no_header(read, top, separator):
    table = read(top + BODY.replace(",", separator))
    assert np.array_equal(table.values, VALUES)
    assert table.names is None
    assert len(table.notes) == bool(top)


@pytest.mark.parametrize(
    "text",
    [
        " (1+2j)  (-3.5-4e-03j)\n (0.5+-1j)  2j\n (-1+0j)  (4+5j)",
        "1+2i,-3.5-0.004i\n0.5-1i,0+2i\n-1,4+5i",
        "1 + 2i, -3.5 - 4.0D-3i\n0.5 - 1i, 2i\n-1 + 0i, 4 + 5i",
        "   1.0 + 2.0i  -3.5 - 0.004i\n   0.5 - 1.0i   0 + 2i\n  -1 + 0i   4 + 5i",
        "1 +2i -3.5 -0.004i\n0.5 -1i 0 +2i\n-1 +0i 4 +5i",
        '"";"x";"y"\n"1";1+2i;-3,5-0,004i\n"2";0,5-1i;0+2i\n"3";-1+0i;4+5i',
        "(1,2) (-3.5,-0.004)\n( 0.5, -1) (0,2)\n(-1,0) (4,5)",
        "     [,1] [,2]\n[1,] 1+2i -3.5-0.004i\n[2,] 0.5-1i 0+2i\n[3,] -1+0i 4+5i",
    ],
)
def test_complex(read, text):
    assert np.array_equal(read(text).values, COMPLEX)


@pytest.mark.parametrize(
    "cell", ["", "NA", "nan", "inf", "1e999", "#DIV/0!", "ca 4", "(4.5)", "4²"]
)
@pytest.mark.parametrize("header", ["a,b,c\n", ""])
@pytest.mark.parametrize(("row", "column"), [(0, 0), (0, 2), (2, 0), (3, 2)])
def test_a_bad_cell_is_refused_or_its_row_dropped(read, cell, header, row, column):
    cells = [line.split(",") for line in BODY.splitlines()]
    cells[row][column] = cell
    text = header + "\n".join(map(",".join, cells))
    with pytest.raises(InputError, match=rf"line {row + 1 + bool(header)}\)?, column {column + 1}"):
        read(text)
    table = read(text, drop_missing=True)
    assert np.array_equal(table.values, np.delete(VALUES, row, axis=0))
    assert table.present.tolist() == [index != row for index in range(4)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("a,b,c\n", "no rows of numbers"),
        ("a,b,c\nNA,NA,NA\n" + BODY, r"data row 1 \(line 2\)"),
        (CLEAN + "1.5,2\n", "line 6.* 2 cells where the others have 3"),
        (CLEAN + "1,5,2,3\n", "line 6.* 4 cells"),
        ("1 2\n" + BODY.replace(",", " "), "line 1 has 2 cells"),
        (CLEAN + CLEAN, "line 6"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "commas inside the numbers"),
        ("a,b\n1,5,2\n1,5,4\n", "names 2 columns, but the rows have 3"),
        (beside(["price", *["$1.50"] * 4]), "neither labels nor plain numbers"),
        (beside(["u", *["2.5 mV"] * 4]), "neither labels nor plain numbers"),
        (beside(["z", *[""] * 4]), "no values"),
        (beside(["z", "x", "x", "1", "x"]), "--columns"),
        (beside(["who", '"w', "x", 'y"', "z"]), "line 2 opens a quotation"),
        ("a;b\n1,234;5\n2,500;7\n", '"1,234" is ambiguous.*--decimal'),
        ("a;b\n1.234;5\n2.500;7\n", '"1.234" is ambiguous'),
        ("a;b;c\n1,234;0.5;0,5\n2;7;1\n", "ambiguous"),
        ("0,1,2\n5,3,1\n2,8,4\n", "--header 1 if it is a header"),
        ("400,500,600\n" + BODY * 3, "may be a header"),
        (beside(["date", *["2024-01-01"] * 4], "0.5,1.5,2.5\n" + BODY), "may be a header"),
        ("a\tb\n1 234,5\t2\n2 500,5\t3\n", "neither labels nor plain numbers"),
        ("a,b,c\n1.5 V,2 V,3 V\n" + BODY, r"data row 1 \(line 2\), column 1"),
        ("day,a\n2024-01-01,off\n2024-01-02,1.5\n2024-01-03,2\n", '"off" is not'),
        ("1.5 V,2 V,3 V\n" + BODY, "may be a header"),
        ("Two words\n5 1 2\n3 7 4\n", "--columns 2-3"),
        ("1.0e+03 *\n1.5 2.5\n3.5 4.5\n", "common factor"),
        ("# type: matrix\n1 2\n3 5\n# type: matrix\n5 6\n7 9\n", "Octave"),
        (bytes(range(256)), "not text"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "choices", "expected"),
    [
        ("a;b\n1,234;5\n2;7\n", {"decimal": ","}, [[1.234, 5], [2, 7]]),
        ("a;b\n1,234;5\n2;7\n", {"decimal": "."}, [[1234, 5], [2, 7]]),
        ("a;b\n1,234;0,5\n2;7\n", {}, [[1.234, 0.5], [2, 7]]),
        ("a;b\n1.234;1.000,5\n2;7\n", {}, [[1234, 1000.5], [2, 7]]),
        ('a,b\n"1,234",0.5\n2,"1,000,000"\n', {}, [[1234, 0.5], [2, 1e6]]),
        ("a,b\n1.234,5\n2,7\n", {}, [[1.234, 5], [2, 7]]),
        ("0,1\n5,3\n2,8\n", {"header": 1}, [[5, 3], [2, 8]]),
        ("0,1\n5,3\n2,8\n", {"header": 0}, [[0, 1], [5, 3], [2, 8]]),
        ("1,2\n2,1\n3,5\n", {}, [[1, 2], [2, 1], [3, 5]]),
        ("Title\n1,2.5\n3,4.5\n", {}, [[1, 2.5], [3, 4.5]]),
        ("1.5\n-2\n", {}, [[1.5], [-2]]),
        ("1.5,2,7\n", {}, [[1.5, 2, 7]]),
        (CLEAN, {"columns": "c,1"}, VALUES[:, [2, 0]]),
        (beside(["", 0, 1, 2, 3]), {"columns": "1-2"}, np.c_[range(4), VALUES[:, 0]]),
        (CLEAN.replace("30", "?"), {"columns": "a,B"}, VALUES[:, :2]),
        (BODY, {"transpose": True}, VALUES.T),
        (
            "Title\n" + beside(["", *"wxyz"]),
            {"transpose": True, "columns": "z,w"},
            VALUES[[3, 0]].T,
        ),
    ],
)
def test_evidence_and_options_settle_doubts(read, text, choices, expected):
    assert np.array_equal(read(text, **choices).values, expected)


@pytest.mark.parametrize("columns", ["d", "4", "0", "a,1", "", "3-1"])
def test_bad_columns(read, columns):
    with pytest.raises(InputError, match="--columns"):
        read(CLEAN, columns=columns)


def test_a_name_that_is_another_columns_number_is_refused(read):
    with pytest.raises(InputError, match="write 2-2 or 1-1"):
        read("0,1,2\n" + BODY, columns="1", header=1)


def test_an_integer_channel_is_kept_and_a_counter_is_not(read):
    rows = BODY * 2
    assert read(beside([3, 1, 4, 1, 5, 9, 2, 6], rows)).values.shape == (8, 4)
    assert read(beside(range(1, 9), rows)).notes == ["left out column 1: row numbers"]
    years = read(beside(range(1990, 1998), rows))
    assert years.values.shape == (8, 4)
    assert "like an index" in years.notes[0]


def test_rows_keep_their_place_in_the_file(read):
    table = read("# note\na,b\n1,5\n\nNA,2\n3,4\n", drop_missing=True)
    assert table.describe(np.array([False, True])) == "data row 3 (line 6)"


def test_encoding_gives_the_names(read):
    assert read("да,нет\n1.5,2\n".encode("cp1251"), encoding="cp1251").names == ["да", "нет"]


def test_a_wide_table_gets_a_hint(read):
    text = (",".join(["1.5", "-2"] * 10_000) + "\n") * 8
    with pytest.raises(InputError, match="--transpose"):
        read(text)
    assert read(text, transpose=True).values.shape == (20_000, 8)


@settings(max_examples=150)
@given(
    shape=st.tuples(st.integers(6, 12), st.integers(2, 5)),
    scale=st.sampled_from([1e-9, 1, 1e3, 1e20]),
    separator=st.sampled_from(",;\t "),
    flags=st.tuples(*[st.booleans()] * 6),
)
def test_whatever_pandas_writes(read, shape, scale, separator, flags):
    named, header, index, dated, comma, transpose = flags
    values = scale * np.random.default_rng(shape).standard_normal(shape)
    frame = pd.DataFrame(values, columns=[f"ch {k}" for k in range(shape[1])] if named else None)
    if dated:
        frame.index = pd.date_range("2024-01-01", periods=shape[0], name="day")
    text = io.StringIO()
    (frame.T if transpose else frame).to_csv(
        text, sep=separator, header=header, index=index, decimal="," if comma else "."
    )
    assert np.array_equal(read(text.getvalue(), transpose=transpose).values, values)


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([*',;\t \n\n"#()i-.', "1", "0", "2.5", "1,234", "a", "NA", "Total"])),
    st.fixed_dictionaries({"transpose": st.booleans(), "drop_missing": st.booleans()}),
)
def test_any_text_is_read_or_refused(read, pieces, choices):
    try:
        table = read("".join(pieces), **choices)
    except InputError:
        return
    assert table.values.size
    assert np.isfinite(table.values).all()
