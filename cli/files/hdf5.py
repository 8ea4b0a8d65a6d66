"""Read a table from a .mat file of v7.3, which is HDF5 with MATLAB's own conventions."""

from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from regcov.cli.files.binary import array_table
from regcov.cli.files.libraries import optional
from regcov.cli.files.limits import require_entries
from regcov.cli.files.matlab import NUMBERS, choose_among, dense
from regcov.cli.files.table import Array, Choices, Table
from regcov.cli.files.variables import outermost


def read_hdf5(stream: IO[bytes], choices: Choices) -> Table:
    h5py = optional("h5py", "MATLAB's -v7.3")
    with h5py.File(stream, "r") as file:
        nodes: dict[str, Any] = {}
        for name, node in _members(file):
            if not name.startswith("#"):  # MATLAB's own stores
                wanted = outermost(choices.variable or name) == name
                nodes |= dict(_leaves(name, node, set())) if wanted else {name: node}
        shapes = {name: _shape(node) for name, node in nodes.items()}
        objects = [name for name, node in nodes.items() if "MATLAB_object_decode" in node.attrs]
        name, notes = choose_among(shapes, objects, choices)
        require_entries(shapes[name] or ())
        array = _array(nodes[name])
    return array_table(array, None, choices).after(notes)


def _members(group: Any) -> Iterator[tuple[str, Any]]:
    """Links to other files are not followed."""
    import h5py

    for name in group:
        if isinstance(group.get(name, getlink=True), h5py.HardLink):
            yield name, group[name]


def _leaves(path: str, node: Any, seen: set[Any]) -> Iterator[tuple[str, Any]]:
    """What a struct or a cell holds, under the names that MATLAB would take: run(2).rx{1}."""
    if _class(node) == "struct" and _is_group(node) and node.id not in seen:
        seen.add(node.id)  # or references could lead round in a circle
        for field, member in _members(node):
            if _class(member) or _is_group(member) or member.dtype != object:
                yield from _leaves(f"{path}.{field}", member, seen)
            else:  # an array of structs, whose field has a reference for each
                for k, item in _referred(member):
                    yield from _leaves(f"{path}({k}).{field}", item, seen)
    elif _class(node) == "cell" and _holds_data(node) and node.id not in seen:
        seen.add(node.id)
        for k, item in _referred(node):
            yield from _leaves(f"{path}{{{k}}}", item, seen)
    else:
        yield path, node


def _referred(node: Any) -> Iterator[tuple[int, Any]]:
    require_entries(node.shape)
    return enumerate((node.file[reference] for reference in node[()].flat), 1)


def _class(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


def _is_group(node: Any) -> bool:
    return not hasattr(node, "dtype")


def _holds_data(node: Any) -> bool:
    """False for an empty array, which stores only its shape, and for data in other files."""
    if _is_group(node) or node.attrs.get("MATLAB_empty"):
        return False
    return not node.external and not node.is_virtual


def _shape(node: Any) -> tuple[int, ...] | None:
    """MATLAB stores columns first, so HDF5 has every array transposed."""
    if not _class(node).startswith(NUMBERS):
        return None
    if "MATLAB_sparse" in node.attrs:
        parts = dict(_members(node))
        is_whole = {"data", "ir", "jc"} <= parts.keys() and all(map(_holds_data, parts.values()))
        return (int(node.attrs["MATLAB_sparse"]), len(parts["jc"]) - 1) if is_whole else None
    return tuple(node.shape[::-1]) if _holds_data(node) else None


def _array(node: Any) -> Array:
    if not _is_group(node):
        return _entries(node).T
    from scipy import sparse

    rows, starts = (_entries(node[key]).astype(int) for key in ("ir", "jc"))
    shape: Any = _shape(node)
    return np.asarray(dense(sparse.csc_array((_entries(node["data"]), rows, starts), shape=shape)))


def _entries(node: Any) -> Array:
    require_entries(node.shape)
    array = node[()]
    if array.dtype.names != ("real", "imag"):
        return np.asarray(array)
    return np.stack([array["real"], array["imag"]], axis=-1).astype(float).view(complex)[..., 0]
