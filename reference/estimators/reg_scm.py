"""The weighted mean of the prior and the sample covariance, and its partial version."""

from typing import Any

from regcov.estimate import Estimate
from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import Rational, Real, real
from regcov.reference.arithmetic.spectral import Spectrum
from regcov.reference.inputs.arrays import Dataset
from regcov.reference.solving.equation import Equation, Kept, Point
from regcov.reference.solving.estimate import solve
from regcov.reference.solving.steps import Progress, Steps


def reg_scm(
    samples: Any,
    prior: Any,
    alpha: Any,
    *,
    p: Any = 1,
    digits: int = 50,
    method: str = "newton",
    max_iter: int | None = None,
    progress: Progress = None,
) -> Estimate:
    """Σ = (1 − α) P + (α/m) Σ_K x_n x_nᴴ, for `samples` (N, d) and the prior P (d, d).

    K holds the share `p` of the samples, those with the smallest τ_n = x_nᴴ Σ⁻¹ x_n, so at p < 1
    the scale is biased low. A converged `matrix` and `whitener` are right to `digits` digits. The
    other keywords are `reg_tyler`'s; the sum is exact, so both methods do the same.

    >>> float(reg_scm([[1], [3]], [[1]], 0.5).matrix[0, 0])
    3.0
    """
    steps = Steps(digits, method, max_iter, progress)
    return solve("reg_scm", RegScm, steps, samples, prior=prior, alpha=alpha, p=p)


class RegScm(Equation):
    has_formula = True

    def __init__(self, data: Dataset, alpha: Rational) -> None:
        super().__init__(data)
        self.alpha = alpha

    def weight(self, tau: Real) -> Real:
        return real(self.alpha)

    def prior_term(self, point: Point) -> Matrix:
        return point.whitening.whiten(self.data.prior).times(1 - self.alpha)

    def formula(self, kept: Kept) -> Matrix:
        data = self.data.samples[list(kept)].scatter(Matrix.of([[self.alpha / len(kept)]]))
        return self.data.prior.times(1 - self.alpha) + data

    def existence_slack(self, dimension: int, share: Rational) -> Rational:
        return 1 - self.alpha * share

    def advice(self, dimension: int, share: Rational) -> str:
        return "At alpha = 1 the estimate would be singular, and any alpha below 1 works"

    def start(self) -> Spectrum:
        return self.data.prior_spectrum
