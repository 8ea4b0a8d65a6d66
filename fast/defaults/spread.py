"""Robust measures of a table: where its channels lie, their spreads, its axes and its rank."""

import math

import numpy as np

from regcov.fast.algebra.linalg import Array, gram, row_lengths, subset

# The median of |x| for Gaussian noise of unit variance, by the kind of its dtype.
MEDIAN_MODULUS = {"f": 0.6744897501960817, "c": math.sqrt(math.log(2))}
CLIP = 3  # standard deviations: clipping there takes under 1% from a Gaussian variance
SCREENED = 20_000  # rows: enough to clear a longer table of a suspicion, at little cost
LONG_RUN, LONG_SHARE = 10, 0.05  # the least length of a run of fillers, and its share of the rows
CHANGING = 0.75  # a channel that changes less often, as counts do, has long runs by chance
# Nothing shows that data were float32 once they have been rescaled or printed, so all data are
# taken to have its rounding.
SINGLE = float(np.finfo(np.float32).eps)
RESOLUTION = 32 * SINGLE  # leaves room for sums made in float32, and for six printed digits
OFFSET_ROUNDINGS = 4  # that a channel with an offset may have gathered, as from re-referencing
COARSEST = 0.01  # of a channel's spread: larger steps are those of counts, and not rounding


def screening_rows(n: int) -> Array | None:
    """Some row numbers of a long table, drawn at random as a stride could meet a period in it."""
    return np.random.default_rng(0).choice(n, SCREENED, replace=False) if n > 2 * SCREENED else None


def in_double(samples: Array) -> Array:
    return samples.astype(np.result_type(samples, float), copy=False)


def channel_medians(samples: Array) -> Array:
    """Each channel's own median, of real and imaginary parts apart."""
    if np.iscomplexobj(samples):
        return channel_medians(samples.real) + 1j * channel_medians(samples.imag)
    # A copy with each channel's entries side by side is quicker to partition.
    return _median(samples.T.copy())


def _median(values: Array) -> Array:
    """Along the last axis, which it reorders. One partition is quicker than `np.median`'s three."""
    half, is_odd = divmod(values.shape[-1], 2)
    values.partition(half)
    lower = [] if is_odd else [values[..., :half].max(axis=-1)]
    return np.asarray(np.mean([*lower, values[..., half]], axis=0))


def typical_sizes(samples: Array) -> Array:
    """The median modulus of each channel's non-zero entries, or 1 where it has none."""
    return np.array([_median(c[c > 0]) if c.any() else 1.0 for c in np.abs(samples.T, order="C")])


def robust_spreads(samples: Array, medians: Array | None = None) -> Array:
    """Each channel's standard deviation about its median, with far entries clipped.

    The clipping level comes from the entries that differ from the median, so the spread of a
    mostly-zero channel is not zero. Only a constant channel's is.
    """
    deviations = np.abs(samples - (channel_medians(samples) if medians is None else medians))
    rough = typical_sizes(deviations) / MEDIAN_MODULUS[samples.dtype.kind]
    clipped = np.minimum(deviations, CLIP * rough) / rough
    return np.asarray(rough * np.sqrt(np.mean(clipped**2, axis=0)))


def filler_counts(rows: Array) -> Array:
    """Each channel's number of entries in long runs of one value, as where it starts late."""
    changes = rows[1:] != rows[:-1]
    changes = subset(changes, np.asarray(changes.any(axis=1)))  # equal rows are another fault
    shortest, counts = max(LONG_RUN, LONG_SHARE * len(rows)), np.zeros(rows.shape[1], int)
    for k in np.flatnonzero(len(changes) - changes.sum(axis=0) + 1 >= shortest):
        runs = np.diff(np.flatnonzero(changes[:, k]), prepend=-1, append=len(changes))
        short = runs[runs < shortest]
        if len(short) > CHANGING * short.sum():
            counts[k] = runs.sum() - short.sum()
    return counts


def directions(rows: Array) -> Array:
    """The rows at unit length. Zero rows stay zero."""
    lengths = row_lengths(rows)
    return np.asarray(rows / np.where(lengths > 0, lengths, 1)[:, None])


def principal_axes(rows: Array) -> tuple[Array, Array]:
    """The singular values of `rows`, good to 1e-7 of the largest, and its right vectors (d, ·)."""
    if len(rows) < rows.shape[1]:
        _, values, axes = np.linalg.svd(rows, full_matrices=False)
        return values, axes.conj().T
    squares, axes = np.linalg.eigh(gram(rows.conj().T))  # far quicker than a long table's SVD
    return np.sqrt(np.abs(squares)), axes


def numerical_rank(samples: Array, centre: Array | None = None) -> int:
    """The rank, whatever the rows' amplitudes and the channels' units. See `signal_axes`."""
    some, d = screening_rows(len(samples)), samples.shape[1]
    if some is not None and numerical_rank(samples[some], centre) == d:
        return int(d)
    return int(signal_axes(samples, centre).shape[1])


def signal_axes(samples: Array, centre: Array | None = None) -> Array:
    """A matrix A (d, r) such that `samples @ A` holds all of the samples but float32's rounding.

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
