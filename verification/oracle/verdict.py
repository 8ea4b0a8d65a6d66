"""What the judge is given, and what it returns."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

from regcov.verification.oracle.error import U

FLOOR = 1e-13  # the error that fast may have in any case
FACTOR = 100  # times the sensitivity, which it may have in an ill-conditioned one
VACUOUS = 0.1  # a limit this large does not ask for one digit
WHITENED_FACTOR = 10  # times the whitened sensitivity, which the whitened error may be
UNHELD = 0.5  # a whitened limit this large no longer shows that a matrix is positive definite
MOST_DIGITS = 16  # of a float64

Status = Literal["pass", "fail", "inconclusive"]
Kind = Literal[
    "measured",
    "refused",
    "other_path",
    "borderline",
    "wide",
    "unheld",
    "declined",
    "unproved",
    "unconfirmed",
    "invalid",
]

INCONCLUSIVE: dict[Kind, str] = {
    "borderline": "rounding can decide whether there is a solution",
    "wide": "the limit is too wide to fail anything",
    "unheld": "the format cannot hold the weak directions of the answer",
    "declined": "the reference cannot vouch for an answer",
    "unproved": "no error bound could be proved",
    "unconfirmed": "it seems to fail, but that was not proved",
    "invalid": "the input is not valid",
}


@dataclass(frozen=True)
class Rule:
    """The accuracy rule's settings. The defaults are those that `regcov.fast` is held to."""

    floor: float = FLOOR
    # Other people's code may choose a free scale, take any path to a kept set that agrees with
    # its own solution, and type the closed form as the paper does.
    is_foreign: bool = False
    always_measure: bool = False  # find the sensitivity even if the error is far below the floor
    progress: Callable[[Iterable[Any]], Iterable[Any]] = iter  # wraps the runs of the reference
    roundoff: float = U  # of the format in which the answer was computed

    @property
    def whitened_floor(self) -> float:
        """The whitened error that an estimate may have in any case."""
        return min(1 / 4, 100 * self.floor)


@dataclass(frozen=True)
class Verdict:
    """How one case went. Of an estimate's matrix and whitener, the one nearer its limit counts."""

    status: Status
    # "refused": there is no answer, and none was given. "other_path": the error is against the
    # solution for another kept set than the reference's.
    kind: Kind = "measured"
    error: float = 0.0
    limit: float = FLOOR
    sensitivity: float | None = None  # None where it was not needed
    reason: str = ""  # why it is not a pass
    whitened_error: float | None = None  # None for what is not an estimate
    whitened_limit: float | None = None
    whitened_sensitivity: float | None = None

    @property
    def passed(self) -> bool:
        return self.status == "pass"

    @property
    def failed(self) -> bool:
        return self.status == "fail"

    @property
    def inconclusive(self) -> bool:
        return self.status == "inconclusive"

    @property
    def excess(self) -> float:
        """The larger of the two errors, as a multiple of its limit."""
        return max(self.error / self.limit, (self.whitened_error or 0) / (self.whitened_limit or 1))

    @property
    def figures(self) -> str:
        """Its errors beside their limits, for a message."""
        if self.error == math.inf:
            return ""
        plain = f"error {self.error:.1e}, limit {self.limit:.1e}"
        if self.whitened_error is None:
            return plain
        return f"{plain}; whitened error {self.whitened_error:.1e}, limit {self.whitened_limit:.1e}"

    @property
    def digits(self) -> float:
        return max(0.0, -math.log10(max(self.error, 10.0**-MOST_DIGITS)))


def failure(reason: str, error: float = math.inf, limit: float = FLOOR) -> Verdict:
    return Verdict("fail", error=error, limit=limit, reason=reason)


def inconclusive(kind: Kind, error: float = math.inf, limit: float = FLOOR) -> Verdict:
    return Verdict("inconclusive", kind, error, limit, reason=INCONCLUSIVE[kind])


def within(error: float, limit: float, reason: str) -> Verdict:
    """The verdict on one number. A NaN fails."""
    if not error <= limit:
        return failure(reason, float(error) if error > 0 else math.inf, float(limit))
    if limit >= VACUOUS:
        return inconclusive("wide", float(error), float(limit))
    return Verdict("pass", error=float(error), limit=float(limit))
