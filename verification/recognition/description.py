"""Say what code was recognised as, in sentences and for JSON."""

import math
from collections.abc import Iterator
from typing import Any

from regcov.verification.recognition import equations
from regcov.verification.recognition.equations import Fit, fit_equation
from regcov.verification.recognition.families import SPATIAL_SIGN, WithConstants
from regcov.verification.recognition.identify import CLOSE, SETTLED
from regcov.verification.recognition.identity import Identity, Varies
from regcov.verification.recognition.probes import SAME_SHAPE
from regcov.verification.recognition.recognise import NO_FIT, NOT_HERMITIAN, Recognition

# What an equation becomes when code adds a constant for safety.
_GUARDED = {
    equations.SCM: [equations.LOADED_SCM],
    equations.TYLER: [equations.LOADED_TYLER, equations.STUDENT],
}


def headline(found: Recognition) -> str:
    """One sentence that names the estimator."""
    identities, family = list(found.identities.values()), found.first.family
    if wrong := next((one for one in identities if one.has_wrong_constants), None):
        where = f" on {wrong.field} samples" * (len(identities) > 1 and wrong is not found.first)
        return f"This is {family.title} with {_constants(wrong, where)}."
    if off := next((one for one in identities if one.has_wrong_scale), None):
        fit = _shown(off)
        size = family.read(fit, off.field)[1]
        return f"This is {family.title}, but times {size:.4g} at {_shape(fit)}."
    if found.first.takes_one_step:
        also = ", which is the spatial sign covariance" * _is_a_spatial_sign(found.first)
        return f"This is the first step of {family.title}{also}."
    if not family.parameter:
        return f"This is {family.title}."
    settings = {one.field: _setting(one) for one in identities}
    if len(set(settings.values())) > 1:
        each = " and ".join(f"{words} on {field} samples" for field, words in settings.items())
        return f"This is {family.title}, with {each}."
    return f"This is {family.title}, with {settings[found.first.field]}."


def habits(found: Recognition) -> str:
    """One sentence on how it is called, centres and normalises."""
    assert found.calling
    first, calling = found.first, found.calling
    way = "columns" if calling.in_columns else "rows"
    clauses = [
        f"takes {' or '.join(found.identities)} samples in {way}",
        f"has the matrix in {calling.part}" * bool(calling.part),
        first.centre.words,
        first.normalisation.words if first.normalisation else "",
    ]
    *most, last = filter(None, clauses)
    return f"It {', '.join(most)} and {last}."


def parameters(found: Recognition) -> dict[str, float | None]:
    """Those of the first field. None stands for one that is not the same in every case."""
    identity, family = found.first, found.first.family
    given: dict[str, float | None] = {}
    if family.parameter:
        given[family.parameter] = None if identity.varies else identity.value
    if isinstance(family, WithConstants):
        given |= zip(family.names, _own_constants(identity), strict=True)
    return given


def convention(found: Recognition) -> dict[str, Any]:
    assert found.calling
    first = found.first
    return {
        "estimator": first.family.title,
        "samples": "columns" if found.calling.in_columns else "rows",
        "part": found.calling.part or None,
        "centre": first.centre.name,
        "normalize": first.normalisation.name if first.normalisation else None,
        "fields": list(found.identities),
        "not_judged": [first.family.parameter] * _is_picked(found)
        + [f"{field} samples" for field in found.obstacles],
    }


def caveats(found: Recognition) -> Iterator[str]:
    """What the verdict leaves open."""
    family = found.first.family
    if _is_picked(found):
        yield f"Its {family.parameter} is fitted case by case, and is not judged."
    knees = [_shown(one).knee for one in found.identities.values() if not one.has_wrong_constants]
    is_alike = len(knees) > 1 and math.isclose(*knees, rel_tol=1e-3)
    if is_alike and family.equation.has_knee and not found.first.varies:
        yield (
            f"It weights real and complex samples alike, so {family.parameter} differs between "
            "the fields. If one value is meant for both, its constants are wrong in one of them."
        )
    if family is SPATIAL_SIGN:
        yield "A loop for Tyler's estimator that ends after one step would give the same answers."
    elif found.first.takes_one_step and _is_a_spatial_sign(found.first):
        yield 'If the spatial sign is what it is meant to be, put "sign" in its name.'
    for field, why in found.obstacles.items():
        if why == NOT_HERMITIAN:
            yield f"Keep it to real data, as {why}."
        elif why == NO_FIT:
            note = f"Not judged: {field} samples, on which it answers but fits no known equation."
            yield note + " Is a conjugate missing?" * (field == "complex")


def added_constant(identity: Identity) -> str:
    """A sentence on the small constant that keeps code off its equation, if there is one."""
    fit = _shown(identity)
    for equation in _GUARDED.get(fit.equation, ()) if fit.misfit > SETTLED else ():
        guarded = fit_equation(equation, fit.samples, fit.answer, knee=fit.misfit)
        size = guarded.knee if equation.has_knee else guarded.b
        if guarded.misfit < fit.misfit / 100 and size > 0:
            what = "to each quadratic form" if equation.has_knee else "times the identity"
            return f"It adds about {size:.0e} {what}, which the estimator does not."
    return ""


def _is_a_spatial_sign(identity: Identity) -> bool:
    fit = _shown(identity)
    return fit_equation(equations.SIGN, fit.samples, fit.answer).misfit < CLOSE


def _is_picked(found: Recognition) -> bool:
    identities = found.identities.values()
    return any(one.varies is Varies.WITH_DATA and not one.takes_one_step for one in identities)


def _shown(identity: Identity) -> Fit:
    """The probe whose figures are quoted."""
    return identity.fits[SAME_SHAPE[0]]


def _shape(fit: Fit) -> str:
    return f"N = {len(fit.samples)}, d = {fit.d}"


def _setting(identity: Identity) -> str:
    name, fit = identity.family.parameter, _shown(identity)
    if identity.varies is Varies.WITH_DATA:
        return f"{name} picked from the data"
    if identity.varies is Varies.WITH_SHAPE:
        return f"{name} set by N or d ({identity.value_in(fit):.4g} at {_shape(fit)})"
    return f"{name} = {identity.value:.6g}"


def _own_constants(identity: Identity) -> tuple[float, float]:
    family, fit = identity.family, _shown(identity)
    assert isinstance(family, WithConstants)
    if identity.has_wrong_constants:
        return family.constants(fit)
    return family.right_constants(identity.value_in(fit), fit.d, identity.field)


def _constants(identity: Identity, where: str) -> str:
    family, fit = identity.family, _shown(identity)
    assert isinstance(family, WithConstants)
    value, is_meant = identity.value_in(fit), identity.meant is not None
    return constants_in_words(family, fit, identity.field, value, is_meant, where)


def constants_in_words(
    family: WithConstants, fit: Fit, field: str, value: float, is_meant: bool, where: str
) -> str:
    """The fit's constants beside the right ones at `value`, which is meant or fits the knee."""
    (first, second), (knee, own) = family.names, family.constants(fit)
    right_knee, right = family.right_constants(value, fit.d, field)
    has = f"{first} {_apart(knee, right_knee)} and {second} {_apart(own, right)}"
    has += f" at d = {fit.d}{where}"
    if not is_meant:
        return f"{has}; with that {first} the {second} should be {_apart(right, own)}"
    both = f"{_apart(right_knee, knee)} and {_apart(right, own)}"
    return f"{has}; at {family.parameter} = {value:g} they should be {both}"


def _apart(number: float, other: float) -> str:
    """The number, with two decimals or as many more as tell it from the other."""
    places = next((k for k in range(2, 7) if round(number, k) != round(other, k)), 2)
    return f"{number:.{places}f}".rstrip("0").rstrip(".")
