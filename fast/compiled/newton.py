"""Newton's method for a fixed K. Where solving/newton.py would take special care, it gives up."""

import math
from typing import NamedTuple

import numpy as np

from regcov.fast.algebra.linalg import Array, U
from regcov.fast.compiled.algebra import add, exponential_times, filled, inner, scaled
from regcov.fast.compiled.equation import Iterate, Problem, evaluate, hessian, residual_of
from regcov.fast.solving.newton import ILL_CONDITIONED, SHORT_STEP

GAVE_UP = -1  # in place of a count of steps
ORTHOGONAL = 4 * U  # a cosine that is rounding
MOST_STEPS, MOST_PRODUCTS = 30, 60  # what an ordinary item needs, with room to spare
FINAL_STEP = 1e-8  # what a shorter step leaves is rounding
LOOSEST = 1e-4  # a larger residual would not show that a solution exists, whatever `tol`
PROBE = 1e-6  # a generic matrix has a larger share than this of every direction


class Solution(NamedTuple):
    whitening: Array
    steps: int
    residual: float
    error: float  # in whitened coordinates, from the residual and its rounding
    distance: float  # the sum of the steps' lengths


def newton(problem: Problem, iterate: Iterate, kept: Array, tol: float, reach: float) -> Solution:
    """The solution for this K, if it is within a geodesic distance of `reach`."""
    d = len(iterate.whitening)
    # A loose tolerance must not leave so long a distance that it could pass `reach` unseen.
    goal = min(tol, LOOSEST, reach / (10 * ILL_CONDITIONED))
    size, cosine, distance = math.inf, 1.0, 0.0
    for count in range(MOST_STEPS):
        residual = residual_of(problem, iterate, kept)
        norm = math.sqrt(inner(residual, residual))
        if size < FINAL_STEP or (max(norm, cosine) <= goal and size < SHORT_STEP):
            # A small residual means a unique solution close by, if no direction is nearly flat.
            inverse_norm = conjugate_gradients(problem, iterate, kept, _generic(d), PROBE, 0.0)[1]
            error = inverse_norm * (norm / math.sqrt(d) + U * math.sqrt(len(kept)))
            steps = count if inverse_norm <= ILL_CONDITIONED else GAVE_UP
            return Solution(iterate.whitening, steps, norm, error, distance)
        # Damping makes up for the term that `hessian` leaves out, which is of the residual's size.
        share = max(min(norm, 0.2), (goal / 4 + 2 * U) / (norm + U**2))
        for damping in (norm / 2, norm):  # the second is sure to leave the Hessian positive
            step = conjugate_gradients(problem, iterate, kept, residual, share, damping)[0]
            size = math.sqrt(inner(step, step))
            if size < math.inf:
                break
        t = min(1.0, (0.6 + math.log1p(1.5 * size)) / (1.5 * size + U))
        distance += t * size
        if not distance < reach:
            break
        # The step after next is about size⁴, so the prior need be no more diagonal than that.
        cosine = max(ORTHOGONAL, 0.01 * min(1.0, size**4))
        whitening = exponential_times(-t / 2, step, iterate.whitening, size / 100)
        iterate = evaluate(problem, whitening, cosine)
    return Solution(iterate.whitening, GAVE_UP, math.nan, math.nan, distance)


def _generic(d: int) -> Array:
    packed = np.empty(d * d)
    for k in range(d * d):
        packed[k] = math.sin(1.0 + k * k)
    return packed


def conjugate_gradients(
    problem: Problem, iterate: Iterate, kept: Array, b: Array, share: float, damping: float
) -> tuple[Array, float]:
    """Solve Hessian(X) = B up to this share of B, or give NaNs. Also the inverse's norm."""
    x, rest, search = filled(len(b), 0.0), scaled(1.0, b), scaled(1.0, b)
    left, inverse_norm = inner(b, b), 0.0
    target = share**2 * left
    for _ in range(MOST_PRODUCTS):
        if left <= target:
            return x, inverse_norm
        image = add(hessian(problem, iterate, kept, search), damping, search)
        curvature = inner(search, image)
        if not curvature > 0:
            break
        inverse_norm = max(inverse_norm, inner(search, search) / curvature)
        add(x, left / curvature, search)
        add(rest, -left / curvature, image)
        before, left = left, inner(rest, rest)
        search = add(scaled(left / before, search), 1.0, rest)
    return filled(len(b), math.nan), math.nan
