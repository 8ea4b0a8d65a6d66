"""Huber's M-estimator of covariance."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from regcov.catalogue import FUNCTIONS
from regcov.errors import NoSolutionError
from regcov.estimate import Estimate
from regcov.fast.algebra.gamma import clipped_gamma
from regcov.fast.algebra.linalg import Array, U, adjoint, inner
from regcov.fast.algebra.quadrature import FIELD_EXPONENT
from regcov.fast.estimation import MAX_ITER, read_options, run_estimator, to_estimate
from regcov.fast.inputs import as_scalar
from regcov.fast.solving.estimator import Options, Response
from regcov.fast.solving.iterate import Iterate
from regcov.fast.solving.m_estimator import UNBOUNDED, MEstimator

AT_THRESHOLD = 1 + 16 * U  # a τ that rounding may have lifted over 1 still fixes the scale
BISECTIONS = 53  # one for each bit of a step's length


def huber(
    samples: ArrayLike,
    q: float = 0.9,
    *,
    field: str | None = None,
    tol: float | None = None,
    max_iter: int = MAX_ITER,
) -> Estimate:
    """Solve R = (1/(N b)) Σ min(1, k/τ_n) x_n x_nᴴ, with τ_n = x_nᴴ R⁻¹ x_n.

    `samples` (..., N, d) has one sample a row, of mean zero. For Gaussian data, k is the quantile
    `q` of τ, and b makes R their covariance; q = 1 gives the sample covariance. The answer is
    within the accuracy rule. Raises `NoSolutionError` where too many samples lie in one subspace,
    or are zero.

    >>> huber([[1], [-3]], 1).matrix.round(6)
    array([[5.]])
    """
    options = read_options(1, 1, tol, max_iter)
    return to_estimate(run_estimator(Huber, samples, None, options, field, q=q), "raise q")


class Huber(MEstimator):
    facts = FUNCTIONS["huber"]

    def __init__(self, d: int, options: Options, field: str, q: float) -> None:
        super().__init__(d, options, field)
        self.q, a = as_scalar("q", q), FIELD_EXPONENT[field]
        self.total_weight, self.root_threshold = Fraction(UNBOUNDED), UNBOUNDED**0.5
        if self.q < 1:  # a τ has the gamma law of shape a d, and κ = k/b = d k/E min(τ, k)
            root, share = clipped_gamma(a * d, self.q)
            self.total_weight, self.root_threshold = d / share, root / a**0.5
            self.least_curvature = float(1 - share)

    def saturation(self, amplitudes: Array) -> tuple[Array, Array, Array]:
        tau = amplitudes**2
        share = np.minimum(tau, 1)
        return share, 1 - share, share * (tau <= AT_THRESHOLD)

    def fit_scale(self, amplitudes: Array, total: Array, rest: Array) -> Array:
        """With j rows over the threshold, σ² = (the others' Σ τ)/(total − j). Take the least."""
        ordered = np.sort(amplitudes, axis=1)
        room = (total - np.arange(ordered.shape[1])[::-1]) + rest
        unit = ordered.min(axis=1, keepdims=True, where=room > 0, initial=np.inf)
        tau = (ordered / unit) ** 2
        last = np.where(room > 0, tau.cumsum(axis=1) / room, np.inf).argmin(axis=1, keepdims=True)
        # A running sum is good enough to choose by, but rounds N times.
        below = np.where(np.arange(tau.shape[1]) <= last, tau, 0).sum(axis=1, keepdims=True)
        return np.asarray(unit * np.sqrt(below / np.take_along_axis(room, last, axis=1)))

    def newton_step(self, iterate: Iterate, solve: Response, residual: Array, slow: Array) -> Array:
        """The curvature jumps at the threshold, so full steps can cycle. Search along slow ones."""
        step = solve(residual)
        if not slow.any():
            return step
        slope, fall = self._slope(iterate, step), inner(residual, step)
        rounding = iterate.equation.residual_floor * np.sqrt(inner(step, step))
        t, width = np.ones(len(step)), 1.0
        # The cost is convex, so this mean of two slopes bounds its change over the full step.
        current = slope(t)
        searching = slow & (current > rounding) & (current + slope(t / 2) > 0)
        for _ in range(BISECTIONS):
            if not searching.any():
                break
            width /= 2
            t += searching * np.where(current > rounding, -width, width)
            current = slope(t)
            searching &= (current > rounding) | (current < -fall / 2)
        return np.asarray(step * t[:, None, None])

    def _slope(self, iterate: Iterate, step: Array) -> Response:
        """t ↦ the cost's derivative along exp(t Δ), with the scale fitted at each t."""
        equation, (values, vectors) = iterate.equation, np.linalg.eigh(step)
        powers = np.concatenate([abs(adjoint(vectors) @ z) ** 2 for z in iterate.directions], 2)

        def slope(t: Array) -> Array:
            shrink = np.exp(-t[:, None] * values)[:, None, :]
            growth = np.where(equation.kept, (shrink @ powers)[:, 0], 1)  # of each τ
            amplitudes = iterate.amplitudes() * np.sqrt(growth)
            shares = self.saturation(amplitudes / self.scale_for(amplitudes, equation.m))[0]
            pull = np.vecdot(shares, ((shrink * values[:, None]) @ powers)[:, 0] / growth)
            return np.asarray(values.sum(axis=1) - float(self.total_weight) / equation.m * pull)

        return slope

    def refusal(self, dimension: int, count: int, m: int) -> NoSolutionError:
        advice = "A larger q allows more samples there, and q = 1 works for these"
        return self.no_solution(
            f"Huber's equation at q = {self.q:.12g}", advice, dimension, count, m
        )
