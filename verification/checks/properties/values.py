"""Values that are known in advance: the ends of alpha, traces, and the divergences' signs."""

import math
from functools import partial

import numpy as np

from regcov import NoSolutionError, fast
from regcov.catalogue import ESTIMATORS
from regcov.verification.checks.generated import generated
from regcov.verification.checks.properties.agreement import agree, cases_of
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import estimate_error, matrix_error
from regcov.verification.oracle.judge import judge
from regcov.verification.oracle.kept import score_rounding
from regcov.verification.oracle.verdict import FLOOR, Verdict, within
from regcov.verification.strategies import cases


def at_alpha_0(case: Case) -> Verdict:
    prior = case.args["prior"]
    if case.function == "reg_tyler":
        case, prior = case.replace(normalize="unit_trace"), prior / prior.trace().real
    size = estimate_error(case.replace(alpha=0).call(fast).matrix, prior)
    return within(size, FLOOR, "at alpha = 0 it does not return the prior")


def at_alpha_1(case: Case) -> Verdict:
    prior = case.args["prior"]
    another = np.diag(np.arange(1.0, len(prior) + 1)).astype(prior.dtype) * prior[0, 0]
    return agree(case.replace(alpha=1), case.replace(alpha=1, prior=another))


def normalization(case: Case) -> Verdict:
    if case.function != "reg_tyler":
        answer = case.call(fast)
        total = answer.trace() if answer.ndim == 2 else answer.sum()
        return within(abs(total - 1), FLOOR, "its trace is not 1")
    try:
        matrix = case.call(fast).matrix
    except NoSolutionError as refusal:
        return judge(case, refusal)
    d, normalize = len(matrix), case.args.get("normalize", "trace")
    if normalize == "det":
        size = abs(np.linalg.slogdet(matrix).logabsdet) / d
        return within(size, max(FLOOR, score_rounding(matrix)), "its determinant is not 1")
    trace = d if normalize == "trace" else 1
    return within(abs(matrix.trace() / trace - 1), FLOOR, f"its trace is not {trace}")


def divergence_sign(case: Case) -> Verdict:
    r0, r = case.args["r0"], case.args["r"]
    if case.function != "kl_gaussian":
        r0, r = r0 / r0.trace().real, r / r.trace().real
    value = case.call(fast)
    if not value >= 0 or (value == 0 and matrix_error(r0, r) > FLOOR):
        return within(math.inf, FLOOR, f"it gives {value} for these two matrices")
    at_equality = case.replace(r0=case.args["r"]).call(fast)
    return within(abs(at_equality), FLOOR, "with r0 = r it is not zero")


CHECKS = [
    generated(
        "properties/alpha-0",
        "At alpha = 0 the estimate is the prior.",
        partial(cases_of, [*ESTIMATORS], condition=cases.CONDITION),
        at_alpha_0,
    ),
    generated(
        "properties/alpha-1",
        "At alpha = 1 and p = 1 the prior has no effect.",
        partial(cases_of, [*ESTIMATORS], p=1),
        at_alpha_1,
    ),
    generated(
        "properties/trace",
        "anscm has trace 1, and Tyler's estimate has the scale that was asked for.",
        partial(cases_of, ["anscm", "anscm_eigenvalues", "reg_tyler"]),
        normalization,
    ),
    generated(
        "properties/divergences",
        "A divergence is never negative, and is zero only at equality.",
        partial(cases_of, ["kl_gaussian", "kl_angular", "angular_entropy"]),
        divergence_sign,
    ),
]
