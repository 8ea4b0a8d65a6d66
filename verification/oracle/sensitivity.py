"""How far the exact answer moves when each entry of the input changes by one rounding."""

import math
from collections.abc import Iterator
from itertools import count, islice
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray

from regcov.catalogue import MATRIX_ARGUMENTS
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import Exact, U, error, exact
from regcov.verification.oracle.truth import Truth, on_rows

PERTURBATIONS = 4  # each costs a run of the reference, and more seldom raise the largest by much
VISIBLE = 256 * U  # `fast` is given a perturbation of at least this, to drown its own rounding


def sensitivity(
    case: Case, truth: Truth, perturbations: int = PERTURBATIONS, roundoff: float = U
) -> dict[str, float]:
    """For each part of the truth, the largest error that one of a few perturbations causes."""
    return next(islice(growing_sensitivity(case, truth, roundoff), perturbations - 1, None))


def growing_sensitivity(
    case: Case, truth: Truth, roundoff: float = U
) -> Iterator[dict[str, float]]:
    """The sensitivity after one perturbation, two, and so on without end.

    An estimator's has the whitened error too, under "whitened". Each is infinite if a perturbation
    leaves the problem without an answer.
    """
    if truth.kept is not None:
        case = on_rows(case, truth.kept)
    size = roundoff if truth.is_exact else max(roundoff, VISIBLE)
    parts = [*truth.parts, "whitened"] if case.facts.is_estimator else truth.parts
    largest = dict.fromkeys(parts, 0.0)
    for number in count():
        parts = truth.alike(perturbed(case, number, size, truth.is_exact)).parts
        for name in largest:
            change = _change(case, name, parts, truth) if parts else math.inf
            largest[name] = max(largest[name], change * roundoff / size)
        yield dict(largest)


def _change(case: Case, name: str, parts: dict[str, Exact], truth: Truth) -> float:
    if name == "whitened":
        return truth.yardstick.whitener_error(parts["whitener"], case.facts.scale_is_free)
    if name == "value" and case.facts.is_estimator:
        return truth.yardstick.error(parts[name], any_scale=False)
    # The judge holds no whitener entry by entry to a truth that is not exact.
    return error(case, parts[name], truth.parts[name]) if truth.is_exact or name == "value" else 0


def perturbed(case: Case, number: int, size: float = U, is_exact: bool = True) -> Case:
    """The case with each entry changed by a relative `size` at most. `number` is the seed."""
    rng = np.random.default_rng(number)
    arrays = {}
    for name, array in case.arrays.items():
        steps = _steps(rng, array)
        if name in MATRIX_ARGUMENTS:
            steps = _hermitian(steps, lift=number == 1)
        held = exact if is_exact else np.asarray
        with mpmath.workprec(160):
            arrays[name] = held(array) * (1 + held(size * steps))
    if "eps" in case.args:
        arrays["eigenvalues"] = _in_order_of(case.args["eigenvalues"], arrays["eigenvalues"])
    return case.replace(**arrays)


def _steps(rng: np.random.Generator, array: NDArray[Any]) -> NDArray[Any]:
    # Sizes vary, as pure signs often amount to a change of scale that the answer ignores.
    sizes = rng.uniform(0.5, 1, array.shape)
    if np.iscomplexobj(array):
        return np.asarray(sizes * np.exp(2j * np.pi * rng.random(array.shape)))
    return np.asarray(sizes * rng.choice([-1.0, 1.0], array.shape))


def _hermitian(steps: NDArray[Any], lift: bool) -> NDArray[Any]:
    """With `lift` only the diagonal moves, upward, which raises every eigenvalue.

    A singular matrix needs that: random ones may all push its zero eigenvalue below zero,
    where it is read as zero again.
    """
    diagonal = np.abs(steps.diagonal())
    if lift:
        return np.diag(diagonal)
    upper = np.triu(steps, 1)
    return np.asarray(
        upper + upper.conj().T + np.diag(np.copysign(diagonal, steps.diagonal().real))
    )


def _in_order_of(original: NDArray[Any], values: Exact) -> Exact:
    """Respace breaks ties by index, so a perturbation must not reorder its input."""
    ordered = np.empty_like(values)
    ordered[np.argsort(original, kind="stable")] = sorted(values)
    return ordered
