"""What a check is, and what it reports."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

from regcov.verification.oracle.verdict import Verdict, failure


@dataclass(frozen=True)
class Settings:
    """Everything that a check's result may depend on."""

    seed: int
    examples: int  # generated cases for each check; a costly check may take a fixed share


@dataclass(frozen=True)
class CheckResult:
    """`error` and `limit` belong to the case that came closest to failing."""

    passed: bool
    cases: int  # those with an answer that was judged: not refused, and not inconclusive
    error: float
    limit: float
    failure: str = ""  # the input that failed, and how
    data: dict[str, Any] = field(default_factory=dict)  # JSON-ready figures for the report

    @property
    def refused(self) -> int:
        return int(self.data.get("refused", 0))

    @property
    def inconclusive(self) -> int:
        return sum(self.data.get("inconclusive", {}).values())


@dataclass(frozen=True)
class Check:
    """One row of `regcov verify --verbose`."""

    name: str  # "group/what"; --only takes the whole name or the group
    claim: str  # one sentence: what holds if the check passes
    run: Callable[[Settings], CheckResult]
    evidence: Literal["numerical", "proof"] = "numerical"


def at_most(size: float, limit: float, reason: str) -> Verdict:
    """Pass if `size` is within `limit`. Unlike the accuracy rule, it is never inconclusive."""
    if size <= limit:
        return Verdict("pass", error=float(size), limit=float(limit))
    return failure(reason, math.inf if math.isnan(size) else float(size), float(limit))


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict nearest its limit, with failures ranked first and right refusals last."""

    def rank(one: Verdict) -> tuple[bool, bool, bool, float]:
        share = one.error / one.limit if one.limit else math.inf
        return one.failed, one.inconclusive, one.kind != "refused", share

    return max(verdicts, key=rank)


def conclude(verdicts: Iterable[Verdict], cases: int, **data: Any) -> CheckResult:
    one = worst(verdicts)
    return CheckResult(one.passed, cases, one.error, one.limit, one.reason, data)
