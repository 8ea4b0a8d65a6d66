"""Weighted second moments, Σ_n w_n² x_n x_nᴴ + C Cᴴ, with their rank and an accurate factor."""

from functools import cached_property

import numpy as np

from regcov.fast.algebra import linalg
from regcov.fast.algebra.elimination import rank, well_conditioned_form
from regcov.fast.algebra.linalg import Array, cholesky, diagonal, gram, row_lengths

RESOLVED = 1e8  # up to this condition, a Gram matrix still shows its weakest direction clearly
ACCURATE = 30  # up to this one, the sums' rounding times the condition is within the accuracy rule
MILD = 300  # up to this one, whitening the rows costs them no digit that counts
LEAST_VARIANCE = 1e-290  # below it, underflow has cost a Gram matrix digits
LONG = 50_000  # entries in a table, past which elimination's d passes over it are too slow


class Moment:
    """The moment of `rows` (B, N, d) with `weights` (B, N), plus the Gram matrix of `prior`."""

    def __init__(
        self, rows: Array, weights: Array, prior: Array | None = None, matrix: Array | None = None
    ) -> None:
        self.rows, self.weights, self.prior = rows, weights, prior
        self.matrix = self._whitened(None) if matrix is None else matrix

    def _whitened(self, factor: Array | None) -> Array:
        def square(columns: Array) -> Array:
            return gram(columns if factor is None else linalg.solve_factor(factor, columns))

        total = sum(
            square((self.rows[:, block] * self.weights[:, block, None]).mT)
            for block in linalg.row_blocks(self.rows)
        )
        return np.asarray(total if self.prior is None else total + square(self.prior))

    @cached_property
    def _cholesky(self) -> Array:
        return cholesky(self.matrix)

    @cached_property
    def condition(self) -> Array:
        """About the condition number with the channels on one scale; infinite where singular."""
        variances = diagonal(self.matrix)
        scaled = self._cholesky / np.sqrt(variances)[:, :, None]
        usable = np.isfinite(scaled).all(axis=(1, 2)) & (variances.min(axis=1) > LEAST_VARIANCE)
        condition = np.full(len(scaled), np.inf)
        if usable.any():
            condition[usable] = row_lengths(linalg.invert_factor(scaled[usable])).max(axis=1) ** 2
        return condition

    def rank(self) -> Array:
        """The rank of the rows that have weight. Not for a moment with a prior."""
        ranks = np.full(len(self.rows), self.rows.shape[2])
        doubtful = self.condition > RESOLVED
        if doubtful.any():
            ranks[doubtful] = rank(self.rows[doubtful] * (self.weights[doubtful, :, None] > 0))
        return ranks

    def factor(self, limit: float = ACCURATE) -> Array:
        """A factor of a moment of full rank. Up to a condition of `limit` it is Cholesky's."""
        factor = self._cholesky.copy()
        poor = self.condition > limit
        # Whitening and factoring again is quicker than elimination. It rounds each row a little
        # more, which averages out over a long table.
        again = poor & (self.condition < (RESOLVED if self.rows[0].size > LONG else MILD))
        if again.any():
            first = factor[again]
            factor[again] = first @ cholesky(self.take(again)._whitened(first))
        poor &= ~again
        if poor.any():
            basis, rebased = self.take(poor).rebased(limit)
            factor[poor] = basis @ rebased._cholesky
        return factor

    def rebased(self, limit: float = RESOLVED) -> tuple[Array, "Moment"]:
        """A factor F, and the same rows and prior after F⁻¹, where the condition is moderate."""
        basis, poor = linalg.identities(self.matrix), self.condition > limit
        if not poor.any():
            return basis, self
        n, weights = self.rows.shape[1], self.weights[poor, :, None]
        # Unlike the weights, these keep parallel rows parallel.
        scales = linalg.power_of_two(weights)
        table = self.rows[poor] * (scales * (weights > 0))
        if self.prior is not None:
            table = np.concatenate([table, self.prior[poor].mT], axis=1)
        basis[poor], coordinates = well_conditioned_form(table)
        rows = self.rows.astype(basis.dtype)
        rows[poor] = coordinates[:, :n] / scales
        if self.prior is None:
            return basis, Moment(rows, self.weights)
        prior = self.prior.astype(basis.dtype)
        prior[poor] = coordinates[:, n:].mT
        return basis, Moment(rows, self.weights, prior)

    def take(self, chosen: Array) -> "Moment":
        if chosen.all():
            return self
        prior = None if self.prior is None else self.prior[chosen]
        return Moment(self.rows[chosen], self.weights[chosen], prior, self.matrix[chosen])
