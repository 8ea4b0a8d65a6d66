"""The matched filter and its normalised form."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from regcov.errors import InputError
from regcov.fast.algebra.linalg import (
    MODERATE,
    Array,
    adjoint,
    power_of_two,
    row_lengths,
    solve_factor,
)
from regcov.fast.batch import refuse, refuse_overflow, run
from regcov.fast.inputs import as_array, as_matrices, positive_definite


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

    def kernel(covariance: Array, steering: Array, y: Array) -> list[Array]:
        _, factor = positive_definite("covariance", covariance)
        s, length = _whitened("steering", factor, steering)
        s = s / length[:, None]
        if normalized:
            z, lengths = _whitened("y", factor, y)
            statistic = np.minimum((_overlap(s, z) / lengths) ** 2, 1)
        else:
            # The filter F⁻ᴴ s is formed first, since many y may share it. With its rows and
            # columns reversed, Fᴴ is a factor too.
            backwards = solve_factor(adjoint(factor)[:, ::-1, ::-1], s[:, ::-1, None])
            statistic = _overlap(backwards[:, ::-1, 0], y) ** 2
        refuse_overflow(statistic, "covariance and y")
        return [statistic]

    return run(kernel, arguments, [((), float)], light=True).require_all()[0][()]


def _overlap(a: Array, b: Array) -> Array:
    """|aᴴ b| for each item."""
    return np.asarray(np.abs(b @ a[0].conj().copy() if len(a) == 1 else np.vecdot(a, b)))


def _whitened(name: str, factor: Array, vectors: Array) -> tuple[Array, Array]:
    """Multiples of the whitened vectors that fit float64, and their lengths."""
    whitened = solve_factor(factor, vectors[..., None])[..., 0]
    lengths = row_lengths(whitened)
    if not (lengths.min() > 1 / MODERATE and lengths.max() < MODERATE):
        size = np.abs(vectors).max(axis=1, keepdims=True)
        refuse(size == 0, lambda _: InputError(f"{name} is zero, so it has no direction"))
        whitened = solve_factor(factor, (vectors / power_of_two(size))[..., None])[..., 0]
        lengths = row_lengths(whitened)
    return whitened, lengths
