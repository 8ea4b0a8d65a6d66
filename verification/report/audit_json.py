"""An audit as one JSON object. docs/formats.md describes its keys."""

import math
from typing import Any

from regcov.verification.auditing.notes import remarks
from regcov.verification.auditing.result import Audit
from regcov.verification.auditing.trial import Trial
from regcov.verification.candidates.protocol import FORMAT_VERSION
from regcov.verification.recognition.description import convention, habits, headline, parameters
from regcov.verification.report.audit_text import how_to_call, summary


def as_json(run: Audit) -> dict[str, Any]:
    found = run.recognition if run.function else None
    return {
        "format_version": FORMAT_VERSION,
        "function": run.function,
        "parameters": parameters(found) if found else {},
        "convention": convention(found) if found else None,
        "passed": run.passed,
        "diagnoses": [finding.code for finding in run.diagnoses],
        "remedies": {finding.code: finding.remedy for finding in run.findings},
        "cases": len(run.trials),
        "failed": len(run.failed),
        "skipped": run.skipped.total(),
        "inconclusive": run.inconclusive.total(),
        "not_answered": run.not_answered,
        "notes": [*_opening(run), *remarks(run)],
        "classes": run.classes(),
        "breaks": {kind: run.causes(kind) for kind in run.breaks()},
        "failures": [_record(trial) for trial in run.failed],
        "worst": _in_full(run, run.worst) if run.worst else None,
        "shrunk": _in_full(run, run.shrunk) if run.shrunk else None,
    }


def _opening(run: Audit) -> list[str]:
    if run.obstacle:
        return [summary(run), how_to_call(run)]
    found = run.recognition
    if found is None:
        return []
    return [headline(found), habits(found)] if found.identities else [summary(run)]


def _in_full(run: Audit, trial: Trial) -> dict[str, Any]:
    args = trial.vector.case.to_json()["args"]
    return _record(trial) | {"repeat": run.repeat(trial.vector.id), "args": args}


def _record(trial: Trial) -> dict[str, Any]:
    error = trial.error if trial.error < math.inf else None
    return {
        "id": trial.vector.id,
        "error": error,
        "limit": trial.limit,
        "reason": trial.verdict.reason,
    }
