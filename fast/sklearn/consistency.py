"""Factors that make the robust estimates unbiased for Gaussian data.

For such data τ/d follows a gamma law of mean 1 and shape a d, with a = 1/2 (real) or 1 (complex).
The factors are expectations for a batch of n samples and not limits for large n, since a stream
of small batches would keep that bias for ever.
"""

from functools import lru_cache

import numpy as np
from scipy import special, stats

from regcov.estimate import Estimate
from regcov.fast.algebra.linalg import Array, row_lengths
from regcov.fast.solving.selection import kept_rows

RANKS = (np.arange(4096) + 0.5) / 4096  # the midpoint rule, over the law's quantiles
LARGE = 10**5  # n is capped here: the factors have converged, and RANKS is too coarse for more
OUTLYING = 1e-3  # a rejected sample counts as an outlier beyond this Gaussian tail probability


def field_exponent(values: Array) -> float:
    return 1.0 if values.dtype.kind == "c" else 0.5


def mean_variance(rows: Array, shape: Estimate, units: Array) -> float:
    """E|x|²/d for Gaussian data, with the channels in these units, as E(τ/d) · E(|x|²/τ).

    The first factor comes from a median and the second is bounded, so outliers move neither far.
    With few samples every τ is too low, but that bias cancels between the two factors.
    """
    (n, d), a = rows.shape, field_exponent(rows)
    lengths, distances = row_lengths(rows / units), row_lengths(rows @ shape.whitener.T)
    level = np.median(distances**2) / expected_median(n, d, a) / d
    # The kept rows alone would favour the directions that the shape overrates.
    ordinary = shape.kept | (distances**2 < level * special.gammainccinv(a * d, OUTLYING) / a)
    return float(level * np.mean((lengths / distances)[ordinary] ** 2))


def trimming_gain(rows: Array, p: float, circular: bool) -> float:
    """The factor on the rows that makes up for the power that trimming removes.

    Only the data's share of the estimate is biased. Correcting the whole would inflate the prior,
    and in a stream do so again at every step.
    """
    n, d = rows.shape
    m = kept_rows(p, n)
    return 1 if m == n else float(kept_power(m, n, d, field_exponent(rows), circular) ** -0.5)


@lru_cache
def _quantiles(shape: float) -> Array:
    """The mean of τ/d around each rank."""
    edges = special.gammaincinv(shape, np.linspace(0, 1, len(RANKS) + 1))
    return np.diff(special.gammainc(shape + 1, edges)) * len(RANKS)


@lru_cache
def expected_median(n: int, d: int, a: float) -> float:
    """Of n values of τ/d."""
    n = min(n, LARGE)
    weights = sum(stats.binom.pmf(below, n - 1, RANKS) for below in ((n - 1) // 2, n // 2))
    return float(np.average(_quantiles(a * d), weights=weights))


@lru_cache
def kept_power(m: int, n: int, d: int, a: float, circular: bool) -> float:
    """The mean of τ/d over the m of n samples that a partial Gaussian estimator keeps.

    The circular one's score τ − ½ log τ also rejects the weakest samples. It sees them divided by
    this very factor, which is therefore a fixed point.
    """
    values = _quantiles(a * d)
    chance = stats.binom.cdf(m - 1, n - 1, RANKS)  # of being kept, by the rank of the score
    power = float(np.average(values, weights=chance))
    for _ in range(200 if circular else 0):
        tau, before = d * values / power, power
        power = float(np.average(values[np.argsort(tau - np.log(tau) / 2)], weights=chance))
        if power == before:
            break
    return power
