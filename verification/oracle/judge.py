"""The one judge of answers: pass, fail or inconclusive, by the rule in docs/accuracy.md."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from regcov.errors import InputError, NoSolutionError, PrecisionError, Refusal
from regcov.verification.models.algebra import Array
from regcov.verification.oracle import existence, nonsense
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.closed_form import closed_form_rounding
from regcov.verification.oracle.error import U
from regcov.verification.oracle.kept import own_rows, own_solution, rounding_decides_path
from regcov.verification.oracle.measures import Measure, held, measures
from regcov.verification.oracle.sensitivity import growing_sensitivity
from regcov.verification.oracle.truth import Kept, Truth, solve
from regcov.verification.oracle.verdict import (
    FACTOR,
    INCONCLUSIVE,
    UNHELD,
    VACUOUS,
    WHITENED_FACTOR,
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
    """A value, or whichever parts of an estimate its code gives. A whitener may come alone."""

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

    @cached_property
    def factor(self) -> Array | None:
        """An F for which F Fᴴ is the estimate. None if that is not positive definite."""
        try:
            with np.errstate(all="ignore"):
                if self.whitener is None:
                    return np.linalg.cholesky(np.array(self.matrix.tolist(), complex))
                return np.linalg.inv(np.array(self.whitener.tolist(), complex))
        except np.linalg.LinAlgError:
            return None


def judge(case: Case, given: Any, rule: Rule | None = None, truth: Truth | None = None) -> Verdict:
    """Judge an array, an exception, or something with the fields of an `Answer`.

    Without a `truth` the reference is asked.
    """
    rule, truth = rule or Rule(), truth or solve(case)
    if isinstance(given, Exception):
        return _judge_refusal(case, given, rule, truth)
    answer = Answer.of(given)
    if reason := nonsense.malformed(case, answer.matrix, answer.whitener):
        # In single precision, a NaN is how compiled code reports that its factorisation broke down.
        parts = [part for part in (answer.matrix, answer.whitener) if part is not None]
        is_breakdown = rule.roundoff > U and all(np.shape(part) == case.shape for part in parts)
        if is_breakdown and _is_unheld(case, rule, truth):
            return inconclusive("unheld", limit=rule.floor)
        return failure(reason, limit=rule.floor)
    verdict = _compare(case, answer, rule, truth)
    if verdict.failed and case.facts.is_estimator and not isinstance(truth.refusal, InputError):
        verdict = _on_another_path(case, answer, rule, truth, verdict)
        if verdict.failed and _may_be_undecided(case, answer, rule, truth):
            verdict = inconclusive("borderline", verdict.error, verdict.limit)
        if verdict.failed and _is_beyond_the_format(case, answer, rule, verdict):
            reason = INCONCLUSIVE["unheld"]
            return replace(verdict, status="inconclusive", kind="unheld", reason=reason)
    if verdict.failed or (verdict.passed and verdict.error <= rule.floor) or answer.matrix is None:
        return verdict
    reason = nonsense.wrong_sign(case, answer.matrix, rule.floor)
    if not reason and verdict.inconclusive and _misses_equation(case, answer, rule.floor):
        reason = "its answer does not satisfy the estimator's equation"
    return replace(verdict, status="fail", limit=rule.floor, reason=reason) if reason else verdict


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
    if rule.is_foreign and _is_unheld(case, rule, truth):
        return "unheld"
    *_, sensitivity = islice(_sensitivities(case, rule, truth), 2)
    return "wide" if FACTOR * sensitivity["value"] >= VACUOUS else None


def _is_unheld(case: Case, rule: Rule, truth: Truth) -> bool:
    """Whether rounding the exact matrix to the format would lose its weak directions."""
    if not (case.facts.is_estimator and truth.parts):
        return False
    return WHITENED_FACTOR * truth.yardstick.rounding(rule.roundoff) >= UNHELD


def _is_beyond_the_format(case: Case, answer: Answer, rule: Rule, verdict: Verdict) -> bool:
    """Whether a narrow format's loss of the weak directions can account for the failure.

    The weights and the kept rows depend on those directions. So correct float32 ports then miss
    the strong ones too, by up to 0.01, though the answer is not that sensitive to the input.
    """
    is_unheld = WHITENED_FACTOR * (verdict.whitened_sensitivity or 0) >= UNHELD
    is_near = verdict.error < VACUOUS and answer.whitener is None
    return rule.roundoff > U and case.needs_iteration and is_unheld and is_near


def _compare(case: Case, answer: Answer, rule: Rule, truth: Truth) -> Verdict:
    if isinstance(truth.refusal, PrecisionError):
        return inconclusive("declined", limit=rule.floor)
    if truth.refusal:
        return failure(f"it answered, where the reference refuses: {truth.refusal}")
    errors = measures(case, answer.matrix, answer.whitener, rule, truth)
    if not answer.converged:
        return _failure_of("it did not converge", errors)
    if answer.kept is not None and not np.array_equal(answer.kept, truth.kept):  # type: ignore[arg-type]
        assert truth.kept is not None
        if answer.kept.shape != truth.kept.shape:
            return _failure_of("its kept does not have one entry for each row", errors)
        rows = np.flatnonzero(answer.kept != truth.kept).tolist()
        reason = f"it keeps the wrong samples: its kept rows differ at {rows}, counting from 0"
        return _failure_of(reason, errors)
    if errors[0].size >= VACUOUS and _misses_equation(case, answer, rule.floor):
        return held(errors, {})  # no sensitivity could save it
    # How near its limit an answer comes is reported for our own code, so that is measured better.
    close = 1 if rule.is_foreign else CLOSE
    is_small = all(one.size <= close * one.floor for one in errors)
    if is_small and not (rule.always_measure or truth.sensitivity):
        return held(errors, {})
    for count, sensitivity in enumerate(_sensitivities(case, rule, truth)):
        verdict = held(errors, sensitivity)
        if verdict.excess <= close or (count and verdict.excess > HOPELESS):
            break
    return verdict


def _failure_of(reason: str, errors: list[Measure]) -> Verdict:
    verdict = held(errors, {})
    return replace(verdict, status="fail", kind="measured", error=errors[0].size, reason=reason)


def _sensitivities(case: Case, rule: Rule, truth: Truth) -> Iterable[dict[str, float]]:
    """Ever larger estimates of each part's sensitivity."""
    if truth.sensitivity:
        return [truth.sensitivity]
    if case.facts.cancels:
        return [{"value": closed_form_rounding(case, truth, rule.is_foreign, rule.roundoff)}]
    growing = growing_sensitivity(case, truth, rule.roundoff)
    return rule.progress(islice(growing, MOST_PERTURBATIONS))


def _on_another_path(
    case: Case, answer: Answer, rule: Rule, truth: Truth, verdict: Verdict
) -> Verdict:
    """Hold a partial estimate to the solution for its own kept set, where that set is allowed."""
    sets: Iterable[Kept] = [] if answer.kept is None else [answer.kept]
    if answer.kept is None and case.args.get("p", 1) < 1 and answer.factor is not None:
        is_near = not _misses_equation(case, answer, max(NEAR_AN_OPTIMUM, rule.floor))
        with np.errstate(all="ignore"):
            sets = list(own_rows(case, answer.factor)) if is_near else []
    for kept in sets:
        if not _fits(case, kept) or np.array_equal(kept, truth.kept):  # type: ignore[arg-type]
            continue
        other = own_solution(case, kept, truth, rule.roundoff)
        if other is None or not (rule.is_foreign or rounding_decides_path(case, truth)):
            continue
        second = _compare(case, answer, rule, replace(other, sensitivity=truth.sensitivity))
        if not second.failed:
            return second if second.inconclusive else replace(second, kind="other_path")
        if second.error < verdict.error:
            verdict = replace(second, kind="other_path")
    return verdict


def _may_be_undecided(case: Case, answer: Answer, rule: Rule, truth: Truth) -> bool:
    # The equation comes first only because the search for a subspace takes longer.
    if truth.is_clear or _misses_equation(case, answer, rule.floor):
        return False
    kept = answer.kept if truth.kept is None else truth.kept
    gave_up = not answer.converged and existence.is_too_close_to_tell(case, kept)
    return gave_up or existence.is_borderline(case, kept)


def _misses_equation(case: Case, answer: Answer, floor: float) -> bool:
    """An estimate that says that it has not converged makes no claim to satisfy it."""
    if not (case.facts.is_estimator and answer.converged):
        return False
    matrix = answer.matrix
    if matrix is None:
        if answer.factor is None:
            return True
        with np.errstate(all="ignore"):
            matrix = answer.factor @ answer.factor.conj().T
    return not np.isfinite(np.array(matrix.tolist(), complex)).all() or nonsense.misses_equation(
        case, matrix, answer.kept if _fits(case, answer.kept) else None, floor
    )


def _fits(case: Case, kept: Kept | None) -> bool:
    """Whether this is a mask of the case's rows that keeps any."""
    return kept is not None and kept.shape == case.model.usable.shape and bool(kept.any())
