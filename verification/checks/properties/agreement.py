"""Hold the answers to two cases against each other, where the mathematics says that they agree."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from hypothesis import strategies as st

from regcov import Estimate, fast
from regcov.catalogue import ESTIMATORS
from regcov.verification.checks.harness.check import worst
from regcov.verification.checks.harness.generated import Draw
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import error
from regcov.verification.oracle.existence import is_borderline
from regcov.verification.oracle.judge import CLOSE, judge
from regcov.verification.oracle.kept import order_decides_path, rounding_decides_path
from regcov.verification.oracle.sensitivity import PERTURBATIONS, growing_sensitivity
from regcov.verification.oracle.truth import solve
from regcov.verification.oracle.verdict import (
    FACTOR,
    FLOOR,
    VACUOUS,
    Verdict,
    failure,
    inconclusive,
    within,
)
from regcov.verification.strategies.cases import cases

CONDITION = 1e4  # modest, so that the limits are tight; the accuracy checks go to the extremes
# These share a check for each property. Every other estimator has checks in its own name.
REGULARIZED = [name for name, facts in ESTIMATORS.items() if facts.takes("alpha")]
OTHERS = [name for name in ESTIMATORS if name not in REGULARIZED]

# Turns one case's answer into the other's, and says by how much that can magnify its error.
Transform = Callable[[Array], tuple[Array, float]]


def cases_of(functions: Sequence[str], condition: float = CONDITION, **keywords: Any) -> Draw:
    of_one = partial(cases, condition=condition, **keywords)
    return lambda: st.sampled_from(functions).flatmap(of_one)


def is_answer(answer: Any) -> bool:
    return not isinstance(answer, Exception) and bool(getattr(answer, "converged", True))


def agree(
    case: Case, other: Case, transform: Transform | None = None, rows: Any = slice(None)
) -> Verdict:
    """Whether `other` gets the answer of `case`, after `transform`, on the kept rows `rows`."""
    first, second = case.attempt(fast), other.attempt(fast)
    reason = f"its answer does not agree with that of\n{other}\nThe first case:"
    if not (is_answer(first) and is_answer(second)) or (
        isinstance(first, Estimate) and not np.array_equal(first.kept[rows], second.kept)
    ):
        verdict = worst([judge(case, first), judge(other, second)])
        if verdict.failed:
            return failure(f"{verdict.reason}\nThat is in one of two cases:\n{other}\nand")
        if verdict.inconclusive or verdict.kind == "refused":
            return verdict
        return _undecided(case, first) or _undecided(other, second) or failure(reason)
    expected, gain = getattr(first, "matrix", first), 1.0
    if transform:
        expected, gain = transform(expected)
    size = error(case, getattr(second, "matrix", second), expected)
    limit = FLOOR
    if size > CLOSE * limit:
        for own, others in zip(_limits(case), _limits(other), strict=False):
            limit = gain * own + others
            if size <= CLOSE * limit:  # more perturbations could only raise it
                break
    if limit >= VACUOUS and size < math.inf:  # then neither answer is accurate enough to test
        return inconclusive("wide", size, limit)
    return within(size, limit, reason)


def _limits(case: Case) -> Iterator[float]:
    """The accuracy rule's limit after one perturbation, two, and so on."""
    truth = solve(case)
    if not truth.parts:
        yield math.inf
        return
    for sensitivity in islice(growing_sensitivity(case, truth), PERTURBATIONS):
        yield max(FLOOR, FACTOR * sensitivity["value"])


def _undecided(case: Case, answer: Any) -> Verdict | None:
    """Why two estimates may both be right, and yet differ in their rows or in having an answer."""
    if not case.facts.is_estimator:
        return None
    if is_borderline(case, getattr(answer, "kept", None)):
        return inconclusive("borderline")
    if rounding_decides_path(case, truth := solve(case)) or order_decides_path(case, truth):
        return Verdict("inconclusive", "other_path")
    return None
