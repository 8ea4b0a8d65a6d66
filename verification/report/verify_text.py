"""A run of `regcov verify` as text for the terminal, and as JSON."""

import math
from typing import Any

from regcov.verification.checks.check import Outcome
from regcov.verification.checks.suite import CHECKS, Run
from regcov.verification.oracle.verdict import INCONCLUSIVE
from regcov.verification.report.page import versions

FORMAT_VERSION = 1


def as_text(run: Run) -> str:
    """The table, the counts, each failure, and last the verdict, where the eye ends."""
    blocks = [_table(run)]
    if run.generated_cases:
        excused = {why: run.total("excused").get(kind, 0) for kind, why in INCONCLUSIVE.items()}
        blocks.append(_counts(f"Of {run.generated_cases} generated cases:", run.total("drawn")))
        blocks.append(_counts("Excused, which must be rare, because:", excused))
    blocks += [f"FAILED {name}\n{failure(run, name)}" for name in run.failed]
    return "\n\n".join([*blocks, run.summary()])


def failure(run: Run, name: str) -> str:
    outcome = run.outcomes[name]
    return (
        f"Claim: {CHECKS[name].claim}\nFound: {outcome.failure}\n"
        f"Error: {outcome.error:.2g}\nLimit: {outcome.limit:.2g}\nRepeat: {run.command(name)}"
    )


def _counts(title: str, counts: dict[str, int]) -> str:
    return "\n".join([title, *(f"{count:7}  {label}" for label, count in counts.items())])


def _table(run: Run) -> str:
    width = max(map(len, run.outcomes))
    lines = [f"{'check':{width}}  cases  worst error    limit  verdict"]
    for name, outcome in run.outcomes.items():
        if CHECKS[name].evidence == "proof":
            figures, verdict = f"{'-':>11}  {'-':>7}", "proved"
        else:
            figures, verdict = f"{outcome.error:11.1e}  {outcome.limit:7.1e}", "pass"
        verdict = verdict if outcome.passed else "FAIL"
        lines.append(f"{name:{width}}  {outcome.cases:5}  {figures}  {verdict}")
    return "\n".join(lines)


def as_json(run: Run) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "passed": not run.failed,
        "seed": run.settings.seed,
        "examples": run.settings.examples,
        "checks": [_check_as_json(run, name, outcome) for name, outcome in run.outcomes.items()],
        "drawn": run.total("drawn"),
        "excused": run.total("excused"),
        "versions": versions(),
    }


def _check_as_json(run: Run, name: str, outcome: Outcome) -> dict[str, Any]:
    return {
        "name": name,
        "passed": bool(outcome.passed),
        "claim": CHECKS[name].claim,
        "evidence": CHECKS[name].evidence,
        "cases": int(outcome.cases),
        "error": float(outcome.error) if math.isfinite(outcome.error) else None,
        "limit": float(outcome.limit) if math.isfinite(outcome.limit) else None,
        "failure": outcome.failure or None,
        "command": run.command(name),
    }
