"""The errors of one answer, and the accuracy rule that holds each to its limit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import error
from regcov.verification.oracle.truth import Truth
from regcov.verification.oracle.verdict import (
    FACTOR,
    UNHELD,
    VACUOUS,
    WHITENED_FACTOR,
    Rule,
    Verdict,
    failure,
    inconclusive,
)


@dataclass(frozen=True)
class Measure:
    """One error of the answer or of its whitener."""

    of: str
    key: str  # of the sensitivity that goes with it
    size: float
    floor: float
    rounding: float | None = None  # the whitened error that storing it would cause

    def verdict(self, sensitivities: Mapping[str, float]) -> Verdict:
        sensitivity = sensitivities.get(self.key, 0)
        if self.rounding is not None:
            verdict = self._whitened(self.rounding, sensitivity)
            return replace(verdict, whitened_sensitivity=max(self.rounding, sensitivity))
        limit = max(self.floor, FACTOR * sensitivity)
        verdict = Verdict("pass", error=self.size, limit=limit)
        if self.size > limit or self.size == math.inf:
            verdict = failure(f"its {self.of} is not accurate enough", self.size, limit)
        elif self.size > self.floor and FACTOR * sensitivity >= VACUOUS:
            verdict = inconclusive("wide", self.size, limit)
        return replace(verdict, sensitivity=sensitivities.get(self.key))

    def _whitened(self, rounding: float, sensitivity: float) -> Verdict:
        limit = max(self.floor, WHITENED_FACTOR * max(rounding, sensitivity))
        is_sure = self.size <= self.floor and WHITENED_FACTOR * rounding < UNHELD
        if self.size > limit and (limit < UNHELD or self.of == "whitener"):
            return failure(f"its {self.of} is wrong in the weak directions", self.size, limit)
        if limit >= UNHELD and not is_sure:
            return inconclusive("unheld", self.size, limit)
        return Verdict("pass", error=self.size, limit=limit)


def measures(case: Case, matrix: Any, whitener: Any, rule: Rule, truth: Truth) -> list[Measure]:
    """The error that gives the digits comes first."""
    is_free, value = case.facts.scale_is_free, truth.parts["value"]
    if not case.facts.is_estimator:
        return [Measure("answer", "value", error(case, matrix, value), rule.floor)]
    yardstick, floor, errors = truth.yardstick, rule.whitened_floor, []
    if matrix is not None:
        size = yardstick.error(matrix, rule.is_foreign and is_free)
        errors.append(Measure("answer", "value", size, rule.floor))
        size = yardstick.whitened_error(matrix, is_free)
        rounding = yardstick.rounding(rule.roundoff)
        errors.append(Measure("answer", "whitened", size, floor, rounding))
    if whitener is not None:
        size = yardstick.whitener_error(whitener, is_free)
        rounding = yardstick.whitener_rounding(rule.roundoff)
        errors.append(Measure("whitener", "whitened", size, floor, rounding))
        # Other people's code may return any factor. Ours must return the inverse square root.
        if not rule.is_foreign and truth.is_exact and "whitener" in truth.parts:
            size = error(case, whitener, truth.parts["whitener"])
            errors.append(Measure("whitener", "whitener", size, rule.floor))
    return errors


def held(errors: list[Measure], sensitivities: Mapping[str, float]) -> Verdict:
    """The verdict on all the errors. Of two of one kind, it quotes the one nearer its limit."""
    plain = [one.verdict(sensitivities) for one in errors if one.rounding is None]
    whitened = [one.verdict(sensitivities) for one in errors if one.rounding is not None]
    if len(whitened) == 2 and whitened[0].inconclusive:  # the whitener then decides
        whitened = whitened[1:]
    first = _worst(plain or whitened)
    if not whitened:
        return first
    second = _worst(whitened)
    deciding = max(first, second, key=lambda one: (one.failed, one.inconclusive))
    return replace(
        first,
        status=deciding.status,
        kind=deciding.kind,
        reason=deciding.reason,
        whitened_error=second.error,
        whitened_limit=second.limit,
        whitened_sensitivity=second.whitened_sensitivity,
    )


def _worst(verdicts: list[Verdict]) -> Verdict:
    return max(verdicts, key=lambda one: (one.failed, one.inconclusive, one.excess))
