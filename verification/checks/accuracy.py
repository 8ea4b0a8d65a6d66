"""Fast against reference, for every function, field and estimator."""

from collections.abc import Iterator
from functools import partial

from regcov import fast
from regcov.catalogue import FUNCTIONS, Function
from regcov.verification.checks.harness.check import Check
from regcov.verification.checks.harness.generated import generated
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.judge import judge
from regcov.verification.oracle.verdict import Rule, Verdict
from regcov.verification.strategies.cases import cases, path_cases
from regcov.verification.strategies.estimation import PARTIAL

# A small error needs no sensitivity. One such case in this many gets it, for the plots.
MEASURE_EVERY = 4


def examine(case: Case) -> Verdict:
    is_plotted = case.digest % MEASURE_EVERY == 0
    return judge(case, case.attempt(fast), Rule(always_measure=is_plotted))


def _checks(function: str, facts: Function) -> Iterator[Check]:
    claim = (
        f"fast.{function} keeps to {'its error model' if facts.cancels else 'the accuracy rule'}"
    )
    for field in facts.fields:
        name, draw = f"accuracy/{function}/{field}", partial(cases, function, field)
        yield generated(name, f"{claim}.", partial(draw, p=1), examine)
        if facts.takes("p"):
            yield generated(
                f"{name}/partial", f"{claim} at p < 1.", partial(draw, p=PARTIAL), examine
            )
            rows = f"fast.{function} keeps the right rows where the path or a tie decides."
            yield generated(f"{name}/paths", rows, partial(path_cases, function, field), examine)


CHECKS = [check for entry in FUNCTIONS.items() for check in _checks(*entry)]
