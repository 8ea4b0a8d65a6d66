"""Turn functions into checks. One on generated cases searches them, and sums up what it found."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from inspect import getdoc
from typing import Any

from hypothesis.strategies import SearchStrategy

from regcov.verification.checks.harness.check import Check, CheckResult, Settings, worst
from regcov.verification.checks.harness.search import Findings, search
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.verdict import INCONCLUSIVE, Verdict

Run = Callable[[Settings], CheckResult]
Draw = Callable[[], SearchStrategy[Case]]
Examine = Callable[[Case], Verdict]

# Two right answers on different rows pass the accuracy rule, but cannot test a property.
REASONS = {str(kind): reason for kind, reason in INCONCLUSIVE.items()}
REASONS["other_path"] = "two right answers keep other rows, as rounding or a tie decides"


class Group(list[Check]):
    """The checks of one file.

    `check` and `for_all` are decorators, which leave the function as it is. Its docstring is the
    claim that `verify` prints.
    """

    def check(self, name: str) -> Callable[[Run], Run]:
        def add(run: Run) -> Run:
            self.append(Check(name, getdoc(run) or name, run))
            return run

        return add

    def for_all(self, name: str, draw: Draw) -> Callable[[Examine], Examine]:
        """The check that the function passes every case of the strategy that `draw` makes."""

        def add(examine: Examine) -> Examine:
            self.append(generated(name, getdoc(examine) or name, draw, examine))
            return examine

        return add


def generated(name: str, claim: str, draw: Draw, examine: Examine, share: int = 1) -> Check:
    """The check that `examine` passes every case of the strategy that `draw` makes.

    A costly check takes one case for every `share` of --examples, but at least three.
    """
    return Check(name, claim, partial(_run, name, draw, examine, share))


def _run(name: str, draw: Draw, examine: Examine, share: int, settings: Settings) -> CheckResult:
    if share > 1:
        settings = replace(settings, examples=max(3, settings.examples // share))
    return tally(search(draw(), examine, settings, name))


def tally(findings: Findings[Any]) -> CheckResult:
    """A check passes if no case fails, few are inconclusive, and enough have an answer."""
    verdicts = findings.independent + findings.steered
    judged = [one for one in verdicts if _is_judged(one)]
    if findings.failure:
        case, nearest = findings.failure
        failure = f"{nearest.reason}\n{case}"
        nearest = _with_failing_error(nearest)
    else:
        nearest, failure = worst(judged or [Verdict("pass")]), _too_few(findings.independent)
    kinds: Counter[str] = Counter(one.kind for one in verdicts if not _is_judged(one))
    measured = [one for one in judged if one.error < math.inf]
    data = {
        "drawn": dict(sorted(findings.drawn.items())),
        "inconclusive": {kind: kinds[kind] for kind in REASONS},
        "refused": kinds["refused"],
        "errors": [one.error for one in measured],
        "sensitivities": [one.sensitivity for one in measured],
    }
    return CheckResult(not failure, len(judged), nearest.error, nearest.limit, failure, data)


def _with_failing_error(failed: Verdict) -> Verdict:
    """Quote the error that is over its limit. It is infinite for a fault such as wrong rows."""
    if failed.error > failed.limit:
        return failed
    error, limit = failed.whitened_error, failed.whitened_limit
    if error and limit and error > limit:
        return replace(failed, error=error, limit=limit)
    return replace(failed, error=math.inf)


def _is_judged(verdict: Verdict) -> bool:
    return not verdict.inconclusive and verdict.kind != "refused"


def _too_few(verdicts: list[Verdict]) -> str:
    """Why too few independent cases were judged, if so. √n allows for chance in a short run."""
    n, judged = len(verdicts), sum(map(_is_judged, verdicts))
    kinds = Counter(one.kind for one in verdicts if one.inconclusive)
    if kinds.total() > n / 10 + math.sqrt(n):
        reasons = "".join(f"\n{count}: {REASONS[kind]}" for kind, count in kinds.items())
        return f"too many of {n} independent cases were inconclusive{reasons}"
    if judged < max(1, n / 3 - math.sqrt(n)):
        return f"only {judged} of {n} independent cases had an answer that could be judged"
    return ""
