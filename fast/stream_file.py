"""A stream's saved state: a zip archive of state.json, matrix.npy and missed.npy.

The archive's checksums reveal damage, and nothing in it is pickled.
"""

import io
import json
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from regcov.arguments import ENGINES
from regcov.errors import InputError
from regcov.fast.algebra.linalg import Array
from regcov.fast.batch import Index
from regcov.writing import replacing

FORMAT = "regcov stream"
VERSION = 1
SETTINGS = {"estimator", "field", "on_dead", "alpha", "p", "tol", "max_iter"}
# What zipfile, json and NumPy raise for bytes that are not what they expect.
DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(LookupError, TypeError, ValueError, MemoryError),
)


@dataclass(frozen=True)
class State:
    settings: dict[str, Any]
    engine: str  # stored apart, so that a reader that knows of no engines still opens the file
    matrix: Array
    missed: Array
    steps: int
    dead: dict[Index, str]


def write(path: Path, state: State, overwrite: bool) -> None:
    header = {
        "format": FORMAT,
        "format_version": VERSION,
        "settings": state.settings,
        "engine": state.engine,
        "steps": state.steps,
        "dead": [{"cell": cell, "reason": reason} for cell, reason in state.dead.items()],
    }
    with replacing(path, overwrite, "overwrite=True") as new, zipfile.ZipFile(new, "w") as archive:
        archive.writestr(zipfile.ZipInfo("state.json"), json.dumps(header, indent=1))
        for name, array in (("matrix", state.matrix), ("missed", state.missed)):
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def read(path: Path) -> State:
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                header = json.loads(archive.read("state.json"))
                _require(header["format"] == FORMAT, "format")
                version = header["format_version"]
                _require(type(version) is int and version >= 1, "format_version")
                if version <= VERSION:
                    return _unpack(archive, header)
        except DAMAGE as error:
            raise damaged(path, error) from None
    raise InputError(
        f"{path} has format version {version}, but this regcov reads up to {VERSION}: upgrade it"
    )


def damaged(path: Path, cause: Exception) -> InputError:
    return InputError(f"{path} is damaged, or is not a saved stream: {cause}")


def _unpack(archive: zipfile.ZipFile, header: dict[str, Any]) -> State:
    matrix, missed = (
        np.lib.format.read_array(io.BytesIO(archive.read(name)), allow_pickle=False)
        for name in ("matrix.npy", "missed.npy")
    )
    dead = {tuple(entry["cell"]): str(entry["reason"]) for entry in header["dead"]}
    _require(set(header["settings"]) == SETTINGS, "settings")
    _require((engine := header.get("engine", "numpy")) in ENGINES, "engine")
    _require(type(header["steps"]) is int and header["steps"] >= 0, "steps")
    _require(missed.dtype.kind == "i" and missed.shape == matrix.shape[:-2], "missed.npy")
    _require(set(dead) == set(map(tuple, np.argwhere(missed).tolist())), "list of dead cells")
    return State(header["settings"], engine, matrix, missed, header["steps"], dead)


def _require(valid: bool, part: str) -> None:
    if not valid:
        raise ValueError(f"its {part} is not valid")
