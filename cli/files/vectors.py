"""Write test vectors as .json, .json.gz or .mat, and rebuild them from the reference."""

import gzip
import json
from collections.abc import Sequence
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any

import mpmath
import numpy as np

from regcov import InputError, PrecisionError
from regcov.verification.auditing.diagnosis import flags
from regcov.verification.candidates.protocol import FORMAT_VERSION
from regcov.verification.oracle.arrays import decode
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.formats import ROUNDOFFS, is_in_range, rounded, widened
from regcov.verification.oracle.judge import Answer
from regcov.verification.proof.certificate import certify
from regcov.verification.vectors.vector import DIGITS, EDITION, Vector, solved


def rebuilt(vector: Vector, dtype: str = "float64") -> Vector | None:
    """The vector with its answer computed anew, for its inputs rounded to this format.

    None if the format cannot hold the inputs, or they have no solution once they are rounded.
    """
    if dtype != "float64" and not is_in_range(vector.case.args, dtype):
        return None
    new = solved(vector.id, vector.kind, widened(vector.case, dtype), ROUNDOFFS[dtype])
    if new is None and dtype == "float64":
        raise PrecisionError(f"the reference gives no answer for {vector.id}")
    narrow = Case(vector.case.function, rounded(vector.case.args, dtype))
    return new and replace(completed(new, vector.edition), case=narrow)


def completed(vector: Vector, edition: int = EDITION) -> Vector:
    """The vector with its flags and its mark of proof, ready to store."""
    return replace(vector, flags=flags(vector), edition=edition, proved=is_proved(vector))


def is_proved(vector: Vector) -> bool:
    """Whether the error of `expected` is proved to be below one unit in its last digit."""
    case, value, limit = vector.case, vector.exact, 10.0 ** (1 - DIGITS)
    if case.facts.scale_is_free:  # which the proof leaves free too
        with mpmath.workdps(DIGITS + 5):
            if not abs(value.trace() / len(value) - 1) < limit:
                return False
    answer = Answer(value, kept=vector.truth.kept)
    return bool(certify(case.function, answer, **case.args, digits=DIGITS).bound < limit)


def schema() -> str:
    return (
        resources.files("regcov.verification.vectors")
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
    assert vector.expected
    digits = {part: np.array(vector.expected.get(part, []), "O") for part in ("real", "imag")}
    return {
        "id": vector.id,
        "name": vector.case.function,  # "function" is a keyword there
        "class": vector.kind,
        "flags": np.array(vector.flags, object),
        "args": vector.case.args,
        "expected": decode(vector.expected, "expected"),
        "expected_digits": digits,
        "sensitivity": vector.sensitivity,
        "whitened_sensitivity": vector.whitened_sensitivity or 0.0,
        "proved": vector.proved,
        "edition": float(vector.edition),
        "kept": np.array(vector.kept or [], float) + 1,
    }
