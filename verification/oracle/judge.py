"""The accuracy rule: an answer is within max(floor, 100 × sensitivity), with two exceptions."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Literal

import mpmath
import numpy as np

from regcov import InputError, NoSolutionError, PrecisionError
from regcov.catalogue import ESTIMATORS
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.closed_form import closed_form_rounding
from regcov.verification.oracle.error import error, exact
from regcov.verification.oracle.existence import (
    is_borderline,
    is_too_close_to_tell,
    may_lack_solution,
)
from regcov.verification.oracle.kept import own_solution, rounding_decides_path, usable_rows
from regcov.verification.oracle.sensitivity import growing_sensitivity
from regcov.verification.oracle.truth import Kept, Truth, solve

FLOOR = 1e-13
FACTOR = 100
WIDE = 0.1  # a limit that does not ask for one digit
CLOSE = 0.25  # an error above this share of its limit gets another move
MOST_MOVES = 8

Kind = Literal["measured", "refused", "other_path", "borderline", "wide", "declined"]
# The kinds of case that pass without showing that the answer is the reference's.
EXCUSES: dict[Kind, str] = {
    "other_path": "rounding can decide the path, and another kept set agrees with its solution",
    "borderline": "rounding can decide whether there is a solution",
    "wide": "the limit is too wide to fail anything",
    "declined": "the reference cannot vouch for an answer",
}


@dataclass(frozen=True)
class Verdict:
    """How one case went. Of an estimate's matrix and whitener, the one nearer its limit counts."""

    passed: bool
    kind: Kind = "measured"  # "refused": there is no answer, and none was given
    error: float = 0.0
    limit: float = FLOOR
    sensitivity: float | None = None  # None where it was not needed
    reason: str = ""  # for a failure, what is wrong


@dataclass(frozen=True)
class Rule:
    """The rule's settings. The defaults are those that `regcov.fast` is held to."""

    floor: float = FLOOR
    any_path: bool = False  # pass each kept set that agrees with its own solution
    as_printed: bool = False  # allow the closed form the rounding of the paper's own typing
    always_measure: bool = False  # find the sensitivity even if the error is far below the floor


def judge(case: Case, answer: Any, rule: Rule | None = None, truth: Truth | None = None) -> Verdict:
    """Judge `answer`: an array, an exception, or something with `matrix` and perhaps more.

    An estimate's `whitener`, `kept` and `converged` are judged if it has them. Without a stored
    `truth` the reference is asked.
    """
    rule, truth = rule or Rule(), truth or solve(case)
    if isinstance(truth.refusal, PrecisionError) and not _is_broken(answer):
        return Verdict(True, "declined", limit=rule.floor)
    verdict = _compare(case, answer, rule, truth)
    if verdict.passed or case.function not in ESTIMATORS or _is_broken(answer):
        return verdict
    if isinstance(answer, InputError) or isinstance(truth.refusal, InputError):
        return verdict
    return _excuse(case, answer, rule, truth) or verdict


def _compare(case: Case, answer: Any, rule: Rule, truth: Truth) -> Verdict:
    def failure(reason: str) -> Verdict:
        return Verdict(False, error=math.inf, limit=rule.floor, reason=reason)

    if isinstance(answer, Exception):
        if truth.refusal and isinstance(answer, type(truth.refusal)):
            return Verdict(True, "refused", limit=rule.floor)
        instead = f"\nThe reference raised {truth.refusal!r}" if truth.refusal else ""
        return failure(f"it raised {type(answer).__name__}: {answer}{instead}")
    if truth.refusal:
        return failure(f"it answered, where the reference refuses: {truth.refusal}")
    if not getattr(answer, "converged", True):
        return failure("it did not converge")
    kept = _kept(answer)
    if kept is not None and truth.kept is not None and not np.array_equal(kept, truth.kept):
        rows, true_rows = np.flatnonzero(kept).tolist(), np.flatnonzero(truth.kept).tolist()
        return failure(f"it kept rows {rows}, and the reference {true_rows}")
    errors = {name: error(case, part, truth.parts[name]) for name, part in _parts(answer, truth)}
    if math.inf in errors.values():
        return failure("its answer has a NaN, an infinity or the wrong shape")
    return _measure(case, errors, rule, truth)


def _measure(case: Case, errors: dict[str, float], rule: Rule, truth: Truth) -> Verdict:
    estimates: Iterable[dict[str, float]]
    if case.function == "anscm_closed_form":
        estimates = [{"value": closed_form_rounding(case, truth, rule.as_printed)}]
    elif truth.sensitivity:
        estimates = [truth.sensitivity]
    elif rule.always_measure or max(errors.values()) > CLOSE * rule.floor:
        estimates = islice(growing_sensitivity(case, truth), MOST_MOVES)
    else:
        return Verdict(True, error=max(errors.values()), limit=rule.floor)
    for estimate in estimates:
        verdicts = [_hold(name, errors[name], estimate[name], rule.floor) for name in errors]
        worst = max(verdicts, key=lambda verdict: verdict.error / verdict.limit)
        if worst.error <= CLOSE * worst.limit:  # more moves only widen the limit
            break
    is_wide = worst.passed and any(verdict.limit >= WIDE for verdict in verdicts)
    return replace(worst, kind="wide") if is_wide else worst


def _hold(part: str, size: float, sensitivity: float, floor: float) -> Verdict:
    limit = max(floor, FACTOR * sensitivity)
    what = "answer" if part == "value" else part
    reason = "" if size <= limit else f"its {what} is not accurate enough"
    return Verdict(size <= limit, "measured", size, limit, sensitivity, reason)


def _excuse(case: Case, answer: Any, rule: Rule, truth: Truth) -> Verdict | None:
    """The rule's two exceptions, for an estimate that differs from the reference's."""
    kept = _kept(answer)
    final = next(rows for rows in (truth.kept, kept, usable_rows(case)) if rows is not None)
    gave_up = not getattr(answer, "converged", True)
    if is_borderline(case, final) or (gave_up and is_too_close_to_tell(case, final)):
        return Verdict(True, "borderline", limit=rule.floor)
    may_refuse = isinstance(answer, NoSolutionError) and may_lack_solution(case)
    if may_refuse and rounding_decides_path(case, truth):
        return Verdict(True, "borderline", limit=rule.floor)
    if kept is None or (truth.kept is not None and np.array_equal(kept, truth.kept)):
        return None
    other = own_solution(case, kept)
    if other is None or not (rule.any_path or rounding_decides_path(case, truth)):
        return None
    verdict = _compare(case, answer, rule, other)
    return replace(verdict, kind="other_path") if verdict.passed else verdict


def _is_broken(answer: Any) -> bool:
    """Whether it is neither a refusal nor finite. Nothing excuses that."""
    if isinstance(answer, Exception):
        return not isinstance(answer, InputError | NoSolutionError)
    whitener = getattr(answer, "whitener", None)
    parts = [getattr(answer, "matrix", answer), *([] if whitener is None else [whitener])]
    return not all(mpmath.isfinite(entry) for part in parts for entry in exact(part).flat)


def _kept(answer: Any) -> Kept | None:
    kept = getattr(answer, "kept", None)
    return None if kept is None else np.asarray(kept, dtype=bool)


def _parts(answer: Any, truth: Truth) -> list[tuple[str, Any]]:
    parts = [("value", getattr(answer, "matrix", answer))]
    if "whitener" in truth.parts and getattr(answer, "whitener", None) is not None:
        parts.append(("whitener", answer.whitener))
    return parts
