"""Run an audit: choose the cases, put them to the candidate, judge and diagnose."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np
from tqdm import tqdm

from regcov import InputError
from regcov.catalogue import look_up
from regcov.verification.auditing import fresh as generator
from regcov.verification.auditing.diagnosis import diagnose
from regcov.verification.auditing.result import Audit, Command
from regcov.verification.auditing.trial import Trial, examine
from regcov.verification.candidates.calls import Reply
from regcov.verification.oracle.verdict import MOST_DIGITS
from regcov.verification.parallel import Workers
from regcov.verification.vectors.filter import Filter
from regcov.verification.vectors.vector import Vector, stored

MIN_DIGITS = 9
MOST_FRESH = 100_000


@dataclass(frozen=True)
class Plan:
    """An audit's settings, but for the candidate. With no `function`, it is to be recognised."""

    function: str | None
    wanted: Filter
    min_digits: float
    fresh: int
    seed: int
    case: str | None

    def __post_init__(self) -> None:
        if self.function is not None:
            look_up(self.function)
        elif given := list(self.wanted.scalars):
            raise InputError(
                f"{given[0]} picks cases of a named function: name it, or pass the code's own "
                f"{given[0]} as a keyword"
            )
        require_min_digits(self.min_digits)
        for name, value in (("fresh", self.fresh), ("seed", self.seed)):
            if not isinstance(value, Integral) or value < 0:
                raise InputError(f"{name} must be a whole number of at least 0, not {value!r}")
        if self.fresh > MOST_FRESH:
            raise InputError(f"fresh must be at most {MOST_FRESH:,}, not {self.fresh:,}")
        if self.fresh and self.case is not None:
            raise InputError("case picks one case, so fresh cannot add more")

    def vectors(self, workers: Workers) -> list[Vector]:
        facts, wanted = look_up(self.function), self.wanted
        own = [vector for vector in stored() if vector.case.facts is facts]
        if self.case is not None:
            return [self._named(self.case, own)]
        chosen = [vector for vector in own if wanted.admits(vector)]
        can_generate = generator.can_generate(facts, wanted)
        if self.fresh and can_generate:
            chosen += generator.generated(facts, wanted, self.seed, self.fresh, workers)
        if not chosen:
            hint = ". For any other setting, generate cases with --fresh N" if can_generate else ""
            raise InputError(wanted.why_empty(own) + hint)
        return chosen

    def run(self, vectors: list[Vector], ask: Callable[[Vector], Reply], command: Command) -> Audit:
        run = self.tried(vectors, lambda one: examine(one, ask(one), self.min_digits), command)
        with np.errstate(all="ignore"):  # a wrong answer may be of any size
            findings = diagnose(run.trials, lambda function: command(function, {}))
        return replace(run, findings=findings)

    def tried(
        self, vectors: list[Vector], attempt: Callable[[Vector], Trial], command: Command
    ) -> Audit:
        """The audit, but for its findings."""
        tried = list(map(attempt, tqdm(vectors, "auditing", leave=False, delay=1, disable=None)))
        answered = [trial for trial in tried if not trial.reply.is_newer]
        skipped = Counter(trial.reply.lacks for trial in answered if trial.reply.lacks)
        trials = [trial for trial in answered if not trial.reply.lacks]
        undecided = Counter(trial.verdict.reason for trial in trials if trial.verdict.inconclusive)
        trials = [trial for trial in trials if not trial.verdict.inconclusive]
        if undecided and not trials:
            raise InputError(f"every case is inconclusive, as {' or '.join(undecided)}")
        if not trials:
            raise InputError(
                f"no cases were run: all {len(tried)} need the keyword {' or '.join(skipped)}, "
                "which the candidate does not take"
            )
        failures = [trial for trial in trials if not trial.passed and "/fresh/" in trial.vector.id]
        return Audit(
            self.function,
            self.min_digits,
            command,
            trials,
            skipped=skipped,
            inconclusive=undecided,
            not_answered=len(tried) - len(answered),
            shrunk=generator.shrunk(failures[0], attempt) if failures and self.fresh else None,
            repeat=lambda name: command(self.function, self.repeating(name)),
        )

    def repeating(self, name: str) -> dict[str, Any]:
        """The settings that run the case of this id again."""
        settings: dict[str, Any] = dict(self.wanted.settings) if "/fresh/" in name else {}
        if self.min_digits != MIN_DIGITS:
            settings["min_digits"] = self.min_digits
        return settings | {"case": name}

    def _named(self, name: str, own: list[Vector]) -> Vector:
        vector = next((vector for vector in own if vector.id == name), None)
        vector = vector or generator.regenerated(look_up(self.function), self.wanted, name)
        if vector is None or not self.wanted.admits(vector):
            filtered = " under these settings" if self.wanted.settings else ""
            raise InputError(f"{self.function} has no case {name!r}{filtered}")
        return vector


def require_min_digits(value: Any) -> None:
    if not isinstance(value, Real) or not 1 <= float(value) <= MOST_DIGITS:
        raise InputError(f"min_digits must be a number from 1 to {MOST_DIGITS}, not {value!r}")
