"""Read the formats that hold arrays. Each size is checked before it is allocated."""

import io
import math
import zipfile
from collections.abc import Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from regcov import InputError
from regcov.cli.files.columns import named_columns
from regcov.cli.files.limits import require_channels, require_entries
from regcov.cli.files.matlab import load_variables
from regcov.cli.files.table import Choices, Rows, Table, complete
from regcov.cli.files.variables import choose_variable, refuse_variable

_MATLAB_NUMBERS = ("double", "single", "sparse", "logical", "int", "uint")


def read_npy(data: bytes, choices: Choices) -> Table:
    refuse_variable(choices)
    return array_table(_load(io.BytesIO(data), len(data)), None, choices)


def read_npz(archive: zipfile.ZipFile, choices: Choices) -> Table:
    members = {
        member.filename.removesuffix(".npy"): member
        for member in archive.infolist()
        if member.filename.endswith(".npy")
    }
    if not members:
        raise InputError("it is a zip archive, but neither .npz nor .xlsx")
    headers = {name: _header(archive.open(member)) for name, member in members.items()}
    shapes = {
        name: size if kind.kind in "biufc" else None for name, (size, kind) in headers.items()
    }
    name, notes = choose_variable(shapes, choices, "array")
    array = _load(archive.open(members[name]), members[name].file_size)
    return array_table(array, None, choices).after(notes)


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    npy = np.lib.format
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    return shape, dtype


def _load(stream: IO[bytes], size: int) -> NDArray[Any]:
    shape, dtype = _header(stream)
    if dtype.hasobject:
        raise InputError("it holds pickled Python objects, which are never loaded: save numbers")
    require_entries(shape)
    if math.prod(shape) * dtype.itemsize > size - stream.tell():
        raise InputError(f"it is cut short: it does not hold the {shape} entries that it claims")
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def read_mat(data: bytes, choices: Choices) -> Table:
    from scipy import sparse  # slow to import, and seldom needed
    from scipy.io import whosmat

    stream: Any = io.BytesIO(data)  # SciPy's stubs know only of paths
    listing = whosmat(stream)
    shapes = {
        name: size if kind.startswith(_MATLAB_NUMBERS) else None for name, size, kind in listing
    }
    name, notes = choose_variable(shapes, choices, "variable")
    shape = shapes[name] or ()
    require_entries(shape)
    # As --out writes the names.
    named = name == "matrix" and ("channels", (1, shape[-1]), "cell") in listing
    wanted = [name, "channels"] if named else [name]
    found = load_variables(data, variable_names=wanted)
    array = found[name]
    if sparse.issparse(array):
        array = sparse.csc_array(found[name])
        array.check_format()
        array = array.toarray()
    names = ["".join(map(str, cell.flat)) for cell in found["channels"].flat] if named else None
    return array_table(array, names, choices).after(notes)


def array_table(array: NDArray[Any], names: list[str] | None, choices: Choices) -> Table:
    """An array is taken as it is: no column of it is held to be an index."""
    if array.dtype.kind not in "biufc":
        raise InputError(f"it holds entries of type {array.dtype}, not plain numbers")
    if array.ndim > 2 or array.size == 0:
        raise InputError(f"it holds an array of shape {array.shape}, not one table (rows, columns)")
    if choices.header or choices.decimal or choices.encoding:
        raise InputError("it holds an array, so --header, --decimal and --encoding do not apply")
    array = array.reshape(-1, 1) if array.ndim < 2 else array
    row_word, column_word = "row", "column"
    if choices.transpose:
        array, names, row_word, column_word = array.T, None, column_word, row_word
    chosen: Sequence[int] = range(array.shape[1])
    if choices.columns is not None:
        chosen = named_columns(choices.columns, names or [""] * array.shape[1])
    require_channels(len(array), len(chosen))
    with np.errstate(over="ignore"):  # a long double may become infinite, and is refused below
        values = array.take(chosen, axis=1).astype(complex if array.dtype.kind == "c" else float)
    rows = Rows(np.arange(1, len(values) + 1), row_word)
    table = complete(values, names and [names[index] for index in chosen], rows)
    finite = np.isfinite(values)
    if finite.all():
        return table
    row, column = np.unravel_index(finite.argmin(), finite.shape)
    where = f"{rows.describe_one(int(row))}, {column_word} {chosen[column] + 1}"
    fault = f"{where}: {values[row, column]} is not a finite number"
    return table.without(~finite.all(axis=1), fault, choices)
