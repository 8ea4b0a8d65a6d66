"""An audit as text for a terminal: the verdict and its cause first, and then the details."""

import math
from collections.abc import Iterator
from textwrap import fill, indent

from regcov.catalogue import look_up
from regcov.text import columns, counted
from regcov.verification.auditing.findings import Finding
from regcov.verification.auditing.notes import is_unexplained, readable, remarks
from regcov.verification.auditing.result import Audit, figures
from regcov.verification.auditing.trial import Trial, of_class
from regcov.verification.recognition.description import habits, headline
from regcov.verification.recognition.recognise import NOT_HERMITIAN, Recognition
from regcov.verification.strategies.classes import MEANINGS, ORDINARY

WIDTH = 100
NO_DIAGNOSIS = "No known fault explains the failures. Start from the worst case."
NOT_RECOGNISED = (
    "That does not make it wrong. An audit knows Tyler's, Huber's and Student's estimators, two "
    "shrunk forms of Tyler's, the spatial sign, and the sample covariance with linear shrinkage. "
    "If it is meant as one of them, name the function to see how far off it is."
)
TRY_REAL = " If it passes with --field real, look for a missing conjugate."


def as_text(run: Audit) -> str:
    if run.obstacle or not run.trials:
        return "\n".join(opening(run))
    top = [*opening(run), *map(_finding, run.diagnoses), *[NO_DIAGNOSIS] * is_unexplained(run)]
    notes = list(map(_wrapped, remarks(run)))
    cases = [f"{title}: {indent(text, '  ')[2:]}" for title, text in shown_cases(run).items()]
    if run.recognition:
        breaks = [_finding(one, "") for one in run.findings if run.passed]
        blocks = [[*top, *notes, *_where_it_breaks(run), *breaks], cases]
    else:
        blocks = [top, list(_by_class(run)), notes, cases]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def opening(run: Audit) -> list[str]:
    """What the code is and its verdict, or how to call it."""
    found = run.recognition
    if run.obstacle:
        return [summary(run), how_to_call(run)]
    if found and found.identities:
        return [*map(_wrapped, (headline(found), readable(habits(found)))), summary(run)]
    if not found or _why_unknown(found) == NOT_HERMITIAN:
        return [summary(run)]
    advice = NOT_RECOGNISED + TRY_REAL * ("real" not in found.obstacles)
    return [_wrapped(summary(run)), _wrapped(advice)]


def summary(run: Audit) -> str:
    if run.obstacle:
        call = "This code cannot be called on samples alone"
        if run.function:
            arguments = ", ".join(look_up(run.function).positional)
            call = f"FAIL: {run.function}({arguments}) is not how this code can be called"
        return f"{call}: {readable(run.obstacle)}"
    if run.recognition and not run.trials:
        why = _why_unknown(run.recognition)
        return f"{'FAIL' if why == NOT_HERMITIAN else 'This code is not recognised'}: {why}."
    is_ordinary = run.recognition and run.trials[0].vector.kind == ORDINARY
    cases = counted(len(run.trials), "ordinary case" if is_ordinary else "case")
    verb = f"fails {len(run.failed):,}" if run.failed else f"passes {len(run.trials):,}"
    digits = f"{run.min_digits:g} digits asked"
    if run.recognition:
        digits += f", {figures(run.trials)['worst_digits']:g} reached"
    name = "it" if run.recognition else run.function
    word = "FAIL" if run.failed else "PASS"
    if run.passed and run.recognition and run.recognition.obstacles:
        word += f" for {run.recognition.first.field} samples only"
    return f"{word}: {name} {verb} of {cases} ({digits})."


def how_to_call(run: Audit) -> str:
    if run.function is None:
        return (
            "Give any other argument with --with NAME=VALUE (in Python, functools.partial), or "
            "name the function that it computes."
        )
    facts = look_up(run.function)
    if facts.is_estimator:
        if all(map(_is_n_by_n, of_class(run.trials, ORDINARY))):
            return "A named function gets the samples in rows, not in columns: transpose them."
        return f"If it takes the samples alone, name no function: {run.command(None, {})}"
    return f"Let it take those arguments, in that order, and return a {facts.result}."


def shown_cases(run: Audit) -> dict[str, str]:
    """The cases that are described in full, by title."""
    is_brief = run.recognition and run.passed and len(run.trials) > 1
    trials = {"Worst case": None if is_brief else run.worst, "Shrunk failure": run.shrunk}
    return {title: _described(run, trial) for title, trial in trials.items() if trial}


def _is_n_by_n(trial: Trial) -> bool:
    answer, n = trial.reply.answer, len(trial.vector.case.args["samples"])
    return answer is not None and answer.shape == (n, n)


def _why_unknown(found: Recognition) -> str:
    return readable(next(iter(found.obstacles.values())))


def _finding(finding: Finding, label: str = "Diagnosis: ") -> str:
    advice, _, command = finding.remedy.partition("\n")  # a command must stay on one line
    if not label:
        return _wrapped(f"{finding.code}: {advice}")
    lines = [f"{label}{finding.code} ({finding.evidence})", _wrapped(advice, "  ")]
    return "\n".join(lines + [f"  {command}"] * bool(command))


def _by_class(run: Audit) -> Iterator[str]:
    """A row for each class that fails, and one line for the others."""
    kinds = list(dict.fromkeys(row["class"] for row in run.classes()))
    failing = [kind for kind in kinds if of_class(run.failed, kind)]
    if failing:
        rows = [_row(run, kind, of_class(run.trials, kind)) for kind in failing]
        yield columns([["class", "failed", "field", "worst digits", ""], *rows], "<><><")
    if passing := [kind for kind in kinds if kind not in failing]:
        digits = figures(of_class(run.trials, *passing))["worst_digits"]
        yield _wrapped(f"Passed, with {digits:g} digits or more: {', '.join(passing)}.")


def _row(run: Audit, kind: str, trials: list[Trial]) -> list[object]:
    failed = [trial for trial in trials if not trial.passed]
    fields = " and ".join(sorted({trial.vector.case.field for trial in failed}, reverse=True))
    digits = "no answer" if all(one.problem for one in failed) else figures(trials)["worst_digits"]
    return [kind, f"{len(failed)} of {len(trials)}", fields, digits, ", ".join(run.causes(kind))]


def _where_it_breaks(run: Audit) -> Iterator[str]:
    breaks, hard = run.breaks(), len({trial.vector.kind for trial in run.hard})
    if breaks:
        verb = "breaks" if run.passed else "does far worse"
        yield f"It {verb} in {len(breaks)} of the {hard} hard classes:"
        yield indent(columns([_break(run, *pair) for pair in breaks.items()], "<"), "  ")
    elif hard and run.passed:
        yield f"It passes the {hard} hard classes too."


def _break(run: Audit, kind: str, trials: list[Trial]) -> list[str]:
    wrong = [trial for trial in trials if not trial.is_accurate]
    answered = [trial for trial in wrong if not trial.problem]
    result = f"{figures(answered)['worst_digits']:g} digits" if answered else "no answer"
    return [kind, MEANINGS[kind].partition(", which")[0], result, ", ".join(run.causes(kind))]


def _described(run: Audit, trial: Trial) -> str:
    """A case, what went wrong, and how to repeat it."""
    vector = trial.vector
    numbers = {key: one for key, one in vector.case.args.items() if isinstance(one, int | float)}
    settings = ", ".join(f"{key} {number:g}" for key, number in numbers.items())
    lines = [
        f"{vector.id} ({settings})" if settings and not run.recognition else vector.id,
        f"{vector.kind}: {MEANINGS[vector.kind]}",
    ]
    figure = f"error {trial.error:.1e}, limit {trial.limit:.1e}" * (trial.error < math.inf)
    lines.append(": ".join(filter(None, [readable(trial.verdict.reason), figure])))
    if trial is run.shrunk or len(run.trials) == 1:
        lines += ["it is judged against this call:"] * bool(run.recognition) + [str(vector.case)]
    return "\n".join([*lines, f"repeat: {run.repeat(vector.id)}"])


def _wrapped(text: str, margin: str = "") -> str:
    return fill(text, WIDTH, initial_indent=margin, subsequent_indent="  ", break_on_hyphens=False)
