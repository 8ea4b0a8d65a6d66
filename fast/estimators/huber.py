"""Huber's M-estimator of covariance."""

import math
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from regcov import Estimate, NoSolutionError
from regcov.fast.algebra.linalg import Array, U, adjoint, inner
from regcov.fast.algebra.quadrature import FIELD_EXPONENT
from regcov.fast.estimation import MAX_ITER, read_options, run_estimator, to_estimate
from regcov.fast.inputs import as_scalar
from regcov.fast.solving.estimator import Options, Response
from regcov.fast.solving.iterate import Iterate
from regcov.fast.solving.m_estimator import UNBOUNDED, MEstimator

AT_THRESHOLD = 1 + 16 * U  # a τ that rounding may have lifted over 1 still fixes the scale
BISECTIONS = 53  # one for each bit of a step's length
DIGITS = 50  # of the decimal arithmetic for the gamma law
ROOT_PI = Decimal("1.7724538509055160272981674833411451827975494561224")
LAST_STEP = Decimal("1e-30")  # in log x: a q within 1e-16 of 1 leaves 34 of the digits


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


class Huber(MEstimator, function="huber"):
    def __init__(self, d: int, options: Options, field: str, q: float) -> None:
        super().__init__(d, options, field)
        self.q, a = as_scalar("q", q), FIELD_EXPONENT[field]
        self.total_weight, self.root_threshold = Fraction(UNBOUNDED), UNBOUNDED**0.5
        if self.q < 1:  # a τ has the gamma law of shape a d, and κ = k/b = d k/E min(τ, k)
            root, share = _clipped_gamma(a * d, self.q)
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


@lru_cache(maxsize=256)
def _clipped_gamma(shape: float, q: float) -> tuple[float, Fraction]:
    """√x and E min(X/x, 1), for x the quantile q < 1 of a gamma X. 2 × shape must be whole.

    The arithmetic is decimal. Near the existence boundary Huber's estimate magnifies an error in
    its constants, though not one in the samples. So float64 is too short for them.
    """
    with localcontext(Context(prec=DIGITS)):
        a, target = Decimal(shape), Decimal(q)
        gamma = math.prod((a - k for k in range(math.ceil(a))), start=ROOT_PI if a % 1 else 1)
        x, step, level = a, Decimal(1), (target * gamma).ln()
        # P(a, x) = xᵃ e⁻ˣ (1 + tail)/Γ(a + 1). Its log is concave in log x, so Newton converges.
        while abs(step) > LAST_STEP:
            tail = _series_tail(a, x)
            step = (level - a * x.ln() + x - (1 + tail).ln()) * (1 + tail) / a
            x *= step.exp()
        tail = _series_tail(a, x)
        return float(x.sqrt()), 1 - Fraction(target * (1 - a / x * tail / (1 + tail)))


def _series_tail(a: Decimal, x: Decimal) -> Decimal:
    """Σ xⁿ/((a + 1) ⋯ (a + n)), from n = 1."""
    total, term = Decimal(0), x / (a + 1)
    while total + term != total:
        total, a = total + term, a + 1
        term *= x / (a + 1)
    return total
