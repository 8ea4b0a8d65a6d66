"""What is wrong with an answer however ill-conditioned its case is. None of it needs the truth."""

from typing import Any

import mpmath
import numpy as np

from regcov.verification.models.algebra import Array, hermitian, squared_norms
from regcov.verification.models.model import Model
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import exact
from regcov.verification.oracle.truth import Kept
from regcov.verification.oracle.verdict import FLOOR

PLAIN = 1e-6  # skew or negativity beyond this is no rounding; arguments have the same allowance
VANISHING = 1e-30  # times a singular matrix's upper bound, it stands for the lower bound of zero


def malformed(case: Case, value: Any, whitener: Any) -> str:
    """Why the answer is not an array of finite numbers of the right shape, if it is not."""
    shape = case.shape
    for name, part in [("answer", value), ("whitener", whitener)]:
        if part is None and (name == "whitener" or whitener is not None):
            continue
        is_float = isinstance(part, np.ndarray) and part.dtype.kind in "fc"
        entries = part if is_float else exact(part)
        if entries.shape != shape:
            return f"its {name} has shape {entries.shape}, not {shape}"
        if not (
            np.isfinite(entries).all() if is_float else all(map(mpmath.isfinite, entries.flat))
        ):
            return f"its {name} has a NaN or an infinity"
    return ""


def wrong_sign(case: Case, value: Any, floor: float) -> str:
    """Why the answer is negative, or not Hermitian and semidefinite, if it must not be."""
    array, facts = _in_float64(value), case.facts
    if facts.cancels or not array.any():  # what is left after cancellation has any sign
        return ""
    if array.ndim < 2:
        return "its answer is negative" if array.real.min() < -floor * abs(array).max() else ""
    if facts.is_estimator and not array.diagonal().real.min() > 0:
        return "its answer is not positive definite: its diagonal is not positive"
    scaled = _by_diagonal(array, array) if facts.is_estimator else array / abs(array).max()
    allowed = max(PLAIN, _allowance(len(array), floor))
    if not facts.signed and abs(scaled - hermitian(scaled)).max() > allowed:
        return "its answer is not Hermitian"
    if not facts.signed and np.linalg.eigvalsh(hermitian(scaled))[0] < -allowed:
        return "its answer is not positive semidefinite"
    return ""


def misses_equation(case: Case, value: Any, kept: Kept | None, floor: float) -> bool:
    """Whether no matrix within an error of `floor` can satisfy R = T(R), the estimator's equation.

    A residual would not do: it is all rounding where R is nearly singular. But T is monotone. So if
    a solution lies between two matrices, it lies between their images under T too.
    """
    if wrong_sign(case, value, floor) or not (matrix := _in_float64(value)).any():
        return True
    model, allowed = case.model, _allowance(len(matrix), floor)
    with np.errstate(all="ignore"):
        matrix = hermitian(matrix)
        if case.facts.scale_is_free:  # to the samples' scale, where τ cannot overflow
            matrix = matrix / matrix.diagonal().real.max() * abs(model.samples).max() ** 2
        try:
            bounds = _bounding_factors(matrix, allowed)
            kept = _sure_rows(model, *bounds) if kept is None else kept
            if kept is None:
                return False
            first, second = (_by_diagonal(model.plain_step(end, kept), matrix) for end in bounds)
            # Rounding an ill-conditioned prior moves T too.
            third = _by_diagonal(_with_prior_raised(case).plain_step(bounds[0], kept), matrix)
            allowed += 10 * float(np.linalg.norm(third - first))
            return _distance_outside(_by_diagonal(matrix, matrix), first, second) > 10 * allowed
        except np.linalg.LinAlgError:  # float64 cannot evaluate T here
            return False


def _allowance(d: int, floor: float) -> float:
    """The norm of an error of `floor`, in a matrix of unit diagonal, with room for our rounding."""
    return min(2 * d * max(floor, FLOOR), 0.5)


def _bounding_factors(matrix: Array, allowed: float) -> tuple[Array, Array]:
    """Factors of a matrix above, and of one below, every positive one that is this near."""
    units = np.sqrt(matrix.diagonal().real)[:, None]
    values, vectors = np.linalg.eigh(_by_diagonal(matrix, matrix))
    upper = units * vectors * np.sqrt(np.maximum(values, 0) + allowed)
    if values[0] < 2 * allowed:
        return upper, upper * VANISHING**0.5
    return upper, units * vectors * np.sqrt(values - allowed)


def _sure_rows(model: Model, upper: Array, lower: Array) -> Kept | None:
    """The rows that every matrix between the two bounds keeps, unless they differ."""
    kept = model.select(upper)
    rejected = model.usable & ~kept
    if not rejected.any():
        return kept
    inside, outside = (
        [model.score(squared_norms(model.whitened(end, rows))) for end in (upper, lower)]
        for rows in (kept, rejected)
    )
    return kept if np.max(inside) < np.min(outside) else None


def _with_prior_raised(case: Case) -> Model:
    priors = {name: array for name, array in case.arrays.items() if name != "samples"}
    lift = _allowance(case.dimension, FLOOR)
    return case.replace(**{k: a + lift * np.diag(a.diagonal()) for k, a in priors.items()}).model


def _distance_outside(matrix: Array, first: Array, second: Array) -> float:
    """How far the matrix is from lying between the two, in the order of Hermitian matrices."""
    low, high = sorted((first, second), key=lambda end: float(end.trace().real))
    # Where T is not monotone, its images bound nothing but their own distance.
    disorder = max(0, -np.linalg.eigvalsh(high - low)[0])
    return float(-np.linalg.eigvalsh([matrix - low, high - matrix]).min() - 2 * disorder)


def _by_diagonal(matrix: Array, yardstick: Array) -> Array:
    roots = np.sqrt(yardstick.diagonal().real)
    return np.asarray(matrix / roots[:, None] / roots)


def _in_float64(value: Any) -> Array:
    return np.array(value.tolist() if hasattr(value, "tolist") else value, dtype=complex)
