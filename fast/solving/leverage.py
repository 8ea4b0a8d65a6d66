"""A shortcut for few samples, equal weights and no prior: solve for the samples' scales.

R = Σ_n v_n x_n x_nᴴ is the solution when every row has the same leverage h_n = v_n τ_n, namely
d/m. The Jacobian of h in log v is diag(h) − |H|², with H the hat matrix, so a Newton step is one
m × m solve. Only well-conditioned problems count as converged; the general solver takes the rest.
"""

import numpy as np

from regcov.fast.algebra.linalg import (
    Array,
    U,
    adjoint,
    cholesky,
    conjugate_gradients,
    diagonal,
    gram,
    inner,
    invert_factor,
    single,
    solve_factor,
)
from regcov.fast.solving.equation import Equation, Solution
from regcov.fast.solving.newton import SHORT_STEP

FEW, FEW_PER_CHANNEL = 64, 4  # with more samples than either allows, the general solver is quicker
MOST_STEPS = 12  # about twice what a benign problem takes
LONGEST = 2  # step in a log weight, past which the linear model is not trusted
FARTHEST = 12  # in log weight: over a longer distance, early rounding would stay in the answer
LARGE = 128  # samples, past which the Jacobian is kept in single precision and not factored
ILL_CONDITIONED = 200  # past this ratio of step to residual, rounding could cost over 1e-13
RIDGE = 1e-10  # keeps the Jacobian invertible where the solution is not unique
FORCING = 1e-6, 0.01  # the least and the largest share of the residual that a step may leave
LEAST_OVERLAP, LEAST_PIVOT = 1e-6, 1e-6  # their squares are still far above rounding


def suits(equation: Equation) -> bool:
    m, d = equation.m, equation.d
    few = d < m.min() == m.max() <= max(FEW_PER_CHANNEL * d, FEW)
    return equation.prior is None and bool(few)


def equalize_leverages(equation: Equation, tol: float, budget: Array) -> Solution:
    count, d, kept = len(budget), equation.d, equation.kept
    columns = (equation.rows[kept] / equation.lengths[kept, None]).reshape(count, -1, d).mT
    level, target = d / columns.shape[2], max(tol, equation.residual_floor)
    solution = Solution.pending(np.eye(d, dtype=columns.dtype)[None].repeat(count, 0), kept)
    size, moved, norm = np.ones(count), np.zeros(count), np.zeros(count)
    for passes in range(MOST_STEPS):
        root = cholesky(gram(columns))
        failed = np.isnan(root[:, -1, -1])
        if failed.any():
            root[failed], moved[failed] = np.eye(d), np.inf
        # After the first pass the root is close to I, and its inverse as good as substitution.
        columns = invert_factor(root) @ columns if passes else solve_factor(root, columns)
        solution.factor = solution.factor @ root
        h, coupling = _leverages(columns)
        # S − I = Σ_n correction_n z_n z_nᴴ, for these columns z_n.
        correction = (level / h - 1)[:, :, None]
        solution.residual = np.sqrt(
            abs(inner(correction, coupling @ correction.astype(coupling.dtype)))
        )
        going = ((solution.residual > target) | (size > SHORT_STEP)) & (moved < FARTHEST)
        if not going.any():
            break
        residual = np.log1p(correction[:, :, 0])
        step = _newton_step(h, coupling, h * residual, going)
        size = np.abs(step).max(axis=1)
        norm = np.fmax(norm, size / np.abs(residual).max(axis=1))
        solution.iterations += going
        moved += np.minimum(size, LONGEST)
        columns *= np.exp(step / np.maximum(size, LONGEST)[:, None])[:, None, :]
    solution.converged = ~going & (moved < FARTHEST) & (solution.iterations <= budget)
    solution.converged &= (norm < ILL_CONDITIONED) & _surely_unique(columns, solution.factor)
    return solution


def _leverages(columns: Array) -> tuple[Array, Array]:
    """h and |H|², for whitened samples."""
    hat = gram(adjoint(single(columns) if columns.shape[2] > LARGE else columns))
    return np.vecdot(columns.mT, columns.mT).real, (hat * hat.conj()).real


def _newton_step(h: Array, coupling: Array, b: Array, going: Array) -> Array:
    """The change in log v, and zero for items that are not going on."""
    m = h.shape[1]
    jacobian = 1 / m**2 - coupling  # the constant pins the free scale
    diagonal(jacobian)[:] += h * (1 + RIDGE)
    if not going.all():
        jacobian[~going], b[~going] = np.eye(m), 0
    if m <= LARGE:
        return np.linalg.solve(jacobian, b[:, :, None])[:, :, 0]
    size = np.sqrt(inner(b, b))
    target = np.maximum(U, size * np.clip(size / 10, *FORCING))
    return conjugate_gradients(lambda x: jacobian @ single(x), b[:, :, None], target)[:, :, 0]


def _surely_unique(columns: Array, factor: Array) -> Array:
    """That the rows are neither in mutually orthogonal groups nor close to a subspace."""
    overlaps = np.abs(adjoint(columns[:, :, :1]) @ columns)
    pivots = diagonal(factor) / np.abs(factor).max(axis=2)
    sure: Array = (overlaps.min(axis=(1, 2)) > LEAST_OVERLAP) & (pivots.min(axis=1) > LEAST_PIVOT)
    return sure
