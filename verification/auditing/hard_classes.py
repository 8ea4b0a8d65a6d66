"""Faults that show in one hard class, as errors far above those of the ordinary cases."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from regcov import fast
from regcov.arguments import FIELDS
from regcov.verification.auditing.early import can_stop_early
from regcov.verification.auditing.findings import Finding
from regcov.verification.auditing.trial import Trial, of_class
from regcov.verification.models.algebra import Array, hermitian, moment, squared_norms
from regcov.verification.models.model import lowest
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import at_best_scale, estimate_error
from regcov.verification.oracle.verdict import VACUOUS
from regcov.verification.strategies.classes import ORDINARY, SCALES

MIXED_UNITS = "mixed-units"
NEARLY_RIGHT = 1e-7  # a small constant that ruins small data leaves such an error at scale 1
FAR = 100  # times the worst ordinary error; one fault's errors spread less than this
GRAVE = 1e-3  # beside a fault in the ordinary cases, a smaller error may be the same fault's
MATCH = 0.02  # a lost channel explains an answer if assuming it leaves this share of the misfit


def in_hard_classes(trials: Sequence[Trial]) -> Iterator[Finding]:
    if scaled := stand_out(trials, *SCALES):
        evidence = f"it fails {len(scaled)} cases that are ordinary but for scale"
        yield Finding("unit_dependent", evidence, classes=_classes(scaled))
    # A constant that is added for safety swamps weak channels too, and has been named.
    mixed = stand_out(trials, MIXED_UNITS)
    lost = [one for one in mixed if _ignores_weak(one) or (not scaled and _spoils_weak(one))]
    if lost and 2 * len(lost) >= len(mixed):
        evidence = f"{len(lost)} wrong answers in mixed units rest on the strong channels alone"
        yield Finding("weak_channels_lost", evidence, classes=_classes(lost))
    if trials[0].vector.case.facts.uses_anscm and (clustered := stand_out(trials, "clustered")):
        evidence = (
            f"it fails {len(clustered)} cases that are ordinary but for clustered eigenvalues"
        )
        yield Finding("closed_form_unstable", evidence, classes=_classes(clustered))


def far_beyond(usual: float) -> float:
    """The error above which a case has a cause of its own, given the worst ordinary error."""
    return min(FAR * usual, max(VACUOUS, FAR**0.5 * usual))  # an error is seldom above 1


def stand_out(trials: Sequence[Trial], *kinds: str) -> list[Trial]:
    """The cases of these classes that do far worse than the ordinary ones, if half a class does."""
    found = []
    for field in FIELDS:
        own = [trial for trial in trials if trial.vector.case.field == field]
        if not (usual := of_class(own, ORDINARY)):
            continue
        far = far_beyond(max(trial.error for trial in usual))
        if not all(trial.is_accurate or trial.error < NEARLY_RIGHT for trial in usual):
            far = max(far, GRAVE)
        for hard in (of_class(own, kind) for kind in kinds):
            # Past 1 an error's size says nothing: that of an inverse follows the data's scale.
            failed = [one for one in hard if not one.is_accurate and min(one.error, 1) > far]
            found += failed if 2 * len(failed) >= len(hard) else []
    return found


def may_invert(case: Case) -> bool:
    """Whether code needs an inverse for it, in a way that `_ignores_weak` can follow."""
    return can_stop_early(case) or case.facts.result == "number"


def _classes(trials: Sequence[Trial]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(trial.vector.kind for trial in trials))


def _ignores_weak(trial: Trial) -> bool:
    """Whether the answer is right for quadratic forms that leave out the weakest channels."""
    case, answer = trial.vector.case, trial.reply.answer
    if answer is None or trial.problem or trial.error < GRAVE or not may_invert(case):
        return False
    misfit = _equation_misfit if case.facts.is_estimator else _value_misfit
    with suppress(ValueError):  # the answer is not positive definite
        *fewer, whole = (misfit(case, answer, count) for count in range(1, case.dimension + 1))
        return any(size < MATCH * whole for size in fewer)
    return False


def _equation_misfit(case: Case, answer: Array, count: int) -> float:
    """The residual, up to scale, with τ taken from the `count` strongest channels."""
    model, order = case.model, np.argsort(-answer.diagonal().real)
    # In this order, the first entries of a whitened row depend on the strongest channels alone.
    factor = np.linalg.cholesky(hermitian(answer)[np.ix_(order, order)])[np.argsort(order)]
    rows = model.whitened(factor, model.usable)
    tau = squared_norms(rows[:, :count])
    kept = lowest(model.score(tau), model.m)
    side = model.prior_term(factor) + moment(rows[kept], model.weight(tau[kept]))
    return float(np.linalg.norm(side * model.d / side.trace().real - np.eye(model.d)))


def _value_misfit(case: Case, answer: Array, count: int) -> float:
    """The distance from the function's value on the `count` strongest channels."""
    keep = np.argsort(-next(iter(case.arrays.values())).diagonal().real)[:count]
    fewer = {name: array[np.ix_(*[keep] * array.ndim)] for name, array in case.arrays.items()}
    return float(abs(answer - case.call(fast, **fewer)))


def _spoils_weak(trial: Trial) -> bool:
    """Whether an estimate is right in its strong half, and has lost its weakest variance."""
    answer, truth = trial.reply.answer, trial.vector.exact
    if answer is None or trial.problem or not trial.vector.case.facts.is_estimator:
        return False
    order = np.argsort([-float(entry.real) for entry in truth.diagonal()])
    strong = np.ix_(*[order[: max(2, len(order) // 2)]] * 2)
    scaled = at_best_scale(answer[strong], truth[strong])
    weakest = answer[order[-1], order[-1]] * scaled[0, 0] / answer[order[0], order[0]]
    is_lost = not 0.1 < abs(weakest / truth[order[-1], order[-1]]) < 10
    return is_lost and estimate_error(scaled, truth[strong]) < GRAVE
