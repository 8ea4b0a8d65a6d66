"""Gaussian elimination on tables (B, N, d) whose rows and channels differ in scale at will."""

import numpy as np

from regcov.fast.algebra import linalg
from regcov.fast.algebra.linalg import Array, U, row_lengths

NOISE = 8 * U  # what one elimination step may add to an entry, relative to its largest term
CANCELLED = 1e-13  # a pivot this far below its channel may be mere rounding: long double can tell
UNIT_PASSES = 4  # eliminations, each with the units that the last one found; two nearly always do
LEAST_RATIO = 1 / 8  # of the right unit to the one in use: a smaller one would cost a digit
FIT_PASSES = 12  # alternating means fit the units to within a power of two, despite zero entries
LEAST_PIVOT = 1 / 64  # against the rows that it is coupled to, which bounds the growth of entries
DWARFED = 1e-12  # a pivot this far below the largest entry waits for it, coupled or not


def rank(rows: Array) -> Array:
    """The rank at float64 rounding. An entry within its own rounding error counts as zero."""
    fraction, exponent = np.frexp(np.abs(rows))
    exponent = exponent - _channel_exponents(rows)
    exponent -= exponent.max(axis=2, keepdims=True, where=fraction > 0, initial=-9999)
    rest = np.sign(rows) * np.ldexp(fraction, exponent)
    sizes = np.abs(rest)  # of the largest number that has gone into each entry
    ranks = np.zeros(len(rows), int)
    for step in range(min(rows.shape[1:])):
        significant = np.abs(rest) > (step + 1) * NOISE * sizes
        rest *= significant.any(axis=2, keepdims=True)
        left = significant.any(axis=(1, 2))
        if not left.any():
            break
        ranks += left
        items, row, column = _largest(np.abs(rest) * significant)
        multipliers, pivot_row = _eliminate(rest, items, row, column)
        relative = np.abs(pivot_row) / np.where(left, np.abs(pivot_row[items, column]), 1)[:, None]
        from_row = np.abs(multipliers)[:, :, None] * sizes[items, row][:, None, :]
        from_column = sizes[items, :, column][:, :, None] * np.minimum(relative, 1)[:, None, :]
        sizes = np.maximum(sizes, np.maximum(from_row, from_column))
    return ranks


def well_conditioned_form(rows: Array) -> tuple[Array, Array]:
    """A factor F (B, d, d) and coordinates c_n with x_n = F c_n, for rows that span the space.

    Pivoting makes the coordinates well conditioned and leaves each row its own relative
    accuracy, so a huge outlier does not wipe out the other rows as it does in a Gram matrix.
    """
    factor, coordinates = _factored(rows, rows.dtype.type)
    last = (factor[:, :, ::-1] != 0).argmax(axis=2, keepdims=True)
    pivots = np.abs(np.take_along_axis(factor[:, :, ::-1], last, axis=2))
    cancelled = (pivots < CANCELLED * np.abs(factor).max(axis=2, keepdims=True)).any(axis=(1, 2))
    if cancelled.any():
        factor[cancelled], coordinates[cancelled] = _factored(rows[cancelled], np.longdouble)
    return factor, coordinates


def _factored(rows: Array, precision: type) -> tuple[Array, Array]:
    units = np.ldexp(1.0, _channel_exponents(rows))
    for _ in range(UNIT_PASSES):
        rest = (rows / units).astype(np.result_type(rows, precision), copy=False)
        steps = [_eliminate(rest, *_pivot(np.abs(rest), units)) for _ in range(rows.shape[2])]
        coordinates, basis = (
            np.stack(x, axis=2, dtype=rows.dtype) for x in zip(*steps, strict=True)
        )
        factor = basis * units.mT
        # The pivots are right if each channel's unit is what the other channels leave unexplained.
        usable = np.isfinite(linalg.log_determinant(basis))
        ratios = np.ones(units.shape)
        if usable.any():
            ratios[usable, 0] = row_lengths(linalg.invert_factor(basis[usable]).mT)
        ratios /= ratios.max(axis=2, keepdims=True)
        poor = ratios.min(axis=2, keepdims=True) < LEAST_RATIO
        if not poor.any():
            break
        units = np.where(poor, units / linalg.power_of_two(np.maximum(ratios, 1e-100)), units)
    return factor, coordinates


def _channel_exponents(rows: Array) -> Array:
    """Each channel's unit (B, 1, d) as a power of two, from the fit log|x_nj| ≈ row_n + unit_j."""
    fraction, exponent = np.frexp(np.abs(rows))
    present = fraction > 0

    def mean(values: Array, axis: int) -> Array:
        total: Array = (values * present).sum(axis, float, keepdims=True)
        total /= np.maximum(present.sum(axis, keepdims=True), 1)
        return total

    units: Array = np.zeros((len(rows), 1, rows.shape[2]))
    for _ in range(1 if present.all() else FIT_PASSES):
        units = mean(exponent - mean(exponent - units, 2), 1)
    return units.round().astype(int)


def _largest(size: Array) -> tuple[Array, Array, Array]:
    row, column = np.divmod(size.reshape(len(size), -1).argmax(axis=1), size.shape[2])
    return np.arange(len(size)), row, column


def _pivot(size: Array, units: Array) -> tuple[Array, Array, Array]:
    """A pivot that is the largest in its column, and to which no far larger row is coupled.

    The largest entry always qualifies. Among those that do, the channel with the largest unit is
    preferred: eliminating strong channels first keeps their small entries of the whitener accurate.
    A huge outlier goes first even past a channel where it is zero: each of the factor's columns
    later takes in a rounding error's worth of those after it.
    """
    items, rows, peaks = np.arange(len(size)), size.argmax(axis=1), size.max(axis=1)
    coupled = (size / peaks[:, None, :] * size.max(axis=2, keepdims=True)).max(axis=1)
    share = peaks / coupled
    fit = (share > LEAST_PIVOT) & (peaks >= DWARFED * peaks.max(axis=1, keepdims=True))
    column = np.where(fit, units[:, 0] * share**4, 0).argmax(axis=1)
    return items, rows[items, column], column


def _eliminate(rest: Array, items: Array, row: Array, column: Array) -> tuple[Array, Array]:
    """Clear the pivot's row and column in place. Returns the multipliers and the pivot row."""
    pivot_row, pivot = rest[items, row], rest[items, row, column][:, None]
    entries = rest[items, :, column]
    # A complex x/x can round away from 1, and would leave a duplicated row a remainder.
    multipliers = np.where(entries == pivot, 1, entries / np.where(pivot == 0, 1, pivot))
    rest -= multipliers[:, :, None] * pivot_row[:, None, :]
    rest[items, :, column] = 0
    return multipliers, pivot_row
