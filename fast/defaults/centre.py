"""Centres of a table. Each follows a change of any channel's unit."""

import numpy as np

from regcov.fast.algebra.linalg import Array, row_lengths
from regcov.fast.defaults import spread

TOLERANCE = 1e-12  # a distance, or a gradient per row, this small is rounding: the spread is 1
MAX_STEPS = 500  # more are needed only where the total distance is flat, and any point will do
WEAKEST = 1e-5  # of the largest spread: a weaker axis may be float32 rounding, so it stays weak


def mean(samples: Array) -> Array:
    """Taken from the first row, so that centring makes a constant channel exactly zero."""
    return np.asarray(samples[0] + (samples - samples[0]).mean(axis=0))


def spatial_median(samples: Array) -> Array:
    """The point of least total distance to the rows, measured after a robust whitening.

    Unwhitened, one strong channel or direction would put the median on the row that is midmost
    along it, and that row's noise would offset every other direction.

    Where the median is one of the rows it is returned exactly, so that centring makes that row
    zero and not a rounding error, to which Tyler's estimator would give full weight.
    """
    rows = spread.in_double(samples)
    if (rows == rows[0]).all():
        return np.array(rows[0])
    with np.errstate(all="ignore"):
        weights = _median_weights(_whitened(rows))
    nearest = rows[weights.argmax()]
    return np.asarray(nearest + weights @ (rows - nearest))


def _whitened(rows: Array) -> Array:
    """Scale each channel by its robust spread, and then each principal axis of the directions."""
    medians = spread.channel_medians(rows)
    spreads = spread.robust_spreads(rows, medians)
    scaled = (rows - medians) / np.where(spreads > 0, spreads, 1)
    rotated = scaled @ spread.principal_axes(spread.directions(scaled))[1]
    spreads = spread.robust_spreads(rotated)
    return np.asarray(rotated / np.maximum(spreads, WEAKEST * spreads.max()))


def _median_weights(rows: Array) -> Array:
    """Weights whose mean of the rows is their spatial median, by Weiszfeld's iteration."""
    centre = spread.channel_medians(rows)
    for _ in range(MAX_STEPS):
        descent, weights, coinciding = _descent(rows - centre)
        nearest = (coinciding if coinciding.any() else weights).argmax()
        # A row is the median if its copies outweigh the sum of the other rows' directions.
        descent_there, _, copies = _descent(rows - rows[nearest])
        at_row = np.linalg.norm(descent_there) < copies.sum() * (1 - TOLERANCE)
        slope = np.linalg.norm(descent)
        residual = slope - coinciding.sum()
        if at_row or residual <= TOLERANCE * len(rows):
            break
        centre = centre + descent * (residual / slope / weights.sum())
    if at_row or coinciding.any():
        return np.asarray(np.arange(len(rows)) == nearest, float)
    return np.asarray(weights / weights.sum())


def _descent(offsets: Array) -> tuple[Array, Array, Array]:
    """The sum of the offsets' unit vectors, their inverse lengths, and which have no length."""
    lengths = row_lengths(offsets)
    zero = lengths <= TOLERANCE
    weights = np.where(zero, 0, 1 / np.maximum(lengths, TOLERANCE))
    return weights @ offsets, weights, zero
