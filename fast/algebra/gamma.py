"""The gamma law's quantile, in decimal arithmetic.

Near the existence boundary Huber's estimate magnifies an error in its constants, though not one
in the samples. So float64 is too short for them.
"""

import math
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from functools import lru_cache

DIGITS = 50
ROOT_PI = Decimal("1.7724538509055160272981674833411451827975494561224")
LAST_STEP = Decimal("1e-30")  # in log x: a q within 1e-16 of 1 leaves 34 of the digits


@lru_cache(maxsize=256)
def clipped_gamma(shape: float, q: float) -> tuple[float, Fraction]:
    """√x and E min(X/x, 1), for x the quantile q < 1 of X. 2 × shape must be a whole number."""
    with localcontext(Context(prec=DIGITS)):
        a, target = Decimal(shape), Decimal(q)
        gamma = math.prod((a - k for k in range(math.ceil(a))), start=ROOT_PI if a % 1 else 1)
        x, step, level = a, Decimal(1), (target * gamma).ln()
        # P(a, x) = xᵃ e⁻ˣ (1 + tail)/Γ(a + 1). Its log is concave in log x, so Newton converges.
        while abs(step) > LAST_STEP:
            tail = _series_tail(a, x)
            step = (level - a * x.ln() + x - (1 + tail).ln()) * (1 + tail) / a
            x *= step.exp()
        tail = _series_tail(a, x)
        return float(x.sqrt()), 1 - Fraction(target * (1 - a / x * tail / (1 + tail)))


def _series_tail(a: Decimal, x: Decimal) -> Decimal:
    """Σ xⁿ/((a + 1) ⋯ (a + n)), from n = 1."""
    total, term = Decimal(0), x / (a + 1)
    while total + term != total:
        total, a = total + term, a + 1
        term *= x / (a + 1)
    return total
