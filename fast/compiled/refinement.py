"""Iterative refinement, for an estimate that is ill-conditioned, as under a jammer.

The product W x then cancels, and loses u times the square root of the condition number. So the
samples and the prior are whitened once in extra precision, and the equation is solved again in
those coordinates, where its solution is close to I.
"""

import math

import numpy as np

from regcov.fast.algebra.linalg import Array
from regcov.fast.compiled.algebra import (
    column_squares,
    identity,
    inverse_columns,
    product,
    reciprocals,
    square,
)
from regcov.fast.compiled.equation import Problem, evaluate
from regcov.fast.compiled.newton import ORTHOGONAL, Solution, newton

HEAD_BITS = 23  # a sum of 64 products of two such numbers is exact in float64


def refine(
    problem: Problem, whitening: Array, kept: Array, tol: float
) -> tuple[Solution, Array, Array]:
    """The solution in the coordinates that W whitens, the new W, and its inverse's columns."""
    rows, prior_rows = whiten(problem.rows, whitening), whiten(problem.prior_rows, whitening)
    whitened = Problem(rows, prior_rows, *problem[2:])
    start = evaluate(whitened, identity(len(whitening)), ORTHOGONAL)
    solution = newton(whitened, start, kept, tol, math.inf)
    # With F a rough inverse of W and C the correction, (C W)⁻¹ = F (C W F)⁻¹, and C W F is benign.
    rough = inverse_columns(whitening)
    rest = inverse_columns(product(solution.whitening, whiten(rough, whitening).T))
    return solution, product(solution.whitening, whitening), product(rest, rough)


def whiten(rows: Array, whitening: Array) -> Array:
    """W x for each row x. The product of the leading bits is exact, and the rest is small."""
    units = column_squares(whitening)
    for j in range(len(units)):
        units[j] = power_of_two(math.sqrt(units[j]))
    (x_head, x_tail), (w_head, w_tail) = split(rows, reciprocals(units)), split(whitening, units)
    total = product(x_head, w_head.T)
    for small in (product(x_head, w_tail.T), product(x_tail, whitening.T)):
        for n in range(len(rows)):
            for k in range(len(units)):
                total[n, k] += small[n, k]
    return total


def split(rows: Array, units: Array) -> tuple[Array, Array]:
    """Heads and tails. In these units, the heads in one row are multiples of one power of two."""
    head, tail = np.empty(rows.shape, np.complex128), np.empty(rows.shape, np.complex128)
    for n in range(len(rows)):
        largest = 0.0
        for j in range(len(units)):
            largest = max(largest, square(rows[n, j]) / units[j] ** 2)
        grid = power_of_two(math.sqrt(largest)) / 2**HEAD_BITS
        for j in range(len(units)):
            x, step = rows[n, j], grid * units[j]
            head[n, j] = complex(np.rint(x.real / step) * step, np.rint(x.imag / step) * step)
            tail[n, j] = x - head[n, j]
    return head, tail


def power_of_two(size: float) -> float:
    """The least one above `size`."""
    return math.ldexp(1.0, math.frexp(size)[1])
