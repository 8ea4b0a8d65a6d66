"""Which samples a partial estimator keeps.

Scores here are the square roots of the paper's, such as √τ_n, so that they stay within float64.
"""

from functools import lru_cache

import numpy as np

from regcov.fast.algebra.linalg import Array

TIE = 0.5e-12  # a relative 1e-12 in the paper's scores
HIGHEST = 1e300  # a score that has overflowed still ranks before a row that is not usable


def kept_count(p: float, n: Array) -> Array:
    """The smallest m with m/n ≥ p, compared in float64. ceil(p n) can be one off either way."""
    m = np.ceil(p * n).astype(int)
    m -= (m - 1) / n >= p
    m += m / n < p
    return m


@lru_cache(maxsize=256)
def kept_rows(p: float, n: int) -> int:
    return int(kept_count(p, np.array([max(n, 1)]))[0])


def select(scores: Array, usable: Array, m: Array) -> tuple[Array, Array]:
    """The m usable rows of lowest score, ties by index, and the gap in log score after them.

    Rows that tie at this trimming threshold count as one in the gap.
    """
    scores = np.where(usable, np.minimum(scores, HIGHEST), np.inf)
    threshold = np.take_along_axis(np.sort(scores, axis=1), m[:, None] - 1, axis=1)
    below, above = scores < threshold * (1 - TIE), scores > threshold * (1 + TIE)
    tied = ~(below | above)
    room = m - below.sum(axis=1)
    kept = below | (tied & (tied.cumsum(axis=1) <= room[:, None]))
    ratio = scores.min(axis=1, where=above, initial=np.inf) / threshold[:, 0]
    split = tied.sum(axis=1) > room
    if split.any():
        lower = threshold[:, 0] / scores.max(axis=1, where=below, initial=0)
        ratio[split] = np.minimum(ratio, lower)[split]
    return kept, 2 * np.log(ratio)
