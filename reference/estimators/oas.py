"""The oracle approximating shrinkage of Chen, Wiesel, Eldar and Hero."""

from typing import Any

from gmpy2 import mpq

from regcov.estimate import Estimate
from regcov.reference.arithmetic.precision import Rational
from regcov.reference.estimators.ledoit_wolf import LedoitWolf
from regcov.reference.solving.estimate import solve
from regcov.reference.solving.steps import Progress, Steps


def oas(
    samples: Any,
    *,
    digits: int = 50,
    method: str = "newton",
    max_iter: int | None = None,
    progress: Progress = None,
) -> Estimate:
    """R = (1 − ρ) S + ρ μ I, with ρ = min(1, ((1 − 2/d) ‖S‖² + (tr S)²) / (n ‖S − μ I‖²)).

    `samples` (N, d) are real, S is their sample covariance, μ = tr S / d, and n = N + 1 − 2/d.
    `matrix` and `whitener` are right to `digits` digits. The other keywords are `reg_tyler`'s;
    there is no iteration, so both methods do the same.

    >>> float(oas([[2, 0]] * 4).matrix[0, 0])
    3.0
    """
    steps = Steps(digits, method, max_iter, progress)
    return solve("oas", Oas, steps, samples)


class Oas(LedoitWolf):
    def rho_numerator(self) -> Rational:
        offset = 1 - mpq(2, self.d)
        return (offset * self.squares + self.scm.trace() ** 2) / (self.data.m + offset)
