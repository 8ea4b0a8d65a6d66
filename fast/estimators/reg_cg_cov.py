"""The regularised circular Gaussian estimator, and its partial form."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from regcov.estimate import Estimate
from regcov.fast.algebra.linalg import Array, gram, row_lengths
from regcov.fast.algebra.moment import Moment
from regcov.fast.estimation import MAX_ITER, read_options, run_estimator, to_estimate
from regcov.fast.estimators.reg_scm import RegScm
from regcov.fast.solving import newton
from regcov.fast.solving.equation import Equation, Solution
from regcov.fast.solving.estimator import Options, Terms
from regcov.fast.solving.iterate import Iterate
from regcov.fast.solving.path import follow

LINEAR_SCORE = 1e10  # past this √τ, log τ is below τ's rounding, and τ may overflow
SOLVABLE = 1e4  # the solver loses u √condition, so past this it works in a better basis


def reg_cg_cov(
    samples: ArrayLike,
    prior: ArrayLike,
    alpha: float,
    *,
    p: float = 1,
    tol: float | None = None,
    max_iter: int = MAX_ITER,
    engine: str = "numpy",
) -> Estimate:
    """Solve Σ = [(1 − α) P + (α/m) Σ_K (1 − 1/(2 τ_n)) x_n x_nᴴ] / (1 − α/(2d)).

    τ_n is x_nᴴ Σ⁻¹ x_n. Arguments and refusals are as for `reg_scm`, but the answer is complex.
    Zero rows are dropped with a warning. Without `tol` the solver goes on to the level of
    rounding, and the answer is within the accuracy rule.

    >>> reg_cg_cov([[1j], [3]], [[1]], 0.5).matrix.real.round(6)
    array([[3.]])
    """
    options = read_options(alpha, p, tol, max_iter)
    return to_estimate(run_estimator(RegCgCov, samples, prior, options, engine=engine))


class RegCgCov(RegScm, function="reg_cg_cov"):
    """u(τ) = α (1 − 1/(2τ)) / divisor, with divisor = 1 − α/(2d).

    The constant part of u enters the cost linearly, as the prior does. So `direction_weights` has
    the other part alone, and for a fixed K the solver's prior is `reg_scm`'s weighted mean.
    """

    def __init__(self, d: int, options: Options, field: str) -> None:
        super().__init__(d, options, field)
        self.divisor = 1 - Fraction(options.alpha) / (2 * d)
        self.total_weight = -Fraction(options.alpha) / 2 / self.divisor

    def terms(self) -> Terms:
        alpha, divisor = self.options.alpha, float(self.divisor)
        return Terms(alpha / divisor, float(self.total_weight), prior_weight=(1 - alpha) / divisor)

    def estimate(self, equation: Equation, prior: Array) -> tuple[Array, Solution]:
        mean = self.mean(equation, equation.kept)
        self.require_feasible(self.check_span(equation, mean), equation.m)
        if self.options.p == 1:
            solution = self._solve(mean, equation.kept, np.full(len(prior), self.options.max_iter))
        else:
            solution = self._follow(equation, mean)
            self.require_feasible(solution.violation, equation.m)
        return prior if self.options.alpha == 0 else gram(solution.factor), solution

    def score(self, amplitudes: Array) -> Array:
        exact = np.sqrt(amplitudes**2 - np.log(amplitudes))
        return np.where(amplitudes < LINEAR_SCORE, exact, amplitudes)

    def path_term(self, iterate: Iterate, kept: Array) -> Array:
        linear = -2 * self.direction_weights(iterate) * np.where(kept, iterate.amplitudes(), 0) ** 2
        return np.asarray(self.prior_term(iterate).matrix + iterate.moment(linear))

    def _equation(self, rows: Array, kept: Array, m: Array, linear: Array | None) -> Equation:
        prior = None if linear is None else linear / math.sqrt(self.divisor)
        return Equation(rows, row_lengths(rows), kept, m, prior)

    def _solve(self, mean: Moment, kept: Array, budget: Array) -> Solution:
        """The solution for a fixed K. It is within a factor 2 of the weighted mean, its start."""
        basis, mean = mean.rebased(SOLVABLE)
        start = mean.factor()
        equation = self._equation(mean.rows, kept, kept.sum(axis=1), start)
        solution = newton.solve(self, Iterate(equation, start), self.tol, budget)
        solution.factor = basis @ solution.factor
        return solution

    def _follow(self, given: Equation, mean: Moment) -> Solution:
        """The path, walked in a basis in which the mean of all rows is well conditioned."""
        alpha, max_iter = self.options.alpha, self.options.max_iter
        poor = self.is_poor(mean)
        rebased, mean = self.rebased(given, mean)

        def solver(chosen: Array, kept: Array, begin: Array, budget: Array) -> Solution:
            solution, part = Solution.pending(begin, kept), given.take(chosen)
            if alpha == 1:
                solution.violation = self.check_span(part, self.mean(part, kept))
            if (feasible := ~solution.infeasible).any():
                start = self.mean(rebased.take(chosen), kept).take(feasible)
                solution.put(feasible, self._solve(start, kept[feasible], budget[feasible]))
            return solution

        equation = self._equation(mean.rows, given.kept, given.m, mean.prior)
        solution = follow(self, equation, mean.factor(), solver, max_iter)
        # That basis need not suit the kept rows alone, so solve for them again from the input.
        poor &= ~solution.infeasible
        if poor.any():
            kept, budget = solution.kept[poor], np.full(poor.sum(), max_iter)
            mean = self.mean(given.take(poor), kept)
            solution.factor[poor] = self._solve(mean, kept, budget).factor
        return solution
