"""Ledoit and Wolf's shrinkage of the sample covariance."""

import numpy as np
from numpy.typing import ArrayLike

from regcov import Estimate, NoSolutionError
from regcov.arguments import require_real_samples
from regcov.fast.algebra.linalg import Array, diagonal, power_of_two
from regcov.fast.algebra.moment import Moment
from regcov.fast.batch import Results
from regcov.fast.estimation import MAX_ITER, read_options, run_estimator, to_estimate
from regcov.fast.inputs import as_array
from regcov.fast.solving.equation import Equation, Solution
from regcov.fast.solving.estimator import Estimator

CANCELLED = 0.1  # a difference below this share of its terms is summed again, entry by entry


def ledoit_wolf(
    samples: ArrayLike, *, tol: float | None = None, max_iter: int = MAX_ITER
) -> Estimate:
    """R = (1 − ρ) S + ρ μ I, with ρ = min(1, Σ ‖x_n x_nᵀ − S‖² / (N² ‖S − μ I‖²)).

    `samples` (..., N, d) are real, one a row, and of mean zero. S is their sample covariance, and
    μ = tr S / d. The answer is within the accuracy rule, whatever `tol` and `max_iter`. Raises
    `NoSolutionError` if R is singular, as it is when all rows are equal up to their signs.

    >>> ledoit_wolf([[2, 0], [2, 0], [2, 0], [0, 0]]).matrix.diagonal()
    array([2.75, 0.25])
    """
    return to_estimate(LedoitWolf.run(samples, tol, max_iter))


class LedoitWolf(Estimator, function="ledoit_wolf"):
    """The sample covariance, shrunk by a weight `rho` that the samples decide."""

    @classmethod
    def run(cls, samples: ArrayLike, tol: float | None, max_iter: int) -> Results:
        rows = as_array("samples", samples)
        require_real_samples(cls.facts.name, np.iscomplexobj(rows) and bool(rows.imag.any()))
        return run_estimator(cls, rows.real, None, read_options(1, 1, tol, max_iter))

    def rho_numerator(self, rows: Array, scm: Array) -> Array:
        """ρ ‖S − μ I‖², before ρ is clipped."""
        fourth = ((rows**2).sum(axis=2) ** 2).mean(axis=1)
        variance = fourth - (scm**2).sum(axis=(1, 2))
        if (cancelled := variance < CANCELLED * fourth).any():
            # Less the first row's, the products of rows that are equal up to sign are exactly zero.
            close = rows[cancelled]
            products = (close * close[:, :, [k]] for k in range(self.d))
            variance[cancelled] = sum((x - x[:, :1]).var(axis=1).sum(axis=1) for x in products)
        return np.asarray(variance / rows.shape[1])

    def estimate(self, equation: Equation, prior: Array) -> tuple[Array, Solution]:
        """`prior` is the identity."""
        solution, n = Solution.pending(prior, equation.kept), equation.rows.shape[1]
        unit = power_of_two(equation.lengths.max(axis=1))[:, None, None]  # keeps x⁴ in range
        rows = equation.rows / unit
        scm = rows.mT @ rows / n
        target = diagonal(scm).mean(axis=1)[:, None, None] * prior
        numerator, distance = self.rho_numerator(rows, scm), ((scm - target) ** 2).sum(axis=(1, 2))
        rho = np.where(numerator < distance, numerator / distance, 1)[:, None, None]
        # A singular estimate has all n rows on one line, or all of them zero.
        rank, count = equation.lengths.any(axis=1), np.where((rho * target)[:, 0, 0] == 0, n, 0)
        self.require_feasible(np.stack([rank, count], axis=1), equation.m)
        matrix = (1 - rho) * scm + rho * target
        self.require_in_range(matrix * unit * unit)
        weights = equation.kept * np.sqrt((1 - rho[:, 0]) / n)
        solution.factor = Moment(rows, weights, np.sqrt(rho * target), matrix).factor() * unit
        solution.converged[:], solution.iterations[:] = True, 1
        return matrix * unit * unit, solution

    def allows_subspace(self, dimension: Array, count: Array, m: Array) -> Array:
        return count < m

    def refusal(self, dimension: int, count: int, m: int) -> NoSolutionError:
        if dimension == 0:
            return NoSolutionError("the estimate is singular: every sample is zero")
        return NoSolutionError(
            f"the estimate is singular: the {m} sample(s) are equal up to their signs, so the "
            "rule does not shrink at all",
            advice="oas has an estimate for such samples",
        )
