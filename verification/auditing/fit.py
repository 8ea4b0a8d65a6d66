"""How well an explanation fits one answer, with its constants fitted by least squares."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from operator import itemgetter

import numpy as np

from regcov.verification.auditing.explanation import Constant, Explanation, Reading, read
from regcov.verification.models.algebra import Array

DIFFERENCE_STEP = 1e-7  # for derivatives, of which Gauss-Newton needs only a few digits
LONGEST_STEP = 2  # in a constant, or in its logarithm
MOST_ROUNDS = 40
STALLED = 0.97  # a round that leaves this share of the residual is the last
FITTED, HOPELESS = 1e-4, 0.3  # between these residuals, another start may do better


@dataclass(frozen=True)
class Stop:
    change: float  # the relative change that one more step would make
    steps: int | None = None  # where the answer is an iterate of a known iteration


@dataclass(frozen=True, eq=False)
class Fit:
    """`reading` is the call as the explanation reads it. If it cannot, the residual is infinite."""

    reading: Reading
    residual: float = math.inf
    values: dict[str, float] = field(default_factory=dict)
    stop: Stop | None = None


class Unknowns:
    """An explanation's constants as one point, and the reading at each point."""

    def __init__(self, explanation: Explanation, call: Reading) -> None:
        self.constants: Sequence[Constant] = explanation.constants
        fixed = list(takewhile(lambda step: not step.constant, explanation.steps))
        self._start, self._rest = read(call, fixed, {}), explanation.steps[len(fixed) :]
        self._low = self.point({one.name: one.low for one in self.constants})
        self._high = self.point({one.name: one.high for one in self.constants})

    def point(self, values: dict[str, float]) -> Array:
        own = ((one, values[one.name]) for one in self.constants)
        return np.array([math.log(value) if one.is_log else value for one, value in own], float)

    def values(self, point: Array) -> dict[str, float]:
        pairs = zip(self.constants, point, strict=True)
        return {one.name: math.exp(x) if one.is_log else float(x) for one, x in pairs}

    def reading(self, point: Array) -> Reading:
        return read(self._start, self._rest, self.values(point))

    def moved(self, point: Array, step: Array) -> Array:
        step = step * LONGEST_STEP / max(LONGEST_STEP, abs(step).max())
        return np.asarray(np.clip(point + step, self._low, self._high))

    def jacobian(self, function: Callable[[Array], Array], point: Array, here: Array) -> Array:
        """By backward differences, since a model has no value above the upper end of q."""
        shifts = DIFFERENCE_STEP * np.eye(len(point))
        return np.stack([(here - function(point - one)) / DIFFERENCE_STEP for one in shifts], -1)


def fit(explanation: Explanation, call: Reading) -> Fit:
    """As a solution of the equation. iterates.py fits an answer that stops short of it."""
    try:
        with np.errstate(all="ignore"):
            unknowns = Unknowns(explanation, call)
            point, residual = _least_squares(unknowns)
            return Fit(unknowns.reading(point), residual, unknowns.values(point))
    except (ValueError, IndexError, ZeroDivisionError):
        return Fit(call)


def _least_squares(unknowns: Unknowns) -> tuple[Array, float]:
    def residuals(point: Array) -> Array:
        return unknowns.reading(point).residuals()

    def tried(point: Array) -> tuple[float, Array, Array]:
        try:
            size = float(np.linalg.norm(found := residuals(point)))
        except ValueError:  # no step applies there, or the matrix is not positive definite
            return math.inf, point, point
        return size if size < math.inf else math.inf, point, found

    def descended(
        values: dict[str, float], scanned: Sequence[Constant]
    ) -> tuple[float, Array, Array]:
        best = tried(unknowns.point(values))
        for constant in reversed(scanned):  # the scale first, as the rest depend on it
            others = (values | {constant.name: start} for start in constant.starts[1:])
            best = min(best, *map(tried, map(unknowns.point, others)), key=itemgetter(0))
            values = unknowns.values(best[1])
        for _ in range(MOST_ROUNDS if values and best[0] < math.inf else 0):
            size, point, here = best
            step = -np.linalg.lstsq(unknowns.jacobian(residuals, point, here), here, rcond=1e-9)[0]
            shorter = (tried(unknowns.moved(point, step / 3**k)) for k in range(4))
            best = next((one for one in shorter if one[0] < size), best)
            if best[0] >= STALLED * size:
                break
        return best

    best = descended({one.name: one.starts[0] for one in unknowns.constants}, unknowns.constants)
    for constant in (one for one in unknowns.constants if one.is_bumpy):
        for start in constant.starts:
            if FITTED < best[0] < HOPELESS:
                other = descended(unknowns.values(best[1]) | {constant.name: start}, ())
                best = min(best, other, key=itemgetter(0))
    return best[1], best[0]
