"""An audit as one HTML page."""

import math

import numpy as np

from regcov.verification.auditing.notes import is_unexplained, readable, remarks
from regcov.verification.auditing.result import Audit
from regcov.verification.auditing.trial import Trial
from regcov.verification.oracle.verdict import MOST_DIGITS
from regcov.verification.report import page
from regcov.verification.report.audit_text import NO_DIAGNOSIS, opening, shown_cases, summary
from regcov.verification.strategies.classes import MEANINGS


def as_page(run: Audit, candidate: str) -> str:
    verdict = summary(run)
    parts = [page.banner(run.passed, verdict)]
    parts += [page.paragraph(line) for line in opening(run) if line != verdict]
    parts.append(page.paragraph(f"Candidate: {readable(candidate)}"))
    if run.findings or is_unexplained(run):
        parts.append(_diagnoses(run))
    if run.trials:
        parts += [*map(page.paragraph, remarks(run)), _digits(run)]
    parts += [page.section(title, page.code(text)) for title, text in shown_cases(run).items()]
    if failed := [trial for trial in run.trials + run.hard if not trial.passed]:
        parts.append(_failures(failed))
    parts.append(
        page.section("Versions", page.table(["package", "version"], page.versions().items()))
    )
    return page.page(f"regcov audit {run.function or ''}".strip(), parts)


def _diagnoses(run: Audit) -> page.Html:
    rows = [[finding.code, finding.evidence, finding.remedy] for finding in run.findings]
    table = page.table(["fault", "evidence", "how to mend it"], rows)
    return page.section(
        "Why it breaks" if run.passed else "Diagnosis", table if rows else NO_DIAGNOSIS
    )


def _digits(run: Audit) -> page.Html:
    classes = run.classes()
    header = [*(key.replace("_", " ") for key in classes[0]), "verdict", "the input"]
    rows = [
        [*map(str, row.values()), page.badge(not row["failed"]), MEANINGS[row["class"]]]
        for row in classes
    ]
    return page.section(
        "Digits reached",
        f"A case passes with {run.min_digits:g} correct digits, or with an error within 100 times "
        "what one rounding of its input would cause."
        + " The verdict is on the ordinary cases alone."
        * bool(run.hard),
        _plot(run, list(dict.fromkeys(row["class"] for row in classes))),
        page.table(header, rows),
    )


def _plot(run: Audit, kinds: list[str]) -> page.Html:
    drawing = page.new_figure(9, 1.3 + 0.3 * len(kinds))
    axes = drawing.add_subplot()
    for passed, colour, marker in zip((True, False), page.COLOURS, "ox", strict=False):
        trials = [trial for trial in run.trials + run.hard if trial.passed == passed]
        rows = np.array([kinds.index(trial.vector.kind) for trial in trials], float)
        rows += np.random.default_rng(0).uniform(-0.25, 0.25, len(rows))  # so that none hides
        digits, label = [trial.verdict.digits for trial in trials], "passed" if passed else "failed"
        axes.scatter(digits, rows, s=18, color=colour, marker=marker, alpha=0.7, label=label)
    axes.axvline(run.min_digits, color="#50565e", linewidth=1, label="digits asked")
    axes.set(xlim=(-0.3, MOST_DIGITS + 0.3), ylim=(len(kinds) - 0.5, -0.5), xlabel="correct digits")
    axes.set_yticks(range(len(kinds)), kinds)
    axes.grid(axis="y", color="#e3e6ea")
    axes.set_axisbelow(True)
    drawing.legend(loc="outside upper right", ncols=3, frameon=False)
    return page.figure(drawing, "Each point is a case. One with no answer has 0 digits.")


def _failures(failed: list[Trial]) -> page.Html:
    rows = [
        [
            one.vector.id,
            one.error if one.error < math.inf else None,
            one.limit,
            readable(one.verdict.reason),
        ]
        for one in failed
    ]
    return page.section("Every failure", page.table(["case", "error", "limit", "reason"], rows))
