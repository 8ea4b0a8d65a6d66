"""The maximum likelihood scatter of Student's t distribution."""

from decimal import ROUND_UP
from typing import Any

from gmpy2 import mpq

from regcov.estimate import Estimate
from regcov.reference.arithmetic.precision import Rational, Real, real
from regcov.reference.inputs.arrays import Dataset
from regcov.reference.solving.equation import Equation, advised
from regcov.reference.solving.estimate import solve
from regcov.reference.solving.steps import Progress, Steps


def student_t(
    samples: Any,
    nu: Any,
    *,
    field: str | None = None,
    digits: int = 50,
    method: str = "newton",
    max_iter: int | None = None,
    progress: Progress = None,
) -> Estimate:
    """Solve R = (1/N) Σ (ν + c d) / (ν + c τ_n) · x_n x_nᴴ, with τ_n = x_nᴴ R⁻¹ x_n.

    `samples` is (N, d), `nu` > 0 is the degrees of freedom, and c is 1 in the real field and 2 in
    the complex one. A converged `matrix` and `whitener` are right to `digits` digits. The other
    keywords are `reg_tyler`'s.

    >>> float(student_t([[1], [4]], 1).matrix[0, 0])
    4.0
    """
    steps = Steps(digits, method, max_iter, progress)
    return solve("student_t", StudentT, steps, samples, nu=nu, field=field)


class StudentT(Equation):
    def __init__(self, data: Dataset, nu: Rational) -> None:
        super().__init__(data)
        self.offset = nu / data.c
        self.kappa = self.offset + data.d  # the limit of τ u(τ)

    def weight(self, tau: Real) -> Real:
        return real(self.kappa) / (real(self.offset) + tau)

    def weight_slope(self, tau: Real) -> Real:
        return -real(self.kappa) / (real(self.offset) + tau) ** 2

    def existence_slack(self, dimension: int, share: Rational) -> Rational:
        return super().existence_slack(dimension, share) - 1 / self.kappa

    def advice(self, dimension: int, share: Rational) -> str:
        if share == 1:
            return super().advice(dimension, share)
        # Samples that span have at least d − dim V outside V, so κ > N is always enough.
        needed, enough = (
            advised(self.data.c * (kappa - self.d), ROUND_UP)
            for kappa in (1 / super().existence_slack(dimension, share), mpq(self.data.m))
        )
        always = f" (above {enough}, any samples that span have a solution)"
        return f"nu must be above {needed}{always if needed != enough else ''}"
