"""What defines an estimate: its equation, its cost and its kept rows, by its plain NumPy model."""

from collections.abc import Callable
from functools import partial

import numpy as np
from hypothesis import strategies as st

from regcov import Estimate, fast
from regcov.verification.checks.harness.check import worst
from regcov.verification.checks.harness.generated import generated
from regcov.verification.checks.properties.agreement import OTHERS, REGULARIZED, cases_of, is_answer
from regcov.verification.models.algebra import apply, hermitian
from regcov.verification.models.model import TIE, Model
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import U
from regcov.verification.oracle.judge import judge
from regcov.verification.oracle.kept import inconsistency
from regcov.verification.oracle.verdict import FACTOR, FLOOR, VACUOUS, Verdict, inconclusive, within
from regcov.verification.strategies.estimation import PARTIAL
from regcov.verification.strategies.parts import gaussian

LARGE = st.integers(1, 48)  # dimensions past the reference's reach
STEPS = (0.1, -0.1, 1e-3, -1e-3, 1e-5, -1e-5)  # in log R, to the matrices around an estimate

Property = Callable[[Case, Estimate, float], Verdict]  # the float is the limit for rounding


def equation(case: Case, estimate: Estimate, limit: float) -> Verdict:
    right_side = case.model.right_side(np.linalg.cholesky(estimate.matrix), estimate.kept)
    whitened = estimate.whitener @ estimate.matrix @ estimate.whitener
    size = np.linalg.norm([right_side, whitened] - np.eye(case.dimension))
    return within(float(size), limit, "its equation does not hold, or W R W is not I")


def minimal_cost(case: Case, estimate: Estimate, limit: float) -> Verdict:
    rng, factor = np.random.default_rng(case.digest), np.linalg.cholesky(estimate.matrix)
    direction = hermitian(gaussian(rng, factor.shape, case.field))
    least = case.model.cost(factor, estimate.kept)
    around = [
        case.model.cost(factor @ apply(np.exp, t * direction / 2), estimate.kept) for t in STEPS
    ]
    fall = float(np.max([0, least - np.min(around)])) / max(1, abs(least))
    return within(fall, limit, "its cost is lower at a matrix nearby")


def consistent_rows(case: Case, estimate: Estimate, limit: float) -> Verdict:
    size = inconsistency(case, estimate.kept, estimate.whitener)
    return within(size, TIE + limit, "it does not keep the m rows that it scores lowest")


def _examine(properties: list[Property], case: Case) -> Verdict:
    estimate = case.attempt(fast)
    if not is_answer(estimate):
        return judge(case, estimate)
    matrices = [estimate.matrix, *(a for name, a in case.arrays.items() if name != "samples")]
    limit = float(FLOOR + FACTOR * U * case.dimension * sum(map(np.linalg.cond, matrices)))
    if limit >= VACUOUS:
        return inconclusive("wide", limit=limit)
    has_cost = type(case.model).cost is not Model.cost
    return worst(p(case, estimate, limit) for p in properties if has_cost or p is not minimal_cost)


CHECKS = [
    generated(
        "properties/equation",
        "An estimate solves its equation and its whitener whitens it, up to d = 48.",
        cases_of(REGULARIZED, dimension=LARGE, p=1),
        partial(_examine, [equation]),
    ),
    generated(
        "properties/cost",
        "An estimate's cost is lower than that of the matrices around it.",
        cases_of(REGULARIZED),
        partial(_examine, [minimal_cost]),
    ),
    generated(
        "properties/kept",
        "A partial estimate is the solution for the rows that it scores lowest.",
        cases_of(REGULARIZED, p=PARTIAL),
        partial(_examine, [equation, consistent_rows]),
    ),
] + [
    generated(
        f"properties/{name}/equation",
        f"{name} solves its equation, and minimises its cost if it has one, up to d = 48.",
        cases_of([name], dimension=LARGE),
        partial(_examine, [equation, minimal_cost]),
    )
    for name in OTHERS
]
