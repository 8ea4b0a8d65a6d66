"""Evidence that Huber's or Student's weight has the right form and the wrong constants."""

from regcov.verification.auditing.equation import FaultHypothesis
from regcov.verification.auditing.findings import Finding
from regcov.verification.oracle.case import Case
from regcov.verification.recognition.description import constants_in_words
from regcov.verification.recognition.equations import MATCH, Fit, fit_equation
from regcov.verification.recognition.families import FAMILIES, WithConstants
from regcov.verification.recognition.identity import SUREST, UNSURE

_FAMILIES = {one.function: one for one in FAMILIES if isinstance(one, WithConstants)}


def has_constants(case: Case) -> bool:
    return case.function in _FAMILIES


def other_constants(guess: FaultHypothesis) -> Fit | None:
    """The constants with which the answer is the solution or an iterate, if they are not right."""
    family = _FAMILIES[guess.case.function]
    fit = fit_equation(family.equation, guess.case.args["samples"], guess.answer)
    fit = family.as_iterate(fit, is_normalised=False) or fit
    if not fit.misfit < MATCH * min(1, guess.misfit) or fit.steps == 1:
        return None
    tau = fit.tau if fit.shows_knee else fit.tau.min(keepdims=True)
    ratios = fit.a * family.equation.weight(tau, fit.knee, fit.samples) / guess.model.weight(tau)
    return fit if abs(ratios - 1).max() > max(UNSURE * fit.misfit, SUREST) else None


def constants_finding(found: list[tuple[Case, Fit]], evidence: str) -> Finding:
    """It quotes the case that has most samples beyond the knee, which shows the knee best."""
    case, fit = max(found, key=lambda pair: (pair[1].tau > pair[1].knee).mean())
    family = _FAMILIES[case.function]
    value = {**case.facts.options, **case.args}[str(family.parameter)]
    words = constants_in_words(family, fit, case.field, value, True, f" on {case.field} samples")
    return Finding("wrong_constants", evidence, f"It has {words}. {family.formula}")
