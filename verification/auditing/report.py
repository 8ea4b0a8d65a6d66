"""What an audit found."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median
from textwrap import fill, indent
from typing import Any

from regcov.text import counted
from regcov.verification.auditing.diagnosis import Finding
from regcov.verification.auditing.notes import readable, remarks
from regcov.verification.auditing.protocol import FORMAT_VERSION
from regcov.verification.auditing.trial import Trial
from regcov.verification.auditing.vector import ORDINARY
from regcov.verification.strategies.classes import MEANINGS

NO_DIAGNOSIS = "No known fault explains the failures. Start from the worst case."


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """Everything about one run. Users get it as an `AuditReport`."""

    function: str
    min_digits: float
    trials: list[Trial]
    skipped: Counter[str]  # by the keyword that the candidate lacks
    inconclusive: Counter[str]  # by the reason
    findings: list[Finding]
    shrunk: Trial | None
    repeat: Callable[[str], str]  # how to run the case of this id again

    @property
    def failed(self) -> list[Trial]:
        return [trial for trial in self.trials if not trial.passed]

    @property
    def worst(self) -> Trial:
        """The case furthest over its limit, or nearest to it. An ordinary failure comes first."""
        plain = [trial for trial in self.failed if trial.vector.kind == ORDINARY]
        return max(plain or self.failed or self.trials, key=_excess)

    def summary(self) -> str:
        total = len(self.trials)
        end = f"of {counted(total, 'case')} ({self.min_digits:g} digits asked)."
        if self.failed:
            return f"FAIL: {self.function} fails {len(self.failed):,} {end}"
        return f"PASS: {self.function} passes {total:,} {end}"

    def classes(self) -> list[dict[str, Any]]:
        """A row for each class of input and field."""
        groups: dict[tuple[str, str], list[Trial]] = {}
        for trial in self.trials:
            groups.setdefault((trial.vector.kind, trial.vector.case.field), []).append(trial)
        order = sorted(groups, key=lambda key: (key[0] != ORDINARY, key[0], key[1] != "real"))
        return [{"class": key[0], "field": key[1]} | _figures(groups[key]) for key in order]

    def notes(self) -> list[str]:
        return list(remarks(self.trials, self.skipped, self.inconclusive))

    def describe(self, trial: Trial) -> str:
        """A case, what went wrong, and how to repeat it."""
        vector = trial.vector
        args = vector.case.args
        settings = ", ".join(f"{key} {args[key]:g}" for key in ("alpha", "p", "eps") if key in args)
        lines = [
            f"{vector.id} ({settings})" if settings else vector.id,
            f"{vector.kind}: {MEANINGS[vector.kind]}",
            *filter(None, [readable(trial.verdict.reason)]),
        ]
        if trial.error < math.inf:
            lines.append(f"error {trial.error:.1e}, limit {trial.limit:.1e}")
        if trial is self.shrunk or len(self.trials) == 1:
            lines.append(str(vector.case))
        return "\n".join([*lines, f"repeat: {self.repeat(vector.id)}"])

    def shown(self) -> dict[str, Trial]:
        return {"Worst case": self.worst} | ({"Shrunk failure": self.shrunk} if self.shrunk else {})


class AuditReport:
    """What `audit` returns. Print it for the whole story. It is true if the candidate passed.

    Attributes:
        passed: Whether every case that was run passed.
        diagnoses: The codes of the faults that the answers give evidence of.
    """

    def __init__(self, run: Audit) -> None:
        self._run = run
        self.passed: bool = not run.failed
        self.diagnoses: list[str] = [finding.code for finding in run.findings]

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"<AuditReport {self._run.summary()} diagnoses={self.diagnoses}>"

    def __str__(self) -> str:
        run = self._run
        parts = [_table(run.classes()), "\n".join(map(_wrapped, run.notes()))]
        parts += [
            f"{title}: {indent(run.describe(one), '  ')[2:]}" for title, one in run.shown().items()
        ]
        for finding in run.findings:
            parts.append(
                f"Diagnosis: {finding.code} ({finding.evidence})\n{_wrapped(finding.remedy, '  ')}"
            )
        if run.failed and not run.findings:
            parts.append(NO_DIAGNOSIS)
        return "\n\n".join([*filter(None, parts), run.summary()])

    def to_json(self) -> dict[str, Any]:
        """The object that `regcov audit --json` prints."""
        run = self._run
        return {
            "format_version": FORMAT_VERSION,
            "function": run.function,
            "passed": self.passed,
            "diagnoses": self.diagnoses,
            "remedies": {finding.code: finding.remedy for finding in run.findings},
            "cases": len(run.trials),
            "failed": len(run.failed),
            "skipped": run.skipped.total(),
            "inconclusive": run.inconclusive.total(),
            "notes": run.notes(),
            "classes": run.classes(),
            "failures": [_record(trial) for trial in run.failed],
            "worst": self._in_full(run.worst),
            "shrunk": self._in_full(run.shrunk) if run.shrunk else None,
        }

    def _in_full(self, trial: Trial) -> dict[str, Any]:
        args = trial.vector.case.to_json()["args"]
        return _record(trial) | {"repeat": self._run.repeat(trial.vector.id), "args": args}


def _excess(trial: Trial) -> float:
    # An answer that is far off without a word is worse than no answer.
    return (1e-3 if trial.problem else trial.error) / trial.limit


def _figures(trials: list[Trial]) -> dict[str, Any]:
    digits = [trial.verdict.digits for trial in trials]
    return {
        "cases": len(trials),
        "failed": sum(not trial.passed for trial in trials),
        "worst_digits": math.floor(10 * min(digits)) / 10,
        "median_digits": math.floor(10 * median(digits)) / 10,
    }


def _record(trial: Trial) -> dict[str, Any]:
    error = trial.error if trial.error < math.inf else None
    return {
        "id": trial.vector.id,
        "error": error,
        "limit": trial.limit,
        "reason": trial.verdict.reason,
    }


def _table(rows: list[dict[str, Any]]) -> str:
    layout = "{:<17}{:<9}{:>5}{:>8}{:>14}{:>15}  {}".format
    lines = [layout(*(key.replace("_", " ") for key in rows[0]), "")]
    lines += [layout(*row.values(), "FAIL" if row["failed"] else "pass") for row in rows]
    return "\n".join(line.rstrip() for line in lines)


def _wrapped(text: str, margin: str = "") -> str:
    return fill(text, 100, initial_indent=margin, subsequent_indent="  ", break_on_hyphens=False)
