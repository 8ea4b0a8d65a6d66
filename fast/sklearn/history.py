"""What `partial_fit` remembers, so that batches of any sizes give about what `fit` gives.

A few rows cannot show their own centre, scale or outliers. So small batches are pooled until they
make a block, and each block is merged into the estimate of the earlier ones, weighted by its size.
"""

from dataclasses import dataclass

import numpy as np

from regcov.fast.algebra.linalg import Array

# A block has at least this many rows, so that the default prior has a weight of 5% at most.
BLOCK_ROWS, BLOCK_ROWS_PER_CHANNEL = 500, 20


@dataclass(frozen=True)
class Moments:
    count: int
    location: Array
    covariance: Array

    def about(self, location: Array) -> Array:
        """The second moment about another centre."""
        shift = self.location - location
        return np.asarray(self.covariance + np.outer(shift, shift.conj()))


@dataclass(frozen=True)
class History:
    recent: Array  # the latest rows, as they were given: a block at most
    pending: int  # how many of them are not yet in `merged`
    merged: Moments | None  # of all whole blocks

    def block(self, batch: Array, fill: bool) -> Array:
        """The pending rows and the batch. `fill` makes them up to a block with earlier rows."""
        count = self.pending + len(batch)
        rows = np.concatenate([self.recent, batch])
        return rows[-max(count, self._size) if fill else -count :]

    def share(self, batch: Array) -> float:
        """The share of all rows that are pending or in the batch."""
        count = self.pending + len(batch)
        return count / (count + self._merged_count)

    def after(self, batch: Array, location: Array, covariance: Array) -> "History":
        """The history once the batch has led to this estimate."""
        recent = np.concatenate([self.recent, batch[-self._size :]])[-self._size :].copy()
        count = self.pending + len(batch)
        if count < self._size:
            return History(recent, count, self.merged)
        return History(recent, 0, Moments(self._merged_count + count, location, covariance))

    @property
    def _size(self) -> int:
        return max(BLOCK_ROWS, BLOCK_ROWS_PER_CHANNEL * int(self.recent.shape[1]))

    @property
    def _merged_count(self) -> int:
        return self.merged.count if self.merged else 0
