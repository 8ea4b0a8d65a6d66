"""How many digits of an estimate are right: of fast's, or of the user's own."""

import math
from dataclasses import dataclass
from itertools import islice
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from regcov import Estimate
from regcov.verification.auditing.trial import MOST_DIGITS, own_rows
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import Exact, error, exact
from regcov.verification.oracle.judge import FACTOR, FLOOR
from regcov.verification.oracle.kept import own_solution, rounding_decides_path
from regcov.verification.oracle.sensitivity import growing_sensitivity
from regcov.verification.oracle.truth import Truth

MOVES = 4
_OTHER_PATH = "it keeps other samples than the reference, and is judged as the solution for those"
_MENDS = {
    "conjugated": "it looks like the conjugate: with samples as rows, use X.T @ X.conj()",
    "inverse_returned": "it looks like the inverse of the estimate: invert it",
    "whitener_returned": "it looks like the whitener W, as the paper returns it: use inv(W @ W)",
}


@dataclass(frozen=True)
class Judgement:
    error: float
    limit: float
    remarks: tuple[str, ...] = ()
    diagnoses: tuple[str, ...] = ()
    sound: bool = True  # nothing is wrong but, perhaps, the error

    @property
    def passed(self) -> bool:
        return self.sound and self.error <= self.limit

    @property
    def correct_digits(self) -> int:
        if not self.error < 1:
            return 0
        return min(MOST_DIGITS, math.floor(-math.log10(self.error or 1e-99)))


def truth_of(estimate: Estimate) -> Truth:
    parts = {"value": exact(estimate.matrix), "whitener": exact(estimate.whitener)}
    return Truth(parts, np.array(estimate.kept, dtype=bool))


def check(case: Case, estimate: Estimate, truth: Truth) -> Judgement:
    """Hold fast's matrix to the accuracy rule."""
    remarks: tuple[str, ...] = ()
    if np.any(estimate.kept != truth.kept):
        other = own_solution(case, estimate.kept)
        if other is None or not rounding_decides_path(case, truth):
            size = error(case, estimate.matrix, truth.parts["value"])
            return Judgement(size, FLOOR, ("it keeps the wrong samples",), sound=False)
        truth, remarks = other, (_OTHER_PATH,)
    size = error(case, estimate.matrix, truth.parts["value"])
    return Judgement(size, _limit(case, truth, size, FLOOR), remarks)


def compare(case: Case, theirs: NDArray[Any], truth: Truth, min_digits: int) -> Judgement:
    """Hold the user's matrix to an audit's rule, and name a mix-up that explains a failure."""
    floor = 10.0**-min_digits
    size = _distance(case, theirs, truth.parts["value"])
    remarks: tuple[str, ...] = ()
    if size > floor:
        for code, lookalike in _lookalikes(truth).items():
            if _distance(case, theirs, lookalike) < 1e-3 * min(size, 1):
                return Judgement(size, floor, (_MENDS[code],), (code,))
        other = _other_optimum(case, theirs, truth)
        if other and (near := _distance(case, theirs, other.parts["value"])) < 1e-3 * min(size, 1):
            truth, size, remarks = other, near, (_OTHER_PATH,)
    return Judgement(size, _limit(case, truth, size, floor), remarks)


def _limit(case: Case, truth: Truth, size: float, floor: float) -> float:
    """max(floor, 100 × sensitivity). A move costs a run of the reference, so few are made."""
    if size <= floor or size >= 0.1:  # no sensitivity excuses an answer with no digit right
        return floor
    moves = islice(growing_sensitivity(case, truth), MOVES)
    limit = floor
    for sensitivity in tqdm(moves, "sensitivity", MOVES, leave=False, delay=1):
        limit = max(floor, min(FACTOR * sensitivity["value"], 0.1))
        if size <= limit or size > 1000 * limit:
            break
    return limit


def _distance(case: Case, theirs: NDArray[Any], target: Exact) -> float:
    """The error. Tyler's scale is free, so it is first fitted on the diagonal."""
    with mpmath.workdps(30):
        matrix = exact(theirs)
        if case.function == "reg_tyler":
            scale = mpmath.fsum(abs(matrix.diagonal() / target.diagonal())) / len(matrix)
            matrix = matrix / (scale or 1)
        return error(case, matrix, target)


def _lookalikes(truth: Truth) -> dict[str, Exact]:
    whitener = truth.parts["whitener"]
    with mpmath.workdps(30):
        return {
            "conjugated": truth.parts["value"].T,
            "inverse_returned": whitener @ whitener,
            "whitener_returned": whitener,
        }


def _other_optimum(case: Case, theirs: NDArray[Any], truth: Truth) -> Truth | None:
    """The solution for the samples that `theirs` selects, if it selects those again."""
    kept = own_rows(case, theirs)
    return own_solution(case, kept) if kept is not None and np.any(kept != truth.kept) else None
