"""What is written reads back exactly."""

import csv

import numpy as np
import pytest

from regcov.cli.files.read import read_table
from regcov.cli.files.table import Choices
from regcov.cli.files.write import encode_result
from regcov.verification.oracle.arrays import encode
from support import gaussian

NAMES = [
    None,
    ["a", "time", "id"],
    ["=A1", "<b>", "$x$"],
    ["0", "1", "2"],
    ["#a", "b;c", 'd,"e"'],
    ["NA", "'q", "µ 温"],
    ["a", "", "a"],
    ["1.5 kHz", "2.5 kHz"],
    ["-x"],
    ["a b"],
]


def write(path, matrix, names):
    result = {"format_version": 1, "matrix": encode(matrix), "channels": names}
    path.write_bytes(encode_result(path.suffix, result))


@pytest.mark.parametrize("suffix", [".csv", ".npy", ".mat", ".json", ".NPY"])
@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("names", NAMES)
def test_round_trip(tmp_path, suffix, field, names):
    d = len(names or "abc")
    matrix = gaussian(np.random.default_rng(1), (d, d), field) * np.logspace(-300, 300, d)
    matrix[0, 0] = 1.234
    path = tmp_path / f"r{suffix}"
    write(path, matrix, names)
    table = read_table(str(path), Choices(size=d))
    assert table.values.tobytes() == matrix.tobytes()
    assert table.names == (None if suffix.lower() == ".npy" else names)


def test_no_name_becomes_a_formula(tmp_path):
    write(tmp_path / "r.csv", np.eye(4), ["=A1", "+x", "-x", "@x"])
    header = next(csv.reader((tmp_path / "r.csv").read_text().splitlines()))
    assert header == ["'=A1", "'+x", "'-x", "'@x"]
