"""Estimators whose solver finds a shape, and leaves the scale to a rule of their own."""

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np

from regcov.fast.algebra.linalg import (
    TINY,
    Array,
    U,
    adjoint,
    gram,
    identities,
    invert_factor,
    power_of_two,
    row_blocks,
    row_lengths,
)
from regcov.fast.algebra.moment import Moment
from regcov.fast.solving import existence, newton, path
from regcov.fast.solving.equation import Equation, Solution
from regcov.fast.solving.estimator import Estimator
from regcov.fast.solving.iterate import Iterate

LONG, SAMPLED = 1000, 100  # rows: from which a step is slow, and enough to estimate the units
ROUGH_START = 1e12  # up to this condition, Cholesky's factor has digits enough for a start
SPAN_FROM = 32  # channels: with fewer, a second solve costs more than `_solve_in_span` saves
MOST_SPAN_STEPS = 60  # more suggest a collapse, which is left to the solve in all d dimensions
LARGEST_ENTRY = 1e8  # a factor with a larger entry is too ill-conditioned to carry over


class ShapeEstimator(Estimator):
    prior_weight = 0.0  # the trace of `prior_term`

    @abstractmethod
    def scaled(self, factor: Array, equation: Equation) -> Array:
        """The answer's factor, from the solver's."""

    def estimate(self, equation: Equation, prior: Array) -> tuple[Array, Solution]:
        start, max_iter = mid_scale(np.asarray(equation.prior)), self.options.max_iter
        shape = replace(equation, prior=start if self.prior_weight else None, seeks_shape=True)

        def solver(chosen: Array, kept: Array, begin: Array, budget: Array) -> Solution:
            return self.solve(replace(shape.take(chosen), kept=kept), begin, budget)

        if self.options.p == 1:
            solution = self.solve(shape, None, np.full(len(start), max_iter))
        else:
            solution = path.follow(self, shape, start, solver, max_iter)
        self.require_feasible(solution.violation, equation.m)
        solution.factor = self.scaled(solution.factor, equation)
        return gram(solution.factor), solution

    def score_range(self, logs: Array) -> Array:
        return np.asarray(2 * np.ptp(logs, axis=1))

    def start(self, equation: Equation, factor: Array) -> Iterate:
        return Iterate(equation, factor)

    def solve(self, equation: Equation, start: Array | None, budget: Array) -> Solution:
        """The solution for a fixed K, or the subspace that rules one out."""
        count, n, d = equation.rows.shape
        eye = np.broadcast_to(np.eye(d, dtype=equation.rows.dtype), (count, d, d))
        solution, moment = Solution.pending(eye, equation.kept), None
        tol, check_existence = self.tol, existence.can_fail(self, equation)
        if check_existence:
            moment = Moment(equation.rows, _start_weights(equation)) if n >= d else None
            solution.violation = existence.check_span(self, equation, moment)
        feasible = ~solution.infeasible
        if not feasible.any():
            return solution
        equation, budget = equation.take(feasible), budget[feasible]
        if equation.prior is not None and d >= max(2 * n, SPAN_FROM):
            solution.put(feasible, _solve_in_span(self, equation, tol, budget, check_existence))
            return solution
        if start is not None:
            iterate = self.start(equation, start[feasible])
            iterate.align()
        elif moment is not None and equation.prior is None:
            iterate = self.start(equation, mid_scale(moment.take(feasible).factor(ROUGH_START)))
        else:
            iterate = self.start(equation, np.asarray(equation.prior))
        del moment  # its weights are as long as the table
        solution.put(feasible, newton.solve(self, iterate, tol, budget, check_existence))
        return solution


def _start_weights(equation: Equation) -> Array:
    """1/|x_n|. On a long table the channels are put on one scale first, which saves a step."""
    rows, weights = equation.rows, equation.inverse_lengths()
    if rows.shape[1] < LONG:
        return weights
    some = slice(None, None, rows.shape[1] // SAMPLED)
    units = (weights[:, None, some] @ np.abs(rows[:, some]))[:, 0]
    if not units.min() > U * units.max():
        return weights
    scales = units.min(axis=1, keepdims=True) / units / equation.d  # so that no sum overflows
    lengths = [np.abs(rows[:, block]) @ scales[:, :, None] for block in row_blocks(rows)]
    return np.where(equation.kept, 1 / np.maximum(np.hstack(lengths)[:, :, 0], TINY), 0)


def just_below(bound: float) -> float:
    """The largest number of three digits below `bound`, for advice that works as it is printed."""
    unit = 10.0 ** (math.floor(math.log10(bound) - 1e-9) - 2)
    return math.floor(bound / unit - 1e-9) * unit


def mid_scale(factor: Array) -> Array:
    """The factor at a scale that leaves room in float64 for its strongest and weakest channel."""
    roots = np.sqrt(row_lengths(factor))
    return np.asarray(factor / power_of_two(roots.max(axis=1) * roots.min(axis=1))[:, None, None])


def _solve_in_span(
    estimator: Estimator, equation: Equation, tol: float, budget: Array, check_existence: bool
) -> Solution:
    """A shortcut for N ≪ d: whitened by the prior, R is I outside the samples' span.

    Solve in N dimensions, then confirm in all d, with further steps if rounding needs them.
    """
    iterate = Iterate(equation, np.asarray(equation.prior))
    basis, coordinates = np.linalg.qr(np.concatenate(iterate.directions, axis=2))
    eye, rows = identities(coordinates), coordinates.mT
    lengths, others = row_lengths(rows), equation.d - eye.shape[1]
    small = replace(equation, rows=rows, lengths=lengths, prior=eye, outside_span=others)
    first = newton.solve(estimator, Iterate(small, eye), tol, np.minimum(budget, MOST_SPAN_STEPS))
    usable = first.converged & (np.abs(first.factor).max(axis=(1, 2)) < LARGEST_ENTRY)
    factor = np.where(usable[:, None, None], first.factor, eye)
    step = identities(iterate.steps) + basis @ (invert_factor(factor) - eye) @ adjoint(basis)
    norm, spent = first.inverse_hessian_norm * usable, first.iterations * usable
    spread = 2 * np.log(np.linalg.norm(factor, 2, axis=(1, 2)))
    iterate.move(step, spread, norm > newton.ILL_CONDITIONED)
    solution = newton.solve(estimator, iterate, tol, budget - spent, check_existence, norm)
    solution.iterations += spent
    return solution
