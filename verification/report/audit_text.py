"""An audit as text for a terminal."""

import math
from textwrap import fill, indent

from regcov.text import columns, counted
from regcov.verification.auditing.notes import readable
from regcov.verification.auditing.result import Audit
from regcov.verification.auditing.trial import Trial
from regcov.verification.strategies.classes import MEANINGS

NO_DIAGNOSIS = "No known fault explains the failures. Start from the worst case."


def as_text(run: Audit) -> str:
    classes = run.classes()
    rows = [[*row.values(), "FAIL" if row["failed"] else "pass"] for row in classes]
    parts = [columns([[*(key.replace("_", " ") for key in classes[0]), ""], *rows], "<<>")]
    parts.append("\n".join(map(_wrapped, run.notes())))
    parts += [f"{title}: {indent(text, '  ')[2:]}" for title, text in shown_cases(run).items()]
    for one in run.findings:
        parts.append(f"Diagnosis: {one.code} ({one.evidence})\n{_wrapped(one.remedy, '  ')}")
    if run.failed and not run.findings:
        parts.append(NO_DIAGNOSIS)
    return "\n\n".join([*filter(None, parts), summary(run)])


def summary(run: Audit) -> str:
    end = f"of {counted(len(run.trials), 'case')} ({run.min_digits:g} digits asked)."
    if run.failed:
        return f"FAIL: {run.function} fails {len(run.failed):,} {end}"
    return f"PASS: {run.function} passes {len(run.trials):,} {end}"


def shown_cases(run: Audit) -> dict[str, str]:
    """The cases that are described in full, by title."""
    trials = {"Worst case": run.worst, "Shrunk failure": run.shrunk}
    return {title: _described(run, trial) for title, trial in trials.items() if trial}


def _described(run: Audit, trial: Trial) -> str:
    """A case, what went wrong, and how to repeat it."""
    vector = trial.vector
    numbers = {key: one for key, one in vector.case.args.items() if isinstance(one, int | float)}
    settings = ", ".join(f"{key} {number:g}" for key, number in numbers.items())
    lines = [
        f"{vector.id} ({settings})" if settings else vector.id,
        f"{vector.kind}: {MEANINGS[vector.kind]}",
        *filter(None, [readable(trial.verdict.reason)]),
    ]
    if trial.error < math.inf:
        lines.append(f"error {trial.error:.1e}, limit {trial.limit:.1e}")
    if trial is run.shrunk or len(run.trials) == 1:
        lines.append(str(vector.case))
    return "\n".join([*lines, f"repeat: {run.repeat(vector.id)}"])


def _wrapped(text: str, margin: str = "") -> str:
    return fill(text, 100, initial_indent=margin, subsequent_indent="  ", break_on_hyphens=False)
