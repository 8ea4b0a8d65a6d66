"""The solver's options, the count of its steps, and telling the caller how far it is."""

from collections.abc import Callable
from dataclasses import dataclass

from regcov.arguments import require_choice, require_count
from regcov.errors import InputError
from regcov.reference.arithmetic.precision import Real, mp
from regcov.reference.solving.equation import Kept, Point

METHODS = ("newton", "plain")
Progress = Callable[[float], object] | None
# Progress is mostly the share of the digits found. Steps count too, so that a long way to the
# first digit shows: the first ten earn half of their part.
DIGITS_PART, STEPS_PART, HALF_WAY_STEPS = 0.6, 0.3, 10


@dataclass(frozen=True)
class Iterate:
    point: Point
    kept: Kept
    residual_norm: Real
    inverse_hessian_norm: Real = mp.inf  # a bound on it, and so on the error over the residual


class OutOfSteps(Exception):
    def __init__(self, last: Iterate) -> None:
        self.last = last


@dataclass
class Steps:
    digits: int
    method: str = "newton"
    max_iter: int | None = None
    progress: Progress = None
    taken: int = 0
    done: float = 0.0

    def __post_init__(self) -> None:
        self.digits = require_count("digits", self.digits)
        require_choice("method", self.method, METHODS)
        if self.progress is not None and not callable(self.progress):
            raise InputError(f"progress must be a callable or None, not {self.progress!r}")
        if self.max_iter is not None:
            require_count("max_iter", self.max_iter)

    def take(self, now: Iterate) -> None:
        """Ask for one more step from here."""
        if self.taken == self.max_iter:
            raise OutOfSteps(now)
        self.count(float(-mp.mag(now.residual_norm)) / mp.prec)

    def count(self, share_of_digits: float = 0.0) -> None:
        self.taken += 1
        steps = self.taken / (self.taken + HALF_WAY_STEPS)
        self.report(STEPS_PART * steps + DIGITS_PART * min(max(share_of_digits, 0), 1))

    def report(self, share: float) -> None:
        self.done = max(self.done, share)
        if self.progress is not None:
            self.progress(self.done)
