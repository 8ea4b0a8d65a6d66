"""Arrays, workbooks, standard input, and matrices that go with samples."""

import datetime
import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

from regcov import InputError
from regcov.cli.files import libraries, limits, matlab
from regcov.cli.files.read import read_matrix, read_table
from regcov.cli.files.table import Choices, Rows, Table
from support import gaussian

X = gaussian(np.random.default_rng(0), (7, 3), "complex")
PRIOR = np.array([[1.0, 2, 3], [2, 9, 1], [3, 1, 20]])  # its first row and column count up


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(name, **choices):
    return read_table(name, Choices(**choices))


def matrix(name, names=None):
    samples = Table(X, names, Rows(np.arange(1, 8), "row"), np.ones(7, bool), [])
    return read_matrix(name, samples, Choices())


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("x.xlsx")
    return "x.xlsx"


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("x.npy", lambda name: np.save(name, np.asfortranarray(X).astype(">c16"))),
        ("x.npz", lambda name: np.savez_compressed(name, rate=5, time=np.arange(7), x=X)),
        (
            "x.mat",
            lambda name: savemat(name, {"rate": 5, "note": "a", "x": X}, do_compression=True),
        ),
        ("x.mat", lambda name: savemat(name, {"x": X}, format="4")),
        ("x.mat", lambda name: savemat(name, {"x": sparse.csc_array(X)})),
        ("x.mat", lambda name: np.savetxt(name, X)),
    ],
)
def test_arrays_from_a_file_and_from_standard_input(name, save, monkeypatch):
    save(name)
    assert np.array_equal(read(name).values, X)
    assert np.array_equal(read(name, transpose=True, columns="2-3").values, X[1:3].T)
    if Path(name).read_bytes()[3]:  # version 4 is known by its name alone
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(Path(name).read_bytes())))
        assert np.array_equal(read("-").values, X)


def test_small_types_become_float64():
    np.save("x.npy", np.array([[32767, -32768], [1, 2]], np.int16))
    assert (read("x.npy").values ** 2).max() == 2.0**30


def test_several_variables_need_a_choice():
    np.savez("x.npz", a=X, b=2 * X)
    savemat("x.mat", {"a": X, "b": 2 * X})
    for name in ("x.npz", "x.mat"):
        with pytest.raises(InputError, match=r'"a" \(7 × 3\), "b" \(7 × 3\).*--variable'):
            read(name)
        with pytest.raises(InputError, match=r'no \w+ "c"'):
            read(name, variable="c")
        assert np.array_equal(read(name, variable="b").values, 2 * X)


def test_nan_in_an_array_has_its_place_in_the_file():
    holed = X.copy()
    holed[4, 1] = np.nan
    np.save("x.npy", holed)
    with pytest.raises(InputError, match=r"row 5 \(counting from 1\), column 2"):
        read("x.npy")
    with pytest.raises(InputError, match=r"column 2 \(counting from 1\), row 5"):
        read("x.npy", transpose=True)
    assert np.array_equal(read("x.npy", drop_missing=True).values, np.delete(X, 4, axis=0))


def test_nothing_is_unpickled():
    class Marker:
        def __reduce__(self):
            return Path.touch, (Path("unpickled"),)

    np.save("x.npy", np.array([Marker()]))
    np.savez("x.npz", x=np.array([Marker()]))
    Path("x.csv").write_bytes(pickle.dumps(Marker()))
    for name in ("x.npy", "x.npz", "x.csv"):
        with pytest.raises(InputError, match=r"pickle|no array of numbers"):
            read(name)
    assert not Path("unpickled").exists()


@pytest.mark.parametrize(("shape", "cause"), [((10**6,) * 2, "limit"), ((10**7, 8), "cut short")])
def test_a_claimed_size_is_not_allocated(shape, cause):
    with open("x.npy", "wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
    with zipfile.ZipFile("x.npz", "w") as archive:
        archive.write("x.npy")
    for name in ("x.npy", "x.npz"):
        with pytest.raises(InputError, match=cause):
            read(name)


def test_limits(monkeypatch):
    savemat("x.mat", {"x": sparse.csc_array((10**9, 1000))})
    with pytest.raises(InputError, match="over the limit"):
        read("x.mat")
    np.save("x.npy", np.ones((8, 200_000), np.int8))
    with pytest.raises(InputError, match="--transpose"):
        read("x.npy")
    np.savez_compressed("x.npz", x=np.zeros((10_000, 3)))
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    for name in ("x.npy", "x.npz"):
        with pytest.raises(InputError, match="more than the limit"):
            read(name)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(600), "-v7"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), r"\.xls"),
        (b"PK\x03\x04 and no more", "not a sound"),
        (b"\x93NUMPY\x01", "not a sound"),
        (b'{"format_version": 2, "matrix": 0}', "newer regcov"),
        (b'{"matrix": [[1, 2], [3]]}', "no key of numbers"),
        (b"[[1, 2], [3, null]]", "row 2 .* column 2"),
        (b'{"a": ', "not a sound JSON"),
    ],
)
def test_files_that_cannot_be_read_say_why(content, cause):
    Path("x").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read("x")


def test_an_array_of_tables_is_refused():
    np.save("x.npy", np.ones((2, 3, 4)))
    with pytest.raises(InputError, match=r"shape \(2, 3, 4\)"):
        read("x.npy")


def test_a_sheet_with_a_title_dates_and_numbers_as_text():
    day = datetime.date(2024, 1, 1)
    rows = [[None, "Report"], [], [None, "day", "a", "b"], [None, day, 1.234, "2,5"]]
    table = read(workbook(notes=[["Read me"]], data=[*rows, [None, day, -3, "1+2i"]]))
    assert np.array_equal(table.values, [[1.234, 2.5], [-3, 1 + 2j]])
    assert table.names == ["a", "b"]
    assert 'sheet "data"' in table.notes[0]


def test_sheets_need_a_choice_and_a_formula_needs_its_value():
    name = workbook(one=[[1.5, 2], [3, 5]], two=[[7, 1], [2, "=A1"], [3, 9]])
    with pytest.raises(InputError, match="several sheets"):
        read(name)
    with pytest.raises(InputError, match=r"sheet row 2.* column 2: the cell is empty"):
        read(name, variable="two")


@pytest.mark.parametrize("claim", [b"A1:XFD1048576", b"A1:A1"])
def test_a_sheets_claimed_size_is_ignored(claim):
    with (
        zipfile.ZipFile(workbook(one=[[1.5, 2], [3, 5]])) as old,
        zipfile.ZipFile("y.xlsx", "w") as new,
    ):
        assert b"A1:B2" in old.read("xl/worksheets/sheet1.xml")
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"A1:B2", claim))
    assert np.array_equal(read("y.xlsx").values, [[1.5, 2], [3, 5]])


@pytest.mark.parametrize("names", [None, ["t", "id", "Total"]])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("kind", [float, int])
def test_a_matrix_as_pandas_writes_it(names, header, index, kind):
    frame = pd.DataFrame(PRIOR.astype(kind), names, names)
    frame.to_csv("p.csv", header=header, index=index)
    frame.to_excel("p.xlsx", header=header, index=index)
    assert np.array_equal(matrix("p.csv").values, PRIOR)
    assert np.array_equal(matrix("p.xlsx").values, PRIOR)


def test_a_matrix_follows_the_samples_names():
    Path("p.csv").write_text('"b" "a" "c"\n"b" 9 2 1\n"a" 2 1 3\n"c" 1 3 20\n')
    table = matrix("p.csv", ["a", "b", "c"])
    assert np.array_equal(table.values, PRIOR)
    assert "order" in table.notes[0]


def test_a_matrix_is_found_by_its_size_and_refused_for_it():
    np.savez("p.npz", samples=X, prior=PRIOR)
    assert np.array_equal(matrix("p.npz").values, PRIOR)
    Path("p.json").write_text(json.dumps(np.eye(2).tolist()))
    with pytest.raises(InputError, match="need 3 × 3"):
        matrix("p.json")


def test_a_stored_version_1_file():
    table = matrix(str(Path(__file__).with_name("estimate_v1.json")))
    assert np.array_equal(table.values, PRIOR)
    assert table.names == ["a", "b", "c"]


def test_a_mat_file_is_read_in_a_child_which_may_crash(monkeypatch):
    monkeypatch.setattr(matlab, "in_child", libraries.in_child)
    savemat("x.mat", {"x": X.real})
    assert np.array_equal(read("x.mat").values, X.real)
    with pytest.raises(InputError, match=r'^x\.mat: it has no variable "y"'):
        read("x.mat", variable="y")
    data = bytearray(Path("x.mat").read_bytes())
    data[176] = 255  # the type of the entries
    Path("x.mat").write_bytes(data)
    with pytest.raises(InputError, match=r"not a sound \.mat file"):
        read("x.mat")


def test_a_broken_library_is_not_blamed_on_the_file():
    with pytest.raises(ImportError, match="absent"), libraries.blaming(".mat"):
        libraries.in_child(__import__, "absent")
