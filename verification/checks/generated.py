"""A check on generated cases: search them, and sum up what was found."""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from hypothesis.strategies import SearchStrategy

from regcov.verification.checks.check import Check, Outcome, Settings
from regcov.verification.checks.search import Findings, search
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.verdict import INCONCLUSIVE, Verdict

Draw = Callable[[], SearchStrategy[Case]]
Examine = Callable[[Case], Verdict]


def generated(name: str, claim: str, draw: Draw, examine: Examine) -> Check:
    """The check that `examine` passes every case of the strategy that `draw` makes."""
    return Check(name, claim, partial(_run, name, draw, examine))


def _run(name: str, draw: Draw, examine: Examine, settings: Settings) -> Outcome:
    return tally(search(draw(), examine, settings, name))


def most_excused(cases: int) -> int:
    """How many independent cases may be excused: a tenth, and room for chance in a short run."""
    return min(cases - 1, int(cases / 10 + math.sqrt(cases)))


def tally(findings: Findings[Any]) -> Outcome:
    """A check passes if no case fails, and few are excused."""
    verdicts = findings.independent + findings.steered
    if findings.failure:
        case, worst = findings.failure
        failure = f"{worst.reason}\n{case}"
    else:
        judged = (verdict for verdict in verdicts if verdict.passed)
        worst = max(judged, key=lambda one: one.error / one.limit, default=Verdict("pass"))
        failure = _too_many_excused(findings.independent)
    data = _figures(verdicts) | {"drawn": dict(sorted(findings.drawn.items()))}
    return Outcome(not failure, len(verdicts), worst.error, worst.limit, failure, data)


def _too_many_excused(verdicts: list[Verdict]) -> str:
    excused = Counter(verdict.kind for verdict in verdicts if verdict.inconclusive)
    if excused.total() <= most_excused(len(verdicts)):
        return ""
    reasons = "".join(f"\n{count}: {INCONCLUSIVE[kind]}" for kind, count in excused.items())
    return f"too many of {len(verdicts)} independent cases were excused{reasons}"


def _figures(verdicts: list[Verdict]) -> dict[str, Any]:
    kinds: Counter[str] = Counter(verdict.kind for verdict in verdicts)
    measured = [one for one in verdicts if one.kind == "measured" and one.error < math.inf]
    return {
        "excused": {kind: kinds[kind] for kind in ("other_path", *INCONCLUSIVE)},
        "refused": kinds["refused"],
        "errors": [one.error for one in measured],
        "sensitivities": [one.sensitivity for one in measured],
    }
