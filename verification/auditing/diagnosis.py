"""Name the faults that the answers give evidence of, and no others."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from regcov.verification.auditing import faults
from regcov.verification.auditing.constants import constants_finding, has_constants
from regcov.verification.auditing.early import can_stop_early
from regcov.verification.auditing.equation import FaultHypothesis
from regcov.verification.auditing.explanation import explain, votes
from regcov.verification.auditing.findings import REMEDIES, Finding, in_order
from regcov.verification.auditing.hard_classes import MIXED_UNITS, in_hard_classes, may_invert
from regcov.verification.auditing.other_estimator import Command, other_estimator
from regcov.verification.auditing.precision import COARSEST, single_precision
from regcov.verification.auditing.stops import stop_finding
from regcov.verification.auditing.trial import Trial, of_class
from regcov.verification.strategies.classes import ORDINARY, SCALES
from regcov.verification.vectors.vector import Vector

FEW_SAMPLES = "few-samples"


def diagnose(trials: Sequence[Trial], command: Command) -> list[Finding]:
    trials = [trial for trial in trials if not trial.reply.is_lost]
    if all(trial.passed for trial in trials):
        return []
    found = [*mutated(trials), *(single := list(single_precision(trials)))]
    if single:  # which explains the small errors, and the failures at any scale or cluster
        coarse = [trial for trial in trials if trial.error >= COARSEST]
        return in_order([*found, *in_the_formula(coarse, trials)])
    other = list(other_estimator(_hypotheses(of_class(trials, ORDINARY)), command))
    return in_order(
        [*found, *(other or [*in_the_formula(trials, trials), *in_hard_classes(trials)])]
    )


def flags(vector: Vector) -> tuple[str, ...]:
    """The faults that this case is able to expose."""
    case, kind = vector.case, vector.kind
    exposes = dict.fromkeys(faults.possible(case), True) | {
        "other_estimator": faults.uses_samples(case),
        "wrong_constants": has_constants(case),
        "stopped_early": faults.uses_samples(case) and can_stop_early(case),
        "single_precision": vector.sensitivity < 1e-11,
        "unit_dependent": kind in SCALES,
        "weak_channels_lost": kind == MIXED_UNITS
        and (may_invert(case) or faults.uses_samples(case)),
        "closed_form_unstable": kind == "clustered" and case.facts.uses_anscm,
        "input_mutated": True,
    }
    if kind == "one-channel":
        return ("input_mutated",)
    return tuple(code for code in REMEDIES if exposes.get(code))


def in_the_formula(trials: Sequence[Trial], judged: Sequence[Trial]) -> Iterator[Finding]:
    """A mistake is named if it explains most of the wrong answers that it could have caused.

    `judged` are the trials that the verdict is on.
    """
    ordinary = _hypotheses(of_class(trials, ORDINARY))
    explained = explain(ordinary or _hypotheses(of_class(trials, FEW_SAMPLES)))
    for code, marks in votes(explained).items():
        if 2 * sum(marks) <= len(marks):
            continue
        finding = Finding(code, f"it explains {sum(marks)} of {len(marks)} wrong answers tested")
        if code == "stopped_early":
            stops = [one.stop for one in explained.values() if one.stop]
            finding = stop_finding(stops, judged, finding.evidence)
        elif code == "wrong_constants":
            fits = [
                (guess.case, one.constants) for guess, one in explained.items() if one.constants
            ]
            finding = constants_finding(fits, finding.evidence)
        yield finding if ordinary else replace(finding, classes=(FEW_SAMPLES,))


def mutated(trials: Sequence[Trial]) -> Iterator[Finding]:
    if changed := [trial.reply.mutated for trial in trials if trial.reply.mutated]:
        yield Finding("input_mutated", f"it changed {changed[0]} in {len(changed)} cases")


def _hypotheses(trials: Sequence[Trial]) -> list[FaultHypothesis]:
    """The wrong answers that can be held against a formula."""
    return [
        FaultHypothesis(trial.vector.case, trial.reply.answer)
        for trial in trials
        if not trial.is_accurate and not trial.problem and trial.reply.answer is not None
    ]
