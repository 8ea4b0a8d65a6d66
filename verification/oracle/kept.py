"""The kept set of a partial estimator: whether it is consistent, and whether rounding picks it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import mpmath
import numpy as np

from regcov.verification.models.algebra import Array, squared_norms
from regcov.verification.models.model import TIE
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import U, by_diagonal, exact
from regcov.verification.oracle.existence import PERTURBATION
from regcov.verification.oracle.sensitivity import perturbed
from regcov.verification.oracle.truth import Kept, Truth, on_rows

PATH_PERTURBATIONS = 6  # each has about an even chance to tip a decision that rounding makes


def own_rows(case: Case, factor: Array) -> Iterator[Kept]:
    """The rows that the estimate F Fᴴ selects, and then the next likeliest set.

    Code that scores the rows in its own arithmetic may have the last one in and the first one out
    the other way round.
    """
    model = case.model
    yield (kept := model.select(factor))
    if (rejected := model.usable & ~kept).any():
        scores = np.zeros(len(kept))
        scores[model.usable] = model.score(squared_norms(model.whitened(factor, model.usable)))
        last, first = np.where(kept, scores, -np.inf), np.where(rejected, scores, np.inf)
        yield kept ^ np.isin(np.arange(len(kept)), [last.argmax(), first.argmin()])


def inconsistency(case: Case, kept: Kept, whitener: Any) -> float:
    """By what share the highest kept score exceeds the lowest one left out; 0 if it does not."""
    model = case.model
    if kept.sum() != model.m or np.any(kept & ~model.usable):
        return np.inf
    held = np.asarray if np.asarray(whitener).dtype.kind in "fc" else exact
    with mpmath.workdps(40):
        taus = squared_norms(held(model.samples[model.usable]) @ held(whitener).T)
        scores = np.array([model.score(mpmath.mpf(tau), mpmath.log) for tau in taus])
    inside = kept[model.usable]
    highest, lowest = max(scores[inside]), min(scores[~inside], default=mpmath.inf)
    return float(1 - lowest / highest) if highest > lowest else 0.0


def score_rounding(matrix: Any, roundoff: float = U) -> float:
    """The relative error that a score may have when it comes from the rounded `matrix`."""
    return 100 * roundoff * float(np.linalg.cond(by_diagonal(matrix, matrix).astype(complex)))


def own_solution(case: Case, kept: Kept, truth: Truth, roundoff: float = U) -> Truth | None:
    """The estimate for `kept`, if that selects `kept` again as far as the format can tell."""
    other = truth.alike(on_rows(case, kept)) if kept.sum() == case.model.m else None
    if other is None or not other.parts:
        return None
    allowed = TIE + score_rounding(other.parts["value"], roundoff)
    is_consistent = inconsistency(case, kept, other.parts["whitener"]) <= allowed
    return replace(other, kept=kept) if is_consistent else None


def rounding_decides_path(case: Case, truth: Truth) -> bool:
    """Whether the reference itself ends on other rows after a perturbation of 100 roundings."""
    if case.model.m == case.model.usable.sum():
        return False
    endings = (
        truth.alike(perturbed(case, n, PERTURBATION, truth.is_exact)).kept
        for n in range(PATH_PERTURBATIONS)
    )
    if any(not np.array_equal(ending, truth.kept) for ending in endings):  # type: ignore[arg-type]
        return True
    # Some ties survive every perturbation, such as that of d rows under their own SCM. The order
    # of the rows breaks them, unless the scores are too inexact to be seen as a tie.
    matrices = [case.args["prior"], *([truth.parts["value"]] if truth.parts else [])]
    return max(map(score_rounding, matrices)) > TIE and order_decides_path(case, truth)


def order_decides_path(case: Case, truth: Truth) -> bool:
    """Whether a tie at the trimming threshold makes the reversed rows end on another set."""
    backward = truth.alike(case.replace(samples=case.args["samples"][::-1])).kept
    if backward is None or truth.kept is None:
        return backward is not truth.kept
    return not np.array_equal(backward[::-1], truth.kept)
