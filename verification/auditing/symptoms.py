"""Faults that show in which cases fail, and not in what any one answer satisfies."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.linalg

from regcov import fast
from regcov.arguments import FIELDS
from regcov.verification.auditing.explanation import Explanation
from regcov.verification.auditing.fit import Stop, fit
from regcov.verification.auditing.result import FAR, Finding, far_beyond
from regcov.verification.auditing.search import Explained
from regcov.verification.auditing.trial import Trial, of_class
from regcov.verification.models.algebra import Array, hermitian, moment, squared_norms
from regcov.verification.models.model import lowest
from regcov.verification.oracle.arrays import narrowed
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import at_best_scale, estimate_error
from regcov.verification.oracle.formats import is_single
from regcov.verification.oracle.truth import screen
from regcov.verification.strategies.classes import ORDINARY, SCALES

MOST = 0.8  # the share of cases that must show a symptom
FLOAT32_ERRORS = (1e-10, 1e-4)  # the range of those that it causes in an ordinary case
NEARLY_RIGHT = 1e-7  # a small constant that ruins small data leaves such an error at scale 1
GRAVE = 1e-3  # beside a fault in the ordinary cases, a smaller error may be the same fault's
LOST = 0.02  # a lost channel explains an answer if assuming it leaves this share of the residual
RESPACED = 0.012  # eigenvalues nearer than this are moved by Respace at its usual settings


def mutation(trials: Sequence[Trial]) -> Iterator[Finding]:
    if changed := [trial for trial in trials if trial.reply.mutated]:
        yield Finding("input_mutated", changed, len(trials), [t for t in changed if not t.is_wrong])


def real_answers(wrong: Sequence[Trial]) -> Iterator[Finding]:
    """`wrong` have readings."""
    own = [one for one in wrong if len(one.case.shape) == 2 and one.case.dimension > 1]
    own = [one for one in own if next(iter(one.case.arrays.values())).imag.any()]
    real = [one for one in own if one.reading and not one.reading.answer.imag.any()]
    # The identity or the prior may be real too, but neither depends on the data.
    if len(real) > MOST * len(own) and sum(map(_is_full, real)) > len(real) / 2:
        yield Finding("imaginary_part_lost", real, len(own), real)


def _is_full(trial: Trial) -> bool:
    return bool(trial.reading and trial.reading.answer.all())


def single_precision(trials: Sequence[Trial]) -> Iterator[Finding]:
    """It is named only where no ordinary answer has a larger error than float32 can cause."""
    usual = [one for one in of_class(trials, ORDINARY, "log") if one.reply.answer is not None]
    inexact = [trial for trial in usual if trial.error > FLOAT32_ERRORS[0]]
    if not inexact or max(trial.error for trial in inexact) > FLOAT32_ERRORS[1]:
        return
    wrong = [trial for trial in trials if trial.is_wrong]
    short = [trial for trial in inexact if is_single(trial.reply.answer)]
    twins = [pair for pair in _twins(usual) if any(trial in inexact for trial in pair)]
    blind = [one for one, twin in twins if one.reply.bits == twin.reply.bits]
    if len(short) > MOST * len(inexact):
        yield Finding("single_precision", short, len(inexact), wrong)
    elif len(blind) > MOST * len(twins) and decimal_digits(inexact) is None:
        yield Finding("single_precision", blind, len(twins), wrong)


def _twins(trials: Sequence[Trial]) -> list[list[Trial]]:
    """Some stored cases come twice, once with their first array rounded to float32."""
    groups = defaultdict(list)
    for trial in (one for one in trials if one.asked.expected):
        first = next(iter(trial.asked.case.arrays.values()))
        groups[narrowed(first, "float32").tobytes()].append(trial)
    return [group for group in groups.values() if len(group) == 2]


def decimal_digits(trials: Sequence[Trial]) -> int | None:
    """The significant digits, if they are few, to which all the answers seem to be rounded."""
    answers = [one.reply.answer for one in trials[:50] if one.reply.answer is not None]
    parts = [part for answer in answers for part in (*answer.real.flat, *answer.imag.flat)]
    short = (k for k in range(1, 13) if all(float(f"{part:.{k}g}") == part for part in parts))
    return next(short, None) if parts else None


def in_some_cases(
    trials: Sequence[Trial], unexplained: Sequence[Trial], roundoff: float
) -> Iterator[Finding]:
    """`unexplained` are the wrong answers that no other finding accounts for."""
    plain = list(filter(is_plain, trials))
    wrong = [trial for trial in trials if trial.is_wrong]
    if scaled := _standing_out(plain, *SCALES):
        tested = len(of_class(plain, *SCALES))
        yield Finding("unit_dependent", scaled, tested, of_class(wrong, *_kinds(scaled)))
    # A constant that is added for safety swamps weak channels too, and has been named.
    mixed = _standing_out(plain, "mixed-units")
    lost = [one for one in mixed if _ignores_weak(one) or (not scaled and _spoils_weak(one))]
    if lost and 2 * len(lost) >= len(mixed):
        yield Finding("weak_channels_lost", lost, len(mixed), of_class(wrong, "mixed-units"))
    if unexplained and trials[0].case.facts.uses_anscm:
        yield from _closed_form(trials, unexplained, roundoff)
    yield from _quadratic_stop(of_class(plain, ORDINARY), unexplained)


def is_plain(trial: Trial) -> bool:
    """Whether its case is small, and hard in one way at most, so that a failure points at that."""
    case = trial.asked.case
    is_ample = not case.facts.is_estimator or case.model.m > 3 * case.dimension
    is_usual = case.args.get("alpha", 1) > 0.1 and len(case.args.get("samples", ())) < 100
    return 3 <= case.dimension <= 5 and is_ample and is_usual and trial.vector.kind != "log"


def _kinds(trials: Sequence[Trial]) -> set[str]:
    return {trial.vector.kind for trial in trials}


def _standing_out(trials: Sequence[Trial], *kinds: str) -> list[Trial]:
    """The cases of these classes that do far worse than the ordinary ones, if half a class does."""
    found = []
    for field in FIELDS:
        own = [trial for trial in trials if trial.case.field == field]
        if not (usual := of_class(own, ORDINARY)):
            continue
        far = far_beyond(max(trial.error for trial in usual))
        if any(trial.is_wrong and trial.error > NEARLY_RIGHT for trial in usual):
            far = max(far, GRAVE)
        for hard in (of_class(own, kind) for kind in kinds):
            # Past 1 an error's size says nothing: that of an inverse follows the data's scale.
            failed = [one for one in hard if one.is_wrong and min(one.error, 1) > far]
            found += failed if 2 * len(failed) >= len(hard) else []
    return found


def may_invert(case: Case) -> bool:
    """Whether code needs an inverse for it, in a way that `_ignores_weak` can follow."""
    return case.needs_iteration or case.facts.result == "number"


def _ignores_weak(trial: Trial) -> bool:
    """Whether the answer is right for quadratic forms that leave out the weakest channels."""
    case = trial.case
    if not trial.reading or trial.error < GRAVE or not may_invert(case):
        return False
    miss = _residual_on_strong if case.facts.is_estimator else _error_on_strong
    with suppress(ValueError):  # the answer is not positive definite
        *fewer, whole = (miss(case, trial.reading.answer, k + 1) for k in range(case.dimension))
        return any(size < LOST * whole for size in fewer)
    return False


def _residual_on_strong(case: Case, answer: Array, count: int) -> float:
    """The residual, up to scale, with τ taken from the `count` strongest channels."""
    model, order = case.model, np.argsort(-answer.diagonal().real)
    # In this order, the first entries of a whitened row depend on the strongest channels alone.
    factor = np.linalg.cholesky(hermitian(answer)[np.ix_(order, order)])[np.argsort(order)]
    rows = model.whitened(factor, model.usable)
    tau = squared_norms(rows[:, :count])
    kept = lowest(model.score(tau), model.m)
    side = model.prior_term(factor) + moment(rows[kept], model.weight(tau[kept]))
    return float(np.linalg.norm(side * model.d / side.trace().real - np.eye(model.d)))


def _error_on_strong(case: Case, answer: Array, count: int) -> float:
    """The distance from the function's value on the `count` strongest channels."""
    keep = np.argsort(-next(iter(case.arrays.values())).diagonal().real)[:count]
    fewer = {name: array[np.ix_(*[keep] * array.ndim)] for name, array in case.arrays.items()}
    return float(abs(answer - case.call(fast, **fewer)))


def _spoils_weak(trial: Trial) -> bool:
    """Whether an estimate is right in its strong half, and has lost its weakest variance."""
    if not (trial.reading and trial.case.facts.is_estimator):
        return False
    answer, truth = trial.reading.answer, screen(trial.case).parts["value"]
    order = np.argsort([-float(entry.real) for entry in truth.diagonal()])
    strong = np.ix_(*[order[: max(2, len(order) // 2)]] * 2)
    scaled = at_best_scale(answer[strong], truth[strong])
    weakest = answer[order[-1], order[-1]] * scaled[0, 0] / answer[order[0], order[0]]
    is_lost = not 0.1 < abs(weakest / truth[order[-1], order[-1]]) < 10
    return is_lost and estimate_error(scaled, truth[strong]) < GRAVE


def _closed_form(
    trials: Sequence[Trial], unexplained: Sequence[Trial], roundoff: float
) -> Iterator[Finding]:
    """It fails where anscm's argument has clustered eigenvalues, even few, and passes elsewhere."""
    benign = of_class(trials, ORDINARY, "clustered", "identity-prior", "jammed", "log")
    benign = [one for one in benign if 0 < one.case.args.get("alpha", 0.5) < 1]
    own = [one for one in benign if one.case.field == "complex" and one.case.dimension > 1]
    own = sorted(own, key=lambda one: one.case.dimension)[:200]
    suspects = set(unexplained)
    failed = [one for one in own if one in suspects or one.problem]
    real = [one in suspects for one in benign if one.case.field == "real"]
    if 3 * sum(real) * len(own) > len(failed) * len(real):  # the real field has no closed form
        return
    clustered = {one for one in own if _is_clustered(one, roundoff)} if failed else set()
    shown = [trial for trial in failed if trial in clustered]
    spaced = [trial for trial in own if trial not in clustered]
    tight = of_class(own, "clustered")
    is_elsewhere_right = sum(not one.is_wrong for one in spaced) > max(1, MOST * len(spaced))
    is_when_small = not tight or any(trial.is_wrong for trial in tight)
    if len(shown) > max(1, MOST * len(failed)) and is_elsewhere_right and is_when_small:
        covers = [one for one in unexplained if one.case.field == "complex"]
        yield Finding("closed_form_unstable", shown, len(failed), covers)


def _is_clustered(trial: Trial, roundoff: float) -> bool:
    """Whether Respace would move an eigenvalue, or cancellation could use up the limit."""
    args = trial.case.args
    values = args.get("eigenvalues")
    if values is None:
        first = next(args[name] for name in ("prior", "r0", "matrix") if name in args)
        second = screen(trial.case).parts.get("value") if "prior" in args else args.get("r")
        try:
            values = scipy.linalg.eigvalsh(
                first, None if second is None else second.astype(complex)
            )
        except np.linalg.LinAlgError:
            return False
    with np.errstate(all="ignore"):
        gaps = abs(1 - np.divide.outer(values, values)) + np.eye(len(values))
        cancellation = roundoff / gaps.prod(axis=0).min()
    return bool(gaps.min() < RESPACED or FAR * cancellation > trial.verdict.limit)


def _quadratic_stop(usual: Sequence[Trial], unexplained: Sequence[Trial]) -> Iterator[Finding]:
    """Newton's method ends anywhere from its tolerance down to the square of that.

    So cases that are alike have errors that fill several decades, as no other fault's do.
    """
    groups = defaultdict(list)
    for trial in usual:
        scalars = (value for value in trial.case.args.values() if np.isscalar(value))
        groups[trial.case.field, *scalars].append(trial)
    alike = max(groups.values(), key=len, default=[])
    errors = np.array([trial.error for trial in alike])
    failed = [trial for trial in of_class(unexplained, ORDINARY) if trial.error < GRAVE]
    if len(alike) < 5 or not failed or not alike[0].case.facts.iterates or errors.max() > GRAVE:
        return
    inexact = errors[errors > 1e-14]
    if len(inexact) > MOST * len(errors) and inexact.max() > FAR * np.quantile(inexact, 0.2):
        fits = [fit(Explanation(), one.reading) for one in failed if one.reading]
        tolerance = max(one.residual for one in fits)
        stop = replace(fits[0], stop=Stop(tolerance))
        covers = [trial for trial in unexplained if trial.error < FAR * tolerance]
        example = Explained(Explanation(stops=True), [stop])
        yield Finding("stopped_early", failed, len(failed), covers, [example])
