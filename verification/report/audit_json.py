"""An audit as one JSON object. docs/formats.md describes its keys."""

import math
from typing import Any

from regcov.verification.auditing.protocol import FORMAT_VERSION
from regcov.verification.auditing.result import Audit
from regcov.verification.auditing.trial import Trial


def as_json(run: Audit) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "function": run.function,
        "passed": not run.failed,
        "diagnoses": [finding.code for finding in run.findings],
        "remedies": {finding.code: finding.remedy for finding in run.findings},
        "cases": len(run.trials),
        "failed": len(run.failed),
        "skipped": run.skipped.total(),
        "inconclusive": run.inconclusive.total(),
        "notes": run.notes(),
        "classes": run.classes(),
        "failures": [_record(trial) for trial in run.failed],
        "worst": _in_full(run, run.worst),
        "shrunk": _in_full(run, run.shrunk) if run.shrunk else None,
    }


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
