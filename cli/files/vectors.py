"""Write test vectors as .json, .json.gz or .mat, and rebuild them from the reference."""

import gzip
import json
from collections.abc import Sequence
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from regcov import InputError, PrecisionError
from regcov.verification.auditing.diagnosis import flags
from regcov.verification.auditing.protocol import FORMAT_VERSION
from regcov.verification.auditing.vector import EDITION, Vector, solved
from regcov.verification.oracle.arrays import decode


def rebuilt(vector: Vector) -> Vector:
    """The vector with everything but its id, class, edition and inputs computed anew."""
    new = solved(vector.id, vector.kind, vector.case)
    if new is None:
        raise PrecisionError(f"the reference gives no answer for {vector.id}")
    return replace(new, flags=flags(new), edition=vector.edition)


def schema() -> str:
    return (
        resources.files("regcov.verification.auditing")
        .joinpath("schema.json")
        .read_text(encoding="utf-8")
    )


def require_format(path: Path) -> None:
    if not path.name.lower().endswith((".json", ".json.gz", ".mat")):
        raise InputError(f"--out {path}: the name must end in .json, .json.gz or .mat")


def write_vectors(path: Path, vectors: Sequence[Vector]) -> None:
    if path.suffix.lower() == ".mat":
        _write_mat(path, vectors)
        return
    lines = ",\n".join(json.dumps(vector.to_json(), allow_nan=False) for vector in vectors)
    head = f'"format_version": {FORMAT_VERSION}, "edition": {EDITION}'
    data = f'{{{head}, "cases": [\n{lines}\n]}}\n'.encode()
    path.write_bytes(gzip.compress(data, mtime=0) if path.suffix.lower() == ".gz" else data)


def _write_mat(path: Path, vectors: Sequence[Vector]) -> None:
    from scipy.io import savemat  # slow to import, and seldom needed

    records = [_record(vector) for vector in vectors]
    cases = np.empty(len(records), dtype=[(name, object) for name in records[0]])
    for place, record in enumerate(records):
        cases[place] = tuple(record.values())
    content = {"format_version": float(FORMAT_VERSION), "edition": float(EDITION), "cases": cases}
    savemat(str(path), content, appendmat=False, do_compression=True, oned_as="column")


def _record(vector: Vector) -> dict[str, Any]:
    digits = {part: np.array(vector.expected.get(part, []), object) for part in ("real", "imag")}
    return {
        "id": vector.id,
        "name": vector.case.function,  # "function" is a keyword there
        "class": vector.kind,
        "flags": np.array(vector.flags, object),
        "args": vector.case.args,
        "expected": decode(vector.expected, "expected"),
        "expected_digits": digits,
        "sensitivity": vector.sensitivity,
        "edition": float(vector.edition),
        "kept": np.array(vector.kept or [], float) + 1,
    }
