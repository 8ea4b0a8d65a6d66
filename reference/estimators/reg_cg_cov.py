"""The circular Gaussian estimator, and its partial version."""

from typing import Any

from regcov.estimate import Estimate
from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import Real, mp, real
from regcov.reference.arithmetic.spectral import Spectrum, positive_eigh
from regcov.reference.estimators.reg_scm import RegScm
from regcov.reference.solving.equation import Kept, Point, Whitening
from regcov.reference.solving.estimate import solve
from regcov.reference.solving.hessian import Hessian
from regcov.reference.solving.steps import Progress, Steps

GOOD_GUESS = 0.5  # a residual below which the weighted mean would be no better a guess


def reg_cg_cov(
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
    """Solve Σ = [(1 − α) P + (α/m) Σ_K (1 − 1/(2 τ_n)) x_n x_nᴴ] / (1 − α/(2d)).

    `samples` is (N, d) and the prior P is (d, d), both read as complex. K holds the share `p` of
    the samples, those with the smallest τ_n − ½ log τ_n, so at p < 1 the scale is biased low. Zero
    samples are dropped with a warning. A converged `matrix` and `whitener` are right to `digits`
    digits. The other keywords are `reg_tyler`'s.

    >>> float(reg_cg_cov([[1], [3]], [[1]], 0.5).matrix[0, 0])
    3.0
    """
    steps = Steps(digits, method, max_iter, progress)
    return solve("reg_cg_cov", RegCgCov, steps, samples, prior=prior, alpha=alpha, p=p)


class RegCgCov(RegScm):
    has_formula = has_float_guess = False
    safe_step = 0.5  # the curvature lies between 1 and 2

    def weight(self, tau: Real) -> Real:
        return real(self.alpha) * (1 - 1 / (2 * tau))

    def weight_slope(self, tau: Real) -> Real:
        return real(self.alpha) / (2 * tau**2)

    def divisor(self, point: Point) -> Real:
        return real(1 - self.alpha / (2 * self.d))

    def cost(self, point: Point, kept: Kept) -> Real:
        data = mp.fsum(point.tau[n] for n in kept) / len(kept) - point.mean_log_tau(kept) / 2
        total = real(self.alpha) * data + real(self.prior_term(point).trace())
        return total / self.divisor(point) + point.whitening.log_det

    def curvature(self, point: Point, kept: Kept, residual: Matrix) -> Hessian:
        """In Σ⁻¹, where the cost is convex. That puts I for S, as at the solution."""
        return super().curvature(point, kept, residual * 0)

    def score(self, tau: Real) -> Real:
        return tau - mp.log(tau) / 2

    def start(self) -> Spectrum:
        return positive_eigh(self.formula(tuple(range(len(self.data.rows)))), "the estimate")

    def rough_solution(self, point: Point, kept: Kept) -> Whitening | None:
        """The solution is within a factor 2 of the weighted mean, which `formula` gives."""
        if self.residual(point, kept).norm() < GOOD_GUESS:
            return None
        return Whitening.of(positive_eigh(self.formula(kept), "the estimate"))
