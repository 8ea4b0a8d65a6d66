"""A shortcut for N ≪ d: whitened by the prior, R is I outside the samples' span."""

from dataclasses import replace

import numpy as np

from regcov.fast.algebra.linalg import Array, adjoint, identities, invert_factor, row_lengths
from regcov.fast.solving import newton
from regcov.fast.solving.equation import Equation, Solution
from regcov.fast.solving.estimator import Estimator
from regcov.fast.solving.iterate import Iterate

LEAST_DIMENSION = 32  # below it, a second solve costs more than the small one saves
MOST_STEPS = 60  # more steps suggest a collapse, which is left to the solve in all d dimensions
LARGEST = 1e8  # a factor with a larger entry is too ill-conditioned to carry over


def suits(equation: Equation) -> bool:
    n = equation.rows.shape[1]
    return equation.prior is not None and equation.d >= max(2 * n, LEAST_DIMENSION)


def solve_in_span(
    estimator: Estimator, equation: Equation, tol: float, budget: Array, check_existence: bool
) -> Solution:
    """Solve in N dimensions, then confirm in all d, with further steps if rounding needs them."""
    iterate = Iterate(equation, np.asarray(equation.prior))
    basis, coordinates = np.linalg.qr(np.concatenate(iterate.directions, axis=2))
    eye, rows = identities(coordinates), coordinates.mT
    lengths, others = row_lengths(rows), equation.d - eye.shape[1]
    small = replace(equation, rows=rows, lengths=lengths, prior=eye, outside_span=others)
    first = newton.solve(estimator, Iterate(small, eye), tol, np.minimum(budget, MOST_STEPS))
    usable = first.converged & (np.abs(first.factor).max(axis=(1, 2)) < LARGEST)
    factor = np.where(usable[:, None, None], first.factor, eye)
    step = identities(iterate.steps) + basis @ (invert_factor(factor) - eye) @ adjoint(basis)
    norm, spent = first.inverse_hessian_norm * usable, first.iterations * usable
    spread = 2 * np.log(np.linalg.norm(factor, 2, axis=(1, 2)))
    iterate.move(step, spread, norm > newton.ILL_CONDITIONED)
    solution = newton.solve(estimator, iterate, tol, budget - spent, check_existence, norm)
    solution.iterations += spent
    return solution
