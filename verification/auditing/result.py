"""What an audit found."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from statistics import median
from typing import Any

from regcov.verification.auditing.findings import Finding
from regcov.verification.auditing.hard_classes import far_beyond
from regcov.verification.auditing.trial import Trial, of_class
from regcov.verification.recognition.recognise import Recognition
from regcov.verification.strategies.classes import ORDINARY

# How to audit the same code as this function (or as none), with these settings.
Command = Callable[[str | None, Mapping[str, Any]], str]
NO_ANSWER = 1e-3  # ranks as this error: an answer that is far off without a word is worse


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """Everything about one run. Users get it as an `AuditReport`.

    Attributes:
        function: None for code that was not recognised. Then there are no trials.
        trials: Those that the verdict is on.
        hard: Those that only show where recognised code breaks.
        recognition: What the probes showed, if no function was named.
    """

    function: str | None
    min_digits: float
    command: Command
    trials: list[Trial] = field(default_factory=list)
    hard: list[Trial] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)  # by the keyword that it lacks
    inconclusive: Counter[str] = field(default_factory=Counter)  # by the reason
    not_answered: int = 0  # cases that are newer than a results file
    findings: list[Finding] = field(default_factory=list)
    shrunk: Trial | None = None
    recognition: Recognition | None = None
    repeat: Callable[[str], str] = str  # how to run the case of this id again

    @property
    def failed(self) -> list[Trial]:
        return [trial for trial in self.trials if not trial.passed]

    @property
    def passed(self) -> bool:
        return bool(self.trials) and not self.failed

    @property
    def diagnoses(self) -> list[Finding]:
        """Code that passes has none, though it may have findings on where it breaks."""
        return [] if self.passed else self.findings

    @property
    def worst(self) -> Trial | None:
        """The case furthest over its limit, or nearest to it.

        An ordinary failure is easier to follow, so it comes first unless it hides a far worse one.
        """
        if self.passed or not self.trials:
            return max(self.trials, key=_excess, default=None)
        worst = max((one for one in self.trials + self.hard if not one.passed), key=_excess)
        plain = max(of_class(self.failed, ORDINARY), key=_excess, default=worst)
        return worst if min(_size(worst), 1) > far_beyond(_size(plain)) else plain

    @property
    def obstacle(self) -> str:
        """Why the candidate cannot be called at all, if no ordinary case got it to answer."""
        if self.recognition:
            return (
                "" if self.recognition.calling else next(iter(self.recognition.obstacles.values()))
            )
        usual = of_class(self.trials, ORDINARY)
        if len(usual) < 2 or not all(map(_is_no_answer, usual)):
            return ""
        return usual[0].problem

    def classes(self) -> list[dict[str, Any]]:
        """A row for each class of input and field."""
        groups: dict[tuple[str, str], list[Trial]] = {}
        for trial in self.trials + self.hard:
            groups.setdefault((trial.vector.kind, trial.vector.case.field), []).append(trial)
        order = sorted(groups, key=lambda key: (key[0] != ORDINARY, key[0], key[1] != "real"))
        return [{"class": key[0], "field": key[1]} | figures(groups[key]) for key in order]

    def breaks(self) -> dict[str, list[Trial]]:
        """The hard classes in which recognised code does far worse than on the ordinary cases."""
        far = far_beyond(max((trial.error for trial in self.failed), default=0))
        wrong = [trial for trial in self.hard if not trial.is_accurate]
        worse = [trial for trial in wrong if trial.problem or min(trial.error, 1) > far]
        return {kind: of_class(self.hard, kind) for kind in sorted({t.vector.kind for t in worse})}

    def causes(self, kind: str) -> list[str]:
        """The findings that are about this class in particular."""
        return [finding.code for finding in self.findings if kind in finding.classes]


def figures(trials: list[Trial]) -> dict[str, Any]:
    digits = [trial.verdict.digits for trial in trials]
    return {
        "cases": len(trials),
        "failed": sum(not trial.passed for trial in trials),
        "worst_digits": math.floor(10 * min(digits)) / 10,
        "median_digits": math.floor(10 * median(digits)) / 10,
    }


def _is_no_answer(trial: Trial) -> bool:
    answer = trial.reply.answer
    return answer is None or answer.shape != trial.vector.exact.shape


def _size(trial: Trial) -> float:
    return NO_ANSWER if trial.problem else trial.error


def _excess(trial: Trial) -> float:
    return _size(trial) / trial.limit
