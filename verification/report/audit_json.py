"""An audit as one JSON object, and as JUnit XML. docs/formats.md describes them."""

import math
from typing import Any
from xml.etree import ElementTree

from regcov.text import printable
from regcov.verification.auditing.baseline import Changes
from regcov.verification.auditing.families import weight_constants
from regcov.verification.auditing.probing import Recognition
from regcov.verification.auditing.profile import Profile
from regcov.verification.auditing.result import Audit
from regcov.verification.auditing.trial import Trial
from regcov.verification.candidates.protocol import FORMAT_VERSION
from regcov.verification.candidates.protocol import as_json as in_json
from regcov.verification.oracle.arrays import encode
from regcov.verification.report import audit_identity as identity
from regcov.verification.report import audit_text as text
from regcov.verification.report.audit_causes import (
    CONSTANT_NAMES,
    DEFECT_REMEDIES,
    TITLES,
    defect_evidence,
    remedy,
)
from regcov.verification.report.audit_notes import remarks, rows_of, why_not_judged
from regcov.verification.report.audit_tables import classes


def as_json(audit: Audit, changes: Changes | None = None) -> dict[str, Any]:
    found = audit.recognition if audit.function else None
    newer = sum(one.skipped == "newer" for one in audit.everything)
    form = {
        "format_version": FORMAT_VERSION,
        "function": audit.function,
        "dtype": audit.plan.dtype,
        "returns": audit.plan.returns,
        "parameters": parameters(audit),
        "convention": _convention(found) if found else None,
        "passed": audit.passed,
        "diagnoses": [finding.code for finding in text.diagnoses(audit)],
        "remedies": {finding.code: remedy(finding, audit) for finding in text.findings(audit)},
        "cases": len(audit.trials),
        "failed": len(audit.failed),
        "skipped": len(audit.everything) - len(audit.tried) - newer,
        "inconclusive": sum(one.verdict.inconclusive for one in audit.tried),
        "not_answered": newer,
        "notes": [*(text.opening(audit) if _has_a_story(audit) else ()), *remarks(audit)],
        "classes": classes(audit),
        "breaks": {kind: audit.causes(trials) for kind, trials in audit.breaks().items()},
        "failures": [_failure(audit, trial) for trial in audit.failed],
        "worst": _in_full(audit, audit.worst) if audit.worst else None,
        "shrunk": _in_full(audit, audit.shrunk) if audit.shrunk else None,
        "profile": _profile(audit.profile) if audit.profile else None,
        "results": [_result(trial) for trial in audit.tried],
    }
    if changes:
        lists = {"worse": changes.worse, "better": changes.better, "new": changes.new}
        ids = {key: [trial.asked.id for trial in trials] for key, trials in lists.items()}
        form["baseline"] = {"passed": changes.passed, **ids}
    return form


def _has_a_story(audit: Audit) -> bool:
    return audit.cannot_be_called or audit.recognition is not None


def parameters(audit: Audit) -> dict[str, float | None]:
    """Those of the first field. None stands for one that is not the same in every case."""
    if not (audit.recognition and audit.recognition.estimators):
        return {}
    first = audit.recognition.first
    if first.family.rule:
        return {"alpha": None}
    if not (name := first.family.parameter):
        return {}
    given = {name: None if first.varies else first.value}
    if name in CONSTANT_NAMES:
        constants = weight_constants(identity.quoted_fit(first).reading)
        given |= zip(CONSTANT_NAMES[name], (float(f"{x:.10g}") for x in constants), strict=True)
    return given


def _convention(found: Recognition) -> dict[str, Any]:
    assert found.calling
    first = found.first.actual or found.first
    return {
        "estimator": TITLES[first.family.name],
        "samples": "columns" if found.calling.in_columns else "rows",
        "part": found.calling.part or None,
        "centre": first.centre.removesuffix(" median"),
        "normalize": first.normalisation,
        "conjugate": identity.is_conjugate(found),
        "rule": None if first.is_nearest else first.family.rule,
        "fields": list(found.estimators),
        "not_judged": ([first.family.parameter] if identity.is_picked(found) else [])
        + [f"{field} samples" for field in found.obstacles],
    }


def _profile(profile: Profile) -> dict[str, Any]:
    defects = [
        {
            "code": one.code,
            "evidence": defect_evidence(one),
            "remedy": DEFECT_REMEDIES[one.code],
            "samples": encode(one.samples),
        }
        for one in profile.defects
    ]
    return vars(profile) | {"defects": defects}


def _finite(number: float | None) -> float | None:
    return number if number is not None and number < math.inf else None


def _result(trial: Trial) -> dict[str, Any]:
    verdict = trial.verdict
    return {
        "id": trial.asked.id,
        "outcome": verdict.status,
        "error": _finite(verdict.error),
        "limit": _finite(verdict.limit),
        "whitened_error": _finite(verdict.whitened_error),
        "d": trial.case.dimension,
        "n": rows_of(trial) or None,
    }


def _failure(audit: Audit, trial: Trial) -> dict[str, Any]:
    own = {key: _result(trial)[key] for key in ("id", "error", "limit", "whitened_error")}
    return own | {"reason": trial.verdict.reason, "causes": audit.causes([trial])}


def _in_full(audit: Audit, trial: Trial) -> dict[str, Any]:
    args = in_json(trial.case.args)
    return _failure(audit, trial) | {"repeat": audit.repeat(trial), "args": args}


def as_junit(audit: Audit, changes: Changes | None = None) -> bytes:
    """A test fails where the exit status does: with a baseline, only if its case got worse."""
    name = f"regcov.{audit.function or 'audit'}"
    suite = ElementTree.Element("testsuite", name=name)

    def add(case: str, tag: str = "", message: str = "", details: str = "") -> None:
        element = ElementTree.SubElement(suite, "testcase", classname=name, name=case)
        if tag:  # XML has no way to write most control characters
            inner = ElementTree.SubElement(element, tag, message=printable(message))
            inner.text = "\n".join(map(printable, details.splitlines()))

    for trial in audit.everything:
        case, causes = trial.asked.id, ", ".join(audit.causes([trial]))
        if changes and trial in changes.worse:
            add(
                case,
                "failure",
                text.change(trial, changes.worse[trial]),
                text.described(audit, trial),
            )
        elif reason := why_not_judged(trial):
            add(case, "skipped", reason)
        elif trial.verdict.passed:
            add(case)
        elif changes:
            add(
                case,
                "skipped",
                f"it fails, but is no worse than the baseline: {text.outcome(trial)}",
            )
        elif not trial.counts:
            add(case, "skipped", text.breaks_in(trial))
        else:
            message = text.outcome(trial) + (f" ({causes})" if causes else "")
            add(case, "failure", message, text.described(audit, trial))
    if not audit.trials:
        add("recognition", "failure", text.summary(audit), text.as_text(audit))
    suite.set("tests", str(len(suite)))
    for key, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        suite.set(key, str(len(suite.findall(f"testcase/{tag}"))))
    root = ElementTree.Element("testsuites")
    root.append(suite)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))
