"""The Hermitian inverse square root, accurate in every channel whatever its unit."""

from collections.abc import Iterator

import numpy as np

from regcov.fast.algebra import linalg
from regcov.fast.algebra.linalg import Array, U, adjoint, diagonal, row_lengths

SWAMPED = 50  # LAPACK's error is relative to the largest value: this far below it, entries suffer
SMALL = 32  # up to this dimension, Jacobi's rotations and long double are quick enough
MIXED_UNITS = 30  # past it, Jacobi is kept for channels whose sizes are this far apart
WIDE = 100  # with both the units' spread and the condition past it, rounding F⁻¹ costs digits
POLAR = 10, 1e6  # spreads of the units that `_polar_root` is worth, and that one step corrects
CANCELS = 500  # from this spread of the values, LAPACK's error shows in the whitened matrix
MOST_SWEEPS = 40  # Jacobi converges quadratically, in about ten


def inverse_root(factor: Array) -> Array:
    """(F Fᴴ)^-½, from the singular values of F⁻ᴴ."""
    inverse = adjoint(linalg.invert_factor(factor))
    channels = row_lengths(inverse)
    spread = channels.max(axis=1) / channels.min(axis=1)
    condition = (channels * row_lengths(factor)).max(axis=1)
    polar = (spread > POLAR[0]) & (spread < POLAR[1]) & (condition < SWAMPED)
    if polar.all():
        return _polar_root(inverse, channels)
    values, vectors = linalg.left_singular(inverse)
    root = linalg.compose(vectors, values)
    small = factor.shape[1] <= SMALL
    swamped = values[:, -1] > SWAMPED * diagonal(root).min(axis=1)
    graded = swamped & ~polar & (small | (spread > MIXED_UNITS))
    wide = graded & small & (spread > WIDE) & (condition > WIDE)
    if wide.any():
        root[wide] = _graded_root(adjoint(_long_inverse(factor[wide])))
    if (graded & ~wide).any():
        root[graded & ~wide] = _graded_root(inverse[graded & ~wide])
    polar = (polar & swamped) | (~graded & (values[:, -1] > CANCELS * values[:, 0]))
    if polar.any():
        root[polar] = _polar_root(inverse[polar], channels[polar])
    return linalg.hermitian_part(root)


def _polar_root(inverse: Array, channels: Array) -> Array:
    """A Qᴴ for the unitary Q that makes it Hermitian, where A's rows differ in size alone.

    LAPACK's Q is corrected by one Newton step. Each row of the product is then accurate relative
    to its own length, so of two mirrored entries the one from the shorter row is taken.
    """
    left, values, right = np.linalg.svd(inverse)
    root = inverse @ adjoint(left @ right)
    skew = adjoint(left) @ (root - adjoint(root)) @ left
    sums = values[:, :, None] + values[:, None, :] + U * values[:, :1, None]
    root -= root @ left @ (skew / sums) @ adjoint(left)
    return linalg.hermitian_part(
        np.where(channels[:, :, None] <= channels[:, None, :], root, adjoint(root))
    )


def _graded_root(inverse: Array) -> Array:
    orthogonal, rotation = jacobi(inverse)
    return linalg.compose(adjoint(rotation), row_lengths(orthogonal))


def _long_inverse(factor: Array) -> Array:
    """F⁻¹ by substitution in long double, which has 11 more bits on x86."""
    order = np.argsort(-(factor[:, :, ::-1] != 0).argmax(axis=2), axis=1)[:, :, None]
    lower = np.take_along_axis(factor, order, axis=1).astype(np.result_type(factor, np.longdouble))
    return linalg.substitute(lower, np.take_along_axis(linalg.identities(lower), order, axis=1))


def jacobi(rows: Array) -> tuple[Array, Array]:
    """Q A with orthogonal rows, and the unitary Q, by rotating pairs of rows.

    Each row's length, a singular value, is accurate relative to itself (Demmel and Veselić, 1992).
    """
    d, eps = rows.shape[-1], np.finfo(rows.dtype).eps
    # The right half records the rotations.
    both = np.concatenate([rows, linalg.identities(rows)], axis=2)
    for _ in range(MOST_SWEEPS):
        worst = 0.0
        for first, second in _pairings(d):
            worst = max(worst, _rotate(both, first, second))
        if worst <= 2 * d * eps:
            break
    return both[:, :, :d], both[:, :, d:]


def _pairings(d: int) -> Iterator[tuple[Array, Array]]:
    """Rounds of disjoint pairs in which each index meets every other once."""
    index = np.arange(d)
    for total in range(d):
        partner = (total - index) % d
        if (index < partner).any():
            yield index[index < partner], partner[index < partner]


def _rotate(both: Array, first: Array, second: Array) -> float:
    """Make each pair of rows orthogonal. Returns the largest cosine that was found."""
    d = both.shape[1]
    x, y = both[:, first], both[:, second]
    a, b = row_lengths(x[..., :d]), row_lengths(y[..., :d])
    overlap = np.vecdot(y[..., :d] / b[..., None], x[..., :d] / a[..., None])
    cosine = np.abs(overlap)
    skew = cosine > np.finfo(both.dtype).eps / 2
    cotangent = (b / a - a / b) / 2  # of twice the angle, times the cosine
    tangent = np.copysign(1, cotangent) * overlap / (abs(cotangent) + np.hypot(cotangent, cosine))
    tangent = np.where(skew, tangent, 0)[..., None]
    shrink = 1 / np.hypot(1, np.abs(tangent))
    both[:, first] = shrink * (x - tangent * y)
    both[:, second] = shrink * (y + tangent.conj() * x)
    return float(cosine.max())
