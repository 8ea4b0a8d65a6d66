"""The closed form's error model, as a limit for one case."""

import mpmath

from regcov import reference
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import U, exact
from regcov.verification.oracle.truth import DIGITS, Truth


def closed_form_rounding(
    case: Case, truth: Truth, as_printed: bool = False, roundoff: float = U
) -> float:
    """The error that one rounding of each term causes. It stands in for the sensitivity.

    This is u times the sum of the terms' sizes over their sum: about u / ε^(m−1) for a cluster of
    m eigenvalues that are ε apart. With `as_printed` the factors are 1 / (1 − λ_k/λ_j), as the
    paper types them, which can cost one more 1/ε. Respace's bias is no part of it, since the truth
    is the exact closed form after Respace.
    """
    values = exact(case.args["eigenvalues"])
    if case.args.get("eps", 0) > 0:
        values = exact(reference.respace(case.args["eigenvalues"], case.args["eps"], digits=DIGITS))
    if len(values) == 1:
        return roundoff
    sizes = [mpmath.mpf(0)] * len(values)
    for j, other in enumerate(values):
        factors = [abs(other / (other - value)) for k, value in enumerate(values) if k != j]
        weight, slip = mpmath.fprod(factors), sum(factors) if as_printed else 0
        for i, own in enumerate(values):
            if i != j:
                first, second = _bracket(own, other)
                sizes[i] += weight * (first + second + slip * abs(first - second))
    return float(roundoff * max(sizes / exact(truth.parts["value"])))


def _bracket(own: mpmath.mpf, other: mpmath.mpf) -> tuple[mpmath.mpf, mpmath.mpf]:
    """The two terms whose difference is the closed form's bracket."""
    excess = (other - own) / own
    logarithm = mpmath.log1p(excess) if excess > -0.5 else mpmath.log(other / own)
    return logarithm / excess, own / other
