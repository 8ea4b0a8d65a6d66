"""Ledoit and Wolf's shrinkage of the sample covariance."""

from typing import Any

from gmpy2 import mpq

from regcov.estimate import Estimate
from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import Rational, Real, real
from regcov.reference.inputs.arrays import Dataset
from regcov.reference.solving.equation import Equation, Kept
from regcov.reference.solving.estimate import solve
from regcov.reference.solving.steps import Progress, Steps


def ledoit_wolf(
    samples: Any,
    *,
    digits: int = 50,
    method: str = "newton",
    max_iter: int | None = None,
    progress: Progress = None,
) -> Estimate:
    """R = (1 − ρ) S + ρ μ I, with ρ = min(1, Σ ‖x_n x_nᵀ − S‖² / (N² ‖S − μ I‖²)).

    `samples` (N, d) are real, S is their sample covariance, and μ = tr S / d. `matrix` and
    `whitener` are right to `digits` digits. The other keywords are `reg_tyler`'s; there is no
    iteration, so both methods do the same.

    >>> float(ledoit_wolf([[2, 0], [2, 0], [2, 0], [0, 0]]).matrix[1, 1])
    0.25
    """
    steps = Steps(digits, method, max_iter, progress)
    return solve("ledoit_wolf", LedoitWolf, steps, samples)


class LedoitWolf(Equation):
    """The weight ρ and the estimate are both rational, and are computed exactly."""

    has_formula = True

    def __init__(self, data: Dataset) -> None:
        super().__init__(data)
        self.scm = data.samples.scatter(Matrix.of([[mpq(1, data.m)]]))
        self.squares = self.scm.row_squares().sum() * self.scm.scale**2  # ‖S‖²
        distance = self.squares - self.scm.trace() ** 2 / self.d  # ‖S − μ I‖²
        self.rho = min(1, self.rho_numerator() / distance) if distance else mpq(1)

    def rho_numerator(self) -> Rational:
        """ρ ‖S − μ I‖², before ρ is clipped."""
        samples, n = self.data.samples, self.data.m
        fourth = (samples.row_squares() ** 2).sum() * samples.scale**4 / n
        return (fourth - self.squares) / n

    def weight(self, tau: Real) -> Real:
        return real(1 - self.rho)

    def formula(self, kept: Kept) -> Matrix:
        target = self.identity.times(self.scm.trace() / self.d)
        return self.scm.times(1 - self.rho) + target.times(self.rho)

    def existence_slack(self, dimension: int, share: Rational) -> Rational:
        return 1 if self.rho and self.scm else 1 - share

    def advice(self, dimension: int, share: Rational) -> str:
        if dimension == 0:
            return "The estimate is zero, since every sample is zero"
        return "They are equal up to their signs, so the rule does not shrink at all; oas does"
