"""The kept set of a partial estimator: whether it is consistent, and whether rounding picks it."""

from typing import Any

import mpmath
import numpy as np

from regcov.verification.models.model import TIE
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import U, by_diagonal, exact, norm
from regcov.verification.oracle.existence import PERTURBATION
from regcov.verification.oracle.sensitivity import perturbed
from regcov.verification.oracle.truth import Kept, Truth, on_rows, solve

PATH_PERTURBATIONS = 6  # each has about an even chance to tip a decision that rounding makes


def own_rows(case: Case, matrix: Any) -> Kept | None:
    """The rows that a partial estimate selects. None if it is not one, or not positive definite."""
    if case.args.get("p", 1) == 1:
        return None
    try:
        with np.errstate(all="ignore"):
            return case.model.select(np.linalg.cholesky(np.array(matrix.tolist())))
    except np.linalg.LinAlgError:
        return None


def inconsistency(case: Case, kept: Kept, whitener: Any) -> float:
    """By what share the highest kept score exceeds the lowest one left out; 0 if it does not."""
    model = case.model
    if kept.sum() != model.m or np.any(kept & ~model.usable):
        return np.inf
    with mpmath.workdps(40):
        taus = [norm(row) ** 2 for row in exact(model.samples[model.usable]) @ exact(whitener).T]
        scores, inside = (
            np.array([model.score(tau, mpmath.log) for tau in taus]),
            kept[model.usable],
        )
    highest, lowest = max(scores[inside]), min(scores[~inside], default=mpmath.inf)
    return float(1 - lowest / highest) if highest > lowest else 0.0


def score_rounding(matrix: Any) -> float:
    """The relative error that a score may have when it comes from `matrix` in float64."""
    return 100 * U * float(np.linalg.cond(by_diagonal(matrix, matrix).astype(complex)))


def own_solution(case: Case, kept: Kept) -> Truth | None:
    """The exact estimate for `kept`, if that selects `kept` again as far as float64 can tell."""
    parts = solve(on_rows(case, kept)).parts if kept.sum() == case.model.m else {}
    if not parts:
        return None
    allowed = TIE + score_rounding(parts["value"])
    return Truth(parts, kept) if inconsistency(case, kept, parts["whitener"]) <= allowed else None


def rounding_decides_path(case: Case, truth: Truth) -> bool:
    """Whether the reference itself ends on other rows after a perturbation of 100 roundings."""
    if case.model.m == case.model.usable.sum():
        return False
    endings = (solve(perturbed(case, n, PERTURBATION)).kept for n in range(PATH_PERTURBATIONS))
    if any(not np.array_equal(ending, truth.kept) for ending in endings):  # type: ignore[arg-type]
        return True
    # Some ties survive every perturbation, such as that of d rows under their own SCM. The order
    # of the rows breaks them, unless the scores are too inexact to be seen as a tie.
    matrices = [case.args["prior"], *([truth.parts["value"]] if truth.parts else [])]
    return max(map(score_rounding, matrices)) > TIE and order_decides_path(case, truth)


def order_decides_path(case: Case, truth: Truth) -> bool:
    """Whether a tie at the trimming threshold makes the reversed rows end on another set."""
    backward = solve(case.replace(samples=case.args["samples"][::-1])).kept
    if backward is None or truth.kept is None:
        return backward is not truth.kept
    return not np.array_equal(backward[::-1], truth.kept)
