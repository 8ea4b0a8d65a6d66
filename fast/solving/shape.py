"""Estimators of Tyler's kind: the solver finds a shape, and a subspace can rule one out."""

import numpy as np

from regcov.fast.algebra.linalg import Array, U, adjoint, left_singular, power_of_two, row_lengths
from regcov.fast.algebra.moment import Moment
from regcov.fast.algebra.roots import jacobi
from regcov.fast.solving import existence, leverage, newton, span
from regcov.fast.solving.equation import Equation, Solution
from regcov.fast.solving.estimator import Estimator
from regcov.fast.solving.iterate import Iterate

ROUGH_START = 1e12  # up to this condition, Cholesky's factor has digits enough for a start


class ShapeEstimator(Estimator):
    scale_is_free = True

    def existence(self, dimension: Array, count: Array, m: Array) -> Array:
        return float(self.total_weight) * count / m < dimension * (1 - existence.BOUNDARY * U)

    def align(self, prior: Array, step: Array, exactly: Array | None) -> tuple[Array, Array]:
        """Make the prior diagonal: to each entry's relative accuracy where `exactly` is true."""
        rotation = adjoint(left_singular(prior)[1])
        prior, step = rotation @ prior, rotation @ step
        if exactly is not None and exactly.any():
            prior[exactly], rotation = jacobi(prior[exactly])
            step[exactly] = rotation @ step[exactly]
        return prior, step

    def score_range(self, logs: Array) -> Array:
        return np.asarray(2 * np.ptp(logs, axis=1))

    def cause(self, dimension: int, count: int, m: int) -> str:
        """For `refusal`: what is wrong with the samples."""
        d = self.d
        if count == m:
            return f"the {m} kept sample(s) span only {dimension} of the {d} dimensions"
        if count == 1:
            return f"{m} kept samples are too few for {d} dimensions"
        return f"{count} of the {m} kept samples lie in a subspace of dimension {dimension} of {d}"

    def solve(self, equation: Equation, start: Array | None, budget: Array) -> Solution:
        """The solution for a fixed K, or the subspace that rules one out."""
        if not leverage.suits(equation):
            return _solve(equation, start, self.options.tol, budget)
        solution = leverage.equalize_leverages(equation, self.options.tol, budget)
        left = ~solution.converged
        if left.any():
            start = None if start is None else start[left]
            solution.put(left, _solve(equation.take(left), start, self.options.tol, budget[left]))
        return solution


def _solve(equation: Equation, start: Array | None, tol: float, budget: Array) -> Solution:
    count, n, d = equation.rows.shape
    eye = np.broadcast_to(np.eye(d, dtype=equation.rows.dtype), (count, d, d))
    solution, moment = Solution.pending(eye, equation.kept), None
    watch = existence.can_fail(equation)
    if watch:
        moment = Moment(equation.rows, equation.inverse_lengths()) if n >= d else None
        solution.violation = existence.check_span(equation, moment)
    feasible = ~solution.infeasible
    if not feasible.any():
        return solution
    equation, budget = equation.take(feasible), budget[feasible]
    if span.suits(equation):
        solution.put(feasible, span.solve_in_span(equation, tol, budget, watch))
        return solution
    if start is not None:
        iterate = Iterate(equation, start[feasible])
        iterate.align()
    elif moment is not None and equation.prior is None:
        iterate = Iterate(equation, mid_scale(moment.take(feasible).factor(ROUGH_START)))
    else:
        iterate = Iterate(equation, np.asarray(equation.prior))
    del moment  # its weights are as long as the table
    solution.put(feasible, newton.solve(iterate, tol, budget, watch))
    return solution


def mid_scale(factor: Array) -> Array:
    """The factor at a scale that leaves room in float64 for its strongest and weakest channel."""
    roots = np.sqrt(row_lengths(factor))
    scaled: Array = factor / power_of_two(roots.max(axis=1) * roots.min(axis=1))[:, None, None]
    return scaled
