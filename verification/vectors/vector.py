"""A test vector: a case with an id, and often its exact answer. Some ship with the package."""

import gzip
import json
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import resources
from typing import Any, Self

import mpmath
import numpy as np

from regcov.catalogue import FUNCTIONS
from regcov.verification.oracle.arrays import decode_digits, encode_digits
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.closed_form import closed_form_rounding
from regcov.verification.oracle.error import Exact, U
from regcov.verification.oracle.sensitivity import sensitivity
from regcov.verification.oracle.truth import Truth, solve
from regcov.verification.strategies.scenes import Scene

DIGITS = 40
# New stored cases get this number. Raise it before adding any after a release, so that results made
# for that release's vectors are not failed for lacking them.
EDITION = 3


@dataclass(frozen=True, eq=False)
class Vector:
    """`kind` is the class of input. For the closed form, `sensitivity` is its error model's."""

    id: str
    kind: str
    case: Case
    is_clear: bool = False  # it is known to be far from the existence boundary
    expected: dict[str, Any] | None = None  # in the JSON form of an array, as decimal strings
    sensitivity: float = 0
    whitened_sensitivity: float | None = None
    kept: list[int] | None = None
    flags: tuple[str, ...] = ()
    edition: int = EDITION  # the first edition of the vectors that had it
    proved: bool = False  # `certify` has shown that `expected` is right to its digits
    scene: Scene | None = None  # of a case that was generated at a size which the user chose

    @cached_property
    def exact(self) -> Exact:
        with mpmath.workdps(DIGITS + 5):
            return decode_digits(self.expected, "expected")

    @property
    def truth(self) -> Truth:
        """Of a vector that has its answer."""
        kept = None
        if self.kept is not None:
            kept = np.isin(np.arange(len(self.case.args["samples"])), self.kept)
        known = {"value": self.sensitivity, "whitened": self.whitened_sensitivity or 0}
        return Truth({"value": self.exact}, kept, None, known, self.is_clear)

    def to_json(self) -> dict[str, Any]:
        form = {"id": self.id, "class": self.kind, "flags": list(self.flags)} | self.case.to_json()
        form |= {"expected": self.expected, "sensitivity": self.sensitivity, "proved": self.proved}
        optional = {"whitened_sensitivity": self.whitened_sensitivity, "kept": self.kept}
        form |= {key: value for key, value in optional.items() if value is not None}
        return form | ({"edition": self.edition} if self.edition > 1 else {})

    @classmethod
    def from_json(cls, form: dict[str, Any]) -> Self:
        return cls(
            form["id"],
            form["class"],
            Case.from_json(form),
            is_clear=True,
            expected=form["expected"],
            sensitivity=form["sensitivity"],
            whitened_sensitivity=form.get("whitened_sensitivity"),
            kept=form.get("kept"),
            flags=tuple(form["flags"]),
            edition=form.get("edition", 1),
            proved=form.get("proved", False),
        )


def solved(name: str, kind: str, case: Case, roundoff: float = U) -> Vector | None:
    """Ask the reference. None if there is no answer. `roundoff` is that of the sensitivities."""
    truth = solve(case, DIGITS + 2)  # so that the last digit that is written is right
    if truth.refusal:
        return None
    if case.facts.cancels:
        sizes = {"value": closed_form_rounding(case, truth, True, roundoff)}
    else:
        sizes = sensitivity(case, truth, 8, roundoff)
    if case.facts.is_estimator:
        sizes["whitened"] = max(sizes["whitened"], truth.yardstick.rounding(roundoff))
    sizes = {part: float(f"{size:.2e}") for part, size in sizes.items()}
    return Vector(
        name,
        kind,
        case,
        expected=encode_digits(truth.parts["value"], DIGITS),
        sensitivity=sizes["value"],
        whitened_sensitivity=sizes.get("whitened"),
        kept=None if truth.kept is None else np.flatnonzero(truth.kept).tolist(),
    )


@cache
def stored(function: str | None = None) -> tuple[Vector, ...]:
    """The vectors that ship with their answers: one function's, or all."""
    if function is None:
        return tuple(vector for name in FUNCTIONS for vector in stored(name))
    return tuple(map(Vector.from_json, _records("cases.json.gz", function)))


@cache
def standard(function: str) -> tuple[Vector, ...]:
    """An audit's own cases: the stored vectors, and the scenes that are too large to store."""
    held = {vector.id for vector in stored(function)}
    scenes = {form.pop("id"): Scene(**form) for form in _records("scenes.jsonl", function)}
    drawn = (Vector(k, one.kind, one.draw(), True) for k, one in scenes.items() if k not in held)
    return (*stored(function), *drawn)


def _records(file: str, function: str) -> list[dict[str, Any]]:
    """Each record has a line to itself, so that the other functions' need not be parsed."""
    start = f'{{"id": "{function}/'.encode()
    return [json.loads(line.rstrip(b",")) for line in _lines(file) if line.startswith(start)]


@cache
def _lines(file: str) -> list[bytes]:
    data = resources.files(__package__).joinpath(file).read_bytes()
    return (gzip.decompress(data) if file.endswith(".gz") else data).splitlines()
