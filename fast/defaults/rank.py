"""The directions in which a table holds more than rounding, even if it was once float32."""

import numpy as np

from regcov.fast.algebra.linalg import Array, row_lengths
from regcov.fast.defaults.spread import in_double, principal_axes, screening_rows, typical_sizes

# Nothing shows that data were float32 once they have been rescaled or printed, so all data are
# taken to have its rounding.
SINGLE = float(np.finfo(np.float32).eps)
RESOLUTION = 32 * SINGLE  # leaves room for sums made in float32, and for six printed digits
OFFSET_ROUNDINGS = 4  # that a channel with an offset may have gathered, as from re-referencing
COARSEST = 0.01  # of a channel's spread: larger steps are those of counts, and not rounding


def numerical_rank(samples: Array, centre: Array | None = None) -> int:
    """The rank, whatever the rows' amplitudes and the channels' units. See `signal_axes`."""
    some, d = screening_rows(len(samples)), samples.shape[1]
    if some is not None and numerical_rank(samples[some], centre) == d:
        return int(d)
    return int(signal_axes(samples, centre).shape[1])


def signal_axes(samples: Array, centre: Array | None = None) -> Array:
    """A matrix A (d, r) such that `samples @ A` holds all of the samples but their rounding.

    If they were centred, pass the `centre`, whose rounding has stayed behind in them.
    """
    rows = in_double(samples)
    with np.errstate(all="ignore"):
        units = typical_sizes(rows)
        rows = rows / units
        lengths = row_lengths(rows)
        # Near a centre a row's direction is mostly rounding, so short rows are not lengthened.
        shortest = 0 if centre is None else np.median(lengths)
        weights = np.where(lengths > 0, 1 / np.maximum(lengths, shortest), 0)
        rows = rows * weights[:, None]
        norms = np.where(rows.any(axis=0), row_lengths(rows.T), 1)
        values, axes = principal_axes(rows / norms)
        noise = np.full(len(units), RESOLUTION)
        if centre is not None:
            steps = _offset_rounding(samples, centre) / units
            noise += np.minimum(steps * row_lengths(weights[None]) / norms, COARSEST)
        signal = values > row_lengths(axes.T * noise)
        return np.asarray(axes[:, signal] / (units * norms)[:, None])


def _offset_rounding(samples: Array, centre: Array) -> Array:
    """Float32's step at each channel's offset, unless two of its values are closer than that."""
    gaps = np.diff(np.sort(samples.real, axis=0), axis=0)
    closest = gaps.min(axis=0, where=gaps > 0, initial=np.inf)
    rounding: Array = np.minimum(SINGLE * np.abs(centre), closest)
    return OFFSET_ROUNDINGS * np.where(samples.any(axis=0), rounding, 0)
