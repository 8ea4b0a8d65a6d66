"""Compare an audit with an earlier one's JSON, so that known failures do not hide new ones."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from regcov import InputError
from regcov.verification.auditing.plan import Plan
from regcov.verification.auditing.result import Audit
from regcov.verification.auditing.trial import Trial
from regcov.verification.candidates.protocol import require_version
from regcov.verification.oracle.verdict import FACTOR

GROWTH = 10  # an error may grow by this factor
ROUNDINGS = 300  # an error of fewer may differ by chance between machines
LAST_WITHOUT_RESULTS = 2  # the edition of the cases in reports that list only their failures


@dataclass(frozen=True)
class Earlier:
    """How one case went before. The error is infinite where there was no answer."""

    outcome: str
    error: float


@dataclass(frozen=True)
class Changes:
    """Each case that got worse or better, with how it went before, and the cases that are new."""

    worse: dict[Trial, Earlier]
    better: dict[Trial, Earlier]
    new: list[Trial]
    not_run: int  # cases of the baseline that this audit did not have
    lost: list[str]  # the fields in which the code is no longer recognised, or ["any"]

    @property
    def passed(self) -> bool:
        return not (self.worse or self.lost)


class Baseline:
    def __init__(self, form: Any, plan: Plan) -> None:
        if not isinstance(form, dict) or not {"function", "failures", "passed"} <= form.keys():
            raise InputError("it is not the output of regcov audit --json")
        require_version(form.get("format_version"))
        self.function, self._classes = form["function"], {}
        if self.function is None:
            raise InputError("its code was not recognised, so it has no cases to compare")
        self.require_function(plan.function)
        for key, default in (("dtype", "float64"), ("returns", "matrix")):
            if (theirs := form.get(key, default)) != (ours := getattr(plan, key)):
                raise InputError(f"it is for another format: its {key} is {theirs}, and not {ours}")
        try:
            rows = form.get("results", [one | {"outcome": "fail"} for one in form["failures"]])
            self._cases = {row["id"]: _earlier(row) for row in rows}
            self._fields = set((form.get("convention") or {}).get("fields", ()))
            if "results" not in form:
                self._classes = {(row["class"], row["field"]): dict(row) for row in form["classes"]}
        except (TypeError, KeyError, ValueError, AttributeError) as error:
            raise InputError(f"its list of cases is damaged: {error!r}") from error

    def require_function(self, function: str | None) -> None:
        if function not in (None, self.function):
            raise InputError(f"it is an audit of {self.function}, and this one is of {function}")

    @property
    def passes(self) -> set[str]:
        return {name for name, one in self._cases.items() if one.outcome == "pass"}

    def compare(self, audit: Audit) -> Changes:
        worse: dict[Trial, Earlier] = {}
        better, new = {}, []
        for trial, before in self._matched(audit):
            now, error = trial.verdict.status, trial.error
            sensitivity = trial.verdict.sensitivity or 0
            rounding = max(ROUNDINGS * audit.plan.rule.roundoff, FACTOR * sensitivity)
            if before is None:
                new += [] if trial.skipped else [trial]
            elif trial.skipped:  # code that has lost a keyword must not pass by being skipped
                worse |= {trial: before} if trial.skipped == "keyword" else {}
            elif (before.outcome, now) == ("pass", "fail") or (
                now != "inconclusive" and error > max(rounding, GROWTH * before.error)
            ):
                worse[trial] = before
            elif (before.outcome, now) == ("fail", "pass") or (
                trial.asked.id in self._cases and before.error > GROWTH * max(rounding, error)
            ):
                better[trial] = before
        not_run = len(self._cases.keys() - {trial.asked.id for trial in audit.tried})
        lost = self._fields & set(audit.recognition.obstacles) if audit.recognition else set()
        return Changes(worse, better, new, not_run, sorted(lost) if audit.trials else ["any"])

    def _matched(self, audit: Audit) -> Iterator[tuple[Trial, Earlier | None]]:
        """A report without `results` lists the failures, and each class's fewest digits."""
        for trial in audit.everything:
            before, vector = self._cases.get(trial.asked.id), trial.asked
            row = self._classes.get((vector.id.split("/")[1], vector.case.field))
            if before is None and row and vector.edition <= LAST_WITHOUT_RESULTS:
                # Of a hard class of recognised code it has only the count of failures.
                is_known = not trial.skipped and (trial.counts or not row["failed"])
                before = Earlier("pass", 10.0 ** -row["worst_digits"]) if is_known else None
            yield trial, before


def _earlier(row: dict[str, Any]) -> Earlier:
    return Earlier(str(row["outcome"]), math.inf if row["error"] is None else float(row["error"]))
