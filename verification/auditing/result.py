"""What an audit found."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median
from typing import Any

from regcov.verification.auditing.diagnosis import Finding
from regcov.verification.auditing.notes import remarks
from regcov.verification.auditing.trial import Trial
from regcov.verification.strategies.classes import ORDINARY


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

    def classes(self) -> list[dict[str, Any]]:
        """A row for each class of input and field."""
        groups: dict[tuple[str, str], list[Trial]] = {}
        for trial in self.trials:
            groups.setdefault((trial.vector.kind, trial.vector.case.field), []).append(trial)
        order = sorted(groups, key=lambda key: (key[0] != ORDINARY, key[0], key[1] != "real"))
        return [{"class": key[0], "field": key[1]} | _figures(groups[key]) for key in order]

    def notes(self) -> list[str]:
        return list(remarks(self.trials, self.skipped, self.inconclusive))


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
