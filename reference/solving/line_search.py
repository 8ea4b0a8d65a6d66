"""How far to go along R^½ exp(t · step) R^½."""

from collections.abc import Callable
from typing import Any, TypeVar

from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import mp
from regcov.reference.arithmetic.spectral import eigh
from regcov.reference.solving.equation import Equation, Kept, Point

T = TypeVar("T")

# These two are part of the definition of a partial estimator's path.
LONGEST_STEP = 8  # in the log of any eigenvalue
SUFFICIENT_FALL = 10  # the cost must fall by one part in this many of what its slope predicts
COST_ROUNDING_BITS = 20  # generous, for a sum of N logarithms and an integral
LONGEST_FLAT_STEP = 48  # a slope that has decayed by e^48 is still above its rounding
# A step may end where the cost's slope, as a share of its slope at t = 0, is between these.
LEAST_SLOPE, GREATEST_SLOPE = -0.25, 0.9


def guarded_step(
    equation: Equation,
    point: Point,
    kept: Kept,
    step: Matrix,
    residual: Matrix,
    is_flat: bool = False,
) -> Point:
    """Halve t until the cost falls enough, or without a cost, search by its slope.

    Where the cost `is_flat` it may decay exponentially, and Newton's method would need a step for
    each factor e. So there the search starts from a far longer step.
    """
    slope = step.inner(residual)
    if slope <= 0:  # Newton's step can point uphill where the Hessian is not symmetric
        step, slope = residual, residual.inner(residual)
    spectrum = eigh(step, mp.prec)
    length = max(map(abs, spectrum.values))
    t = LONGEST_STEP / max(mp.mpf(LONGEST_STEP), length)

    def at(t: Any) -> Point:
        return equation.at(point.whitening.stepped(spectrum, t))

    def attempt(t: Any) -> tuple[Point, Any]:
        trial = at(t)
        rotation = trial.whitening.rotation
        along = rotation @ step @ rotation.H if rotation else step
        return trial, along.inner(equation.residual(trial, kept)) / (slope or 1)

    cost = None if is_flat else equation.cost(point, kept)
    if cost is None:
        first = LONGEST_FLAT_STEP / length if is_flat else t
        return search_by_slope(attempt, first, mp.prec) or point
    rounding = mp.ldexp(1 + abs(cost) + abs(point.whitening.log_det), COST_ROUNDING_BITS - mp.prec)
    while t * slope > rounding:
        trial = at(t)
        if cost - equation.cost(trial, kept) >= t * slope / SUFFICIENT_FALL:
            return trial
        t /= 2
    return at(min(t, equation.safe_step))


def search_by_slope(attempt: Callable[[Any], tuple[T, Any]], t: Any, trials: int) -> T | None:
    """Take t unless it overshoots the minimum by much; then bisect. None if all overshoot.

    `attempt` returns the iterate at t, and the slope there as a share of that at 0.
    """
    low, high, best = 0 * t, None, None
    for _ in range(trials):
        trial, slope = attempt(t)
        if slope < LEAST_SLOPE:
            high = t
        else:
            low, best = t, trial
        if high is None or LEAST_SLOPE <= slope <= GREATEST_SLOPE:
            break
        t = (low + high) / 2
    return best
