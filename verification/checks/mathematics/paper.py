"""Checks that hold the tuned reference to the plain formulas of reference/paper.py."""

from functools import partial
from typing import Any

import mpmath
import numpy as np

from regcov import reference
from regcov.catalogue import FUNCTIONS, Function
from regcov.reference import paper
from regcov.verification.checks.harness.check import Check, CheckResult, Settings, at_most, conclude
from regcov.verification.checks.mathematics import draws
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import error
from regcov.verification.strategies.parts import gaussian

DIGITS = 18  # past float64's, so that a float in either implementation would show
SPARE_DIGITS = 12  # for a formula that cancels. The estimators carry their own
FORMULA_SHARE, ESTIMATOR_SHARE = 8, 15  # one case for this many of --examples, as each is slow


def plain_answer(case: Case) -> Any:
    """paper.py's answer. An estimate is its matrix."""
    args = {
        name: mpmath.matrix(value.tolist()) if np.ndim(value) == 2 else value
        for name, value in case.args.items()
    }
    with mpmath.workdps(DIGITS + (0 if case.facts.is_estimator else SPARE_DIGITS)):
        return getattr(paper, case.function)(**args)


def compare(facts: Function, settings: Settings) -> CheckResult:
    rng, verdicts = np.random.default_rng(settings.seed), []
    share = ESTIMATOR_SHARE if facts.is_estimator else FORMULA_SHARE
    for index in range(max(2, settings.examples // share)):
        case = _draw(rng, facts, index)
        tuned = case.call(reference, digits=DIGITS + 2)
        gap = error(case, getattr(tuned, "matrix", tuned), plain_answer(case))
        verdicts.append(at_most(gap, 10.0**-DIGITS, f"reference.{case}"))
        if verdicts[-1].failed:
            break
    return conclude(verdicts, len(verdicts))


def _draw(rng: np.random.Generator, facts: Function, index: int) -> Case:
    """A small, well-conditioned case. Any four in a row have both fields, full and partial."""
    field, d = facts.fields[index % len(facts.fields)], int(rng.integers(2, 4))
    values = {
        "eigenvalues": draws.spectrum(rng, d + 1, 100),
        "samples": gaussian(rng, (3 * d + 1, d), field),
        "alpha": rng.uniform(0.1, 0.5),
        "p": (0.7, 1, 1, 0.7)[index % 4],
        "eps": rng.uniform(0, 10),
        "field": field,
    }
    values |= {name: draws.covariance(rng, d, field, 10) for name in ("matrix", "r0", "r", "prior")}
    return Case(facts.name, {name: value for name, value in values.items() if facts.takes(name)})


CHECKS = [
    Check(
        f"paper/{name}",
        f"reference.{name} agrees to {DIGITS} digits with the plain formulas of paper.py.",
        partial(compare, facts),
    )
    for name, facts in FUNCTIONS.items()
    if hasattr(paper, name)
]
