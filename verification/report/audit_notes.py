"""What a reader should know of an audit besides its verdict and its diagnosis."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from regcov import InputError
from regcov.arguments import FIELDS
from regcov.catalogue import look_up
from regcov.text import counted
from regcov.verification.auditing.result import Audit
from regcov.verification.auditing.search import noise
from regcov.verification.auditing.symptoms import decimal_digits
from regcov.verification.auditing.trial import Trial, of_class
from regcov.verification.candidates.calls import Cause
from regcov.verification.oracle.formats import is_single
from regcov.verification.oracle.verdict import INCONCLUSIVE, UNHELD, Kind
from regcov.verification.report.audit_causes import remedy
from regcov.verification.report.audit_identity import caveats, readable
from regcov.verification.strategies.classes import ORDINARY
from regcov.verification.vectors.filter import Filter

MOST_PROBLEMS = 3
# Rules of the definition that code written from a textbook is unlikely to follow.
CONVENTIONS = {
    "zero-row": "Drop the samples that are exactly zero first, and let N count the rest.",
    "exact-share": "Keep the smallest m with m/N >= p: in float64, ceil(p * N) can be one more.",
}
SKIPPED = {
    "keyword": "the code does not take the keyword {}",
    "newer": "the results were made for an earlier edition of the vectors",
    "range": "the squares of the input leave the range of float32",
    "no solution": "there is no solution",
    "field": "the code was not recognised in that field",
    "pairs": "there are too many pairs of samples",
    "unsure": "the code's centre or parameter is ill determined",
}
CALL_ADVICE: dict[Cause, str] = {
    "arguments": "Give any other argument with --with NAME=VALUE (in Python, functools.partial).",
    "missing": "Something that it uses was not found. Install it, or load it in the file itself.",
    "raised": "The error comes from inside the code. Call it on a small matrix to see why.",
    "crashed": "Its process ended. Run it yourself on a small matrix to see why.",
    "hung": "If it is only slow, raise --timeout. A program must flush each line that it writes.",
    "returned": "Let it return the matrix: bare, or in a tuple, dict, object, struct or list.",
}


def why_not_judged(trial: Trial) -> str:
    """Empty for a trial that passed or failed."""
    if trial.skipped:
        return SKIPPED[trial.skipped].format(trial.reply.lacks)
    return f"inconclusive, as {trial.verdict.reason}" if trial.verdict.inconclusive else ""


def require_verdict(audit: Audit) -> Audit:
    if audit.function and not audit.trials:
        reasons = dict.fromkeys(filter(None, map(why_not_judged, audit.everything)))
        lacking = " or ".join(filter(None, {one.reply.lacks for one in audit.everything}))
        if all(one.skipped == "keyword" for one in audit.everything):
            reasons = {f"all need the keyword {lacking}, which the candidate does not take": None}
        advice = "".join(f". {words}" for words in _what_would_hold(audit))
        raise InputError(f"no cases were judged: {'; '.join(list(reasons)[:3])}{advice}")
    return audit


def how_to_call(audit: Audit) -> str:
    """Advice for code that gave no answer, by the cause of that."""
    if audit.function is None:
        assert audit.recognition
        first = next(iter(audit.recognition.obstacles.values())).replies[0]
        if first.needs in ("prior", "alpha"):
            return "If it takes (samples, prior, alpha), name its function, such as reg_tyler."
        return CALL_ADVICE[first.cause]
    facts, usual = look_up(audit.function), of_class(audit.trials, ORDINARY)
    if facts.is_estimator and _takes_columns(usual):
        return "A named function gets the samples in rows, not in columns: transpose them."
    if (reply := usual[0].reply).cause in ("arguments", "returned") and not reply.needs:
        result = "matrix" if facts.is_estimator else facts.result
        return f"Let it take those arguments, in that order, and return a bare {result}."
    given = " It gets one sample in each row." if facts.is_estimator else ""
    return CALL_ADVICE[reply.cause] + (given if reply.cause == "raised" else "")


def _takes_columns(trials: Sequence[Trial]) -> bool:
    answered = [one for one in trials if one.reply.answer is not None]
    return bool(answered) and all(one.reply.shape == (rows_of(one),) * 2 for one in answered)


def remarks(audit: Audit) -> Iterator[str]:
    found = audit.recognition
    if found and found.estimators and not found.first.is_nearest:
        yield from caveats(found, bool(audit.failed))
    if audit.failed:
        yield from _faults_without_a_code(audit)
    yield from _not_counted(audit)
    trials = audit.trials
    if others := sum(one.verdict.kind == "other_path" and one.verdict.passed for one in trials):
        yield (
            f"In {counted(others, 'case')} it keeps other samples than the paper's path does. "
            "That passes, as each estimate is a self-consistent optimum."
        )
    if audit.failed:
        yield from _problems(audit.failed)
        yield from symptoms(audit)
        yield from _where_it_passes(audit)


def _faults_without_a_code(audit: Audit) -> Iterator[str]:
    told = ("factor", "parameter") if audit.recognition else ()  # the opening has these already
    for one in audit.findings:
        if not one.code and one.step not in told and (words := remedy(one, audit)):
            cells = ", ".join(cell.asked.id for cell in of_class(one.shown, "log")[:MOST_PROBLEMS])
            yield f"{cells}: {words}" if cells else words
    first = audit.failed[0]
    if first.vector.kind == "log" and first.case.facts.takes("p") and "p" not in first.case.args:
        yield "The log has no array named p, so p = 1 was assumed. --p gives another value."


def _not_counted(audit: Audit) -> Iterator[str]:
    skipped = Counter(why_not_judged(one) for one in audit.everything if one.skipped and one.counts)
    for reason, count in skipped.items():
        verb = "Not answered:" if reason == SKIPPED["newer"] else "Skipped"
        yield f"{verb} {counted(count, 'case')}, since {reason}."
    unsure = [one for one in audit.tried if one.verdict.inconclusive and one.counts]
    for kind, count in Counter(map(_doubt, unsure)).items():
        yield f"Not counted: {counted(count, 'inconclusive case')}, in which {INCONCLUSIVE[kind]}."
        if kind == "unconfirmed":
            yield "Large cases are slow to prove, and it has failed already. --case proves one."
    for trial in [one for one in unsure if one.verdict.kind == "invalid"][:MOST_PROBLEMS]:
        yield f"In {trial.asked.id} {readable(trial.verdict.reason)}."
    yield from _what_would_hold(audit)


def _doubt(trial: Trial) -> Kind:
    """Why it is inconclusive. If both reasons apply, "unheld" tells the user more than "wide"."""
    verdict = trial.verdict
    is_unheld = verdict.kind == "wide" and (verdict.whitened_limit or 0) >= UNHELD
    return "unheld" if is_unheld else verdict.kind


def _what_would_hold(audit: Audit) -> Iterator[str]:
    """A whitener needs half the digits of its matrix, but cannot restore those of the input."""
    unheld = [one for one in audit.tried if _doubt(one) == "unheld" and one.counts]
    if not unheld or not unheld[0].case.facts.is_estimator:
        return
    wider = "float64" if audit.plan.dtype != "float64" else "a wider format"
    priors = [one.case.args.get("prior", np.eye(1)) for one in unheld]
    held = sum(noise(prior, audit.plan.rule.roundoff) < UNHELD / 10 for prior in priors)
    if audit.plan.returns == "whitener" or not held:
        yield f"Rounding the input alone loses those directions, so only {wider} would hold them."
    else:
        some = "" if held == len(unheld) else f", in {counted(held, 'case')}"
        yield f"To hold them, use {wider}. A whitener (--returns whitener) would too{some}."


def _problems(failed: Sequence[Trial]) -> Iterator[str]:
    problems = Counter(trial.problem for trial in failed if trial.problem)
    for problem, count in problems.most_common(MOST_PROBLEMS):
        yield f"In {count} of the failures {readable(problem)}"
    if any(trial.reply.cause == "hung" for trial in failed):
        yield CALL_ADVICE["hung"]


def symptoms(audit: Audit) -> Iterator[str]:
    """What the wrong answers have in common, where that is no diagnosis."""
    wrong = [trial for trial in audit.failed if trial.is_wrong and trial.reading]
    usual = wrong if audit.plan.sizes.settings else of_class(wrong, ORDINARY, "log")
    usual = [one for one in usual if one.case.dimension > 1]
    if digits := decimal_digits([trial for trial in wrong if trial.error < 0.01]):
        yield f"Its answers have {digits} digits at most. Is it rounding them as it writes?"
    if skew := sum(map(_has_complex_diagonal, usual)):
        yield f"In {skew} of the failures its diagonal is not real. Is a conjugate missing?"
    is_told = audit.plan.dtype != "float64" or "single_precision" in audit.diagnoses
    answers = [one.reading.answer for one in usual[:20] if one.reading]
    has_fractions = any((one != one.round()).any() for one in answers)
    if has_fractions and not is_told and all(map(is_single, answers)):
        yield (
            "It answers in float32, though that does not explain errors this large. To judge it "
            "in that format, pass --dtype float32."
        )
    judged = of_class(audit.trials, ORDINARY)
    for name, size in (("d", lambda t: t.case.dimension), ("N", rows_of)):
        failed = {size(one) for one in judged if one.verdict.failed}
        passed = {size(one) for one in judged if one.verdict.passed}
        if failed and passed and min(failed) > np.median(list(passed)):
            yield f"It fails ordinary cases only where {name} is {min(failed):,} or more."


def rows_of(trial: Trial) -> int:
    return len(trial.asked.case.args.get("samples", ()))


def _has_complex_diagonal(trial: Trial) -> bool:
    answer = trial.reply.answer
    if answer is None or answer.ndim != 2:
        return False
    return bool(np.abs(answer.diagonal().imag).max() > 1e-3 * np.abs(answer).max())


def _is_suspect(trial: Trial) -> bool:
    return trial.verdict.failed or trial.is_wrong


def digits_passed(trials: Sequence[Trial]) -> int:
    """The most digits that could be asked with all of these passing. 0 if there are none."""
    suspects = list(filter(_is_suspect, trials))
    if not suspects or any(one.reply.mutated or one.verdict.excess <= 1 for one in suspects):
        return 0
    worst = max(max(one.error, (one.verdict.whitened_error or 0) / 100) for one in suspects)
    is_held = all((one.verdict.whitened_error or 0) <= 1 / 4 for one in suspects)
    return max(0, math.floor(-math.log10(worst))) if is_held and worst < math.inf else 0


def _where_it_passes(audit: Audit) -> Iterator[str]:
    """Fewer digits, or the widest filter, with which nothing fails."""
    trials = [one for one in audit.tried if one.counts]
    is_standard = not (audit.plan.sizes.settings or audit.plan.fresh or audit.plan.case)
    if "stopped_early" in audit.diagnoses:
        usual = of_class(trials, ORDINARY) if is_standard else []
        for flag, some in (("", trials), ("--cases ordinary ", usual)):
            if (digits := digits_passed(some)) > 1:
                yield f"As it is, it passes with {flag}--min-digits {digits}."
                break

    def merit(wanted: Filter) -> tuple[int, int]:
        kept = [trial for trial in trials if wanted.admits(trial.asked)]
        if any(map(_is_suspect, kept)):
            return 0, 0
        kept = [one for one in kept if one.verdict.passed]
        return len(of_class(kept, ORDINARY)), len(kept)

    scalars = (None,) if audit.recognition else (None, 1)
    choices = product((None, *FIELDS), scalars, scalars, ("all", ORDINARY))
    widest = max((Filter(*choice) for choice in choices), key=merit) if is_standard else Filter()
    ordinary, count = merit(widest)
    if not ordinary:
        return
    flags = " ".join(f"--{name} {value}" for name, value in widest.settings.items())
    yield f"With {flags}, it passes: {count} of {counted(count, 'case')}."
    claimed = Filter(widest.field, widest.alpha, widest.p)
    missed = {one.vector.kind for one in audit.failed if claimed.admits(one.asked)}
    for kind in sorted(missed & CONVENTIONS.keys()):
        yield f"For the class {kind}: {CONVENTIONS[kind]}"
