"""Tyler's estimator shrunk towards a target, in the form of Pascal, Chitour and Quek."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from regcov import Estimate, NoSolutionError
from regcov.fast.algebra.linalg import Array, U, diagonal, inner, row_lengths, solve_factor
from regcov.fast.estimation import MAX_ITER, read_options, run_estimator, to_estimate
from regcov.fast.inputs import as_scalar
from regcov.fast.solving.equation import Equation
from regcov.fast.solving.estimator import Options, PriorTerm, Response
from regcov.fast.solving.existence import BOUNDARY
from regcov.fast.solving.iterate import Iterate
from regcov.fast.solving.shape import ShapeEstimator, just_below


def tyler_pcq(
    samples: ArrayLike,
    rho: float,
    *,
    target: ArrayLike | None = None,
    tol: float | None = None,
    max_iter: int = MAX_ITER,
) -> Estimate:
    """Solve R = (1 − ρ) (d/N) Σ x_n x_nᴴ / (x_nᴴ R⁻¹ x_n) + ρ T.

    `samples` (..., N, d) has one sample a row, of mean zero. `target` (..., d, d) is T, by default
    I, and `rho` is its weight. The answer has tr(R⁻¹T) = d, and is within the accuracy rule. Zero
    rows are dropped with a warning. Raises `NoSolutionError` where too many samples lie in one
    subspace.

    >>> tyler_pcq([[1, 0]], 0.75).matrix.diagonal().round(6)
    array([1.5 , 0.75])
    """
    options = read_options(1, 1, tol, max_iter)
    return to_estimate(run_estimator(TylerPcq, samples, target, options, rho=rho), "raise rho")


class TylerPcq(ShapeEstimator, function="tyler_pcq"):
    """The solver divides T by tr(R⁻¹T)/d, which is 1 at the solution.

    That frees the scale, along which the cost is nearly flat for a small ρ.
    """

    def __init__(self, d: int, options: Options, field: str, rho: float) -> None:
        super().__init__(d, options, field)
        self.rho = as_scalar("rho", rho)
        self.total_weight, self.prior_weight = d * (1 - Fraction(self.rho)), d * self.rho
        self.least_curvature = self.rho

    def scaled(self, factor: Array, equation: Equation) -> Array:
        whitened = solve_factor(factor, np.asarray(equation.prior)).reshape(len(factor), -1)
        return np.asarray(factor * (row_lengths(whitened) / math.sqrt(self.d))[:, None, None])

    def unit_target(self, iterate: Iterate) -> Array:
        """The whitened target over its trace."""
        amplitudes, matrix = iterate.prior_amplitudes(), np.zeros_like(iterate.steps)
        shares = (amplitudes / row_lengths(amplitudes)[:, None]) ** 2
        diagonal(matrix)[:] = shares[:, : iterate.equation.d]
        return matrix

    def prior_term(self, iterate: Iterate) -> PriorTerm:
        unit = self.unit_target(iterate)
        return PriorTerm(self.prior_weight * unit, unit)

    def curvature(self, iterate: Iterate, prior: PriorTerm) -> tuple[Array, Response | None]:
        weights, unit = self.direction_weights(iterate), np.asarray(prior.moments)
        return weights, lambda step: inner(unit, step)[:, None, None] * prior.matrix

    def allows_subspace(self, dimension: Array, count: Array, m: Array) -> Array:
        """(1 − ρ) count/m < dim V/d, arranged so that a small ρ is not rounded away."""
        weight = self.prior_weight * (1 - BOUNDARY * U)
        return np.asarray(weight * count > self.d * count - dimension * m)

    def refusal(self, dimension: int, count: int, m: int) -> NoSolutionError:
        return NoSolutionError(
            f"the shrunk Tyler equation has no unique solution at rho = {self.rho:.12g}: "
            f"{self.cause(dimension, count, m)}",
            advice=f"Any rho from {1 - just_below(1 / self.d):.12g} "
            "up works for all data, as does tyler_cwh",
        )
