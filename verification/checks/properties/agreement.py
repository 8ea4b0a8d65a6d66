"""Hold the answers to two cases against each other, where the mathematics says that they agree."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from hypothesis import strategies as st

from regcov import fast
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import error
from regcov.verification.oracle.existence import is_borderline
from regcov.verification.oracle.judge import CLOSE, Answer, judge
from regcov.verification.oracle.kept import order_decides_path, rounding_decides_path
from regcov.verification.oracle.truth import solve
from regcov.verification.oracle.verdict import FLOOR, Rule, Verdict, failure, inconclusive, within
from regcov.verification.strategies.cases import cases

CONDITION = 1e4  # modest, so that the limits are tight; the cross-checks go to the extremes

# Turns one case's answer into the other's, and says by how much that can magnify its error.
Carry = Callable[[Array], tuple[Array, float]]


def cases_of(functions: Sequence[str], **keywords: Any) -> st.SearchStrategy[Case]:
    keywords.setdefault("condition", CONDITION)
    return st.sampled_from(functions).flatmap(lambda function: cases(function, **keywords))


def agree(case: Case, other: Case, carry: Carry | None = None, rows: Any = slice(None)) -> Verdict:
    """Whether `other` gets the answer of `case`, after `carry`, on the kept rows `rows`.

    Where they differ by more than rounding, or one is no answer, the judge sets each one's limit.
    """
    first, second = _without_whitener(case), _without_whitener(other)
    reason = f"its answer does not agree with that of\n{other}\nThe first case:"
    size, gain = None, 1.0
    if is_answer(first) and is_answer(second):
        expected, gain = carry(first.matrix) if carry else (first.matrix, gain)
        if first.kept is None or np.array_equal(first.kept[rows], second.kept):
            size = error(case, second.matrix, expected)
    if size is not None and size <= CLOSE * FLOOR:
        return within(size, FLOOR, reason)
    rule = Rule(always_measure=True)
    one, two = judge(case, first, rule), judge(other, second, rule)
    if two.failed:
        return replace(two, reason=f"for\n{other}\n{two.reason}\nThe first case:")
    if not (one.passed and two.passed) or one.kind == two.kind == "refused":
        return worst_of([one, two])
    if size is not None:
        return within(size, gain * one.limit + two.limit, reason)
    if any(map(_path_is_open, (case, other))):
        return inconclusive("borderline")
    return failure(reason)


def worst_of(verdicts: Sequence[Verdict]) -> Verdict:
    return max(verdicts, key=lambda one: (one.failed, one.inconclusive, one.error / one.limit))


def is_answer(answer: Any) -> bool:
    return not isinstance(answer, Exception) and bool(getattr(answer, "converged", True))


def _without_whitener(case: Case) -> Any:
    answer = case.attempt(fast)
    return answer if isinstance(answer, Exception) else replace(Answer.of(answer), whitener=None)


def _path_is_open(case: Case) -> bool:
    """Whether rounding or a tie can decide the kept rows, or whether there is a solution."""
    truth = solve(case)
    is_open = is_borderline(case, truth.kept) or rounding_decides_path(case, truth)
    return is_open or order_decides_path(case, truth)
