"""Name the faults that the answers give evidence of, and no others."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from regcov.arguments import FIELDS
from regcov.verification.auditing import faults
from regcov.verification.auditing.early import can_stop_early
from regcov.verification.auditing.equation import FaultHypothesis
from regcov.verification.auditing.explanation import votes
from regcov.verification.auditing.trial import Trial
from regcov.verification.auditing.vector import Vector
from regcov.verification.models.algebra import Array
from regcov.verification.strategies.classes import ORDINARY, SCALES

REMEDIES = {
    "conjugated": "A conjugate is on the wrong side. With samples in rows, the sum of x x^H is "
    "X.T @ X.conj() (X.' * conj(X) in MATLAB), and a quadratic form conjugates its left vector.",
    "whitener_returned": "It returns the inverse square root W, as the paper's listings do. "
    "Return the matrix itself, inv(W^H W).",
    "inverse_returned": "It returns the inverse. Return the matrix itself.",
    "alpha_reversed": "Alpha is the weight of the data, and 1 - alpha the prior's. Swap them.",
    "alpha_not_mapped": "In the complex field the data's weight is not alpha. "
    "Use w = alpha (d - 1) / (d - (1 + alpha)/2).",
    "wrong_field": "It uses the other field's formula. "
    "Take a = 1/2 in the real field and a = 1 in the complex one.",
    "mean_subtracted": "It subtracts the mean. The samples have mean zero by assumption: "
    "turn the centring off.",
    "kept_count": "It keeps floor(p N) samples. Keep the smallest m with m/N >= p.",
    "stopped_early": "It stops before the fixed point. Tighten the tolerance, allow more "
    "iterations, and go on until the kept samples no longer change.",
    "single_precision": "It passes through float32. Keep every array in float64 or complex128.",
    "unit_dependent": "It is right at scale 1 only. Look for an absolute tolerance, a constant "
    "added for safety or a bare determinant, and make it relative to the data.",
    "closed_form_unstable": "It fails at clustered eigenvalues only, as the paper's closed form "
    "does, with or without Respace. Compute anscm from its integral.",
    "input_mutated": "It changes its arguments in place. Work on a copy.",
}
NEARLY_RIGHT = 1e-7  # a small constant that ruins small data leaves such an error at scale 1
MOST = 0.8  # the share of answers that must show a sign of float32
FINEST = 1e-10  # a smaller error is not float32's
COARSEST = 1e-4  # the largest error that float32 causes in an ordinary case


@dataclass(frozen=True)
class Finding:
    code: str
    evidence: str

    @property
    def remedy(self) -> str:
        return REMEDIES[self.code]


def diagnose(trials: Sequence[Trial]) -> list[Finding]:
    trials = [trial for trial in trials if not trial.reply.is_lost]
    if all(trial.passed for trial in trials):
        return []
    found = [*_mutated(trials), *(single := list(_single_precision(trials)))]
    if single:  # which explains the small errors, and the failures at any scale or cluster
        found += _in_the_formula([trial for trial in trials if trial.error >= COARSEST])
    else:
        found += [*_in_the_formula(trials), *_unit_dependent(trials), *_clustered(trials)]
    return sorted(found, key=lambda finding: list(REMEDIES).index(finding.code))


def flags(vector: Vector) -> tuple[str, ...]:
    """The faults that this case is able to expose."""
    case, kind = vector.case, vector.kind
    exposes = dict.fromkeys(faults.possible(case), True) | {
        "stopped_early": faults.uses_samples(case) and can_stop_early(case),
        "single_precision": vector.sensitivity < 1e-11,
        "unit_dependent": kind in SCALES,
        "closed_form_unstable": kind == "clustered" and case.facts.uses_anscm,
        "input_mutated": True,
    }
    if kind == "one-channel":
        return ("input_mutated",)
    return tuple(code for code in REMEDIES if exposes.get(code))


def _of(trials: Sequence[Trial], *kinds: str) -> list[Trial]:
    return [trial for trial in trials if trial.vector.kind in kinds]


def _in_the_formula(trials: Sequence[Trial]) -> Iterator[Finding]:
    """A mistake is named if it explains most of the wrong answers that it could have caused."""
    wrong = _hypotheses(_of(trials, ORDINARY)) or _hypotheses(_of(trials, "few-samples"))
    for code, marks in votes(wrong).items():
        if 2 * sum(marks) > len(marks):
            yield Finding(code, f"it explains {sum(marks)} of {len(marks)} wrong answers tested")


def _hypotheses(trials: Sequence[Trial]) -> list[FaultHypothesis]:
    """The wrong answers that can be held against a formula."""
    return [
        FaultHypothesis(trial.vector.case, trial.reply.answer)
        for trial in trials
        if not trial.is_accurate and not trial.problem and trial.reply.answer is not None
    ]


def _single_precision(trials: Sequence[Trial]) -> Iterator[Finding]:
    near = [trial for trial in _of(trials, ORDINARY) if trial.error < COARSEST]
    inexact = [trial for trial in near if trial.error > FINEST]
    short = sum(np.array_equal(answer, _single(answer)) for answer in _answers(inexact))
    pairs = [pair for pair in _twins(near) if any(trial in inexact for trial in pair)]
    unchanged = sum(np.array_equal(one, other) for one, other in map(_answers, pairs))
    if short > MOST * len(inexact):
        yield Finding("single_precision", f"{short} inexact answers are float32 numbers")
    elif unchanged > MOST * len(pairs) and decimal_digits(inexact) is None:
        evidence = f"it cannot tell {unchanged} inputs from the float32 numbers nearest to them"
        yield Finding("single_precision", evidence)


def _twins(trials: Sequence[Trial]) -> list[list[Trial]]:
    """Some stored cases come twice, once with their first array rounded to float32."""
    groups = defaultdict(list)
    for trial in trials:
        groups[_single(next(iter(trial.vector.case.arrays.values()))).tobytes()].append(trial)
    return [group for group in groups.values() if len(group) == 2]


def _answers(trials: Sequence[Trial]) -> list[Array]:
    return [trial.reply.answer for trial in trials if trial.reply.answer is not None]


def _single(array: Array) -> Array:
    with np.errstate(over="ignore"):
        return array.astype(np.complex64)


def decimal_digits(trials: Sequence[Trial]) -> int | None:
    """The significant digits, if they are few, to which all the answers seem to be rounded."""
    parts = [part for answer in _answers(trials) for part in (*answer.real.flat, *answer.imag.flat)]
    short = (k for k in range(1, 13) if all(float(f"{part:.{k}g}") == part for part in parts))
    return next(short, None) if parts else None


def _unit_dependent(trials: Sequence[Trial]) -> Iterator[Finding]:
    if failed := _fail_alone(trials, *SCALES):
        yield Finding("unit_dependent", f"it fails {failed} cases that are ordinary but for scale")


def _clustered(trials: Sequence[Trial]) -> Iterator[Finding]:
    if trials[0].vector.case.facts.uses_anscm and (failed := _fail_alone(trials, "clustered")):
        evidence = f"it fails {failed} cases that are ordinary but for clustered eigenvalues"
        yield Finding("closed_form_unstable", evidence)


def _fail_alone(trials: Sequence[Trial], *kinds: str) -> int:
    """Count failures in these classes, where half of a class fails and no ordinary case does."""
    count = 0
    for field, kind in product(FIELDS, kinds):
        own = [trial for trial in trials if trial.vector.case.field == field]
        usual, hard = _of(own, ORDINARY), _of(own, kind)
        if usual and all(trial.is_accurate or trial.error < NEARLY_RIGHT for trial in usual):
            far = 100 * max(trial.error for trial in usual)
            failed = sum(not trial.is_accurate and trial.error > far for trial in hard)
            count += failed if 2 * failed >= len(hard) else 0
    return count


def _mutated(trials: Sequence[Trial]) -> Iterator[Finding]:
    if changed := [trial.reply.mutated for trial in trials if trial.reply.mutated]:
        yield Finding("input_mutated", f"it changed {changed[0]} in {len(changed)} cases")
