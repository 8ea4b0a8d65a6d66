"""From a residual to a bound on the error.

The cost is convex, and its curvature changes by at most a factor e^(2r) over a distance r. So with
h the Hessian's least eigenvalue, a residual far below h shows that there is one solution, at most
about residual / h away. That distance is the relative error of R in every direction.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import LEAST_DIGITS, Real, affordable, bits_for, mp
from regcov.reference.solving.hessian import Hessian
from regcov.reference.solving.steps import Iterate

SHORT_STEP = 1e-3  # over this geodesic distance, a smooth Hessian hardly changes
# The estimate of 1/h is raised by this times d. It is then too low only if the random direction is
# nearly orthogonal to the Hessian's weakest one.
SAFETY = 10**5
FLOAT_LIMIT = 1e10  # the largest 1/h that float64 finds to a few digits
FLOAT_SHIFT = 1e-14  # keeps a float64 Hessian definite despite its rounding
TOLERANCE = 1e-10  # far below 1/SAFETY, so that the solve cannot overlook the weakest direction
ROUNDING_BITS = 6  # a computed residual is within 2^6 d roundings
ABSORBED_BITS = 20  # the guard bits already cover this much of the precision that 1/h costs
BIT_STEP = 16  # the precision rises in steps, so that cached quadrature tables serve again


@dataclass(frozen=True)
class Bound:
    inverse_hessian_norm: Real = mp.inf  # at least 1/h
    is_valid: bool = False  # the bound holds everywhere between the iterate and the solution
    weakest: Matrix | None = None  # the direction of h, where h is too small for float64


def bound_inverse(hessian: Hessian, shift: Real, threshold_distance: Real) -> Bound:
    """Estimate 1/h by solving Newton's equation for a random right-hand side.

    The Hessian is damped by `shift`, which is about the residual. If h is smaller than that, the
    solve cannot see it, and the bound is marked as not valid.
    """
    d = len(hessian.s)
    side = _random_direction(d, hessian.directions.im is not None)
    image, is_solved = hessian.floats().solve(FLOAT_SHIFT, side, TOLERANCE)
    size, weakest = mp.mpf(np.linalg.norm(image)), None
    if not is_solved or size > FLOAT_LIMIT:
        weakest, is_solved = hessian.solve(shift, Matrix.of(side.real, side.imag), TOLERANCE)
        size = weakest.norm() if is_solved else mp.inf
    # The Hessian jumps where a τ crosses the weight's threshold. So ask for more digits near it.
    norm = size * SAFETY * d * max(1, SHORT_STEP / max(threshold_distance, mp.eps))
    return Bound(norm, norm * shift < SHORT_STEP, weakest)


def residual_rounding(d: int) -> Real:
    return mp.ldexp(d, ROUNDING_BITS - mp.prec)


def is_accurate(now: Iterate, d: int, digits: int) -> bool:
    """Whether the error is bounded, with a digit to spare for forming the answer."""
    error = (now.residual_norm + residual_rounding(d)) * now.inverse_hessian_norm
    return bool(error * 10 ** (max(digits, LEAST_DIGITS) + 1) < 1)


def bits_needed(bound: Bound, d: int, digits: int) -> int:
    """Enough that the residual's rounding, over h, stays well under the error allowed."""
    loss = int(mp.mag(bound.inverse_hessian_norm * d)) - ABSORBED_BITS
    return affordable(bits_for(digits) + max(0, loss - loss % BIT_STEP))


@lru_cache(maxsize=32)
def _random_direction(d: int, is_complex: bool) -> Any:
    re, im = np.random.default_rng(d).standard_normal((2, d, d))
    direction = re + re.T + 1j * (im - im.T) if is_complex else re + re.T
    return direction / np.linalg.norm(direction)
