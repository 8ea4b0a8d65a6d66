"""Checks in which an estimator's plain NumPy model, iterated to its end, judges both solvers."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from hypothesis import strategies as st

from regcov.catalogue import ESTIMATORS, PAPER_ESTIMATORS, Function
from regcov.verification.checks.harness.check import Check, at_most, worst
from regcov.verification.checks.harness.generated import generated
from regcov.verification.checks.mathematics import listings
from regcov.verification.checks.mathematics.cross_checks import answers
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import error
from regcov.verification.oracle.verdict import Verdict
from regcov.verification.strategies.cases import cases
from regcov.verification.strategies.paths import path_cases

LIMIT = 1e-11  # a model that gains 1% a step stops about 3e-12 from its solution


def ordinary(*estimators: Function) -> st.SearchStrategy[Case]:
    return st.one_of([cases(facts.name, p=1, cases="ordinary") for facts in estimators])


def paths(facts: Function) -> st.SearchStrategy[Case]:
    return st.one_of([path_cases(facts.name, field) for field in facts.fields])


def examine(case: Case) -> Verdict:
    _, matrix, kept = listings.run(case.model)
    verdicts = []
    for name, answer in answers(case).items():
        if not np.array_equal(answer.kept, kept):
            return at_most(np.inf, LIMIT, f"{name} does not keep rows {np.flatnonzero(kept)}")
        verdicts.append(at_most(error(case, answer.matrix, matrix), LIMIT, f"{name} differs"))
    return worst(verdicts)


def _checks() -> Iterator[Check]:
    claim = "The paper's estimators agree with its corrected listings, typed in plain NumPy."
    yield generated(
        "witness/listings", claim, partial(ordinary, *PAPER_ESTIMATORS.values()), examine
    )
    for name, facts in ESTIMATORS.items():
        if not facts.short_name:
            claim = f"{name} agrees with its plain fixed-point iteration in NumPy."
            yield generated(f"witness/{name}", claim, partial(ordinary, facts), examine)
        if facts.takes("p"):
            claim = f"Partial {name} ends on the same rows and matrix as the paper's path in NumPy."
            yield generated(f"witness/{name}/paths", claim, partial(paths, facts), examine)


CHECKS = list(_checks())
