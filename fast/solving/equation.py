"""A stack of equations to solve, and what a solver found for each."""

from dataclasses import dataclass

import numpy as np

from regcov.fast.algebra.linalg import TINY, Array, U


@dataclass(frozen=True)
class Equation:
    """The data of the equations. The `Estimator` gives their form."""

    rows: Array  # (B, N, d)
    lengths: Array  # (B, N): the rows' norms
    kept: Array  # (B, N): the rows that take part; on a partial estimator's path, those that may
    m: Array  # (B,): the number of samples that the equation averages over
    prior: Array | None  # (B, d, d): the prior's factor C, unless the prior has no weight
    seeks_shape: bool = False  # whether the solver leaves R's scale to the estimator
    outside_span: int = 0  # further dimensions without data, in which R and the prior are both I

    @property
    def d(self) -> int:
        return int(self.rows.shape[2])

    @property
    def scale_is_free(self) -> bool:
        return self.seeks_shape and not self.outside_span

    @property
    def residual_floor(self) -> float:
        """The rounding error of ‖S − I‖_F, at which a solver may stop."""
        return U * (2 * self.d + 4)

    def inverse_lengths(self, block: slice = slice(None)) -> Array:
        """Scales that make the kept rows unit vectors, and the others zero."""
        return np.where(self.kept[:, block], 1 / np.maximum(self.lengths[:, block], TINY), 0)

    def take(self, chosen: Array) -> "Equation":
        if chosen.all():
            return self
        rows, lengths, kept, m = (a[chosen] for a in (self.rows, self.lengths, self.kept, self.m))
        prior = None if self.prior is None else self.prior[chosen]
        return Equation(rows, lengths, kept, m, prior, self.seeks_shape, self.outside_span)


@dataclass
class Solution:
    factor: Array
    kept: Array
    converged: Array
    iterations: Array
    residual: Array
    violation: Array  # (B, 2): the dimension and row count of a subspace that rules out a solution
    inverse_hessian_norm: Array  # the largest ratio of a Newton step to its residual
    flat: Array  # whether the solver gave up because the cost is flat to rounding

    @classmethod
    def pending(cls, factor: Array, kept: Array) -> "Solution":
        n = len(factor)
        progress = np.zeros(n, bool), np.zeros(n, int), np.zeros(n)
        findings = np.zeros((n, 2), int), np.zeros(n), np.zeros(n, bool)
        return cls(factor.copy(), kept.copy(), *progress, *findings)

    @property
    def infeasible(self) -> Array:
        return np.asarray(self.violation[:, 1] > 0)

    def put(self, items: Array, other: "Solution") -> None:
        for name, values in vars(other).items():
            getattr(self, name)[items] = values
