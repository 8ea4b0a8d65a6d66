"""What defines an estimate: its equation, its cost and its kept set, written out in plain NumPy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from hypothesis import strategies as st
from scipy.linalg import expm

from regcov import fast
from regcov.catalogue import ESTIMATORS
from regcov.verification.checks.generated import generated
from regcov.verification.checks.properties.agreement import cases_of, is_answer
from regcov.verification.models.algebra import Array, hermitian
from regcov.verification.models.model import TIE
from regcov.verification.models.reg_tyler import tyler_weight
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import U
from regcov.verification.oracle.judge import judge
from regcov.verification.oracle.kept import inconsistency
from regcov.verification.oracle.verdict import FACTOR, FLOOR, VACUOUS, Verdict, inconclusive, within
from regcov.verification.strategies.estimation import PARTIAL
from regcov.verification.strategies.parts import gaussian


@dataclass(frozen=True)
class Whitened:
    """A problem in the coordinates where its estimate is the identity."""

    case: Case
    whitener: Array
    kept: Array
    rows: Array  # the kept ones
    prior: Array
    matrix: Array  # the identity, if the whitener is right
    rounding: float  # the limit for what is computed here


def _on_estimate(examine: Callable[[Whitened], Verdict], case: Case) -> Verdict:
    estimate = case.attempt(fast)
    if not is_answer(estimate):
        return judge(case, estimate)
    w, prior, matrix = estimate.whitener, case.args["prior"], estimate.matrix
    rounding = FLOOR + FACTOR * U * len(w) * (np.linalg.cond(matrix) + np.linalg.cond(prior))
    if rounding >= VACUOUS:
        return inconclusive("wide", limit=rounding)
    rows = case.args["samples"][estimate.kept] @ w.T
    prior, matrix = hermitian(w @ prior @ w), w @ matrix @ w
    return examine(Whitened(case, w, estimate.kept, rows, prior, matrix, float(rounding)))


def _weight(case: Case) -> float:
    alpha: float = case.args["alpha"]
    is_tyler = case.function == "reg_tyler"
    return tyler_weight(alpha, len(case.args["prior"]), case.field) if is_tyler else alpha


def equation(at: Whitened) -> Verdict:
    (m, d), w = at.rows.shape, _weight(at.case)
    tau = np.sum(np.abs(at.rows) ** 2, axis=1)
    prior, weights = at.prior, np.ones(m)
    if at.case.function == "reg_tyler":
        prior, weights = d * fast.anscm(prior, field=at.case.field), d / tau
    elif at.case.function == "reg_cg_cov":
        prior, weights = prior / (1 - w / (2 * d)), (1 - 1 / (2 * tau)) / (1 - w / (2 * d))
    right_side = (1 - w) * prior + w / m * (at.rows.T * weights) @ at.rows.conj()
    size = np.linalg.norm([right_side - np.eye(d), at.matrix - np.eye(d)])
    return within(float(size), at.rounding, "its equation does not hold, or W R W is not I")


def _cost(at: Whitened, matrix: Array) -> float:
    d, w, inverse = len(matrix), _weight(at.case), np.linalg.inv(matrix)
    tau = np.einsum("ni,ij,nj->n", at.rows.conj(), inverse, at.rows).real
    log_det = np.linalg.slogdet(matrix).logabsdet
    if at.case.function == "reg_tyler":
        a = 1 if at.case.field == "complex" else 1 / 2
        divergence = fast.kl_angular(at.prior, matrix, field=at.case.field) / (a * d)
        return float(w * (np.log(tau).mean() + log_det / d) + (1 - w) * divergence)
    cost = w * tau.mean() + (1 - w) * np.trace(inverse @ at.prior).real + log_det
    if at.case.function == "reg_cg_cov":
        cost -= w / 2 * (np.log(tau).mean() + log_det / d)
    return float(cost)


def minimal_cost(at: Whitened) -> Verdict:
    d, rng = len(at.prior), np.random.default_rng(at.case.digest)
    direction = hermitian(gaussian(rng, (d, d), at.case.field))
    least = _cost(at, np.eye(d))
    around = [_cost(at, expm(t * direction)) for t in (0.1, -0.1, 1e-3, -1e-3, 1e-5, -1e-5)]
    fall = float(np.max([0, least - np.min(around)])) / max(1, abs(least))
    return within(fall, at.rounding, "its cost is lower at a matrix nearby")


def consistent_rows(at: Whitened) -> Verdict:
    own = equation(at)
    if not own.passed:
        return own
    size = inconsistency(at.case, at.kept, at.whitener)
    return within(size, TIE + at.rounding, "it does not keep the m rows that it scores lowest")


CHECKS = [
    generated(
        "properties/equation",
        "An estimate solves its equation and its whitener whitens it, up to d = 48.",
        partial(cases_of, [*ESTIMATORS], dimension=st.integers(1, 48), p=1),
        partial(_on_estimate, equation),
    ),
    generated(
        "properties/cost",
        "An estimate's cost is lower than that of the matrices around it.",
        partial(cases_of, [*ESTIMATORS]),
        partial(_on_estimate, minimal_cost),
    ),
    generated(
        "properties/kept",
        "A partial estimate is the solution for the rows that it scores lowest.",
        partial(cases_of, [*ESTIMATORS], p=PARTIAL),
        partial(_on_estimate, consistent_rows),
    ),
]
