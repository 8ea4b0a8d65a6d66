"""The words for each fault and defect that an audit can name: the evidence, and how to mend it."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from regcov.catalogue import ESTIMATORS, look_up
from regcov.text import counted
from regcov.verification.auditing.explanation import Reading
from regcov.verification.auditing.families import WITH_CONSTANTS, Family, weight_constants
from regcov.verification.auditing.profile import Defect
from regcov.verification.auditing.result import Audit, Finding
from regcov.verification.auditing.search import Explained
from regcov.verification.auditing.steps import FACTOR
from regcov.verification.auditing.symptoms import MOST
from regcov.verification.oracle.case import Case

# In the order in which they are reported.
REMEDIES = {
    "depends_on_earlier_calls": "Its answer changes with what it was asked before. Look for a "
    "cache that is keyed on too little, or a warm start that stops before it converges.",
    "not_repeatable": "It gives different answers to the same input. Look for a random start or "
    "weight, a race between threads, or memory that is read before it is set.",
    "other_estimator": "It is right, but as another function.",
    "conjugated": "A conjugate is on the wrong side. With samples in rows, the sum of x x^H is "
    "X.T @ X.conj() (X.' * conj(X) in MATLAB), and a quadratic form conjugates its left vector.",
    "imaginary_part_lost": "It discards the imaginary part. Look for a cast to a real type.",
    "whitener_returned": "It returns a whitener W, as the paper's listings do. If that is meant, "
    "audit it with --returns whitener. Otherwise return the matrix itself, inv(W^H W).",
    "inverse_returned": "It returns the inverse. Return the matrix itself.",
    "alpha_reversed": "Alpha is the weight of the data, and 1 - alpha the prior's. Swap them.",
    "alpha_not_mapped": "In the complex field the data's weight is not alpha. "
    "Use w = alpha (d - 1) / (d - (1 + alpha)/2).",
    "wrong_field": "It uses the other field's formula. "
    "Take a = 1/2 in the real field and a = 1 in the complex one.",
    "wrong_constants": "The constants in its weight are not the estimator's.",
    "mean_subtracted": "It subtracts the mean. The samples have mean zero by assumption: "
    "turn the centring off.",
    "median_subtracted": "It subtracts the coordinate-wise or the spatial median. The samples are "
    "centred by assumption: turn the centring off.",
    "kept_count": "It keeps floor(p N) samples. Keep the smallest m with m/N >= p.",
    "added_constant": "It adds a constant that the estimator does not have. Take it out.",
    "stopped_early": "It stops before the fixed point. Tighten the tolerance, allow more "
    "iterations, and go on until the kept samples no longer change.",
    "single_precision": "It passes through float32. If that is meant, audit it with --dtype "
    "float32. Otherwise keep every array in float64 or complex128.",
    "unit_dependent": "Look for an absolute tolerance, floor or added constant, rounding to "
    "decimals, a bare determinant, or a start at the identity with too few steps.",
    "weak_channels_lost": "It loses a channel that is far weaker than the others, as pinv and a "
    "cut-off on eigenvalues do. Solve with a Cholesky factor, or put the channels on one scale.",
    "closed_form_unstable": "It fails only where eigenvalues cluster, as the paper's closed form "
    "does, with or without Respace. Compute anscm from its integral.",
    "input_mutated": "It changes its arguments in place. Work on a copy.",
}
DEFECT_REMEDIES = REMEDIES | {
    "cancellation": "Subtract the mean first, and only then multiply. The one-pass formula, the "
    "mean of x x^H less m m^H, cancels.",
    "shift_dependent": "Some term uses the samples before they are centred. Centre them once, at "
    "the start.",
    "integer_overflow": "Convert the samples to floating point before you multiply them.",
    "not_hermitian": "Look for a missing conjugate or transpose, or return (R + R^H)/2.",
    "indefinite": "It can give a negative variance to a mixture of channels. Build the matrix as a "
    "sum of x x^H with positive weights, or raise its eigenvalues to zero.",
}
_EVIDENCE = {
    "depends_on_earlier_calls": "the same input got another answer after other calls",
    "not_repeatable": "{shown} cases got another answer when they were asked again",
    "imaginary_part_lost": "{shown} answers to complex input are real",
    "single_precision": "{shown} of {tested} inexact answers show float32's rounding",
    "unit_dependent": "it fails {shown} cases that are ordinary but for scale",
    "weak_channels_lost": "{shown} wrong answers in mixed units rest on the strong channels alone",
    "closed_form_unstable": "it fails {shown} cases whose eigenvalues cluster, and passes others",
    "input_mutated": "it changed an argument in {shown} cases",
}
TITLES = {
    "scm": "the sample covariance",
    "tyler": "Tyler's estimator",
    "spatial_sign": "the spatial sign covariance",
    "ledoit_wolf": "Ledoit-Wolf shrinkage",
    "ledoit_wolf variant": "Ledoit-Wolf shrinkage, in the authors' own variant with N - 1",
    "oas": "oracle approximating shrinkage (OAS)",
    "oas variant": "oracle approximating shrinkage (OAS), in scikit-learn's variant without 2/d",
    "shrinkage": "linear shrinkage of the sample covariance towards its mean variance",
    "shrinkage to the identity": "linear shrinkage of the sample covariance towards the identity",
    "shrinkage to the diagonal": "linear shrinkage of the sample covariance towards its diagonal",
    "loading": "the sample covariance with diagonal loading",
    "tyler_pcq": "Pascal, Chitour and Quek's shrunk Tyler estimator",
    "tyler_cwh": "Chen, Wiesel and Hero's shrunk Tyler estimator",
    "student_t": "Student's t estimator",
    "huber": "Huber's estimator",
    "reg_tyler": "the paper's regularised Tyler estimator",
    "reg_scm": "the paper's regularised sample covariance",
    "reg_cg_cov": "the paper's circular Gaussian estimator",
}
CONSTANT_NAMES = {"q": ("threshold", "divisor"), "nu": ("offset", "numerator")}
_WEIGHTS = {
    "q": "Weight by min(1, k/tau)/b, with k = chi2inv(q, c d)/c and b = chi2cdf(c k, c d + 2) + "
    "k (1 - q)/d, where c is 1 for real samples and 2 for complex ones.",
    "nu": "Weight by (nu/c + d)/(nu/c + tau), with c = 1 for real samples and 2 for complex ones.",
}
ONE_STEP = (
    "Its loop always ends after one step. That is a bug, and no tolerance will mend it: look for a "
    "test that compares the new estimate with itself, or a break or return in the wrong place."
)
FIRST_STEP = "That is also Tyler's first step, so a loop that always ends after one step is a bug."


def evidence(finding: Finding) -> str:
    usual = "it explains {shown} of {tested} wrong answers tested"
    text = _EVIDENCE.get(str(finding.code), usual if finding.shown else "its first answers show it")
    return text.format(shown=len(finding.shown), tested=finding.tested)


def remedy(finding: Finding, audit: Audit) -> str:
    """What to do. A command to run follows a line end."""
    if finding.code == "other_estimator":
        return _other_estimator(finding.examples[0], audit)
    if finding.code == "stopped_early":
        return _stop(finding.examples)
    if finding.code == "wrong_constants" and not finding.shown:  # the headline has the figures
        return _weight_of(finding.examples[0].fits[0].reading.case)
    if finding.code == "wrong_constants":
        pairs = zip(finding.shown, finding.examples, strict=True)
        trial, example = max(pairs, key=lambda pair: len(pair[1].explanation.constants))
        return f"It has {constants(example.fits[0].reading, trial.case)}. {_weight_of(trial.case)}"
    if finding.code == "added_constant":
        return f"{added(finding.examples)} Take it out."
    if finding.code:
        return REMEDIES[finding.code]
    is_everywhere = len(audit.failed) > max(1, MOST * len(audit.trials))
    return note(finding.step, finding.examples, is_everywhere)


def words_for(found: Explained, own: Mapping[str, str]) -> Iterator[str]:
    """A sentence for each step that explains one matrix. `own` has others, by the step's name."""
    fit = found.fits[0]
    for step in found.explanation.steps:
        if step.name in own:
            yield own[step.name]
        elif step is FACTOR and not found.explanation.at("parameter"):
            yield f"Your matrix is the right one times {fit.values['factor']:.12g}."
        elif step.slot == "model":
            yield f"It is right, but as {TITLES[step.name]}."
        elif step.slot == "added":
            yield added([found])
        elif step.code == "whitener_returned":  # only an audit can be told of a whitener
            yield "It is a whitener W, as the paper's listings return. Compare inv(W^H W)."
        elif step is not FACTOR:
            yield REMEDIES[step.code] if step.code else note(step.name, [found])
    if fit.stop:
        yield _stop([found])


def note(step: str | None, examples: Sequence[Explained], is_everywhere: bool = False) -> str:
    """The sentence on a step that has no code of its own. It may be empty."""
    values = [one.fits[0].values for one in examples]
    if step == "parameter":
        name = next(key for key in values[0] if key in ("alpha", "rho"))
        other = f"right for another {name} than it was given, such as {values[0][name]:.4g}"
        if "factor" not in values[0]:
            return f"It is {other}."
        return f"Up to a factor, it is {other}. Check the prior's scale, and the sum's divisor."
    if step == "factor":
        if not (factors := [one["factor"] for one in values if len(one) == 1]):
            return ""
        if is_everywhere and np.ptp(factors) <= 1e-5 * factors[0]:
            return (
                f"Its answers are {factors[0]:.6g} times the right ones. {scale_advice(factors[0])}"
            )
        return f"Some answers are multiples of the right ones, such as {factors[0]:.4g} times."
    return {
        "prior": "It returns the prior, and ignores the samples.",
        "unbiased": "It divides by N - 1, and this estimator by N.",
        "pairs": "It works on the differences of all pairs of samples, unlike this estimator.",
    }.get(str(step), "It estimates a location too. The samples are centred by assumption.")


def scale_advice(factor: float) -> str:
    short = (float(f"{factor:.{digits}g}") for digits in range(1, 17))
    shown = next(one for one in short if abs(one - factor) <= 1e-12 * factor or one == factor)
    return f"If that factor is meant, pass --scale {shown:.15g}."


def added(examples: Sequence[Explained]) -> str:
    step, reading = examples[0].explanation.at("added"), examples[0].fits[0].reading
    where = {
        "loading": "times the identity to its answer",
        "ridge": "times the identity in every step",
        "guard": "to each quadratic form",
    }[step.name if step else "loading"]
    return f"It adds a constant of about {reading.added:.0e} {where}, which the estimator does not."


def constants(own: Reading, right: Case) -> str:
    """The two constants of Huber's or Student's weight, beside those that the case should have."""
    parameter = next(name for name in WITH_CONSTANTS if right.facts.takes(name))
    pairs = list(
        zip(weight_constants(own), weight_constants(Reading(right, own.answer)), strict=True)
    )
    (first, second), value = CONSTANT_NAMES[parameter], right.model.args[parameter]
    return (
        f"{first} {_apart(*pairs[0])} and {second} {_apart(*pairs[1])} at d = {right.dimension} on "
        f"{right.field} samples; at {parameter} = {value:g} they should be "
        f"{_apart(*pairs[0][::-1])} and {_apart(*pairs[1][::-1])}"
    )


def _weight_of(case: Case) -> str:
    return next(_WEIGHTS[name] for name in WITH_CONSTANTS if case.facts.takes(name))


def _apart(number: float, other: float) -> str:
    """The number, with two decimals or as many more as tell it from the other."""
    places = next((k for k in range(2, 7) if round(number, k) != round(other, k)), 2)
    return f"{number:.{places}f}".rstrip("0").rstrip(".")


def _other_estimator(example: Explained, audit: Audit) -> str:
    step, own = example.explanation.at("model"), look_up(audit.function)
    other = example.fits[0].reading.case.facts
    if audit.recognition and (actual := audit.recognition.first.actual):
        step, other = actual.family, actual.family.facts
    other = ESTIMATORS[step.rule] if isinstance(step, Family) and step.rule else other
    advice = f"It is right, but as {other.name}, {TITLES[step.name if step else other.name]}."
    if other.ignores_amplitudes and own.iterates and not other.iterates:
        advice += f" {FIRST_STEP}"
    settings = audit.plan.settings()
    if audit.recognition or len(own.positional) == 1 < len(other.positional):
        return f"{advice} Audit it with no function named:\n{audit.command(None, settings)}"
    if len(other.positional) == len(own.positional):
        return f"{advice} Audit it as that:\n{audit.command(other.name, settings)}"
    arguments = ", ".join(other.positional)
    return f"{advice} Let it take ({arguments}), and run:\n{audit.command(other.name, settings)}"


def _stop(examples: Sequence[Explained]) -> str:
    stops = [one.fits[0].stop for one in examples if one.fits[0].stop]
    steps = sorted(stop.steps for stop in stops if stop.steps)
    steps = steps if 2 * len(steps) >= len(stops) else []  # a rare match may be chance
    # A round number of steps is a limit, even on little evidence.
    is_fixed = len(set(steps)) == 1 and (len(steps) > 2 or steps[0] % 10 == 0)
    if is_fixed and steps[0] == 1:
        return ONE_STEP
    # The step after the last one that it took is a little shorter than its tolerance.
    change = max(float(np.median([stop.change for stop in stops])), 1e-16)
    tolerance = f"a tolerance of about 1e{min(0, math.ceil(math.log10(change) - 0.2))}"
    if is_fixed:
        where = f"It stops after {steps[0]} steps: allow more."
    elif steps:
        first = f"{steps[0]} to " if steps[0] < steps[-1] else ""
        where = f"It stops after {first}{counted(steps[-1], 'step')}, which suggests {tolerance}: "
        where += "tighten it."
    else:
        where = f"Its answers suggest {tolerance}: tighten it, and allow enough steps."
    is_partial = any(one.fits[0].reading.case.args.get("p", 1) < 1 for one in examples)
    return f"{where} Go on until the kept samples no longer change." if is_partial else where


def defect_evidence(defect: Defect) -> str:
    power, size = round(math.log2(defect.setting or 1)), f"{defect.size:.2g}"
    moved = "it has no answer" if defect.size == math.inf else f"its answer is off by {size}"
    return {
        "cancellation": f"It centres, yet with 2^{power} added to every entry {moved}.",
        "shift_dependent": f"It centres, yet on few rows with 1 added to every entry {moved}.",
        "unit_dependent": f"It follows a change of scale, yet on samples times 2^{power} {moved}.",
        "integer_overflow": f"On int16 samples {moved}, against the same numbers as floats.",
        "depends_on_earlier_calls": f"After other calls {moved}.",
        "not_hermitian": f"Its answer differs from a Hermitian matrix by {size} of its norm.",
        "indefinite": f"Its answer has an eigenvalue of -{size} times its largest.",
        "input_mutated": "It changes the samples in place.",
    }[defect.code]
