"""MATLAB's structs and v7.3, Parquet, Feather, packed files, and formulas."""

import bz2
import gzip
import io
import lzma
import struct
import sys
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

from regcov import InputError
from regcov.cli.files import limits
from support import gaussian

Z = gaussian(np.random.default_rng(0), (7, 3), "complex")
X = Z.real
FRAME = pd.DataFrame(X, columns=["a", "b", "c"])
NESTED = {
    "fs": 250.0,
    "run": {"name": "a", "rx": {"gain": 2.0, "samples": Z}, "none": np.empty((0, 0))},
    "trials": [{"x": X}, {"x": 2 * X}],
    "cells": (3 * X, "text"),
    "thin": sparse.csc_array(4 * X),
}


def as_arrays(value):
    """A list becomes MATLAB's array of structs, and a tuple its cell."""
    if isinstance(value, list):
        return np.array([tuple(item.values()) for item in value], [(k, object) for k in value[0]])
    return np.fromiter(value, object) if isinstance(value, tuple) else value


def save_v7(variables):
    savemat(
        "x.mat", {name: as_arrays(value) for name, value in variables.items()}, do_compression=True
    )


def save_v73(variables):
    def refer(file, items):
        store = file.require_group("#refs#")
        return np.array([[put(store, str(len(store)), item).ref] for item in items], h5py.ref_dtype)

    def put(group, name, value):
        kind = {dict: "struct", list: "struct", tuple: "cell", str: "char"}.get(
            type(value), "double"
        )
        if isinstance(value, dict | list) or sparse.issparse(value):
            node = group.create_group(name)
        if isinstance(value, dict):
            for field, item in value.items():
                put(node, field, item)
        elif isinstance(value, list):
            for field in value[0]:
                node[field] = refer(group.file, [item[field] for item in value])
        elif sparse.issparse(value):
            node.update(data=value.data, ir=value.indices, jc=value.indptr)
            node.attrs["MATLAB_sparse"] = value.shape[0]
        elif isinstance(value, tuple):
            node = group.create_dataset(name, data=refer(group.file, value))
        else:
            array = np.atleast_2d(list(map(ord, value)) if kind == "char" else value).T.copy()
            if np.iscomplexobj(array):
                array = array.view([("real", float), ("imag", float)])
            node = group.create_dataset(name, data=array if array.size else [0, 0])
            node.attrs["MATLAB_empty"] = int(not array.size)
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File("x.mat", "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with open("x.mat", "rb+") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


def matlab_object(name):
    """A variable of the class that MATLAB stores its strings and tables in, as bytes."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def flags(kind):
        return element(6, struct.pack("<II", kind, 0))

    handle = (
        flags(13) + element(5, struct.pack("<ii", 2, 1)) + element(1, b"") + element(6, bytes(8))
    )
    words = b"".join(element(1, word) for word in (name.encode(), b"MCOS", b"string"))
    return element(14, flags(17) + words + element(14, handle))


@pytest.mark.parametrize("save", [save_v7, save_v73])
def test_fields_at_any_depth(samples, save):
    save(NESTED)
    with pytest.raises(InputError, match=r'several variables.*"run\.rx\.samples" \(7 × 3\)'):
        samples("x.mat")
    paths = {"run.rx.samples": Z, "trials(2).x": 2 * X, "cells{1}": 3 * X, "thin": 4 * X}
    for path, expected in paths.items():
        assert np.array_equal(samples("x.mat", f"--variable {path}").values, expected)
    save({"fs": 250.0, "run": NESTED["run"]})
    assert np.array_equal(samples("x.mat").values, Z)


def test_a_table_is_preferred_to_smaller_ones_in_a_struct(samples):
    save_v73({"x": X, "settings": {"window": np.eye(2)}})
    assert np.array_equal(samples("x.mat").values, X)
    save_v73({"mix": np.eye(2), "EEG": {"data": X}})
    with pytest.raises(InputError, match=r'"EEG\.data" .*, "mix"'):
        samples("x.mat")


def test_a_scalar_is_never_the_table(samples):
    save_v73({"fs": 250.0})
    np.savez("x.npz", fs=250.0)
    np.save("x.npy", 250.0)
    for name, options in (("x.mat", ""), ("x.mat", "--variable fs"), ("x.npz", ""), ("x.npy", "")):
        with pytest.raises(InputError, match=r"no table|not (a|one) table"):
            samples(name, options)


def test_a_table_beside_matlabs_objects(samples):
    savemat("x.mat", {"X": X})
    data = Path("x.mat").read_bytes()
    Path("x.mat").write_bytes(data[:128] + matlab_object("who") + data[128:] + matlab_object("why"))
    table = samples("x.mat")
    assert np.array_equal(table.values, X)
    assert table.notes == ['read the variable "X", and not "who", "why"']
    Path("x.mat").write_bytes(data[:128] + matlab_object("T"))
    with pytest.raises(InputError, match=r'no table.*"T".*table2array'):
        samples("x.mat")


def test_v73_opens_no_other_file_and_allocates_no_claimed_size(samples):
    save_v73({"x": X})
    Path("x.mat").rename("other.mat")
    save_v73({})
    with h5py.File("x.mat", "r+") as file:
        file["linked"] = h5py.ExternalLink("other.mat", "x")
        outside = file.create_dataset("outside", (2, 2), float, external=[("other.mat", 0, 32)])
        outside.attrs["MATLAB_class"] = "double"
    with pytest.raises(InputError, match="no table"):
        samples("x.mat")
    with h5py.File("x.mat", "r+") as file:
        file.create_dataset("x", (10**6, 10**6), float, chunks=True).attrs["MATLAB_class"] = (
            "double"
        )
    with pytest.raises(InputError, match="over the limit"):
        samples("x.mat")


@pytest.mark.parametrize("kind", ["parquet", "feather"])
def test_arrow_columns_are_judged_as_text_is(samples, kind):
    frame = FRAME.assign(
        id=range(7), when=pd.Timestamp(0, tz="UTC"), who="x", c=X[:, 2].astype(str)
    )
    getattr(frame.set_index(pd.Index(X[:, 0], name="key")), f"to_{kind}")("x")
    table = samples("x")
    assert np.array_equal(table.values, X)
    assert (table.names, len(table.notes)) == (["a", "b", "c"], 4)
    assert np.array_equal(samples("x", "--columns b,a --rows 2-4").values, X[1:4, [1, 0]])
    assert np.array_equal(samples("x", "--transpose").values, X.T)
    getattr(FRAME.assign(b=pd.array([1, None, 3, 4, 9, 2, 2])), f"to_{kind}")("x")
    with pytest.raises(InputError, match=r'row 2 .*column 2 \("b"\).*--drop-missing'):
        samples("x")


@pytest.mark.parametrize(
    ("library", "save"),
    [
        ("h5py", lambda: save_v73({"x": X})),
        ("pyarrow.parquet", lambda: FRAME.to_parquet("x.mat")),
        ("pyarrow.ipc", lambda: FRAME.to_feather("x.mat")),
    ],
)
def test_a_missing_library_is_named_with_its_extra(samples, monkeypatch, library, save):
    save()
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=rf"needs {library.split('.')[0]}: .*\[files\] extra"):
        samples("x.mat")


@pytest.mark.parametrize("packing", [gzip, bz2, lzma])
def test_packed_files(samples, monkeypatch, packing):
    np.save("x.npy", X)
    packed = packing.compress(FRAME.to_csv().encode())
    for content in (packing.compress(Path("x.npy").read_bytes()), packed):
        Path("x").write_bytes(content)
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content)))
        assert np.array_equal(samples("x").values, X)
        assert np.array_equal(samples("-").values, X)
    Path("x").write_bytes(packed[:-30])
    with pytest.raises(InputError, match="cannot be unpacked"):
        samples("x")
    Path("x").write_bytes(packing.compress(b"1,2\n" * 10_000))
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match="more than the limit"):
        samples("x")


def workbook(rows, stored=None):
    """`stored` gives every formula that value, as a spreadsheet program would."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save("new.xlsx")
    with zipfile.ZipFile("new.xlsx") as old, zipfile.ZipFile("x.xlsx", "w") as new:
        for name in old.namelist():
            content = old.read(name).replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />")
            new.writestr(name, content.replace(b"<v />", stored or b"<v />"))
    return "x.xlsx"


def test_formulas_matter_where_they_are_samples(samples):
    rows = [["who", "a", "b"], ["x", 1.5, "=B2"], ["y", 2.5, "=B3"], ["Total", "=B2+B3", "=C2+C3"]]
    with pytest.raises(InputError, match=r"column 3 .* without stored values"):
        samples(workbook(rows))
    assert np.array_equal(samples("x.xlsx", "--columns a").values, [[1.5], [2.5]])
    assert np.array_equal(samples(workbook(rows[:3], b"<v>7</v>")).values, [[1.5, 7], [2.5, 7]])
    assert "stored value 0" in samples(workbook(rows[:3], b"<v>0</v>")).notes[0]
    with pytest.raises(InputError, match="without stored values"):
        samples(workbook([["=1", "=2"], ["=3", "=4"]]))
