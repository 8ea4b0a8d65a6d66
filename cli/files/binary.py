"""Read NumPy's files, and make a table of any array. A size is checked before it is allocated."""

import math
import zipfile
from typing import IO, Any

import numpy as np

from regcov import InputError
from regcov.cli.files.columns import Column, chosen_columns
from regcov.cli.files.limits import require_channels, require_entries
from regcov.cli.files.source import size
from regcov.cli.files.table import Array, Choices, Rows, Table
from regcov.cli.files.tabulate import tabulate
from regcov.cli.files.variables import choose_variable, refuse_variable

_FLATTEN = (
    ": save one slice, or reshape it to (samples, channels). For an image x with its bands last, "
    "that is x.reshape(-1, x.shape[-1])"
)


def read_npy(stream: IO[bytes], choices: Choices) -> Table:
    refuse_variable(choices)
    return array_table(_load(stream, size(stream)), None, choices)


def read_npz(archive: zipfile.ZipFile, choices: Choices) -> Table:
    members = {
        member.filename.removesuffix(".npy"): member
        for member in archive.infolist()
        if member.filename.endswith(".npy")
    }
    if not members:
        raise InputError("it is a zip archive, but neither .npz nor .xlsx: unpack it first")
    headers = {name: _header(archive.open(member)) for name, member in members.items()}
    shapes = {
        name: shape if kind.kind in "biufc" else None for name, (shape, kind) in headers.items()
    }
    name, notes = choose_variable(shapes, choices, "array")
    array = _load(archive.open(members[name]), members[name].file_size)
    return array_table(array, None, choices).after(notes)


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    npy = np.lib.format
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    return shape, dtype


def _load(stream: IO[bytes], length: int) -> Array:
    shape, dtype = _header(stream)
    if dtype.hasobject:
        raise InputError(
            "it holds pickled Python objects, which are never loaded: "
            "save its columns of numbers, with .astype(float)"
        )
    require_entries(shape)
    if math.prod(shape) * dtype.itemsize > length - stream.tell():
        raise InputError(f"it is cut short: it does not hold the {shape} entries that it claims")
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def array_table(array: Array, names: list[str] | None, choices: Choices) -> Table:
    """An array is taken as it is: no column of it is left out unasked."""
    _require_table(array, choices)
    refuse_text_options(choices)
    array = array.reshape(-1, 1) if array.ndim < 2 else array
    rows = chosen_rows(len(array), choices)
    across = Rows(np.arange(1, array.shape[1] + 1), "column")
    array = array[rows.places - 1] if choices.has_rows else array
    if choices.transpose:
        array, names, rows, across = array.T, None, across, rows
    names = names or [""] * array.shape[1]
    chosen, notes = chosen_columns(names, choices)
    require_channels(len(array), len(chosen))
    channels = [
        Column(k, names[k], f"{across.word} {across.places[k]}", array[:, k]) for k in chosen
    ]
    return tabulate(channels, rows, choices).after(notes)


def chosen_rows(count: int, choices: Choices) -> Rows:
    """A format without lines has its rows counted from 1, for --rows too."""
    places = np.concatenate([np.arange(a, min(b, count) + 1) for a, b in choices.rows])
    if not places.size:
        chosen = ", none within --rows" if choices.has_rows else ""
        raise InputError(f"it has {count:,} rows{chosen}")
    return Rows(places, "row")


def refuse_text_options(choices: Choices) -> None:
    if choices.header or choices.decimal or choices.encoding:
        raise InputError("it holds an array, so --header, --decimal and --encoding do not apply")


def _require_table(array: Array, choices: Choices) -> None:
    if array.dtype.names:
        raise InputError(
            "it holds an array of records: in Python, run "
            'pandas.DataFrame(numpy.load(FILE)).to_csv("data.csv")'
        )
    if array.dtype.kind not in "biufc":
        raise InputError(f"it holds entries of type {array.dtype}, not plain numbers")
    if array.ndim > 2 or array.size == 0 or (array.ndim == 0 and choices.size != 1):
        advice = _FLATTEN if array.ndim > 2 else ""
        raise InputError(f"it holds an array of shape {array.shape}, not one table{advice}")
