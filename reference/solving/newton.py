"""Solving an equation for one kept set: by Newton's method, or by the paper's iteration."""

from typing import Any

from regcov.errors import PrecisionError
from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import Real, mp
from regcov.reference.arithmetic.spectral import eigh
from regcov.reference.solving import bound as bounds
from regcov.reference.solving.bound import Bound
from regcov.reference.solving.equation import Equation, Kept, Point, Whitening
from regcov.reference.solving.existence import check_subspaces
from regcov.reference.solving.guess import guess
from regcov.reference.solving.hessian import Hessian, quadratic_forms
from regcov.reference.solving.line_search import LONGEST_STEP, guarded_step
from regcov.reference.solving.steps import Iterate, Steps

SMALL_RESIDUAL = 1e-9  # above this, no bound on the error would be valid, so none is sought
SAFE_STEP = 0.2  # a Newton step this short cannot overshoot, as the Hessian changes little over it
TOLERANCE = 1e-15  # for Newton's equation: each step gains as many digits as float64 has
MAX_NEWTON_STEPS = 600  # enough to cross float64's range, or to gain 1000 digits
MAX_PLAIN_STEPS = 100_000  # some minutes of work, even at a small d


def newton(equation: Equation, start: Whitening, kept: Kept, steps: Steps) -> Iterate:
    """Newton's method, damped by the residual, for a set that has passed `check_rank`.

    It raises the precision as it needs, and the caller restores it.
    """
    point = first = equation.at(start)
    can_guess, bound, d = True, Bound(), equation.d
    for count in range(MAX_NEWTON_STEPS):
        residual = equation.residual(point, kept)
        size = residual.norm()
        shift = size / LONGEST_STEP + bounds.residual_rounding(d)
        hessian = None
        if size >= SMALL_RESIDUAL:
            bound = Bound()
        elif not bound.is_valid:
            hessian = equation.curvature(point, kept, residual)
            bound = bounds.bound_inverse(hessian, shift, equation.threshold_distance(point))
        now = Iterate(point, kept, size, bound.inverse_hessian_norm)
        if bound.is_valid and bounds.is_accurate(now, d, steps.digits):
            return now
        # Exact elimination is slow, so once the guesses are over it runs at steps 1, 2, 4, 8, …
        may_collapse = size >= SMALL_RESIDUAL or (bound.weakest is not None and not bound.is_valid)
        if count and may_collapse and (can_guess or count.bit_count() == 1):
            check_subspaces(equation, kept, _collapse_orders(first, point, bound))
        steps.take(now)
        if bound.inverse_hessian_norm < mp.inf:
            mp.prec = max(mp.prec, bounds.bits_needed(bound, d, steps.digits))
        can_guess = can_guess and size >= SMALL_RESIDUAL
        guessed, can_guess = guess(equation, point, kept) if can_guess else (None, False)
        if guessed:
            point = equation.at(guessed)
        else:
            hessian = hessian or equation.curvature(point, kept, residual)
            is_flat = bound.weakest is not None
            step = _newton_step(hessian, residual, shift, is_flat)
            point = _advance(equation, point, kept, step, residual, is_flat)
    raise PrecisionError(
        f"the solution is not settled after {MAX_NEWTON_STEPS} steps: {_why_unsettled(size, bound)}"
    )


def _why_unsettled(residual_norm: Real, bound: Bound) -> str:
    residual = f"the residual is {mp.nstr(residual_norm, 2)}"
    if residual_norm >= SMALL_RESIDUAL:
        return f"{residual}, so Newton's method has stalled or is still far from the solution"
    if not bound.is_valid:
        return f"{residual}, but the input is too near to having no solution for that to count"
    return f"{residual}, which is still too large for the digits asked"


def plain(equation: Equation, start: Whitening, solved: Iterate, steps: Steps) -> Iterate:
    """The paper's iteration. Of `solved` it takes only the kept set and the Hessian's bound."""
    point, kept, bound = equation.at(start), solved.kept, solved.inverse_hessian_norm
    steps_expected = steps.digits * bound / (bounds.SAFETY * equation.d)
    is_hopeless = steps.max_iter is None and steps_expected > MAX_PLAIN_STEPS
    for _ in range(0 if is_hopeless else MAX_PLAIN_STEPS):
        residual = equation.residual(point, kept)
        now = Iterate(point, kept, residual.norm(), bound)
        if bounds.is_accurate(now, equation.d, steps.digits):
            return now
        steps.take(now)
        point = guarded_step(equation, point, kept, residual, residual)
    raise PrecisionError(
        f"the plain iteration needs over {MAX_PLAIN_STEPS} steps here: use method='newton'"
    )


def _collapse_orders(start: Point, point: Point, bound: Bound) -> list[list[Any]]:
    """Sort keys that put first the samples in a subspace onto which R may be collapsing."""
    keys = [[new / (old or 1) for new, old in zip(point.tau, start.tau, strict=True)]]
    if bound.weakest is not None:
        places = quadratic_forms(point.directions, bound.weakest).re[:, 0]
        keys += [list(places), list(-places)]
    return keys


def _newton_step(hessian: Hessian, residual: Matrix, shift: Real, is_flat: bool) -> Any:
    if is_flat:  # float64 cannot resolve this Hessian
        return hessian.solve(shift, residual, TOLERANCE)[0]
    size = residual.norm() or mp.one  # it may be below float64's range
    step = hessian.floats().solve(float(shift), (residual * (1 / size)).floats(), TOLERANCE)[0]
    return Matrix.of(step.real, step.imag) * size


def _advance(
    equation: Equation, point: Point, kept: Kept, step: Matrix, residual: Matrix, is_flat: bool
) -> Point:
    size = step.norm()
    in_valley = (
        residual.norm() < bounds.SHORT_STEP and step.inner(residual) < size * residual.norm() / 2
    )
    if in_valley and size >= SAFE_STEP and not equation.is_gradient:
        # The residual is no slope here, so a line search would stall. Take a safe part of the step.
        return equation.at(point.whitening.stepped(eigh(step, mp.prec), SAFE_STEP / size))
    if size >= min(SAFE_STEP, equation.threshold_distance(point)):
        return guarded_step(equation, point, kept, step, residual, is_flat and size >= SAFE_STEP)
    if size >= bounds.SHORT_STEP:
        return equation.at(point.whitening.stepped(eigh(step, mp.prec), 1))
    # exp(−E/2) to first order, which is all that Newton's method needs
    return equation.at(point.whitening.times(equation.identity - step * 0.5))
