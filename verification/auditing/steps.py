"""The table of what code may do besides solving its equation: its conventions and its faults.

A new one is a row here, and its words in report/audit_causes.py.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from regcov.catalogue import ESTIMATORS, Function
from regcov.verification.auditing import centres
from regcov.verification.auditing.explanation import Constant, Reading, Stage, Step
from regcov.verification.auditing.families import PARAMETERS, WITH_CONSTANTS
from regcov.verification.models.algebra import Array, squared_norms
from regcov.verification.oracle.case import Case

Apply = Callable[[Reading, float], Reading | None]


def uses_samples(case: Case) -> bool:
    return case.facts.is_estimator and case.args.get("alpha") != 0 and len(case.args["samples"]) > 1


def has_constants(case: Case) -> bool:
    return any(map(case.facts.takes, WITH_CONSTANTS))


def from_whitener(whitener: Array) -> Array:
    root = np.linalg.inv(whitener)
    return np.asarray(root @ root.conj().T)


def _undone(undo: Callable[[Array], Array]) -> Apply:
    def apply(reading: Reading, _: float) -> Reading | None:
        facts = reading.case.facts
        is_definite = facts.result in ("estimate", "matrix") and not facts.signed
        return replace(reading, answer=undo(reading.answer)) if is_definite else None

    return apply


def _on_samples(change: Callable[[Array], Array | None]) -> Apply:
    def apply(reading: Reading, _: float) -> Reading | None:
        samples = change(reading.samples) if uses_samples(reading.case) else None
        return None if samples is None else reading.given(samples=samples)

    return apply


def _conjugated(reading: Reading, _: float, place: int) -> Reading | None:
    """The conjugate of one of its arrays."""
    for name, array in list(reading.case.arrays.items())[place : place + 1]:
        return reading.given(**{name: array.conj()}) if array.imag.any() else None
    return None


def _answer_conjugated(reading: Reading, _: float) -> Reading | None:
    has_several = sum(array.imag.any() for array in reading.case.arrays.values()) > 1
    return replace(reading, answer=reading.answer.conj()) if has_several else None


def _sum_conjugated(reading: Reading, _: float, is_tau_too: bool) -> Reading | None:
    if not (uses_samples(reading.case) and reading.samples.imag.any()):
        return None
    samples = reading.samples.conj() if is_tau_too else reading.samples
    return replace(reading.given(samples=samples), conjugates_sum=True)


def _jointly_centred(reading: Reading, _: float, power: float) -> Reading | None:
    """A power of 1 gives Student's location. 1/2 gives Huber's, or Hettmansperger and Randles's."""
    case = reading.case
    is_plain_tyler = case.facts.scale_is_free and not case.facts.takes("prior")
    if not (has_constants(case) or (is_plain_tyler and power < 1)):
        return None
    samples = centres.less_joint_location(reading.model, reading.matrix, power)
    return None if samples is None else reading.given(samples=samples)


def _unbiased(samples: Array) -> float:
    return len(samples) / max(1, len(samples) - 1)


def _mapped_weight(reading: Reading) -> float | None:
    """The data's weight, where the model maps alpha to another number."""
    alpha = reading.case.args.get("alpha")
    weight = alpha and getattr(reading.model, "w", alpha)
    return None if weight == alpha else weight


def _alpha_reversed(reading: Reading, _: float) -> Reading | None:
    alpha = reading.case.args.get("alpha", 0.5)
    return None if alpha == 0.5 else reading.given(alpha=1 - alpha)


def _samples_ignored(reading: Reading, _: float) -> Reading | None:
    return reading.given(alpha=0) if reading.case.args.get("alpha") else None


def _weight_reversed(reading: Reading, _: float) -> Reading | None:
    weight = _mapped_weight(reading)
    return reading.given(alpha=1 - weight).changed(w=1 - weight) if weight else None


def _alpha_not_mapped(reading: Reading, _: float) -> Reading | None:
    return reading.changed(w=reading.case.args["alpha"]) if _mapped_weight(reading) else None


def _other_field(reading: Reading, _: float, in_anscm_alone: bool) -> Reading | None:
    case, other = reading.case, "complex" if reading.case.field == "real" else "real"
    if not (case.facts.uses_anscm or case.facts.takes("r0") or case.facts.cancels):
        return None
    if not case.facts.is_estimator:
        return reading.changed(field=other) if in_anscm_alone else None
    if case.args["alpha"] in (0, 1):
        return None
    if in_anscm_alone:
        return reading.changed(field=other, w=_mapped_weight(reading) or case.args["alpha"])
    return reading.given(field=other) if other == "complex" else None  # else alpha_not_mapped too


def _kept_count(reading: Reading, _: float) -> Reading | None:
    share = reading.case.args.get("p", 1)
    if share == 1 or not uses_samples(reading.case):
        return None
    m = math.floor(share * reading.model.usable.sum())
    return reading.changed(m=m) if 0 < m < reading.model.m else None


def _parameter(reading: Reading, value: float, name: str) -> Reading | None:
    return reading.given(**{name: value}) if reading.case.facts.takes(name) else None


def _gain(reading: Reading, gain: float) -> Reading | None:
    if not has_constants(reading.case):
        return None
    return reading.changed(weight=lambda tau: gain * reading.model.weight(tau))


def _factor(reading: Reading, factor: float) -> Reading | None:
    return None if reading.case.facts.scale_is_free else replace(reading, factor=factor)


def _t_covariance(reading: Reading, _: float) -> Reading | None:
    nu = reading.case.args.get("nu", 0)
    return replace(reading, factor=nu / (nu - 2)) if nu > 2 else None


def _loaded(reading: Reading, share: float, in_loop: bool) -> Reading | None:
    """`share` is the added multiple of the identity, as a share of the least eigenvalue."""
    facts = reading.case.facts
    if not facts.is_estimator or (in_loop and not facts.iterates):
        return None
    added = share * np.linalg.eigvalsh(reading.matrix)[0]
    if in_loop:
        return replace(reading, ridge=added, added=added)
    answer = reading.answer - reading.factor * added * np.eye(len(reading.answer))
    return replace(reading, answer=answer, added=added)


def _guarded(reading: Reading, share: float) -> Reading | None:
    """`share` is the constant that is added to τ, as a share of the least τ."""
    if not (uses_samples(reading.case) and reading.case.facts.iterates):
        return None
    rows = reading.model.whitened(np.linalg.cholesky(reading.matrix), reading.model.usable)
    added = share * squared_norms(rows).min()
    guarded = reading.changed(weight=lambda tau: reading.model.weight(tau + added))
    return replace(guarded, added=added)


def _same_arguments(reading: Reading, _: float, facts: Function) -> Reading | None:
    """The call of another estimator that these arguments could be meant for."""
    case, args = reading.case, reading.case.args
    if facts is case.facts or case.field not in facts.fields:
        return None
    if facts.positional == case.facts.positional:
        own = {name: value for name, value in args.items() if facts.takes(name)}
    elif facts.takes("target") and 0 < args.get("alpha", 0) < 1:
        own = {"samples": args["samples"], "rho": 1 - args["alpha"], "target": args["prior"]}
    else:
        return None
    return replace(reading, case=Case(facts.name, own))


def _undo(name: str, undo: Callable[[Array], Array]) -> Step:
    return Step(name, "form", Stage.UNDO, _undone(undo), f"{name}_returned")


def _conjugate(name: str, apply: Apply, is_convention: bool = False) -> Step:
    return Step(name, "conjugate", Stage.INPUT, apply, "conjugated", is_convention)


def centre(name: str, change: Callable[[Array], Array | None], code: str | None) -> Step:
    return Step(name, "centre", Stage.INPUT, _on_samples(change), code, is_convention=True)


def _joint(name: str, power: float) -> Step:
    return Step(name, "centre", Stage.DETAIL, partial(_jointly_centred, power=power), None, True)


def _slip(name: str, slot: str, apply: Apply, code: str) -> Step:
    return Step(name, slot, Stage.DETAIL, apply, code)


def _added(name: str, apply: Apply, most: float) -> Step:
    share = Constant("added", (0, 0.5, 0.9, 0.99, 0.999), 0, most)
    return Step(name, "added", Stage.DETAIL, apply, "added_constant", constant=share)


INVERSES = (_undo("inverse", np.linalg.inv), _undo("whitener", from_whitener))
MATLAB = _conjugate("conjugated samples", partial(_conjugated, place=0), is_convention=True)
HALF_CONJUGATED = (
    _conjugate("conjugated sum", partial(_sum_conjugated, is_tau_too=False)),
    _conjugate("conjugated tau", partial(_sum_conjugated, is_tau_too=True)),
)
CENTRES = (
    centre("mean", centres.less_mean, "mean_subtracted"),
    centre("coordinate_median", centres.less_coordinate_median, "median_subtracted"),
    centre("spatial_median", centres.less_spatial_median, "median_subtracted"),
    centre("pairs", centres.pairs, None),
    _joint("joint", 1),
    _joint("joint median", 0.5),
)
# The N − 1 of numpy.cov and MATLAB's cov, which comes before any shrinkage.
UNBIASED = Step(
    "unbiased",
    "divisor",
    Stage.INPUT,
    _on_samples(lambda samples: samples * math.sqrt(_unbiased(samples))),
    is_convention=True,
)
# The steps that leave nothing to fit. The search tries up to three of them together.
FIXED = (
    *INVERSES,
    MATLAB,
    *(_conjugate("conjugated argument", partial(_conjugated, place=k)) for k in (1, 2)),
    _conjugate("conjugated answer", _answer_conjugated),
    *HALF_CONJUGATED,
    _slip("alpha reversed", "parameter", _alpha_reversed, "alpha_reversed"),
    _slip("weight reversed", "parameter", _weight_reversed, "alpha_reversed"),
    Step("prior", "parameter", Stage.DETAIL, _samples_ignored),
    _slip("alpha not mapped", "map", _alpha_not_mapped, "alpha_not_mapped"),
    _slip("other anscm", "field", partial(_other_field, in_anscm_alone=True), "wrong_field"),
    _slip("other field", "field", partial(_other_field, in_anscm_alone=False), "wrong_field"),
    *CENTRES,
    UNBIASED,
    _slip("floor", "count", _kept_count, "kept_count"),
)

_FACTORS = (1, 0.3, 3, 0.01, 100, 1e-4, 1e4)
FACTOR = Step(
    "factor",
    "scale",
    Stage.MODEL,
    _factor,
    constant=Constant("factor", _FACTORS, 1e-30, 1e30, True),
)
GAIN = Step(
    "gain",
    "scale",
    Stage.DETAIL,
    _gain,
    "wrong_constants",
    constant=Constant("gain", (1, 0.5, 2, 8), 1e-6, 1e6, is_log=True),
)
USUAL_FACTORS = (
    Step(
        "unbiased",
        "scale",
        Stage.MODEL,
        lambda reading, _: replace(reading, factor=_unbiased(reading.samples)),
        is_convention=True,
    ),
    Step("covariance", "scale", Stage.MODEL, _t_covariance, is_convention=True),
)
OTHER_PARAMETERS = tuple(
    Step(
        "parameter",
        "parameter",
        Stage.MODEL,
        partial(_parameter, name=name),
        "wrong_constants" if name in WITH_CONSTANTS else None,
        constant=constant,
    )
    for name, constant in PARAMETERS.items()
)
ADDED = (
    _added("loading", partial(_loaded, in_loop=False), 1 - 1e-9),
    _added("ridge", partial(_loaded, in_loop=True), 1),
    _added("guard", _guarded, 1e3),
)
OTHER_ESTIMATORS = tuple(
    Step(name, "model", Stage.MODEL, partial(_same_arguments, facts=facts), "other_estimator")
    for name, facts in ESTIMATORS.items()
    if len(facts.positional) > 1
)

# A normalisation makes one measure of the answer 1. Each takes the answer and the samples.
NORMALISATIONS: dict[str, Callable[[Array, Array], float]] = {
    "trace": lambda matrix, _: matrix.trace().real / len(matrix),
    "unit_trace": lambda matrix, _: matrix.trace().real,
    "det": lambda matrix, _: np.exp(np.linalg.slogdet(matrix).logabsdet / len(matrix)),
    "first_entry": lambda matrix, _: matrix[0, 0].real,
    "scm_trace": lambda matrix, samples: matrix.trace().real / squared_norms(samples).mean(),
}
