"""Whether a perturbation of 100 roundings can change whether an estimator has a solution.

Random perturbations cannot show it, for they never land on a subspace. So this looks for one.
"""

import math
from itertools import combinations, islice

import numpy as np

from regcov.verification.models.algebra import Array, solve
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import U
from regcov.verification.oracle.truth import Kept

PERTURBATION = 100 * U
# The axes along which a table is put on one scale. A relative perturbation ignores both scales.
ROWS, ROWS_AND_CHANNELS = (-1,), (-2, -1) * 4
# The search for each dimension of subspace. One that is missed only makes the judge stricter.
MOST_SUBSETS, MOST_OPERATIONS = 20_000, 20_000_000


def is_borderline(case: Case, kept: Kept | None) -> bool:
    """Whether the kept rows, or all if None, are that close to having a solution and to none."""
    rows = _rows(case, kept)
    # A perturbation of any size puts the rows in general position, but for their zeros.
    general = rows * np.random.default_rng(0).uniform(1, 2, rows.shape)
    return _violates(case, rows, -PERTURBATION) and not _violates(case, general, PERTURBATION)


def is_too_close_to_tell(case: Case, kept: Kept | None) -> bool:
    """Whether alpha or rho is critical for a subspace that holds rows, whitened by the prior.

    Channels that the prior expects to be 1e14 times stronger do that. A solution exists, but the
    cost's curvature there is below rounding, so a float64 solver may stop unconverged.
    """
    if case.args.get("alpha", 1) == 1 and "rho" not in case.args:
        return False
    rows = solve(np.linalg.cholesky(case.model.start()), _rows(case, kept).T).T
    above, below = (_violates(case, rows, slack, ROWS) for slack in (-PERTURBATION, PERTURBATION))
    return above and not below


def may_lack_solution(case: Case) -> bool:
    """Whether at these parameters any rows at all have no solution."""
    return any(case.model.existence(k) <= 1 + PERTURBATION for k in range(case.dimension))


def _rows(case: Case, kept: Kept | None) -> Array:
    return np.asarray(case.args["samples"][case.model.usable if kept is None else kept])


def _violates(
    case: Case, rows: Array, slack: float, axes: tuple[int, ...] = ROWS_AND_CHANNELS
) -> bool:
    """Whether a subspace holds more rows than the existence condition, with this slack, allows."""
    # Large subspaces come first: they must hold nearly all rows, which leaves few subsets to try.
    shares = {k: case.model.existence(k) * (1 + slack) for k in reversed(range(case.dimension))}
    return any(
        _some_lie_in(rows, math.ceil(share * len(rows)), k, axes)
        for k, share in shares.items()
        if share <= 1
    )


def _some_lie_in(rows: Array, count: int, dimension: int, axes: tuple[int, ...]) -> bool:
    if count <= dimension:
        return True
    most = min(MOST_SUBSETS, 1 + MOST_OPERATIONS // (count * rows.shape[1] ** 2))
    subsets = rows[np.array(list(islice(combinations(range(len(rows)), count), most)))]
    for axis in axes:
        largest = np.abs(subsets).max(axis=axis, keepdims=True)
        subsets = subsets / np.where(largest > 0, largest, 1)
    values = np.linalg.svd(subsets, compute_uv=False)
    return bool(np.any(values[:, dimension] <= PERTURBATION * np.linalg.norm(values, axis=1)))
