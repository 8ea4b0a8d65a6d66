"""What a reader should know of an audit besides its diagnosis. A note names no fault."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from regcov.arguments import FIELDS
from regcov.text import counted, printable
from regcov.verification.auditing.precision import decimal_digits
from regcov.verification.auditing.result import Audit
from regcov.verification.auditing.trial import Trial
from regcov.verification.recognition.description import added_constant, caveats
from regcov.verification.recognition.probes import LARGE
from regcov.verification.strategies.classes import ORDINARY
from regcov.verification.vectors.filter import Filter

MOST_PROBLEMS = 3
# Rules of the definition that code written from a textbook is unlikely to follow.
CONVENTIONS = {
    "zero-row": "Drop the samples that are exactly zero first, and let N count the rest.",
    "exact-share": "Keep the smallest m with m/N >= p: in float64, ceil(p * N) can be one more.",
}


def remarks(run: Audit) -> Iterator[str]:
    trials = run.trials
    if run.recognition and run.recognition.identities:
        yield from (*_deviations(run), *caveats(run.recognition))
    if run.not_answered:
        yield (
            f"Not answered: {counted(run.not_answered, 'case')} added since the vectors that these "
            "results were made for."
        )
    for reason, count in run.inconclusive.items():
        yield f"Not counted: {counted(count, 'inconclusive case')}, in which {reason}."
    for keyword, count in run.skipped.items():
        yield f"Skipped {counted(count, 'case')} needing the keyword {keyword}, which it lacks."
    if others := sum(trial.verdict.kind == "other_path" and trial.is_accurate for trial in trials):
        yield (
            f"In {counted(others, 'case')} it keeps other samples than the paper's path does. "
            "That passes, as each estimate is a self-consistent optimum."
        )
    if run.failed:
        yield from _problems(run.failed)
        yield from _symptoms(run.failed)
        yield from _where_it_passes(trials)


def is_unexplained(run: Audit) -> bool:
    """Whether it has wrong answers for which neither a finding nor a note accounts."""
    wrong = [one for one in run.failed if not one.problem and one.vector.kind not in CONVENTIONS]
    return bool(wrong) and not (run.findings or any(_deviations(run)) or any(_symptoms(run.failed)))


def readable(message: str) -> str:
    """A candidate's words on one line, with nothing in them that a terminal would obey."""
    return printable(message if len(message) <= 600 else f"{message[:600]}...")


def _deviations(run: Audit) -> Iterator[str]:
    """What the probes show of why recognised code fails, where that has no diagnosis."""
    if not run.failed or not run.recognition:
        return
    first = run.recognition.first
    if any(one.has_wrong_scale for one in run.recognition.identities.values()):
        yield "The scale counts for this estimator, and that factor follows no usual rule."
    if all(len(one.vector.case.args["samples"]) == LARGE[0] for one in run.failed):
        yield f"It fails only on a set of {LARGE[0]:,} samples. Does it use them all?"
    if added := added_constant(first):
        yield added
    if first.centre.is_iterative:
        yield "It is held to the exact spatial median: a loose tolerance there costs digits too."


def _problems(failed: Sequence[Trial]) -> Iterator[str]:
    problems = Counter(trial.problem for trial in failed if trial.problem)
    for problem, count in problems.most_common(MOST_PROBLEMS):
        yield f"In {count} of the failures {readable(problem)}"


def _symptoms(failed: Sequence[Trial]) -> Iterator[str]:
    near = [trial for trial in failed if not trial.is_accurate and trial.error < 0.01]
    if digits := decimal_digits(near):
        yield f"Its answers have {digits} digits at most. Is it rounding them as it writes?"
    if skew := sum(map(_has_complex_diagonal, failed)):
        yield f"In {skew} of the failures its diagonal is not real. Is a conjugate missing?"


def _has_complex_diagonal(trial: Trial) -> bool:
    answer = trial.reply.answer
    # In a hard case, rounding could be the cause.
    if trial.vector.kind != ORDINARY or trial.problem or answer is None or answer.ndim != 2:
        return False
    return bool(np.abs(answer.diagonal().imag).max() > 1e-3 * np.abs(answer).max())


def _where_it_passes(trials: Sequence[Trial]) -> Iterator[str]:
    """The widest filter under which nothing fails, and the conventions that it then misses."""

    def merit(wanted: Filter) -> tuple[int, int]:
        kept = [trial for trial in trials if wanted.admits(trial.vector)]
        if not all(trial.passed for trial in kept):
            return 0, 0
        return sum(trial.vector.kind == ORDINARY for trial in kept), len(kept)

    choices = product((None, *FIELDS), (None, 1), (None, 1), ("all", ORDINARY))
    widest = max((Filter(*choice) for choice in choices), key=merit)
    ordinary, count = merit(widest)
    if not ordinary:
        return
    flags = " ".join(f"--{name} {value}" for name, value in widest.settings.items())
    yield f"With {flags}, it passes: {count} of {counted(count, 'case')}."
    claimed = Filter(widest.field, widest.alpha, widest.p)
    missed = {one.vector.kind for one in trials if claimed.admits(one.vector) and not one.passed}
    for kind in sorted(missed & CONVENTIONS.keys()):
        yield f"For the class {kind}: {CONVENTIONS[kind]}"
