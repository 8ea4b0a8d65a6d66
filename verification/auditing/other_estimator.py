"""Evidence that code is right, as another function than the one that it was audited as."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from regcov.catalogue import ESTIMATORS, Function
from regcov.verification.auditing.equation import FaultHypothesis
from regcov.verification.auditing.findings import Finding
from regcov.verification.oracle.case import Case
from regcov.verification.recognition import equations
from regcov.verification.recognition.equations import MATCH
from regcov.verification.recognition.families import FAMILIES, SPATIAL_SIGN, Family
from regcov.verification.recognition.identify import CLOSE, LEAST_DATA, data_share
from regcov.verification.recognition.identity import SUREST, UNSURE

MOST_TRIED = 7  # answers; each is fitted to every equation

Command = Callable[[str | None], str]  # how to audit the same code as this function, or as none


def other_estimator(wrong: Sequence[FaultHypothesis], command: Command) -> Iterator[Finding]:
    if not wrong or not (own := wrong[0].case.facts).is_estimator:
        return
    tried = sorted(filter(_can_tell, wrong), key=lambda guess: guess.case.digest)[:MOST_TRIED]
    names = Counter(name for guess in tried for name in _explaining(guess))
    for name, count in names.most_common(1):
        if 2 * count > len(tried) and name != own.name:
            evidence = f"{count} of {len(tried)} wrong answers tested are right for {name}"
            yield Finding("other_estimator", evidence, _advice(own, ESTIMATORS[name], command))


def _can_tell(guess: FaultHypothesis) -> bool:
    """Where no sample reaches Huber's threshold, a wrong divisor can give the SCM."""
    threshold = getattr(guess.model, "threshold", 0)
    if not threshold or guess.misfit == math.inf:
        return True
    fit = equations.Fit(equations.HUBER, guess.case.args["samples"], guess.answer)
    return bool(fit.tau.max() > threshold)


def _explaining(guess: FaultHypothesis) -> list[str]:
    """The simplest function of which the answer is right, if there is one."""
    if not guess.misfit > CLOSE:  # a small flaw, such as a ridge, makes no other estimator
        return []
    allowed = MATCH * min(1, guess.misfit)
    plain = [one for one in FAMILIES if not one.parameter]
    found = [one.function for one in plain if _is_of_family(guess, one, allowed)]
    found = found or [
        case.function
        for case in _with_its_arguments(guess.case)
        if FaultHypothesis(case, guess.answer).misfit < allowed
    ]
    rest = (one for one in FAMILIES if one.parameter and _is_of_family(guess, one, allowed))
    return found[:1] or [one.function for one in rest][:1]


def _with_its_arguments(case: Case) -> Iterator[Case]:
    """The other estimators' calls that these arguments could be meant for."""
    args = case.args
    for facts in ESTIMATORS.values():
        if facts.positional == case.facts.positional and case.field in facts.fields:
            yield Case(facts.name, {name: one for name, one in args.items() if facts.takes(name)})
        elif facts.takes("target") and 0 < args.get("alpha", 0) < 1:
            for rho in (1 - args["alpha"], args["alpha"]):
                yield Case(
                    facts.name, {"samples": args["samples"], "rho": rho, "target": args["prior"]}
                )


def _is_of_family(guess: FaultHypothesis, family: Family, allowed: float) -> bool:
    """Whether the answer is the family's at some parameter, and at its own scale."""
    case = guess.case
    # Each shrunk estimator has the other's shapes, so only the parameter that was given counts.
    if family.parameter and family.parameter != "alpha" and case.facts.takes(family.parameter):
        return False
    fit = equations.fit_equation(family.equation, case.args["samples"], guess.answer)
    if not fit.misfit < allowed or not data_share(fit) > LEAST_DATA:
        return False
    if family.equation is equations.HUBER and fit.knee >= fit.tau.max():
        return False  # it is only a multiple of the SCM
    size = family.read(fit, case.field)[1]
    if family.parameter is None and math.isnan(size):
        return True
    return bool(np.isfinite(size) and abs(size - 1) < max(UNSURE * fit.misfit, SUREST))


def _advice(own: Function, other: Function, command: Command) -> str:
    titles = [one.title for one in FAMILIES if one.function == other.name]
    what = f"{other.name}, {titles[0]}" if len(titles) == 1 else other.name
    advice = f"It is right, but as {what}."
    if other.name == SPATIAL_SIGN.function and own.iterates:
        advice += (
            " That is also Tyler's first step: a loop that always ends after one step is a bug."
        )
    if len(other.positional) == len(own.positional):
        return f"{advice} Audit it as that:\n{command(other.name)}"
    if len(own.positional) == 1:
        return f"{advice} Audit it with no function named:\n{command(None)}"
    return f"{advice} Let it take ({', '.join(other.positional)}), and run:\n{command(other.name)}"
