"""An audit as text for a terminal: the verdict and its cause first, and then the details."""

import math
from collections.abc import Iterator
from textwrap import fill, indent

from regcov.catalogue import look_up
from regcov.text import columns, counted
from regcov.verification.auditing.baseline import Changes, Earlier
from regcov.verification.auditing.profile import Defect
from regcov.verification.auditing.result import Audit, Finding
from regcov.verification.auditing.trial import Trial, of_class
from regcov.verification.oracle.case import source
from regcov.verification.report import audit_identity as identity
from regcov.verification.report import audit_notes as notes
from regcov.verification.report.audit_causes import (
    DEFECT_REMEDIES,
    REMEDIES,
    defect_evidence,
    evidence,
    remedy,
)
from regcov.verification.report.audit_identity import listed, readable
from regcov.verification.report.audit_tables import GRID_LEGEND, classes, grid, worst_digits
from regcov.verification.strategies.classes import MEANINGS, ORDINARY

WIDTH = 100
MOST_LISTED = 20  # cases in one list; the JSON has them all
MOST_PRINTED = 1000  # entries of an input


def as_text(audit: Audit) -> str:
    top = [*map(_wrapped, opening(audit)), *(_diagnosis(audit, one) for one in diagnoses(audit))]
    if audit.cannot_be_called:
        return "\n".join(opening(audit))
    top += filter(None, [no_diagnosis(audit)])
    remarks = list(map(_wrapped, notes.remarks(audit)))
    cases = [f"{title}: {indent(text, '  ')[2:]}" for title, text in shown_cases(audit).items()]
    profile = list(_profile(audit))
    if audit.plan.sizes.settings and len(audit.tried) > 1:
        blocks = [top, [columns(grid(audit)), GRID_LEGEND], remarks, profile, cases]
    elif audit.plan.function:
        blocks = [top, list(_by_class(audit)), remarks, profile, cases]
    else:
        blocks = [[*top, *remarks, *_where_it_breaks(audit)], profile, cases]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def findings(audit: Audit) -> list[Finding]:
    """Those that have a code, in the order in which they are reported."""
    return sorted(
        filter(lambda one: one.code, audit.findings),
        key=lambda one: [*REMEDIES].index(str(one.code)),
    )


def diagnoses(audit: Audit) -> list[Finding]:
    return [] if audit.passed else findings(audit)


def no_diagnosis(audit: Audit) -> str:
    left = [one for one in audit.unexplained if one.vector.kind not in notes.CONVENTIONS]
    if not left:
        return ""
    if _seems_loose(audit):
        return "No known fault explains the failures. If it has a tolerance, tighten that first."
    some = f"{len(left):,} of the" if audit.findings else "the"
    return f"No known fault explains {some} failures. Start from the worst case."


def opening(audit: Audit) -> list[str]:
    """What the code is and its verdict, or how to call it."""
    found = audit.recognition
    if audit.cannot_be_called:
        return [summary(audit), notes.how_to_call(audit)]
    if found and not found.estimators:
        obstacle = found.obstacles[found.answered[0]] if found.answered else None
        far = identity.how_far(obstacle) if obstacle else ""
        is_sound = not (audit.profile and audit.profile.defects)
        far = f"That does not make it wrong. {far}" if far and is_sound else far
        return [summary(audit), *filter(None, [far])]
    sizes = [] if audit.failed else [scope(audit)]
    if not found:
        return [summary(audit), *sizes]
    if found.first.is_nearest:
        return [*identity.instead(found, str(audit.function)), summary(audit), *sizes]
    rule = [identity.unknown_rule(found)] if identity.is_picked(found) else []
    headline = f"This is {identity.title(found)}{_accuracy(audit)}."
    return [headline, identity.habits(found), summary(audit), *rule, *sizes]


def _accuracy(audit: Audit) -> str:
    """The commonest case is the right equation with a loose stopping rule, so it comes first."""
    usual = of_class(audit.failed, ORDINARY)
    is_known = audit.causes(usual) == ["stopped_early"] and not of_class(
        audit.unexplained, ORDINARY
    )
    if not (is_known or _seems_loose(audit)):
        return ""
    digits = math.floor(worst_digits(usual))
    accuracy = f"about {counted(digits, 'digit')}" if digits else "less than one digit"
    return f": {'' if is_known else 'it seems to be '}the right equation, accurate to {accuracy}"


def _seems_loose(audit: Audit) -> bool:
    """Whether an iteration is a little off in most ordinary cases, for no known cause."""
    usual, left = of_class(audit.trials, ORDINARY), of_class(audit.unexplained, ORDINARY)
    if not (audit.recognition and 2 * len(left) > len(usual) and usual[0].case.facts.iterates):
        return False
    return len(left) == len(of_class(audit.failed, ORDINARY)) and worst_digits(left) > 1


def summary(audit: Audit) -> str:
    """The verdict in one line."""
    found, profile = audit.recognition, audit.profile
    codes = [one.code for one in profile.defects] if profile else []
    defects = (
        f" It has {'the defects' if codes[1:] else 'the defect'} {listed(codes)}." if codes else ""
    )
    if audit.cannot_be_called and audit.function:
        call = f"{audit.function}({', '.join(look_up(audit.function).positional)})"
        problem = readable(of_class(audit.trials, ORDINARY)[0].problem)
        return f"FAIL: {call} is not how this code can be called: {problem}"
    if found and not found.estimators:
        obstacle = found.obstacles[next(iter([*found.answered, *found.obstacles]))]
        why = identity.why_not(obstacle)
        if audit.cannot_be_called:
            return f"This code cannot be called on samples alone: {why}"
        if obstacle.why in ("not hermitian", "real answer"):
            return f"FAIL: {why}."
        told = identity.facts(profile) if profile else ""
        reason = "" if obstacle.why == "no fit" else f" I{why[1:]}."
        return f"{identity.NOT_KNOWN}{reason}{defects} {told}".strip()
    is_ordinary = (
        all(one.vector.kind == ORDINARY for one in audit.trials) and not audit.plan.function
    )
    noun = "ordinary case" if is_ordinary else "cell" if of_class(audit.trials, "log") else "case"
    verb = f"fails {len(audit.failed):,}" if audit.failed else f"passes {len(audit.trials):,}"
    digits = f"{audit.plan.min_digits:g} digits asked"
    digits += f" in {audit.plan.dtype}" if audit.plan.dtype != "float64" else ""
    digits += f", {worst_digits(audit.trials):g} reached" if found else ""
    word = "FAIL" if audit.failed else "PASS"
    if audit.passed and found and found.obstacles:
        word += f" for {next(iter(found.estimators))} samples only"
    if audit.passed and found and identity.is_picked(found):
        word += ", of the equation only"
    name = audit.plan.function or "it"
    verdict = f"{word}: {name} {verb} of {counted(len(audit.trials), noun)} ({digits})"
    unsure = sum(one.counts for one in audit.tried) - len(audit.trials)
    return f"{verdict}{f', with {unsure:,} more inconclusive' if unsure else ''}.{defects}"


def scope(audit: Audit) -> str:
    """The sizes that the verdict is on."""

    def span(values: set[float]) -> str:
        shown = [f"{value:,g}" for value in sorted(values)]
        return listed(shown) if len(shown) < 5 else f"{shown[0]} to {shown[-1]}"

    scenes = [one.asked.scene for one in audit.trials if one.asked.scene]
    sizes: dict[str, set[float]] = {
        "d = {}": {one.case.dimension for one in audit.trials},
        "N = {}": {n for n in map(notes.rows_of, audit.trials) if n},
        "jammers of {} dB": {one.jammer_db for one in scenes if one.jammer_db is not None},
        "condition {}": {one.condition for one in scenes if one.condition},
    }
    tried = [text.format(span(values)) for text, values in sizes.items() if values]
    return f"Sizes tried: {'; '.join(tried)}."


def shown_cases(audit: Audit) -> dict[str, str]:
    """The cases that are described in full, by title."""
    is_brief = audit.passed and len(audit.trials) > 1
    trials = {"Worst case": None if is_brief else audit.worst, "Shrunk failure": audit.shrunk}
    return {title: described(audit, trial) for title, trial in trials.items() if trial}


def described(audit: Audit, trial: Trial) -> str:
    """A case, what went wrong, and how to repeat it."""
    vector, case = trial.vector, trial.case
    settings = {"d": case.dimension, "N": notes.rows_of(trial) or None}
    settings |= {} if audit.recognition else case.args
    numbers = [f"{key} {one:g}" for key, one in settings.items() if isinstance(one, int | float)]
    lines = [f"{vector.id} ({', '.join(numbers)})", f"{vector.kind}: {MEANINGS[vector.kind]}"]
    lines.append(outcome(trial))
    if trial is audit.shrunk or len(audit.tried) == 1:
        lines += ["it is judged against this call:"] if audit.recognition else []
        is_short = trial.entries() <= MOST_PRINTED or audit.plan.case
        lines.append(str(case) if is_short else "The input is long. The next command prints it.")
    return "\n".join([*lines, f"repeat: {audit.repeat(trial)}"])


def outcome(trial: Trial) -> str:
    return ": ".join(filter(None, [readable(trial.verdict.reason), trial.verdict.figures]))


def breaks_in(trial: Trial) -> str:
    return f"it breaks in the hard class {trial.vector.kind}: {outcome(trial)}"


def defect_text(defect: Defect) -> str:
    return f"{defect_evidence(defect)} {DEFECT_REMEDIES[defect.code]}"


def _profile(audit: Audit) -> Iterator[str]:
    if audit.profile and audit.trials:
        yield _wrapped(identity.facts(audit.profile))
    for defect in audit.profile.defects if audit.profile else ():
        yield _wrapped(f"Defect {defect.code}: {defect_text(defect)}")
        samples, is_integer = defect.samples, defect.samples.dtype.kind == "i"
        if samples.size <= 24:
            shown = " ".join(source(samples).split()).replace("[ ", "[").replace(", ])", "])")
            yield _wrapped(f"samples = {shown}{'.astype(np.int16)' if is_integer else ''}", "  ")
        else:
            yield "  --json has the {} by {} samples that show it.".format(*samples.shape)


def _diagnosis(audit: Audit, finding: Finding) -> str:
    advice, _, command = remedy(finding, audit).partition("\n")  # a command must stay on one line
    lines = [f"Diagnosis: {finding.code} ({evidence(finding)})", _wrapped(advice, "  ")]
    return "\n".join([*lines, f"  {command}"] if command else lines)


def _by_class(audit: Audit) -> Iterator[str]:
    """A row for each class that fails, and one line for the others. A log has one for each cell."""
    if cells := of_class(audit.failed, "log"):
        rows = [[one.asked.id, ", ".join(audit.causes([one])), outcome(one)] for one in cells]
        yield from _first_rows(rows)
        return
    kinds = list(dict.fromkeys(row["class"] for row in classes(audit) if len(audit.tried) > 1))
    if failing := [kind for kind in kinds if of_class(audit.failed, kind)]:
        table = [_row(audit, kind, of_class(audit.trials, kind)) for kind in failing]
        yield columns([["class", "failed", "field", "worst digits", ""], *table], "<><><")
    if passing := [kind for kind in kinds if kind not in failing]:
        digits = worst_digits(of_class(audit.trials, *passing))
        which = "" if passing == ["log"] else f": {', '.join(passing)}"
        yield _wrapped(f"Passed, with {digits:g} digits or more{which}.")


def _first_rows(rows: list[list[str]]) -> Iterator[str]:
    yield indent(columns(rows[:MOST_LISTED], "<"), "  ")
    if len(rows) > MOST_LISTED:
        yield f"  and {len(rows) - MOST_LISTED:,} more, which --json lists"


def _row(audit: Audit, kind: str, trials: list[Trial]) -> list[object]:
    failed = [trial for trial in trials if trial.verdict.failed]
    fields = " and ".join(sorted({trial.case.field for trial in failed}, reverse=True))
    causes = ", ".join(audit.causes(failed))
    return [kind, f"{len(failed)} of {len(trials)}", fields, _reached(failed), causes]


def _reached(failed: list[Trial]) -> str:
    answered = [trial for trial in failed if not trial.problem]
    return f"{worst_digits(answered):g}" if answered else "no answer"


def _where_it_breaks(audit: Audit) -> Iterator[str]:
    breaks, hard = audit.breaks(), len({trial.vector.kind for trial in audit.hard})
    if breaks:
        verb = "breaks" if audit.passed else "does far worse"
        yield f"It {verb} in {len(breaks)} of the {hard} hard classes:"
        rows = [
            [k, MEANINGS[k], _reached(v), ", ".join(audit.causes(v))] for k, v in breaks.items()
        ]
        yield indent(columns([["class", "", "digits", ""], *rows], "<"), "  ")
        for finding in findings(audit) if audit.passed else ():
            yield _wrapped(f"{finding.code}: {remedy(finding, audit).splitlines()[0]}")
    elif hard and audit.passed:
        yield f"It passes the {hard} hard classes too."


def change(trial: Trial, before: Earlier) -> str:
    def went(outcome: str, error: float) -> str:
        return f"{outcome} (error {error:.1e})" if error < math.inf else f"{outcome} (no answer)"

    now = notes.why_not_judged(trial) or went(trial.verdict.status, trial.error)
    return f"was {went(before.outcome, before.error)}, now {now}"


def against_baseline(changes: Changes) -> str:
    """What got worse, what got better, and which cases are new."""
    lines = [
        f"Against the baseline: {len(changes.worse):,} worse, {len(changes.better):,} better and "
        f"{len(changes.new):,} new. {'Nothing got worse.' if changes.passed else 'FAIL.'}"
    ]
    lines += [f"It no longer gets a verdict on {field} input." for field in changes.lost]
    groups = {
        "Worse": [[one.asked.id, change(one, before)] for one, before in changes.worse.items()],
        "Better": [[one.asked.id, change(one, before)] for one, before in changes.better.items()],
        "New": [[one.asked.id, one.verdict.status] for one in changes.new],
    }
    for title, rows in groups.items():
        lines += [f"{title}:", *_first_rows(rows)] if rows else []
    if changes.not_run:
        lines.append(f"Not run: {counted(changes.not_run, 'case')} of the baseline.")
    return "\n".join(lines)


def _wrapped(text: str, margin: str = "") -> str:
    return fill(text, WIDTH, initial_indent=margin, subsequent_indent="  ", break_on_hyphens=False)
