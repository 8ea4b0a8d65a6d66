"""Fast against reference, for every function, field and estimator."""

from collections.abc import Iterator
from functools import partial

from regcov import fast
from regcov.arguments import FIELDS
from regcov.catalogue import ESTIMATORS, FUNCTIONS
from regcov.verification.checks.check import Check
from regcov.verification.checks.generated import generated
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.judge import judge
from regcov.verification.oracle.verdict import Rule, Verdict
from regcov.verification.strategies.cases import cases
from regcov.verification.strategies.estimation import PARTIAL
from regcov.verification.strategies.paths import path_cases

ONE_FIELD = {"anscm_closed_form": "complex", "reg_cg_cov": "complex", "respace": "real"}

# A small error needs no sensitivity. One such case in this many gets it, for the plots.
MEASURE_EVERY = 4


def examine(case: Case) -> Verdict:
    is_plotted = case.digest % MEASURE_EVERY == 0
    return judge(case, case.attempt(fast), Rule(always_measure=is_plotted))


def _checks(function: str) -> Iterator[Check]:
    rule = "its error model" if function == "anscm_closed_form" else "the accuracy rule"
    for field in [ONE_FIELD[function]] if function in ONE_FIELD else FIELDS:
        name = f"accuracy/{function}/{field}"
        claim = f"fast.{function} keeps to {rule}"
        yield generated(name, f"{claim}.", partial(cases, function, field, p=1), examine)
        if function in ESTIMATORS:
            draw = partial(cases, function, field, p=PARTIAL)
            yield generated(f"{name}/partial", f"{claim} at p < 1.", draw, examine)
            claim = f"fast.{function} keeps the right rows where the path or a tie decides."
            yield generated(f"{name}/paths", claim, partial(path_cases, function, field), examine)


CHECKS = [check for function in FUNCTIONS for check in _checks(function)]
