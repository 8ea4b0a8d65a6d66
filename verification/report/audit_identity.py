"""Say what code was recognised as, or why it was not, and what its profile shows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from regcov.text import printable
from regcov.verification.auditing import steps
from regcov.verification.auditing.explanation import Reading
from regcov.verification.auditing.families import (
    RULES,
    SHRINKAGE,
    SPATIAL_SIGN,
    Family,
    rule_weight,
)
from regcov.verification.auditing.fit import Fit
from regcov.verification.auditing.probing import Obstacle, Recognition
from regcov.verification.auditing.profile import Profile
from regcov.verification.auditing.recognition import Recognised, Varies
from regcov.verification.auditing.search import UNRELATED
from regcov.verification.report.audit_causes import TITLES, constants, scale_advice

NOT_KNOWN = "Not an estimator that regcov knows."
CENTRES = {
    "none": "does not centre",
    "mean": "subtracts the mean",
    "coordinate_median": "subtracts the coordinate-wise median",
    "spatial_median": "subtracts the spatial median",
    "pairs": "works on the differences of all pairs of samples",
    "joint": "estimates its location jointly",
    "joint median": "estimates a median-like location jointly",
}
NORMALISATIONS = {
    "unbiased": "divides by N - 1",
    "covariance": "multiplies by nu/(nu - 2)",
    "trace": "normalises to trace d",
    "unit_trace": "normalises to trace 1",
    "det": "normalises to determinant 1",
    "first_entry": "normalises its first entry to 1",
    "scm_trace": "keeps the sample covariance's trace",
}
SYMMETRIES = {
    "row_order": "the order of the rows",
    "channel_order": "the order of the channels",
    "shift": "a shift",
    "scale": "a change of scale",
    "units": "each channel's unit",
    "rotation": "a rotation",
}
OBSTACLES = {
    "no fit": "its answers fit none of the equations",
    "not hermitian": "its answers to complex samples are not Hermitian: a conjugate is missing",
    "real answer": "its answers to complex samples are real: it discards the imaginary part",
}


def readable(message: str) -> str:
    """A candidate's words on one line, with nothing in them that a terminal would obey."""
    return printable(message if len(message) <= 600 else f"{message[:600]}...")


def listed(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)


def quoted_fit(found: Recognised) -> Fit:
    """The fit whose figures are quoted: that of the first probe with the fewest channels."""
    return min(found.found.fits, key=lambda fit: fit.reading.case.dimension)


def title(recognition: Recognition) -> str:
    """What the code is, as the rest of a sentence that starts "This is"."""
    estimators, first = list(recognition.estimators.values()), recognition.first
    name, parameter = TITLES[first.family.name], first.family.parameter
    for one in estimators:
        reading = quoted_fit(one).reading
        if one.explanation.at("scale") is steps.GAIN:
            value = one.given or (reading.case.args[str(parameter)] if one.varies else one.value)
            right = reading.case.replace(**{str(parameter): value})
            return f"{name} with {constants(reading, right)}"
        if one.given and abs(one.given - one.typical(str(parameter))) > 1e-9:
            computed = f"{parameter} = {one.typical(str(parameter)):.6g}"
            return f"{name}: it was given {one.given:g}, and computes {computed}{_on(reading)}"
        if not one.normalisation:
            return f"{_factor(one)} {_divided(one)}{name}"
    if not parameter:
        return name
    settings = {field: _setting(one) for field, one in recognition.estimators.items()}
    if len(set(settings.values())) > 1:
        return f"{name}, with {listed([f'{settings[key]} on {key} samples' for key in settings])}"
    return f"{name}, with {_setting(first)}"


def _on(reading: Reading) -> str:
    return f" on {reading.case.field} samples"


def _shape(fit: Fit) -> str:
    return "N = {}, d = {}".format(*fit.reading.samples.shape)


def _factor(found: Recognised) -> str:
    if not found.variation("factor"):
        return f"{found.typical('factor'):.6g} times"
    return f"a multiple ({(fit := quoted_fit(found)).values['factor']:.4g} at {_shape(fit)}) of"


def _divided(found: Recognised) -> str:
    return "the N - 1 form of " if found.explanation.at("divisor") else ""


def _setting(found: Recognised) -> str:
    name, fit = str(found.family.parameter), quoted_fit(found)
    if found.varies is Varies.WITH_DATA:
        return f"{name} picked from the data"
    if found.varies is Varies.WITH_SHAPE:
        return f"{name} set by N or d ({fit.values[name]:.4g} at {_shape(fit)})"
    return f"{name} = {found.value:.6g}"


def habits(recognition: Recognition) -> str:
    """One sentence on how it is called, centres and normalises."""
    assert recognition.calling
    first, calling = recognition.first, recognition.calling
    way = "columns" if calling.in_columns else "rows"
    other = (
        "fixes no scale" if first.family.facts.scale_is_free else "picks its scale from the data"
    )
    clauses = [
        f"takes {' or '.join(recognition.estimators)} samples in {way}",
        calling.part and f"has the matrix in {calling.part}",
        "conjugates as MATLAB's X' * X does" if is_conjugate(recognition) else "",
        CENTRES[first.centre],
        other if first.normalisation == "other" else NORMALISATIONS.get(str(first.normalisation)),
    ]
    return readable(f"It {listed([one for one in clauses if one])}.")


def instead(recognition: Recognition, function: str) -> Iterator[str]:
    """For code that does not compute the named function: what it is, and what it is held to."""
    first = recognition.first
    if first.actual:
        actual = replace(recognition, estimators={next(iter(recognition.estimators)): first.actual})
        yield f"This is {title(actual)}."
        yield habits(actual)
        if first.actual.family is SHRINKAGE and first.family.rule:
            yield _weights(first.actual, [first.family])
    else:
        yield NOT_KNOWN
    setting = f", and has {_setting(first)}" if first.family.parameter else ""
    yield (
        f"It is held to the nearest form of {function}: {TITLES[first.family.name]}. That form "
        f"{CENTRES[first.centre]}{setting}."
    )


def is_conjugate(recognition: Recognition) -> bool:
    return any(steps.MATLAB in one.explanation.steps for one in recognition.estimators.values())


def is_picked(recognition: Recognition) -> bool:
    return any(one.varies is Varies.WITH_DATA for one in recognition.estimators.values())


def unknown_rule(recognition: Recognition) -> str:
    """For a parameter that follows no known rule, what is judged, and the nearest rule."""
    first = recognition.first
    sentence = f"Its {first.family.parameter} follows no rule that regcov knows, and is not judged."
    return f"{sentence} {_weights(first, RULES)}" if first.family is SHRINKAGE else sentence


def _weights(found: Recognised, rules: Sequence[Family]) -> str:
    """The weight that shrinkage code gives its target, beside that of the nearest rule."""
    fit = max(found.found.fits, key=lambda one: one.values["alpha"])
    own, samples = 1 - fit.values["alpha"], fit.reading.samples
    weights = {one: rule_weight(samples, str(one.rule), one.name != one.rule) for one in rules}
    nearest = min(weights, key=lambda one: abs(weights[one] - own))
    which = "The nearest rule" if len(rules) > 1 else "The rule"
    return (
        f"At {_shape(fit)} it gives the target a weight of {own:.4g}. {which}, "
        f"{nearest.rule}, gives {weights[nearest]:.4g}."
    )


def why_not(obstacle: Obstacle) -> str:
    """Why it was not recognised in one field."""
    if obstacle.why == "multiple":
        assert obstacle.nearest
        return f"its answers are {_factor(obstacle.nearest)} {TITLES[obstacle.nearest.family.name]}"
    if obstacle.why != "no answer":
        return OBSTACLES[obstacle.why]
    absent = "it returned no matrix with a row and a column for each channel"
    rows, *columns = dict.fromkeys(readable(one.problem or absent) for one in obstacle.replies)
    return f"{rows} (samples in rows), or {columns[0]} (in columns)" if columns else rows


def how_far(obstacle: Obstacle) -> str:
    """How near it comes to an estimator that regcov knows."""
    if not (near := obstacle.nearest):
        return ""
    if obstacle.why == "multiple":
        advice = "" if near.variation("factor") else f" {scale_advice(near.typical('factor'))}"
        return f"That may be another target than I, or a slip such as a lost factor d.{advice}"
    residual = near.found.residual
    which = f", that of {TITLES[near.family.name]}" if residual < UNRELATED else ""
    return f"It leaves a residual of {residual:.2g} in the nearest equation{which}."


def caveats(recognition: Recognition, has_failed: bool) -> Iterator[str]:
    """What the verdict on recognised code leaves open."""
    first, estimators = recognition.first, list(recognition.estimators.values())
    if not first.normalisation and first.explanation.at("scale") is steps.FACTOR:
        is_constant = not first.variation("factor")
        advice = (
            scale_advice(first.typical("factor")) if is_constant else "It follows no usual rule."
        )
        yield f"The scale counts for this estimator. {advice}"
    if len(estimators) > 1 and first.family.parameter == "nu" and not (first.varies or first.given):
        real, complex_ = (one.value for one in estimators)
        if math.isclose(2 * real, complex_, rel_tol=1e-3):
            yield (
                "It weights real and complex samples alike, so nu differs between the fields. If "
                "one value is meant for both, its constants are wrong in one of them."
            )
    if first.family is SPATIAL_SIGN:
        yield (
            "One step of Tyler's iteration gives the same answers. If Tyler's estimator is meant, "
            "that is a bug."
        )
    if has_failed and first.centre in ("spatial_median", "joint", "joint median"):
        yield "It is held to the exact location, so a loose tolerance there costs digits too."
    for field, obstacle in recognition.obstacles.items():
        if obstacle.why != "no answer":
            yield (
                f"Not judged: {field} samples, since {why_not(obstacle)}. If it is meant for "
                f"them, that is a fault, and --field {field} makes it count."
            )


def facts(profile: Profile) -> str:
    """The profile in a few sentences."""
    if profile.breakdown is None and not (profile.repeatable or profile.symmetries):
        return "It gives different answers to the same samples, so nothing else could be measured."
    has = profile.symmetries
    digits = f" to {math.floor(profile.digits or 0)} digits"
    digits = digits if profile.repeatable or (profile.digits or 0) > 2 else " within that spread"
    if "affine" in has:
        symmetry = f"is {'affine' if 'shift' in has else 'linearly'} equivariant{digits}"
        symmetry += "" if "row_order" in has else " (but depends on the order of the rows)"
    elif has:
        symmetry = f"follows {listed([SYMMETRIES[name] for name in has])}{digits}"
    else:
        symmetry = "has none of the usual symmetries"
    clauses = [] if profile.repeatable else ["gives different answers to the same samples"]
    clauses.append(symmetry)
    if profile.breakdown is not None:
        clauses.append(
            f"withstands {f'{profile.breakdown:.0%}' if profile.breakdown else 'no'} outliers"
        )
    sentences = [f"It {listed(clauses) if 'affine' in has else '. It '.join(clauses)}."]
    shape = profile.gaussian_shape_error or 0
    if profile.gaussian_factor is not None:
        factor = format(profile.gaussian_factor, "#.2g" if profile.gaussian_factor < 9 else ".3g")
        sentences += [f"On Gaussian data it returns {factor} times the covariance."]
    if shape > 0.1:
        sentences += [
            f"Its shape is off by {shape:.2f} on Gaussian data, where 0.03 is sampling error."
        ]
    return " ".join(sentences)
