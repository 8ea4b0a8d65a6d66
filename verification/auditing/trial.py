"""A candidate's reply to one test vector, and the judge's verdict on it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regcov.verification.candidates.calls import Reply
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.judge import judge
from regcov.verification.oracle.truth import Truth
from regcov.verification.oracle.verdict import Rule, Verdict, failure
from regcov.verification.vectors.vector import Vector


@dataclass(frozen=True, eq=False)
class Trial:
    """How one case went. The error is infinite if there is no answer to measure.

    Recognised code is judged on centred samples and without its normalisation. Then `original` has
    the samples that it was given and the matrix that it returned.
    """

    vector: Vector
    reply: Reply
    verdict: Verdict
    original: "Trial | None" = None

    @property
    def as_asked(self) -> "Trial":
        return self.original or self

    @property
    def passed(self) -> bool:
        return self.verdict.passed

    @property
    def error(self) -> float:
        return self.verdict.error

    @property
    def limit(self) -> float:
        return self.verdict.limit

    @property
    def is_accurate(self) -> bool:
        return self.verdict.excess <= 1

    @property
    def problem(self) -> str:
        """Why there is no answer to measure."""
        return self.verdict.reason if self.error == np.inf else ""


def of_class(trials: Sequence[Trial], *kinds: str) -> list[Trial]:
    return [trial for trial in trials if trial.vector.kind in kinds]


def examine(vector: Vector, reply: Reply, min_digits: float) -> Trial:
    return Trial(vector, reply, judge_reply(vector.case, reply, vector.truth, min_digits))


def judge_reply(case: Case, reply: Reply, truth: Truth, min_digits: float) -> Verdict:
    rule = Rule(10.0**-min_digits, is_foreign=True)
    verdict = judge(case, reply.as_error() if reply.answer is None else reply.answer, rule, truth)
    if verdict.failed and reply.answer is None:
        return failure(reply.problem, limit=verdict.limit)
    if reply.mutated:
        reasons = [verdict.reason] * verdict.failed + [f"it changed {reply.mutated} in place"]
        return failure(", and ".join(reasons), verdict.error, verdict.limit)
    return verdict
