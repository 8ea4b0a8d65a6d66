"""Newton's method in float64, for a guess at the solution. It saves steps, and decides nothing."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import mp
from regcov.reference.solving.equation import Array, Equation, Kept, Point, Whitening
from regcov.reference.solving.hessian import Hessian
from regcov.reference.solving.line_search import LONGEST_STEP, search_by_slope

MAX_STEPS, MAX_TRIALS = 60, 12  # more would not help, as rounding then limits the guess
MAX_STRETCH = 1e6  # a change of W beyond this has cost six digits, so whiten the samples afresh
ROUNDING = 2e-15  # of the residual, for each channel
LOOSEST_TOLERANCE = 0.01  # for Newton's equation far from the solution, where more is wasted


@dataclass(frozen=True)
class _Iterate:
    factor: Array  # what W has been multiplied by
    samples: Array  # whitened, as multiples of their lengths at the start
    roots: Array  # of the whitened prior, which is diagonal; the largest is 1
    residual: Array
    hessian: Hessian


def guess(equation: Equation, point: Point, kept: Kept) -> tuple[Whitening | None, bool]:
    """A better iterate if one is cheap to find, and whether asking again from there may help."""
    if not equation.has_float_guess:
        return equation.rough_solution(point, kept), False
    identity, taus = np.eye(equation.d), [point.tau[n] for n in kept]

    def iterate(factor: Array, samples: Array, roots: Array) -> _Iterate:
        lengths = np.linalg.norm(samples, axis=1, keepdims=True)
        u = samples / np.where(lengths, lengths, 1)
        now = taus if equation.is_scale_free else list(taus * lengths[:, 0].astype(object) ** 2)
        weights, slopes = (
            np.array([equation.weights(point, now, k)], float).T for k in (False, True)
        )
        prior, b, c = equation.float_prior(roots**2)
        s = (u * weights).T @ u.conj() + np.diag(prior)
        hessian = Hessian(u, slopes, s, identity, equation.is_scale_free, b, c)
        return _Iterate(factor, samples, roots, s - identity, hessian)

    def attempt(old: _Iterate, logs: Array, axes: Array, t: float) -> tuple[_Iterate, float]:
        factor = np.exp(-t * logs / 2)[:, None] * axes.conj().T
        rotation, roots, _ = np.linalg.svd(factor * old.roots)
        factor = rotation.conj().T @ factor
        new = iterate(factor @ old.factor, old.samples @ factor.T, roots / roots[0])
        before = logs @ (axes.conj().T @ old.residual @ axes).diagonal().real
        after = logs @ (rotation @ new.residual @ rotation.conj().T).diagonal().real
        return new, after / before if before > 0 else -np.inf

    values = point.eigenvalues or [mp.one] * equation.d
    roots = np.array([mp.sqrt(value / max(values)) for value in values], float)
    now, is_far = iterate(identity, point.directions[list(kept)].floats(), roots), False
    for _ in range(MAX_STEPS):
        size = float(np.linalg.norm(now.residual))
        stretches = [1, *np.linalg.svd(now.factor, compute_uv=False)]
        is_far = max(stretches) > MAX_STRETCH * min(stretches)
        if is_far or size < ROUNDING * equation.d:
            break
        tolerance = min(LOOSEST_TOLERANCE, max(size, np.finfo(float).epsneg / size))
        step = now.hessian.solve(size / LONGEST_STEP, now.residual, tolerance)[0]
        found = search_by_slope(partial(attempt, now, *np.linalg.eigh(step)), 1.0, MAX_TRIALS)
        if found is None:
            break
        now = found
    bits = 2 * float(np.log2(np.linalg.cond(now.factor)))
    return point.whitening.times(Matrix.of(now.factor.real, now.factor.imag), bits), is_far
