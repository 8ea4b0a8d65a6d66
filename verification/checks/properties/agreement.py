"""Hold the answers to two cases against each other, where the mathematics says that they agree."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from hypothesis import strategies as st

from regcov import Estimate, InputError, NoSolutionError, PrecisionError, fast
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import error
from regcov.verification.oracle.existence import is_borderline
from regcov.verification.oracle.judge import CLOSE, FACTOR, FLOOR, WIDE, Verdict
from regcov.verification.oracle.kept import order_decides_path, rounding_decides_path, usable_rows
from regcov.verification.oracle.sensitivity import sensitivity
from regcov.verification.oracle.truth import solve
from regcov.verification.strategies.cases import cases

CONDITION = 1e4  # modest, so that the limits are tight; the cross-checks go to the extremes

# Turns one case's answer into the other's, and says by how much that can magnify its error.
Carry = Callable[[Array], tuple[Array, float]]


def cases_of(functions: Sequence[str], **keywords: Any) -> st.SearchStrategy[Case]:
    keywords.setdefault("condition", CONDITION)
    return st.sampled_from(functions).flatmap(lambda function: cases(function, **keywords))


def within(size: float, limit: float, reason: str) -> Verdict:
    """The verdict on one number. A NaN fails."""
    if not size <= limit:
        return Verdict(False, error=size if size > 0 else math.inf, limit=limit, reason=reason)
    return Verdict(True, "wide" if limit >= WIDE else "measured", float(size), float(limit))


def agree(case: Case, other: Case, carry: Carry | None = None, rows: Any = slice(None)) -> Verdict:
    """Whether `other` gets the answer of `case`, after `carry`, on the kept rows `rows`."""
    first, second = case.attempt(fast), other.attempt(fast)
    reason = f"its answer does not agree with that of\n{other}\nThe first case:"
    for answer in (first, second):
        if isinstance(answer, Exception) and not isinstance(answer, InputError | NoSolutionError):
            raise answer
    if isinstance(first, Exception) and type(first) is type(second):
        return Verdict(True, "refused")
    if not (is_answer(first) and is_answer(second)) or (
        isinstance(first, Estimate) and not np.array_equal(first.kept[rows], second.kept)
    ):
        return _excuse(case, first) or _excuse(other, second) or within(math.inf, FLOOR, reason)
    expected, gain = getattr(first, "matrix", first), 1.0
    if carry:
        expected, gain = carry(expected)
    size = error(case, getattr(second, "matrix", second), expected)
    limit = FLOOR if size <= CLOSE * FLOOR else gain * _limit(case) + _limit(other)
    if limit >= WIDE and size < math.inf:  # then neither answer is a yardstick for the other
        return Verdict(True, "wide", size, limit)
    return within(size, limit, reason)


def is_answer(answer: Any) -> bool:
    return not isinstance(answer, Exception) and bool(getattr(answer, "converged", True))


def _limit(case: Case) -> float:
    truth = solve(case)
    return max(FLOOR, FACTOR * sensitivity(case, truth)["value"]) if truth.parts else math.inf


def _excuse(case: Case, answer: Any) -> Verdict | None:
    """Why two estimates may end on different rows, or one may be refused."""
    if "samples" not in case.args:
        return None
    truth = solve(case)
    if isinstance(truth.refusal, PrecisionError):
        return Verdict(True, "declined")
    kept = getattr(answer, "kept", usable_rows(case)) if truth.kept is None else truth.kept
    if is_borderline(case, kept):
        return Verdict(True, "borderline")
    if rounding_decides_path(case, truth) or order_decides_path(case, truth):
        return Verdict(True, "other_path")
    return None
