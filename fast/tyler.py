"""The regularised Tyler estimator, and its partial form."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from regcov.arguments import NORMALIZATIONS, require_choice
from regcov.errors import NoSolutionError
from regcov.estimate import Estimate
from regcov.fast.algebra.linalg import (
    Array,
    gram,
    log_determinant,
    power_of_two,
    row_lengths,
)
from regcov.fast.algebra.moment import Moment
from regcov.fast.algebra.quadrature import FIELD_EXPONENT
from regcov.fast.batch import Results, refuse
from regcov.fast.estimator import (
    MAX_ITER,
    Options,
    Problem,
    read_arrays,
    run_estimator,
    to_estimate,
)
from regcov.fast.inputs import common_type, in_field
from regcov.fast.solving import existence, leverage, newton
from regcov.fast.solving.equation import Equation, Solution
from regcov.fast.solving.iterate import Iterate
from regcov.fast.solving.path import follow
from regcov.fast.solving.span import solve_in_span


def reg_tyler(
    samples: ArrayLike,
    prior: ArrayLike,
    alpha: float,
    *,
    p: float = 1,
    field: str | None = None,
    normalize: str = "trace",
    tol: float | None = None,
    max_iter: int = MAX_ITER,
) -> Estimate:
    """Solve R = d [(1 − w) R^½ anscm(R^-½ P R^-½) R^½ + (w/m) Σ_K x_n x_nᴴ / (x_nᴴ R⁻¹ x_n)].

    `samples` (..., N, d) has one sample a row, of mean zero, and `prior` (..., d, d) is P. The
    data's weight w is `alpha` in the real field, and α (d − 1) / (d − (1 + α)/2) in the complex
    one. K is the share `p` of the samples on which the paper's path ends; for p < 1 it depends on
    their amplitudes. Zero rows are dropped with a warning.

    The scale is free: `normalize` is "trace" (trace d), "unit_trace" or "det". Without `tol` the
    solver goes on to the level of rounding, and the answer is within the accuracy rule. Raises
    `NoSolutionError` where too many samples lie in one subspace.

    >>> reg_tyler([[2, 0], [0, 1], [2, 1], [2, -1]], np.eye(2), 1).matrix.diagonal()
    array([1.6, 0.4])
    """
    options = Options.read(alpha, p, tol, max_iter)
    results = run_tyler(*read_arrays(samples, prior), options, field, normalize)
    return to_estimate(results.require_all())


def run_tyler(
    samples: Array,
    prior: Array,
    options: Options,
    field: str | None = None,
    normalize: str = "trace",
) -> Results:
    require_choice("normalize", normalize, NORMALIZATIONS)
    field, (samples, prior) = in_field(field, samples=samples, prior=prior)

    def method(problem: Problem) -> tuple[Array, Solution]:
        solution = _estimate(problem, field)
        refuse(solution.impossible, lambda item: _no_solution(solution, item, options, field))
        solution.factor = _normalized(solution.factor, normalize)
        return gram(solution.factor), solution

    return run_estimator(method, samples, prior, options, common_type(samples, prior), True)


def data_weight(alpha: float, d: int, field: str) -> Fraction:
    """w, exactly."""
    exact = Fraction(alpha)
    if d == 1:
        return Fraction(0)  # the answer is [[1]] for any weight
    return exact if field == "real" else exact * (d - 1) / (d - (1 + exact) / 2)


def _alpha_for(w: float, d: int, field: str) -> float:
    """The inverse of `data_weight`."""
    return w if field == "real" else w * (d - 0.5) / (d - 1 + w / 2)


def _estimate(problem: Problem, field: str) -> Solution:
    options, d = problem.options, problem.rows.shape[2]
    w = data_weight(options.alpha, d, field)
    start = problem.prior_factor if w == options.p == 1 else _mid_scale(problem.prior_factor)
    equation = Equation(
        problem.rows,
        problem.lengths,
        problem.usable,
        d * w,
        None if w == 1 else start,
        FIELD_EXPONENT[field],
    )
    if options.p == 1:
        return _solve(equation, None, options.tol, np.full(len(start), options.max_iter))

    def solver(chosen: Array, kept: Array, begin: Array, budget: Array) -> Solution:
        return _solve(replace(equation.take(chosen), kept=kept), begin, options.tol, budget)

    return follow(equation, problem.m, start, solver, options.max_iter)


def _solve(equation: Equation, start: Array | None, tol: float, budget: Array) -> Solution:
    """The solution for a fixed K, or the subspace that bars one."""
    if not leverage.suits(equation):
        return _solve_in_general(equation, start, tol, budget)
    solution = leverage.equalize_leverages(equation, tol, budget)
    left = ~solution.converged
    if left.any():
        start = None if start is None else start[left]
        solution.put(left, _solve_in_general(equation.take(left), start, tol, budget[left]))
    return solution


def _solve_in_general(
    equation: Equation, start: Array | None, tol: float, budget: Array
) -> Solution:
    count, n, d = equation.rows.shape
    eye = np.broadcast_to(np.eye(d, dtype=equation.rows.dtype), (count, d, d))
    solution = Solution.pending(eye, equation.kept)
    moment, watch = None, None
    if equation.data_weight > 0.999:  # a crowded subspace needs d w ≥ 1
        moment = Moment(equation.rows, equation.inverse_lengths()) if n >= d else None
        solution.crowd, watch = existence.crowd_of_all(equation, moment), existence.Watch()
    possible = ~solution.impossible
    if not possible.any():
        return solution
    equation, budget = equation.take(possible), budget[possible]
    if equation.prior is not None and d >= max(2 * n, 32):
        solution.put(possible, solve_in_span(equation, tol, budget, watch))
        return solution
    if start is not None:
        iterate = Iterate(equation, start[possible])
        iterate.align()
    elif moment is not None and equation.prior is None:
        iterate = Iterate(equation, _mid_scale(moment.take(possible).factor(limit=1e12)))
    else:
        iterate = Iterate(equation, np.asarray(equation.prior))
    del moment  # its weights are as long as the table
    solution.put(possible, newton.solve(iterate, tol, budget, watch))
    return solution


def _mid_scale(factor: Array) -> Array:
    """The factor at a scale that leaves room in float64 for its strongest and weakest channel."""
    roots = np.sqrt(row_lengths(factor))
    scaled: Array = factor / power_of_two(roots.max(axis=1) * roots.min(axis=1))[:, None, None]
    return scaled


def _normalized(factor: Array, normalize: str) -> Array:
    d = factor.shape[1]
    if d == 1:
        return np.ones_like(factor)
    if normalize == "det":
        for _ in range(2):  # the first pass rounds a large logarithm
            factor = factor / np.exp(log_determinant(factor) / d)[:, None, None]
        return factor
    size = row_lengths(factor.reshape(len(factor), -1)) / math.sqrt(
        d if normalize == "trace" else 1
    )
    scaled: Array = factor / size[:, None, None]
    return scaled


def _no_solution(solution: Solution, item: int, options: Options, field: str) -> NoSolutionError:
    dimension, count = solution.crowd[item].tolist()
    m, d = int(solution.kept[item].sum()), solution.factor.shape[1]
    bound = _alpha_for(dimension * m / (count * d), d, field)
    if count == m:
        cause = f"the {m} kept sample(s) span only {dimension} of the {d} dimensions"
    elif count == 1:
        cause = f"{m} kept samples are too few for {d} dimensions"
    else:
        cause = f"{count} of the {m} kept samples lie in a subspace of dimension {dimension} of {d}"
    return NoSolutionError(
        f"Tyler's equation has no unique solution at alpha = {options.alpha:.12g}: {cause}. "
        f"That needs alpha below {bound:.12g}; any alpha below {_safe_alpha(d, field):.3g} works "
        "for all data"
    )


def _safe_alpha(d: int, field: str) -> float:
    """The alpha that gives w = 1/d, rounded down to three digits."""
    alpha = _alpha_for(1 / d, d, field)
    unit = 10.0 ** (math.floor(math.log10(alpha)) - 2)
    return math.floor(alpha / unit + 1e-9) * unit
