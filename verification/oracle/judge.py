"""The one judge of answers: pass, fail or inconclusive, by the rule in docs/accuracy.md."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from regcov.errors import InputError, NoSolutionError, PrecisionError, Refusal
from regcov.verification.oracle import existence, nonsense
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.closed_form import closed_form_rounding
from regcov.verification.oracle.error import at_best_scale, error
from regcov.verification.oracle.kept import own_rows, own_solution, rounding_decides_path
from regcov.verification.oracle.sensitivity import growing_sensitivity
from regcov.verification.oracle.truth import Kept, Truth, solve
from regcov.verification.oracle.verdict import (
    FACTOR,
    VACUOUS,
    Kind,
    Rule,
    Verdict,
    failure,
    inconclusive,
)

# Each perturbation costs a run of the reference and can only raise the limit. So they stop once the
# error is below CLOSE times the limit, or once two of them have left it above HOPELESS times.
MOST_PERTURBATIONS = 8
CLOSE = 0.25
HOPELESS = 1000
NEAR_AN_OPTIMUM = 1e-6  # an estimate that misses its equation by more is held to the reference's


@dataclass(frozen=True, eq=False)
class Answer:
    """A value, or an estimate's matrix with whichever of the rest its code gives."""

    matrix: Any
    whitener: Any = None
    kept: Kept | None = None
    converged: bool = True

    @classmethod
    def of(cls, given: Any) -> "Answer":
        kept = getattr(given, "kept", None)
        return cls(
            getattr(given, "matrix", given),
            getattr(given, "whitener", None),
            None if kept is None else np.asarray(kept, dtype=bool),
            bool(getattr(given, "converged", True)),
        )


def judge(case: Case, given: Any, rule: Rule | None = None, truth: Truth | None = None) -> Verdict:
    """Judge an array, an exception, or something with the fields of an `Answer`.

    Without a `truth` the reference is asked.
    """
    rule, truth = rule or Rule(), truth or solve(case)
    if isinstance(given, Exception):
        return _judge_refusal(case, given, rule, truth)
    answer = Answer.of(given)
    if reason := nonsense.malformed(case, answer.matrix, answer.whitener):
        return failure(reason, limit=rule.floor)
    verdict = _compare(case, answer, rule, truth)
    if verdict.failed and case.facts.is_estimator and not isinstance(truth.refusal, InputError):
        verdict = _on_another_path(case, answer, rule, truth, verdict)
        if verdict.failed and _may_be_undecided(case, answer, rule, truth):
            verdict = inconclusive("borderline", verdict.error, verdict.limit)
    if verdict.failed or (verdict.passed and verdict.error <= rule.floor):
        return verdict
    reason = nonsense.wrong_sign(case, answer.matrix, rule.floor)
    if not reason and verdict.inconclusive and _misses_equation(case, answer, rule.floor):
        reason = "its answer does not satisfy the estimator's equation"
    return failure(reason, verdict.error, rule.floor) if reason else verdict


def _judge_refusal(case: Case, raised: Exception, rule: Rule, truth: Truth) -> Verdict:
    if isinstance(raised, Refusal):
        if isinstance(truth.refusal, type(raised)):
            return Verdict("pass", "refused", limit=rule.floor)
        if kind := _why_it_may_refuse(case, raised, rule, truth):
            return inconclusive(kind, limit=rule.floor)
    instead = f"\nThe reference raised {truth.refusal!r}" if truth.refusal else ""
    return failure(f"it raised {type(raised).__name__}: {raised}{instead}", limit=rule.floor)


def _why_it_may_refuse(case: Case, raised: Refusal, rule: Rule, truth: Truth) -> Kind | None:
    if isinstance(truth.refusal, PrecisionError):
        return "declined"
    if truth.refusal:
        return None
    if case.facts.is_estimator and isinstance(raised, NoSolutionError) and not truth.is_clear:
        if existence.is_borderline(case, truth.kept):
            return "borderline"
        if existence.may_lack_solution(case) and rounding_decides_path(case, truth):
            return "borderline"
    *_, sensitivity = islice(_sensitivities(case, rule, truth), 2)
    return "wide" if FACTOR * sensitivity["value"] >= VACUOUS else None


def _compare(case: Case, answer: Answer, rule: Rule, truth: Truth) -> Verdict:
    if isinstance(truth.refusal, PrecisionError):
        return inconclusive("declined", limit=rule.floor)
    if truth.refusal:
        return failure(f"it answered, where the reference refuses: {truth.refusal}")
    value, exact = answer.matrix, truth.parts["value"]
    if rule.is_foreign and case.facts.scale_is_free:
        value = at_best_scale(value, exact)
    errors = {"value": error(case, value, exact)}
    if answer.whitener is not None and "whitener" in truth.parts:
        errors["whitener"] = error(case, answer.whitener, truth.parts["whitener"])
    if not answer.converged:
        return failure("it did not converge", errors["value"], rule.floor)
    if answer.kept is not None and not np.array_equal(answer.kept, truth.kept):  # type: ignore[arg-type]
        rows = np.flatnonzero(answer.kept != truth.kept).tolist()
        reason = f"it keeps the wrong samples: its kept rows differ at {rows}, counting from 0"
        return failure(reason, errors["value"], rule.floor)
    if errors["value"] >= VACUOUS and _misses_equation(case, answer, rule.floor):
        return _hold("value", errors["value"], 0, rule.floor)  # no sensitivity could save it
    return _measure(case, errors, rule, truth)


def _measure(case: Case, errors: dict[str, float], rule: Rule, truth: Truth) -> Verdict:
    is_small = max(errors.values()) <= CLOSE * rule.floor
    if is_small and not (rule.always_measure or truth.sensitivity):
        return Verdict("pass", error=max(errors.values()), limit=rule.floor)
    for count, sensitivity in enumerate(_sensitivities(case, rule, truth)):
        verdicts = [_hold(part, errors[part], sensitivity[part], rule.floor) for part in errors]
        worst = max(verdicts, key=lambda one: (one.failed, one.error / one.limit))
        if worst.error <= CLOSE * worst.limit or (count and worst.error > HOPELESS * worst.limit):
            break
    undecided = [one for one in verdicts if one.inconclusive]
    return undecided[0] if undecided and not worst.failed else worst


def _sensitivities(case: Case, rule: Rule, truth: Truth) -> Iterable[dict[str, float]]:
    """Ever larger estimates of each part's sensitivity."""
    if truth.sensitivity:
        return [truth.sensitivity]
    if case.facts.cancels:
        return [{"value": closed_form_rounding(case, truth, as_printed=rule.is_foreign)}]
    return rule.progress(islice(growing_sensitivity(case, truth), MOST_PERTURBATIONS))


def _hold(part: str, size: float, sensitivity: float, floor: float) -> Verdict:
    limit = max(floor, FACTOR * sensitivity)
    verdict = Verdict("pass", error=size, limit=limit)
    if size > limit or size == math.inf:
        what = "answer" if part == "value" else part
        verdict = failure(f"its {what} is not accurate enough", size, limit)
    elif size > floor and FACTOR * sensitivity >= VACUOUS:
        verdict = inconclusive("wide", size, limit)
    return replace(verdict, sensitivity=sensitivity)


def _on_another_path(
    case: Case, answer: Answer, rule: Rule, truth: Truth, verdict: Verdict
) -> Verdict:
    """Hold a partial estimate to the solution for its own kept set, where that set is allowed."""
    kept = answer.kept
    if kept is None and case.args.get("p", 1) < 1:
        is_near = not _misses_equation(case, answer, max(NEAR_AN_OPTIMUM, rule.floor))
        kept = own_rows(case, answer.matrix) if is_near else None
    if kept is None or np.array_equal(kept, truth.kept):  # type: ignore[arg-type]
        return verdict
    other = own_solution(case, kept)
    if other is None or not (rule.is_foreign or rounding_decides_path(case, truth)):
        return verdict
    second = _compare(case, answer, rule, replace(other, sensitivity=truth.sensitivity))
    if second.failed and second.error >= verdict.error:
        return verdict
    return second if second.inconclusive else replace(second, kind="other_path")


def _may_be_undecided(case: Case, answer: Answer, rule: Rule, truth: Truth) -> bool:
    # The equation comes first only because the search for a subspace takes longer.
    if truth.is_clear or _misses_equation(case, answer, rule.floor):
        return False
    kept = answer.kept if truth.kept is None else truth.kept
    gave_up = not answer.converged and existence.is_too_close_to_tell(case, kept)
    return gave_up or existence.is_borderline(case, kept)


def _misses_equation(case: Case, answer: Answer, floor: float) -> bool:
    """An estimate that says that it has not converged makes no claim to satisfy it."""
    claims = case.facts.is_estimator and answer.converged
    return claims and nonsense.misses_equation(case, answer.matrix, answer.kept, floor)
