"""Measure an estimate against the exact one: entry by entry, and in its weak directions.

With R the exact matrix, a matrix A has the whitened error ‖R^-½ A R^-½ − I‖₂, and a whitener V has
‖V R Vᴴ − I‖₂. Each exact entry is held as the sum of two float64 numbers. A difference from it then
keeps its digits, and everything else can be done in float64.
"""

import math
from functools import cached_property
from typing import Any

import mpmath
import numpy as np

from regcov.verification.models.algebra import Array
from regcov.verification.oracle.error import exact

ROUNDINGS = 4  # random ones, of which the worst gives a sensitivity
WELL_CONDITIONED = 1e3  # up to here, a float64 Cholesky factor of R is as good as an exact one


class Yardstick:
    """An exact estimate. Where `any_scale` is set, an answer is measured at its best scale."""

    def __init__(self, matrix: Any, whitener: Any = None) -> None:
        self._exact_matrix, self._exact_whitener = matrix, whitener
        # Powers of two put the channels on one scale without any rounding.
        self._powers = np.array([_exponent(entry) // 2 for entry in matrix.diagonal()])
        self._matrix = _split(matrix, -np.add.outer(self._powers, self._powers))

    def error(self, answer: Any, any_scale: bool) -> float:
        """The relative error in the Frobenius norm, with the true diagonal scaled to 1."""
        roots = np.sqrt(abs(self._matrix[0].diagonal()))
        units = np.outer(*[np.where(roots > 0, roots, 1)] * 2)
        with np.errstate(all="ignore"):
            true, change = self._matrix[0] / units, self._matrix_change(answer, any_scale) / units
            found = true + change
            if any_scale and np.vdot(found, true).real > 0:
                change = change - found * np.vdot(found, change).real / np.vdot(found, found).real
            return _finite(np.linalg.norm(change) / (np.linalg.norm(true) or 1))

    def whitened_error(self, answer: Any, any_scale: bool) -> float:
        with np.errstate(all="ignore"):
            return _size(self._whitened(self._matrix_change(answer, any_scale)), any_scale)

    def whitener_error(self, answer: Any, any_scale: bool) -> float:
        """The whitened error of any V for which Vᴴ V is meant as the inverse of the matrix."""
        with np.errstate(all="ignore"):
            change = _change(answer, self._whitener, self._powers[None, :], any_scale)
            return _size(self._after_whitener(change), any_scale)

    def rounding(self, roundoff: float) -> float:
        """The whitened error that one rounding of the matrix causes."""
        steps = self._steps.real + np.triu(1j * self._steps.imag, 1)
        steps = np.triu(steps) + np.triu(steps, 1).conj().mT
        # A rounding of the diagonal alone moves every eigenvalue, which random ones may fail to do.
        changes = [*(self._matrix[0] * steps), np.diag(self._matrix[0].diagonal())]
        with np.errstate(all="ignore"):
            return max(_size(self._whitened(roundoff * change), False) for change in changes)

    def whitener_rounding(self, roundoff: float) -> float:
        """The whitened error that one rounding of the whitener causes."""
        changes = roundoff * self._whitener[0] * self._steps
        with np.errstate(all="ignore"):
            return max(_size(self._after_whitener(change), False) for change in changes)

    def _matrix_change(self, answer: Any, any_scale: bool) -> Array:
        return _change(answer, self._matrix, -np.add.outer(self._powers, self._powers), any_scale)

    def _whitened(self, change: Array) -> Array:
        return np.asarray(self._whitener[0] @ change @ self._whitener[0].conj().T)

    def _after_whitener(self, change: Array) -> Array:
        """V R Vᴴ − I, where V is the exact whitener plus `change`."""
        moved = change @ self._factor
        return np.asarray(moved + moved.conj().T + moved @ moved.conj().T)

    @cached_property
    def _steps(self) -> Array:
        rng, shape = np.random.default_rng(0), (2, ROUNDINGS, *self._matrix[0].shape)
        real, imag = rng.uniform(0.5, 1, shape) * rng.choice([-1, 1], shape)
        return np.asarray(real + 1j * imag if self._matrix[0].imag.any() else real + 0j)

    @cached_property
    def _whitener(self) -> tuple[Array, Array]:
        if self._exact_whitener is not None:
            return _split(self._exact_whitener, self._powers[None, :])
        return _inverse(self._factor), np.zeros_like(self._factor)

    @cached_property
    def _factor(self) -> Array:
        """The inverse of the whitener. It is all NaN if the matrix is singular."""
        matrix = self._matrix[0]
        if self._exact_whitener is not None:
            return _inverse(self._whitener[0])
        if np.linalg.cond(matrix) < WELL_CONDITIONED:
            return np.linalg.cholesky(matrix)
        with mpmath.workdps(45):
            units = np.array([mpmath.ldexp(1, -int(power)) for power in self._powers])
            scaled = mpmath.matrix((exact(self._exact_matrix) * np.outer(units, units)).tolist())
            try:
                return np.array(mpmath.cholesky(scaled).tolist(), dtype=complex)
            except ValueError:
                return np.full_like(matrix, np.nan)


def _exponent(number: Any) -> int:
    return int(mpmath.frexp(abs(number))[1])


def _split(matrix: Any, powers: Array) -> tuple[Array, Array]:
    """The matrix times 2^powers, as the nearest float64 matrix and the remainder."""
    if isinstance(matrix, np.ndarray) and matrix.dtype.kind in "fc":
        real, imag = (np.ldexp(part.astype(float), powers) for part in (matrix.real, matrix.imag))
        return real + 1j * imag, np.zeros(matrix.shape)
    units = np.frompyfunc(lambda power: mpmath.ldexp(1, int(power)), 1, 1)(powers)
    with mpmath.workdps(45):
        scaled = exact(matrix) * units
        nearest = scaled.astype(complex)
        return nearest, (scaled - nearest).astype(complex)


def _change(answer: Any, true: tuple[Array, Array], powers: Array, any_scale: bool) -> Array:
    """The answer times 2^powers, less `true`. With `any_scale` it is first brought near in size."""
    nearest, remainder = _split(answer, powers)
    if any_scale and 0 < (ratio := abs(nearest).max() / abs(true[0]).max()) < math.inf:
        step = 2.0 ** -round(math.log2(ratio))
        nearest, remainder = step * nearest, step * remainder
    return np.asarray((nearest - true[0]) + (remainder - true[1]))


def _inverse(matrix: Array) -> Array:
    try:
        return np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        return np.full_like(matrix, np.nan)


def _size(excess: Array, any_scale: bool) -> float:
    """‖P − I‖₂ for the product P = I + `excess`, which `any_scale` first scales to trace d."""
    mean = excess.trace().real / len(excess) if any_scale else 0
    if not (np.isfinite(excess).all() and mean > -1):
        return math.inf
    return _finite(np.linalg.norm(excess - mean * np.eye(len(excess)), 2) / (1 + mean))


def _finite(size: Any) -> float:
    return float(size) if size < 1e300 else math.inf  # NaN too
