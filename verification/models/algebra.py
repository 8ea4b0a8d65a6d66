"""The few matrix functions that the models, the checks and the generators need."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

FIELD_EXPONENT = {"real": 0.5, "complex": 1.0}  # a, in the formulas
STEP = 0.25  # in log t; the trapezoid rule's error is about exp(−π²/STEP)
NODES = np.exp(np.arange(-45, 125, STEP))[:, None]  # wide enough for eigenvalues 1e32 apart


def hermitian(matrix: Array) -> Array:
    return np.asarray((matrix + matrix.conj().T) / 2)


def apply(function: Callable[[Array], Array], matrix: Array) -> Array:
    """A function of a Hermitian matrix, through its eigenvalues."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * function(values)) @ vectors.conj().T)


def solve(factor: Array, columns: Array) -> Array:
    """F⁻¹ B, with the channels put on one scale so that their units do not pick the pivots."""
    units = abs(factor).max(axis=1, keepdims=True)
    return np.linalg.solve(factor / units, columns / units)


def whiten(factor: Array, matrix: Array) -> Array:
    """F⁻¹ A F⁻ᴴ, for a Hermitian A."""
    return solve(factor, solve(factor, matrix).conj().T)


def squared_norms(rows: Array) -> Array:
    return np.asarray((abs(rows) ** 2).sum(axis=1))


def moment(rows: Array, weights: Array | float = 1) -> Array:
    """The mean of weight · x xᴴ over the rows."""
    return np.asarray((rows.T * weights) @ rows.conj() / len(rows))


def anscm(factor: Array, field: str) -> Array:
    """anscm(F Fᴴ), by the trapezoid rule. From F, the small eigenvalues keep more digits."""
    vectors, roots, _ = np.linalg.svd(factor)
    a, scaled = FIELD_EXPONENT[field], NODES * (roots / roots[0]) ** 2
    mu = a * STEP * _density(scaled, a) @ (scaled / (1 + scaled))
    return np.asarray((vectors * mu) @ vectors.conj().T)


def mean_log(factor: Array, field: str) -> float:
    """E log |F y|², for y uniform on the unit sphere."""
    roots, a = np.linalg.svd(factor, compute_uv=False), FIELD_EXPONENT[field]
    gap = _density(NODES * np.ones_like(roots), a) - _density(NODES * (roots / roots[0]) ** 2, a)
    return float(STEP * gap.sum() + 2 * np.log(roots[0]))


def _density(scaled: Array, a: float) -> Array:
    """Π_k (1 + λ_k t)^(−a) at each node."""
    return np.asarray(np.exp(-a * np.log1p(scaled).sum(axis=1)))
