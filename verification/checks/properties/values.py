"""Values that are known in advance: the ends of alpha, traces, and the divergences' signs."""

import numpy as np

from regcov import fast
from regcov.catalogue import FUNCTIONS
from regcov.verification.checks.harness.generated import Group
from regcov.verification.checks.properties.agreement import REGULARIZED, agree, cases_of, is_answer
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import estimate_error, matrix_error
from regcov.verification.oracle.judge import judge
from regcov.verification.oracle.kept import score_rounding
from regcov.verification.oracle.verdict import FLOOR, Verdict, failure, within
from regcov.verification.strategies import cases

NORMALIZED = [name for name, facts in FUNCTIONS.items() if facts.takes("normalize")]
DIVERGENCES = [name for name, facts in FUNCTIONS.items() if facts.takes("r0") and not facts.signed]
CHECKS = Group()


@CHECKS.for_all("properties/alpha-0", cases_of(REGULARIZED, cases.CONDITION))
def at_alpha_0(case: Case) -> Verdict:
    """At alpha = 0 the estimate is the prior."""
    case, prior = case.replace(alpha=0), case.args["prior"]
    if case.facts.takes("normalize"):
        case, prior = case.replace(normalize="unit_trace"), prior / prior.trace().real
    if not is_answer(answer := case.attempt(fast)):
        return judge(case, answer)
    size = estimate_error(answer.matrix, prior)
    return within(size, FLOOR, "at alpha = 0 it does not return the prior")


@CHECKS.for_all("properties/alpha-1", cases_of(REGULARIZED, p=1))
def at_alpha_1(case: Case) -> Verdict:
    """At alpha = 1 and p = 1 the prior has no effect."""
    prior = case.args["prior"]
    another = np.diag(np.arange(1.0, len(prior) + 1)).astype(prior.dtype) * prior[0, 0]
    return agree(case.replace(alpha=1), case.replace(alpha=1, prior=another))


@CHECKS.for_all("properties/trace", cases_of(["anscm", "anscm_eigenvalues", *NORMALIZED]))
def normalization(case: Case) -> Verdict:
    """anscm has trace 1, and Tyler's estimate has the scale that was asked for."""
    if not is_answer(answer := case.attempt(fast)):
        return judge(case, answer)
    value, d = getattr(answer, "matrix", answer), case.dimension
    normalize = {**case.facts.options, **case.args}.get("normalize")
    if normalize == "det":
        size = abs(np.linalg.slogdet(value).logabsdet) / d
        return within(size, max(FLOOR, score_rounding(value)), "its determinant is not 1")
    found, trace = (
        value.trace() if value.ndim == 2 else value.sum(),
        d if normalize == "trace" else 1,
    )
    return within(abs(found / trace - 1), FLOOR, f"its trace is not {trace}")


@CHECKS.for_all("properties/divergences", cases_of(DIVERGENCES))
def divergence_sign(case: Case) -> Verdict:
    """A divergence is never negative, and is zero only at equality."""
    r0, r = case.args["r0"], case.args["r"]
    if case.facts.uses_anscm:  # the angular laws ignore scale
        r0, r = r0 / r0.trace().real, r / r.trace().real
    value = case.call(fast)
    if not value >= 0 or (value == 0 and matrix_error(r0, r) > FLOOR):
        return failure(f"it gives {value} for these two matrices")
    at_equality = case.replace(r0=case.args["r"]).call(fast)
    return within(abs(at_equality), FLOOR, "with r0 = r it is not zero")
