"""What an audit found."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from regcov.verification.auditing.plan import Plan
from regcov.verification.auditing.probing import Recognition
from regcov.verification.auditing.profile import Profile
from regcov.verification.auditing.search import Explained
from regcov.verification.auditing.trial import Trial, of_class
from regcov.verification.oracle.verdict import VACUOUS
from regcov.verification.strategies.classes import ORDINARY

# How to audit the same code as this function (or as none), with these settings.
Command = Callable[[str | None, Mapping[str, Any]], str]
NO_ANSWER = 1e-3  # ranks as this error: an answer that is far off without a word is worse
FAR = 100  # one fault's errors differ by less than this factor between cases


@dataclass(frozen=True, eq=False)
class Finding:
    """A cause of failures.

    Attributes:
        code: None for one that gets only a note, such as a constant factor.
        shown: The trials that show it, out of `tested`. Empty if it was found while probing.
        covers: Those that it accounts for.
        examples: The explanation of each that is shown, if it comes from the search.
        step: The name of the step that one without a code is about.
    """

    code: str | None
    shown: Sequence[Trial]
    tested: int
    covers: Sequence[Trial] = ()
    examples: Sequence[Explained] = ()
    step: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """Everything about one run. Users get it as an `AuditReport`.

    Attributes:
        function: None for code that was not recognised. Then there are no trials.
        everything: The trials of all cases, even those that were skipped.
        recognition: What the probes showed, if the code is audited as it is.
    """

    plan: Plan
    command: Command
    function: str | None
    everything: list[Trial] = field(default_factory=list)
    recognition: Recognition | None = None
    profile: Profile | None = None
    findings: list[Finding] = field(default_factory=list)
    shrunk: Trial | None = None

    @cached_property
    def tried(self) -> list[Trial]:
        """Those that got a verdict, which may be inconclusive."""
        return [one for one in self.everything if not one.skipped]

    @cached_property
    def trials(self) -> list[Trial]:
        """Those that the verdict is on."""
        return [one for one in self.tried if one.counts and not one.verdict.inconclusive]

    @cached_property
    def hard(self) -> list[Trial]:
        """Those that only show where recognised code breaks."""
        return [one for one in self.tried if not (one.counts or one.verdict.inconclusive)]

    @cached_property
    def failed(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.verdict.failed]

    @property
    def passed(self) -> bool:
        return bool(self.trials) and not self.failed

    @property
    def diagnoses(self) -> list[str]:
        """Code that passes has none, though it may have findings on where it breaks."""
        return [] if self.passed else [one.code for one in self.findings if one.code]

    def causes(self, trials: Sequence[Trial]) -> list[str]:
        """The codes that account for any of these trials."""
        return list(dict.fromkeys(code for one in trials for code in self._causes.get(one, ())))

    @cached_property
    def _causes(self) -> dict[Trial, list[str]]:
        codes: dict[Trial, list[str]] = {}
        for finding in self.findings:
            for trial in finding.covers:
                codes.setdefault(trial, []).extend(filter(None, [finding.code]))
        return codes

    @property
    def unexplained(self) -> list[Trial]:
        """The wrong answers that the verdict is on, and that no finding accounts for."""
        wrong = (one for one in self.failed if one.is_wrong and not one.problem)
        return [trial for trial in wrong if trial not in self._causes]

    @property
    def worst(self) -> Trial | None:
        """The case furthest over its limit, or nearest to it.

        An ordinary failure is easier to follow, so it comes first unless it hides a far worse one.
        """
        if self.passed or not self.trials:
            return max(self.trials, key=_excess, default=None)
        worst = max((one for one in self.trials + self.hard if one.verdict.failed), key=_excess)
        plain = max(of_class(self.failed, ORDINARY), key=_excess, default=worst)
        return worst if min(_size(worst), 1) > far_beyond(_size(plain)) else plain

    @property
    def cannot_be_called(self) -> bool:
        """Whether no call, or no ordinary case, got it to answer."""
        if self.recognition and not self.trials:
            return self.recognition.calling is None
        usual = of_class(self.trials, ORDINARY)
        return len(usual) > 1 and not any(one.reply.shape == one.case.shape for one in usual)

    def breaks(self) -> dict[str, list[Trial]]:
        """The hard classes in which recognised code does far worse than on the ordinary cases."""
        far = far_beyond(max((trial.error for trial in self.failed), default=0))
        wrong = [trial for trial in self.hard if trial.is_wrong]
        worse = [trial for trial in wrong if trial.problem or min(_size(trial), 1) > far]
        return {kind: of_class(wrong, kind) for kind in sorted({t.vector.kind for t in worse})}

    def repeat(self, trial: Trial) -> str:
        """How to run its case again."""
        return self.command(self.plan.function, self.plan.repeating(trial.asked))


def far_beyond(usual: float) -> float:
    """The error above which a case has a cause of its own, given the worst ordinary error."""
    return min(FAR * usual, max(VACUOUS, FAR**0.5 * usual))  # an error is seldom above 1


def _size(trial: Trial) -> float:
    return NO_ANSWER if trial.error == math.inf else trial.error


def _excess(trial: Trial) -> float:
    return NO_ANSWER / trial.verdict.limit if trial.problem else trial.verdict.excess
