"""A test vector: a case with its exact answer. The stored ones ship with the package."""

import gzip
import json
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import resources
from typing import Any, Self

import mpmath
import numpy as np

from regcov.verification.oracle.arrays import decode_digits, encode_digits
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.closed_form import closed_form_rounding
from regcov.verification.oracle.error import Exact
from regcov.verification.oracle.sensitivity import sensitivity
from regcov.verification.oracle.truth import Truth, solve

DIGITS = 40
# New stored cases get this number. Raise it before adding any after a release, so that results made
# for that release's vectors are not failed for lacking them.
EDITION = 2


@dataclass(frozen=True, eq=False)
class Vector:
    """`kind` is the class of input. For the closed form, `sensitivity` is its error model's."""

    id: str
    kind: str
    case: Case
    expected: dict[str, Any]  # in the JSON form of an array, as decimal strings
    sensitivity: float
    kept: list[int] | None = None
    flags: tuple[str, ...] = ()
    is_stored: bool = False  # then a test has shown that it is not borderline
    edition: int = 1  # the first edition of the vectors that had it
    proved: bool = False  # `certify` has shown that `expected` is right to its digits

    @cached_property
    def exact(self) -> Exact:
        with mpmath.workdps(DIGITS + 5):
            return decode_digits(self.expected, "expected")

    @property
    def truth(self) -> Truth:
        kept = None
        if self.kept is not None:
            kept = np.isin(np.arange(len(self.case.args["samples"])), self.kept)
        return Truth({"value": self.exact}, kept, None, {"value": self.sensitivity}, self.is_stored)

    def to_json(self) -> dict[str, Any]:
        form = {"id": self.id, "class": self.kind, "flags": list(self.flags)} | self.case.to_json()
        form |= {"expected": self.expected, "sensitivity": self.sensitivity, "proved": self.proved}
        form |= {} if self.kept is None else {"kept": self.kept}
        return form | ({"edition": self.edition} if self.edition > 1 else {})

    @classmethod
    def from_json(cls, form: dict[str, Any]) -> Self:
        return cls(
            form["id"],
            form["class"],
            Case.from_json(form),
            form["expected"],
            form["sensitivity"],
            form.get("kept"),
            tuple(form["flags"]),
            is_stored=True,
            edition=form.get("edition", 1),
            proved=form.get("proved", False),
        )


def solved(
    name: str, kind: str, case: Case, digits: int = DIGITS, perturbations: int = 8
) -> Vector | None:
    """Ask the reference. None if there is no answer."""
    truth = solve(case, digits + 2)  # so that the last digit that is written is right
    if truth.refusal:
        return None
    if case.facts.cancels:
        size = closed_form_rounding(case, truth, as_printed=True)
    else:
        size = sensitivity(case, truth, perturbations)["value"]
    kept = None if truth.kept is None else np.flatnonzero(truth.kept).tolist()
    expected = encode_digits(truth.parts["value"], digits)
    return Vector(name, kind, case, expected, float(f"{size:.2e}"), kept)


@cache
def stored() -> tuple[Vector, ...]:
    packed = resources.files(__package__).joinpath("cases.json.gz").read_bytes()
    return tuple(map(Vector.from_json, json.loads(gzip.decompress(packed))["cases"]))
