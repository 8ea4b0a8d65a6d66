"""Read a table from a .mat file up to v7, at any depth of its structs and cells."""

import io
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

import numpy as np

from regcov import InputError
from regcov.cli.files.binary import array_table
from regcov.cli.files.libraries import in_child
from regcov.cli.files.limits import require_bytes, require_entries
from regcov.cli.files.table import Choices, Table
from regcov.cli.files.variables import Shapes, choose_variable, outermost

NUMBERS = ("double", "single", "sparse", "logical", "int", "uint")
_CONTAINERS = ("struct", "cell", "object")
_HEADER = 128  # bytes before the first variable
_COMPRESSED = 15  # the type of an element that zlib has packed


def load_variables(data: bytes, **options: Any) -> dict[str, Any]:
    """`scipy.io.loadmat` of these bytes. Raises ValueError if they are not a sound file."""
    return in_child(_loadmat, data, options)


def read_mat(stream: IO[bytes], choices: Choices) -> Table:
    array, names, notes = in_child(_find_table, stream.read(), choices)
    return array_table(array, names, choices).after(notes)


def choose_among(shapes: Shapes, objects: list[str], choices: Choices) -> tuple[str, list[str]]:
    """Call `choose_variable`, and explain that only MATLAB can read MATLAB's objects."""
    try:
        return choose_variable(shapes, choices, "variable")
    except InputError as error:
        if not objects:
            raise
        raise InputError(
            f"{error}; of MATLAB's objects, such as a table, save the numbers: X = table2array(T)"
        ) from error


def _loadmat(data: bytes, options: dict[str, Any]) -> dict[str, Any]:
    from scipy.io import loadmat  # slow to import, and seldom needed

    stream: Any = io.BytesIO(data)  # SciPy's stubs know only of paths
    return dict(loadmat(stream, **options))


def _find_table(data: bytes, choices: Choices) -> tuple[Any, list[str] | None, list[str]]:
    shapes: dict[str, Any] = {}
    loaded: dict[str, Any] = {}
    homes, objects = {}, []
    for name, shape, kind, part in _variables(data):
        homes[name] = part
        if kind in _CONTAINERS and outermost(choices.variable or name) == name:
            found = dict(_leaves(name, _load(name, part)))
            loaded |= found
            shapes |= {path: _shape(value) for path, value in found.items()} or {name: None}
        else:
            shapes[name] = shape if kind.startswith(NUMBERS) else None
        objects += [name] if kind == "opaque" else []
    name, notes = choose_among(shapes, objects, choices)
    require_entries(shapes[name])
    array = loaded[name] if name in loaded else _load(name, homes[name])
    # As --out writes the names.
    labels: list[Any] = [loaded.get(f"channels{{{k + 1}}}") for k in range(len(loaded))]
    named = name == "matrix" and len(labels) == shapes[name][-1]
    if named and all(label is not None and label.dtype.kind == "U" for label in labels):
        return dense(array), ["".join(np.ravel(label)) for label in labels], []
    return dense(array), None, notes


def _variables(data: bytes) -> Iterator[tuple[str, tuple[int, ...], str, bytes]]:
    """The name, shape and class of each variable, and a file that holds it.

    Each is looked at alone, as SciPy cannot list a file that has one of MATLAB's objects in it.
    """
    from scipy.io.matlab import varmats_from_mat, whosmat

    stream: Any = io.BytesIO(data)
    if 0 in data[:4]:  # version 4, which has nothing but arrays
        yield from ((*entry, data) for entry in whosmat(stream))
        return
    for name, single in varmats_from_mat(stream):
        if name:  # the nameless one is MATLAB's own store for its objects
            part: Any = single
            with suppress(TypeError):
                ((_, shape, kind),) = whosmat(part)
                yield name, shape, kind, part.getvalue()
                continue
            yield _object_name(part.getvalue()), (), "opaque", b""


def _object_name(part: bytes) -> str:
    """SciPy files every object under one key, and has its name as the first field."""
    with suppress(Exception):
        return str(_load("None", part)[0][0].decode())
    return "an object"


def _load(name: str, part: bytes) -> Any:
    order = "<" if part[_HEADER - 2 : _HEADER] == b"IM" else ">"
    if 0 not in part[:4] and struct.unpack_from(f"{order}I", part, _HEADER)[0] == _COMPRESSED:
        tag = zlib.decompressobj().decompress(part[_HEADER + 8 : _HEADER + 2000], 8)
        require_bytes(struct.unpack(f"{order}II", tag)[1])  # what it unpacks to
    return _loadmat(part, {"variable_names": [name]})[name]


def _leaves(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    """What a struct or a cell holds, under the names that MATLAB would take: run(2).rx{1}."""
    from scipy.io.matlab import MatlabFunction, MatlabOpaque

    if isinstance(value, MatlabFunction | MatlabOpaque) or not hasattr(value, "dtype"):
        yield path, None
    elif value.dtype.names:
        for k, item in enumerate(value.ravel("F"), 1):
            for field in value.dtype.names:
                index = f"({k})" if value.size > 1 else ""
                yield from _leaves(f"{path}{index}.{field}", item[field])
    elif value.dtype.hasobject:
        for k, item in enumerate(value.ravel("F"), 1):
            yield from _leaves(f"{path}{{{k}}}", item)
    else:
        yield path, value


def _shape(value: Any) -> tuple[int, ...] | None:
    return value.shape if value is not None and value.dtype.kind in "biufc" else None


def dense(array: Any) -> Any:
    if isinstance(array, np.ndarray):
        return array
    array = array.tocsc()
    array.check_format()  # a damaged index would write outside the array
    return array.toarray()
