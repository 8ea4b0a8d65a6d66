"""M-estimators with no prior, whose τ u(τ) rises from 0 to a bound κ, the `total_weight`.

The scale is fitted exactly after every step, so Newton's method seeks the shape alone, however
flat the cost is along the scale. The solver's R is scaled so that the weight levels off at τ = 1.
"""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from regcov.errors import NoSolutionError
from regcov.fast.algebra.linalg import Array, U, diagonal, inner, row_lengths
from regcov.fast.algebra.moment import Moment
from regcov.fast.solving.equation import Equation, Solution
from regcov.fast.solving.estimator import PriorTerm, Response
from regcov.fast.solving.existence import BOUNDARY
from regcov.fast.solving.iterate import REFRESH, Iterate
from regcov.fast.solving.local_model import full_rows
from regcov.fast.solving.shape import ShapeEstimator

UNBOUNDED = 1e30  # a larger κ gives the sample covariance too, to far below rounding


class MEstimator(ShapeEstimator):
    root_threshold: float  # the √τ at which the weight levels off, in the answer's own scale

    @abstractmethod
    def saturation(self, amplitudes: Array) -> tuple[Array, Array, Array]:
        """s = τ u(τ)/κ, 1 − s and τ ds/dτ, each accurate relative to itself, given √τ."""

    @abstractmethod
    def fit_scale(self, amplitudes: Array, total: Array, rest: Array) -> Array:
        """σ (B, 1) such that the s of amplitudes/σ add up to total + rest, which gives tr S = d."""

    def estimate(self, equation: Equation, prior: Array) -> tuple[Array, Solution]:
        # A zero row counts in m and lies in every subspace, but adds nothing to S.
        matrix, solution = super().estimate(replace(equation, kept=equation.lengths > 0), prior)
        return matrix, replace(solution, kept=equation.kept)

    def start(self, equation: Equation, factor: Array) -> Iterate:
        return _ScaledIterate(self, equation, factor)

    def scaled(self, factor: Array, equation: Equation) -> Array:
        return factor / self.root_threshold

    def allows_subspace(self, dimension: Array, count: Array, m: Array) -> Array:
        """count/m < 1 − (d − dim V)/κ, arranged so that a κ close to d is not rounded to it."""
        surplus = float(self.total_weight - self.d) * (1 - BOUNDARY * U)
        return np.asarray(surplus * (m - count) > self.d * count - dimension * m)

    def direction_weights(self, iterate: Iterate) -> Array:
        shares = self.saturation(iterate.amplitudes())[0]
        return np.asarray(super().direction_weights(iterate) * shares)

    def missing_weight(self, iterate: Iterate) -> Array:
        return self.saturation(iterate.amplitudes())[1]

    def scale_response(self, iterate: Iterate, prior: PriorTerm) -> Array:
        slopes = self.saturation(iterate.amplitudes())[2]
        return iterate.moment(super().direction_weights(iterate) * slopes)

    def curvature(self, iterate: Iterate, prior: PriorTerm) -> tuple[Array, Response | None]:
        """The response is that of the scale, which is fitted anew after the step."""
        share, _, slope = self.saturation(iterate.amplitudes())
        weight = super().direction_weights(iterate)
        g = iterate.moment(weight * slope)
        unit = g / diagonal(g).sum(axis=1)[:, None, None]
        return weight * (share - slope), lambda step: inner(unit, step)[:, None, None] * g

    def no_solution(
        self, subject: str, advice: str, dimension: int, count: int, m: int
    ) -> NoSolutionError:
        """For `refusal`. `advice` is for samples that span the space."""
        if count == m:
            advice = "Samples that do not span the space need a prior, as reg_scm takes"
        return NoSolutionError(
            f"{subject} has no unique solution: {self.cause(dimension, count, m)}", advice=advice
        )

    def scale_for(self, amplitudes: Array, m: Array) -> Array:
        return self.fit_scale(amplitudes, *full_rows(m * self.d, self.total_weight))


class _ScaledIterate(Iterate):
    """An iterate that keeps to the scale at which tr S = d."""

    def __init__(self, estimator: MEstimator, equation: Equation, factor: Array) -> None:
        super().__init__(equation, factor)
        self.estimator = estimator
        self._rescale()

    def move(self, step: Array, spread: Array, exactly: Array | None = None) -> None:
        drift, self.drift = self.drift + spread, np.zeros(len(spread))
        super().move(step, self.drift)
        self._rescale()
        self.drift = np.where(drift > REFRESH, 0, drift)
        if (drift > REFRESH).any():
            self._refresh(drift > REFRESH)
            self._rescale()

    def _rescale(self) -> None:
        scale = self.estimator.scale_for(self.amplitudes(), self.equation.m)
        self.steps /= scale[:, :, None]
        self.whitened_lengths /= scale

    def _refresh(self, chosen: Array) -> None:
        """Go to the equation's right-hand side, which never raises the cost, and whiten by it.

        R may follow a huge outlier. Substitution would then lose that row's direction to rounding,
        while the elimination that factors the weighted rows keeps it.
        """
        equation, amplitudes = self.equation.take(chosen), self.amplitudes()[chosen]
        shares = self.estimator.saturation(amplitudes)[0]
        weights = np.where(shares > U, np.sqrt(shares) / amplitudes, 1)
        weights *= np.sqrt(float(self.estimator.total_weight) / equation.m)[:, None]
        given = Moment(equation.rows, weights)
        basis, moment = given.rebased()
        rebased = replace(equation, rows=moment.rows, lengths=row_lengths(moment.rows))
        fresh = Iterate(rebased, moment.factor())
        self.base[chosen], self.steps[chosen] = basis @ fresh.base, fresh.steps
        self.base_condition[chosen] = np.sqrt(given.condition)
        self.whitened_lengths[chosen] = fresh.amplitudes() * equation.inverse_lengths()
        for old, new in zip(self.directions, fresh.directions, strict=True):
            old[chosen] = new
