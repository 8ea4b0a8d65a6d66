"""Spectra, and covariance matrices built from a spectrum and a unitary."""

import numpy as np
from hypothesis import strategies as st

from regcov.verification.models.algebra import Array, hermitian
from regcov.verification.strategies import parts
from regcov.verification.strategies.parts import CONDITION, Dimension, mark, pick


def spectra(
    *, field: str | None = None, dimension: Dimension = None, condition: float = CONDITION
) -> st.SearchStrategy[Array]:
    """d positive eigenvalues in any order: spread, repeated or clustered, at any scale.

    They are real in either field.
    """
    return _spectra(parts.settings_of(field, dimension, condition))


def covariances(
    *, field: str | None = None, dimension: Dimension = None, condition: float = CONDITION
) -> st.SearchStrategy[Array]:
    """Exactly Hermitian, positive definite (d, d) matrices, at any scale and in mixed units."""
    return _covariances(parts.settings_of(field, dimension, condition))


@st.composite
def _spectra(draw: st.DrawFn, settings: st.SearchStrategy[tuple[str, int, float]]) -> Array:
    _, d, condition = draw(settings)
    return spectrum(draw, d, condition) * parts.scale(draw)


@st.composite
def _covariances(draw: st.DrawFn, settings: st.SearchStrategy[tuple[str, int, float]]) -> Array:
    field, d, condition = draw(settings)
    units, condition = units_and_rest(draw, d, condition)
    return in_units(covariance(draw, field, d, condition), units) * parts.scale(draw)


def units_and_rest(draw: st.DrawFn, d: int, condition: float) -> tuple[Array, float]:
    """The channels' units, and the condition that they leave for the spectrum."""
    units = parts.units(draw, d, condition)
    return units, max(1, condition / (units.max() / units.min()) ** 2)


def spectrum(draw: st.DrawFn, d: int, condition: float) -> Array:
    """Eigenvalues from 1 up. They shrink to 1, 2, ..., d."""
    # A little below the bound, so that a matrix's rounding cannot cross it.
    bound = min(condition, CONDITION) ** 0.999
    shape = pick(
        draw, "counted", "spread", "spread", "spread", "repeated", "clustered", "clustered"
    )
    if shape == "counted" or d == 1:
        return np.linspace(1, min(d, bound), d)
    spread = min(10.0 ** pick(draw, 1, 1, 1, 2, 2, 2, 3, 3, 4, 5, 6, 8, 10, 11, 12, 14), bound)
    rng = parts.generator(draw)
    values = spread ** rng.permutation([0, 1, *rng.random(d - 2)])
    if shape != "spread":
        mark(f"{shape} eigenvalues")
        gap = 0 if shape == "repeated" else 10.0 ** -draw(st.integers(1, 15))
        size = draw(st.integers(2, d))
        values[:size] = np.minimum(values[0] * (1 + gap * rng.permutation(size)), bound)
    if values.max() >= 1e10 * values.min():
        mark("condition 1e10 or more")
    return np.asarray(rng.permutation(values))


def unitary(draw: st.DrawFn, field: str, d: int) -> Array:
    """The identity, a rotation close to it, or any."""
    shape = pick(draw, "identity", "any", "any", "any", "any", "any", "close")
    identity = np.eye(d, dtype=float if field == "real" else complex)
    if shape == "identity":
        return identity
    if shape == "any":
        return rotation(parts.generator(draw), field, d)
    return np.linalg.qr(identity + 1e-6 * parts.gaussian(parts.generator(draw), (d, d), field)).Q


def rotation(rng: np.random.Generator, field: str, d: int) -> Array:
    return np.linalg.qr(parts.gaussian(rng, (d, d), field)).Q


def covariance(draw: st.DrawFn, field: str, d: int, condition: float) -> Array:
    return from_spectrum(spectrum(draw, d, condition), unitary(draw, field, d))


def from_spectrum(values: Array, vectors: Array) -> Array:
    return hermitian((vectors * values) @ vectors.conj().T)


def in_units(matrix: Array, units: Array) -> Array:
    return np.asarray(matrix * np.outer(units, units))
