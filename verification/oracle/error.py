"""The measures of error. They work in mpmath, where no scale overflows.

mpmath subtracts exactly before it rounds, so the working precision need not match the operands'.
"""

import math
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray

from regcov.verification.oracle.case import Case

U = 2.0**-53
Exact = NDArray[Any]  # of mpmath numbers


def exact(value: Any) -> Exact:
    """An array, mpmath matrix, list or number as an object array of mpmath numbers, unrounded."""
    entries = np.array(value.tolist() if hasattr(value, "tolist") else value, dtype=object)
    numbers = [mpmath.mpmathify(entry) for entry in entries.flat]
    return np.array(numbers, dtype=object).reshape(entries.shape)


def norm(value: Any) -> Any:
    """The Frobenius norm, as an mpf."""
    return mpmath.sqrt(mpmath.fsum(exact(value).flat, absolute=True, squared=True))


def error(case: Case, answer: Any, truth: Any) -> float:
    """The error of `answer` in the measure of the case's function.

    For an estimator both are matrices: its `matrix`, or its `whitener`. A wrong shape, a NaN or an
    infinity gives an infinite error.
    """
    answer, truth = exact(answer), exact(truth)
    if answer.shape != truth.shape or not all(map(mpmath.isfinite, answer.flat)):
        return math.inf
    if case.facts.is_estimator:
        return estimate_error(answer, truth)
    if truth.ndim == 2:  # of the matrices only the gradient can be zero, and it scales as R
        return matrix_error(answer, truth, unit=norm(case.args.get("r", 1)))
    return entry_error(answer, truth)


def entry_error(answer: Any, truth: Any) -> float:
    """The largest relative error of an entry, or absolute error where the entry is zero."""
    pairs = zip(exact(answer).flat, exact(truth).flat, strict=True)
    return max(_as_float(abs(found - true) / (abs(true) or 1)) for found, true in pairs)


def matrix_error(answer: Any, truth: Any, unit: Any = 1) -> float:
    """The relative error in the Frobenius norm, or against `unit` where the truth is zero."""
    return _as_float(norm(exact(answer) - exact(truth)) / (norm(truth) or unit))


def estimate_error(answer: Any, truth: Any) -> float:
    """`matrix_error` with the true diagonal scaled to 1, so that weak channels count."""
    with mpmath.workdps(30):
        return matrix_error(by_diagonal(answer, truth), by_diagonal(truth, truth))


def by_diagonal(matrix: Any, yardstick: Any) -> Exact:
    """The matrix with its rows and columns divided by the roots of the other's diagonal."""
    roots = [mpmath.sqrt(abs(entry)) or 1 for entry in exact(yardstick).diagonal()]
    return np.asarray(exact(matrix) / np.outer(roots, roots))


def at_best_scale(answer: Any, truth: Any) -> Exact:
    """The positive multiple of `answer` with the least `estimate_error`, if it has one."""
    with mpmath.workdps(30):
        found, true = by_diagonal(answer, truth).ravel(), by_diagonal(truth, truth).ravel()
        overlap = mpmath.fdot(found, true, conjugate=True).real
        return np.asarray(exact(answer) * (overlap / norm(found) ** 2 if overlap > 0 else 1))


def _as_float(size: Any) -> float:
    return float(size) if size < 1e300 else math.inf  # NaN too
