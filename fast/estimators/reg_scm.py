"""The regularised sample covariance, and its partial form."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from regcov import Estimate, NoSolutionError
from regcov.fast.algebra.linalg import Array, gram, row_blocks, row_lengths, solve_factor
from regcov.fast.algebra.moment import RESOLVED, Moment
from regcov.fast.estimation import MAX_ITER, read_options, run_estimator, to_estimate
from regcov.fast.solving import existence
from regcov.fast.solving.equation import Equation, Solution
from regcov.fast.solving.estimator import Estimator, Terms
from regcov.fast.solving.selection import select


def reg_scm(
    samples: ArrayLike,
    prior: ArrayLike,
    alpha: float,
    *,
    p: float = 1,
    tol: float | None = None,
    max_iter: int = MAX_ITER,
    engine: str = "numpy",
) -> Estimate:
    """Σ = (1 − α) P + (α/m) Σ_K x_n x_nᴴ.

    `samples` (..., N, d) has one sample a row, of mean zero, and `prior` (..., d, d) is P. K is
    the share `p` of the samples on which the paper's path ends; p < 1 biases the scale low. The
    answer is within the accuracy rule, whatever `tol`. Raises `NoSolutionError` at alpha = 1 if
    the kept samples do not span the space. `engine` is as for `reg_tyler`.

    >>> reg_scm([[2, 0], [0, 4]], np.eye(2), 0.5).matrix
    array([[1.5, 0. ],
           [0. , 4.5]])
    """
    options = read_options(alpha, p, tol, max_iter)
    return to_estimate(run_estimator(RegScm, samples, prior, options, engine=engine))


class RegScm(Estimator, function="reg_scm"):
    """u(τ) = α, so that the answer for a given K is a weighted mean, and needs no solver."""

    def terms(self) -> Terms:
        return Terms(linear=self.options.alpha, prior_weight=1 - self.options.alpha)

    def estimate(self, equation: Equation, prior: Array) -> tuple[Array, Solution]:
        solution = Solution.pending(np.asarray(equation.prior), equation.kept)
        matrix, going = prior.copy(), np.ones(len(prior), bool)
        kept, rebased = self._select(equation, solution.factor), None
        for step in range(1, self.options.max_iter + 1):
            part = equation.take(going)
            mean = self.mean(part, kept, prior[going])
            solution.violation[going], matrix[going] = self.check_span(part, mean), mean.matrix
            self.require_feasible(solution.violation, equation.m)
            self.require_in_range(matrix)
            solution.factor[going], solution.kept[going] = mean.factor(), kept
            solution.iterations[going] = step
            if rebased is None and self.options.p < 1 and self.is_poor(mean).any():
                rebased = self.rebased(equation, self.mean(equation, equation.kept))[0]
            if rebased is None:
                following = self._select(part, solution.factor[going])
            else:
                part = rebased.take(going)
                following = self._select(part, self.mean(part, kept).factor())
            changed = (following != kept).any(axis=1)
            kept, going[going] = following[changed], changed
            if not going.any():
                break
        else:
            mean = self.mean(equation.take(going), kept)
            whitened = gram(solve_factor(solution.factor[going], mean.factor()))
            solution.residual[going] = np.linalg.norm(whitened - np.eye(self.d), axis=(1, 2))
        solution.converged = ~going
        return matrix, solution

    def mean(self, equation: Equation, kept: Array, prior: Array | None = None) -> Moment:
        """The weighted mean of the prior and the kept samples.

        Given the prior itself, it takes no square root, so what float64 can hold comes out exactly.
        """
        alpha, m, matrix = self.options.alpha, kept.sum(axis=1, keepdims=True), None
        if prior is not None:
            scatter = Moment(equation.rows, kept * 1.0).matrix / m[:, None]
            matrix = (1 - alpha) * prior + alpha * scatter
        factor = None if alpha == 1 else math.sqrt(1 - alpha) * np.asarray(equation.prior)
        return Moment(equation.rows, kept * np.sqrt(alpha / m), factor, matrix)

    def is_poor(self, mean: Moment) -> Array:
        return (mean.condition > RESOLVED) & (self.options.alpha > 0)

    def rebased(self, equation: Equation, mean: Moment) -> tuple[Equation, Moment]:
        """The equation and the mean of all its rows, in a basis where that is well conditioned.

        A path then meets the rows' rounding once. Met anew at each step, it could make K cycle.
        """
        mean = mean.rebased()[1] if self.is_poor(mean).any() else mean
        prior = None if mean.prior is None else mean.prior / math.sqrt(1 - self.options.alpha)
        return replace(equation, rows=mean.rows, prior=prior), mean

    def check_span(self, equation: Equation, mean: Moment) -> Array:
        if mean.prior is not None:
            return np.zeros((len(equation.m), 2), int)
        return existence.check(self, equation, mean.rank(), equation.m)

    def allows_subspace(self, dimension: Array, count: Array, m: Array) -> Array:
        return (count < m) | (self.options.alpha < 1)

    def refusal(self, dimension: int, count: int, m: int) -> NoSolutionError:
        return NoSolutionError(
            f"at alpha = 1 the estimate is singular: the kept samples span only {dimension} of "
            f"the {self.d} dimensions",
            advice="Any alpha below 1 works",
        )

    def _select(self, equation: Equation, factor: Array) -> Array:
        if self.options.p == 1:
            return equation.kept
        columns = (equation.rows[:, block].mT for block in row_blocks(equation.rows))
        amplitudes = np.hstack([row_lengths(solve_factor(factor, part).mT) for part in columns])
        return select(self.score(amplitudes), equation.kept, equation.m)[0]
