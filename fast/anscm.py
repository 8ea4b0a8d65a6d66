"""anscm(Σ) = E[x xᴴ / xᴴx], for x elliptical with scatter Σ."""

import numpy as np
from numpy.typing import ArrayLike

from regcov.arguments import FIELDS, require_choice
from regcov.errors import InputError
from regcov.fast.algebra import linalg
from regcov.fast.algebra.linalg import Array, U, diagonal
from regcov.fast.algebra.quadrature import FIELD_EXPONENT, WEAKEST, anscm_spectrum
from regcov.fast.batch import refuse, run
from regcov.fast.inputs import as_matrices, as_spectra, common_type, hermitian, in_field


def anscm(matrix: ArrayLike, *, field: str | None = None) -> Array:
    """The expected normalised sample covariance, E[x xᴴ / xᴴx].

    `matrix` (..., d, d) is positive semi-definite. The answer (..., d, d) has its eigenvectors,
    trace 1, and the eigenvalues that `anscm_eigenvalues` gives, within the accuracy rule.

    >>> anscm([[4, 0], [0, 1]]).round(6)
    array([[0.666667, 0.      ],
           [0.      , 0.333333]])
    """
    field, (matrices,) = in_field(field, matrix=as_matrices("matrix", matrix))

    def kernel(stack: Array) -> list[Array]:
        amplitudes, vectors = _root_spectrum(hermitian("matrix", stack))
        mu = anscm_spectrum(amplitudes, FIELD_EXPONENT[field])
        return [linalg.hermitian_part(linalg.compose(vectors, mu))]

    output = (matrices.shape[-2:], common_type(matrices))
    return run(kernel, {"matrix": (matrices, 2)}, [output]).require_all()[0]


def anscm_eigenvalues(eigenvalues: ArrayLike, *, field: str) -> Array:
    """μ_i = a λ_i ∫₀^∞ (1 + λ_i t)⁻¹ Π_k (1 + λ_k t)^(−a) dt, with a = 1/2 (real) or 1 (complex).

    `eigenvalues` (..., d) may be repeated or zero. The answer is in the same order, and each
    entry is accurate relative to itself.

    >>> anscm_eigenvalues([1, 1, 1, 4], field="real") * 27
    array([ 5.,  5.,  5., 12.])
    """
    a = FIELD_EXPONENT[require_choice("field", field, FIELDS)]
    spectra = as_spectra(eigenvalues)

    def kernel(stack: Array) -> list[Array]:
        amplitudes = np.sqrt(_non_negative("eigenvalues", stack))
        refuse(
            (amplitudes > 0) & (amplitudes < WEAKEST * amplitudes.max(axis=1, keepdims=True)),
            lambda _: InputError("eigenvalues are over 1e560 apart, which is too far for float64"),
        )
        return [anscm_spectrum(amplitudes, a)]

    output = (spectra.shape[-1:], float)
    return run(kernel, {"eigenvalues": (spectra, 1)}, [output]).require_all()[0]


def _non_negative(name: str, values: Array) -> Array:
    """The eigenvalues, with those that are negative by rounding read as 0."""
    low, high = values.min(axis=1), values.max(axis=1)
    refuse(
        low < -1e-12 * high,
        lambda i: InputError(
            f"{name} is not positive semi-definite: it has the negative eigenvalue {low[i]:.3g}, "
            f"and the largest is {high[i]:.3g}"
        ),
    )
    refuse(high == 0, lambda _: InputError(f"{name} is zero: one eigenvalue must be positive"))
    return np.asarray(np.maximum(values, 0))


def _root_spectrum(matrix: Array) -> tuple[Array, Array]:
    """√λ and the eigenvectors. A real μ grows like √λ, so the small λ need more than eigh gives."""
    scale = linalg.power_of_two(np.abs(matrix).max(axis=(1, 2)))
    values, vectors = np.linalg.eigh(matrix / scale[:, None, None])
    amplitudes = np.sqrt(_non_negative("matrix", values))
    spread = np.flatnonzero(values[:, 0] < 1e-3 * values[:, -1])
    if spread.size:
        factor, valid = _square_factor(matrix[spread])
        if valid.any():
            amplitudes[spread[valid]], vectors[spread[valid]] = linalg.left_singular(factor[valid])
    return amplitudes, vectors


def _square_factor(matrix: Array) -> tuple[Array, Array]:
    """F with F Fᴴ = A, found with the channels on one scale, and whether A has one."""
    units = np.sqrt(np.abs(diagonal(matrix)))
    # Clipping keeps a zero channel with non-zero correlations finite, and still indefinite.
    divisor = np.maximum(units, 1e-150 * units.max(axis=1, keepdims=True))
    values, vectors = np.linalg.eigh(matrix / divisor[:, :, None] / divisor[:, None, :])
    rounding = 4 * U * values[:, -1:]
    roots = np.sqrt(np.where(values > rounding, values, 0))
    return units[:, :, None] * vectors * roots[:, None, :], values[:, 0] > -100 * rounding[:, 0]
