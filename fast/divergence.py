"""Divergences between two covariances, accurate near R = R₀ too. λ are the eigenvalues of R⁻¹R₀."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from regcov.errors import InputError
from regcov.fast.algebra import quadrature
from regcov.fast.algebra.linalg import (
    Array,
    U,
    adjoint,
    compose,
    diagonal,
    hermitian_part,
    inner,
    left_singular,
    power_of_two,
    solve_factor,
)
from regcov.fast.algebra.quadrature import FIELD_EXPONENT
from regcov.fast.batch import refuse_overflow, run, same_count
from regcov.fast.inputs import as_matrices, common_type, in_field, positive_definite
from regcov.fast.labels import labels_of, warn_if_reordered


def kl_gaussian(r0: ArrayLike, r: ArrayLike, *, field: str | None = None) -> Any:
    """a Σ (λ_k − 1 − log λ_k): the Kullback-Leibler divergence between two centred Gaussians.

    `r0` and `r` (..., d, d) are positive definite. The answer has the batch's shape.

    >>> print(round(kl_gaussian([[2]], [[1]]), 6))
    0.153426
    """
    return _apply(_kl_gaussian, r0, r, field)


def kl_angular(r0: ArrayLike, r: ArrayLike, *, field: str | None = None) -> Any:
    """The Kullback-Leibler divergence between two angular Gaussian laws. Scales do not matter.

    With Π λ_k = 1 it is a d ∫₀^∞ [(1 + t)^(−ad) − Π_k (1 + λ_k t)^(−a)] dt/t. Shapes are as for
    `kl_gaussian`.

    >>> print(round(kl_angular([[4, 0], [0, 1]], np.eye(2)), 6))
    0.117783
    """
    return _apply(_kl_angular, r0, r, field)


def angular_entropy(r0: ArrayLike, r: ArrayLike, *, field: str | None = None) -> Any:
    """The paper's H(R₀|R) = (cd − 1)/(cd) · kl_angular, with c = 1 (real) or 2 (complex).

    >>> print(round(angular_entropy([[4, 0], [0, 1]], np.eye(2)), 6))
    0.058892
    """
    return _apply(lambda pair, a: (1 - 0.5 / (a * pair.d)) * _kl_angular(pair, a), r0, r, field)


def angular_entropy_gradient(r0: ArrayLike, r: ArrayLike, *, field: str | None = None) -> Any:
    """G (..., d, d) with dH = tr(G d(R⁻¹)): (cd − 1)/2 · (R^½ anscm(R^-½ R₀ R^-½) R^½ − R/d).

    >>> angular_entropy_gradient([[4, 0], [0, 1]], np.eye(2)).round(6)
    array([[ 0.083333,  0.      ],
           [ 0.      , -0.083333]])
    """
    return _apply(_gradient, r0, r, field, matrix_valued=True)


@dataclass(frozen=True)
class _Pair:
    r0: Array
    r: Array
    factor: Array  # L, with R = L Lᴴ
    ratio: Array  # L⁻¹ L₀: lower triangular, with singular values √λ

    @property
    def d(self) -> int:
        return int(self.r.shape[-1])

    def difference(self, chosen: Array) -> Array:
        """L⁻¹ (R₀ − R) L⁻ᴴ. Subtracting first keeps the digits of a small difference."""
        factor = self.factor[chosen]
        half = solve_factor(factor, self.r0[chosen] - self.r[chosen])
        return hermitian_part(solve_factor(factor, adjoint(half)))

    def same_scale(self) -> "_Pair":
        """The pair with R₀ scaled to R's first entry, without rounding where the two agree."""
        corner0, corner = self.r0[:, :1, :1].real, self.r[:, :1, :1].real
        unit0, unit = power_of_two(corner0), power_of_two(corner)  # their ratio could overflow
        r0 = self.r0 / unit0 / ((corner0 / unit0) / (corner / unit)) * unit
        return _Pair(r0, self.r, self.factor, self.ratio / self.ratio[:, :1, :1])


def _apply(
    function: Callable[[_Pair, float], Array],
    r0: ArrayLike,
    r: ArrayLike,
    field: str | None,
    matrix_valued: bool = False,
) -> Any:
    field, (first, second) = in_field(field, r0=as_matrices("r0", r0), r=as_matrices("r", r))
    warn_if_reordered({"r0": labels_of(r0), "r": labels_of(r)})
    if first.shape[-1] != second.shape[-1]:
        raise InputError(f"r0 of shape {first.shape} does not fit r of shape {second.shape}")

    def kernel(r0: Array, r: Array) -> list[Array]:
        r0, factor0 = positive_definite("r0", r0)
        r, factor = positive_definite("r", r)
        ratio = solve_factor(factor, factor0)
        refuse_overflow(ratio, "r0 and r")
        answer = function(_Pair(*same_count(r0, r, factor, ratio)), FIELD_EXPONENT[field])
        refuse_overflow(answer, "r0 and r")
        return [answer]

    output = (first.shape[-2:], common_type(first, second)) if matrix_valued else ((), float)
    return run(kernel, {"r0": (first, 2), "r": (second, 2)}, [output]).require_all()[0][()]


def _kl_gaussian(pair: _Pair, a: float) -> Array:
    below, pivots = np.tril(pair.ratio, -1), diagonal(pair.ratio)
    total: Array = inner(below, below) + (pivots**2 - 1 - 2 * np.log(pivots)).sum(axis=1)
    near = total < 0.5
    if near.any():
        total[near] = quadrature.log_gap(np.linalg.eigvalsh(pair.difference(near))).sum(axis=1)
    return a * total


def _log_spectrum(pair: _Pair) -> tuple[Array, Array]:
    """log λ less its mean, ascending, and the eigenvectors in the coordinates that L whitens."""
    ratio = pair.ratio / np.abs(pair.ratio).max(axis=(1, 2), keepdims=True)
    values, vectors = left_singular(ratio)
    # Eigenvalues below the rounding of the largest one matter only through the determinant,
    # which is taken accurately from the diagonal.
    logs = 2 * np.log(np.maximum(values, U * values[:, -1:]))
    logs -= 2 * np.log(diagonal(ratio)).mean(axis=1, keepdims=True)
    logs[:, 0] = -logs[:, 1:].sum(axis=1)
    near = values[:, -1] < 1.5 * values[:, 0]
    if near.any():
        shifts, vectors[near] = np.linalg.eigh(pair.same_scale().difference(near))
        logs[near] = np.log1p(shifts) - np.log1p(shifts).mean(axis=1, keepdims=True)
    refuse_overflow(logs, "r0 and r")
    return logs, vectors


def _kl_angular(pair: _Pair, a: float) -> Array:
    return quadrature.angular_divergence(_log_spectrum(pair)[0], a)


def _gradient(pair: _Pair, a: float) -> Array:
    logs, vectors = _log_spectrum(pair)
    mu = quadrature.anscm_spectrum(np.exp((logs - logs[:, -1:]) / 2), a)
    deviation = np.where(logs.any(axis=1, keepdims=True), mu - 1 / pair.d, 0)
    return hermitian_part(compose(pair.factor @ vectors, (a * pair.d - 0.5) * deviation))
