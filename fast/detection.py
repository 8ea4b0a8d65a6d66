"""The matched filter and its normalised form."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from regcov.errors import InputError
from regcov.fast.algebra import linalg
from regcov.fast.algebra.linalg import MODERATE, Array, adjoint, row_lengths
from regcov.fast.batch import Index, Results, batch_shape, refuse, refuse_overflow, run
from regcov.fast.inputs import as_array, as_matrices, positive_definite
from regcov.fast.labels import labels_of, warn_if_reordered

# The kinds of batch axis, by what varies along it: the covariance, both vectors, s alone, y alone.
COVARIANCES, PAIRS, STEERING, TESTS = range(4)


def matched_filter(covariance: ArrayLike, steering: ArrayLike, y: ArrayLike) -> Any:
    """MF = |sᴴ Σ⁻¹ y|² / (sᴴ Σ⁻¹ s).

    `covariance` (..., d, d) is positive definite, `steering` (..., d) is not zero, and `y` is
    (..., d). The answer has the batch's shape.

    >>> print(matched_filter(np.eye(2), [1, 0], [3, 4]))
    9.0
    """
    return _detect(covariance, steering, y, normalized=False)


def normalized_matched_filter(covariance: ArrayLike, steering: ArrayLike, y: ArrayLike) -> Any:
    """NMF = MF / (yᴴ Σ⁻¹ y), in [0, 1]. No argument's scale matters, and `y` must not be zero.

    >>> print(normalized_matched_filter(np.eye(2), [1, 0], [3, 4]).round(6))
    0.36
    """
    return _detect(covariance, steering, y, normalized=True)


def _detect(covariance: ArrayLike, steering: ArrayLike, y: ArrayLike, normalized: bool) -> Any:
    matrices = as_matrices("covariance", covariance)
    arguments = {"covariance": (matrices, 2)}
    for name, value in (("steering", steering), ("y", y)):
        vectors = as_array(name, value)
        if vectors.shape[-1:] != matrices.shape[-1:]:
            raise InputError(
                f"{name} of shape {vectors.shape} does not fit covariance of shape "
                f"{matrices.shape}: it needs {matrices.shape[-1]} entries along its last axis"
            )
        arguments[name] = (vectors, 1)
    warn_if_reordered(dict(zip(arguments, map(labels_of, (covariance, steering, y)), strict=True)))
    shape = batch_shape(arguments)
    if 0 in shape:
        return np.zeros(shape)
    statistic = _by_covariance(arguments, shape, normalized)
    if not np.isfinite(statistic).all():
        items = list(map(tuple, np.argwhere(~np.isfinite(statistic)).tolist()))
        first = {
            name: (np.broadcast_to(array, shape + array.shape[-axes:])[items[0]], axes)
            for name, (array, axes) in arguments.items()
        }
        error = run(partial(_find_fault, normalized), first, []).refused[()]
        Results([], dict.fromkeys(items, error)).require_all()
    return statistic[()]


def _by_covariance(
    arguments: dict[str, tuple[Array, int]], shape: Index, normalized: bool
) -> Array:
    """The statistic, which is not finite for a faulty item.

    Each covariance is given all its vectors at once, so that nothing is factored or whitened twice.
    """
    arrays = [a[(None,) * (len(shape) + axes - a.ndim)] for a, axes in arguments.values()]
    kinds = [
        COVARIANCES if c > 1 else TESTS if s == 1 else STEERING if y == 1 else PAIRS
        for c, s, y in zip(*(a.shape[: len(shape)] for a in arrays), strict=True)
    ]
    order = sorted(range(len(shape)), key=kinds.__getitem__)
    sorted_shape, outer = [shape[axis] for axis in order], kinds.count(COVARIANCES)
    pairs, *table = (
        math.prod(size for size, its in zip(shape, kinds, strict=True) if its == kind)
        for kind in (PAIRS, STEERING, TESTS)
    )
    d, grouped = arrays[0].shape[-1], {}
    cores = (d, d), *((pairs, count, d) for count in table)
    for name, array, core in zip(arguments, arrays, cores, strict=True):
        moved = array.transpose(*order, *range(len(shape), array.ndim))
        grouped[name] = moved.reshape(moved.shape[:outer] + core), len(core)
    kernel, output = partial(_tables, normalized), ((pairs, *table), float)
    results = run(kernel, grouped, [output], unchecked=("steering", "y"))
    for item in results.refused:
        results.outputs[0][item] = np.nan
    statistic = results.outputs[0].reshape(sorted_shape)
    return np.asarray(statistic.transpose(*map(order.index, range(len(shape)))), order="C")


def _tables(normalized: bool, covariance: Array, steering: Array, y: Array) -> list[Array]:
    """(B, P, S, Y): each of `steering` (B, P, S, d) against each of `y` (B, P, Y, d)."""
    _, factor = positive_definite("covariance", covariance)
    s, lengths = _whitened(factor, steering)
    s /= lengths[..., None]
    if normalized:
        z, lengths = _whitened(factor, y)
        return [np.minimum((np.abs(s.conj() @ z.mT) / lengths[:, :, None]) ** 2, 1)]
    # Filtering with F⁻ᴴ s avoids whitening y. Fᴴ is lower triangular once its axes are reversed.
    filters = _solve_rows(adjoint(factor)[:, ::-1, ::-1], s[..., ::-1])[..., ::-1]
    return [np.abs(filters.conj().copy() @ y.mT) ** 2]


def _whitened(factor: Array, vectors: Array) -> tuple[Array, Array]:
    """Multiples of the whitened vectors that fit float64, and their lengths."""
    whitened = _solve_rows(factor, vectors)
    lengths = row_lengths(whitened)
    if not (lengths.min() > 1 / MODERATE and lengths.max() < MODERATE):
        size = np.abs(vectors).max(axis=-1, keepdims=True)
        whitened = _solve_rows(factor, vectors / linalg.power_of_two(size))
        lengths = row_lengths(whitened)
    return whitened, lengths


def _solve_rows(factor: Array, vectors: Array) -> Array:
    rows = vectors.reshape(len(vectors), -1, vectors.shape[-1])
    columns = [linalg.solve_factor(factor, rows[:, block].mT) for block in linalg.row_blocks(rows)]
    return np.concatenate(columns, axis=2).mT.reshape(-1, *vectors.shape[1:])


def _find_fault(normalized: bool, covariance: Array, steering: Array, y: Array) -> list[Array]:
    """A kernel that refuses an item whose statistic is not finite, for the right reason."""
    positive_definite("covariance", covariance)
    if not steering.any() or (normalized and not y.any()):
        name = "y" if steering.any() else "steering"
        refuse(np.array([True]), lambda _: InputError(f"{name} is zero, so it has no direction"))
    refuse_overflow(np.array([np.inf]), "covariance and y")
    return []
