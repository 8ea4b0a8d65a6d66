"""The maximum likelihood scatter of Student's t distribution."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from regcov import Estimate, NoSolutionError
from regcov.fast.algebra.linalg import TINY, Array
from regcov.fast.algebra.quadrature import FIELD_EXPONENT
from regcov.fast.estimation import MAX_ITER, read_options, run_estimator, to_estimate
from regcov.fast.inputs import as_scalar
from regcov.fast.solving.estimator import Options, Terms
from regcov.fast.solving.m_estimator import UNBOUNDED, MEstimator

MOST_STEPS = 60  # for the scale, which takes two or three, and one more for each gap in the sizes
LONGEST_STEP = 300  # in log τ: its exponential stays within float64
LAST_STEP = 1e-8  # Newton's next would be below rounding


def student_t(
    samples: ArrayLike,
    nu: float,
    *,
    field: str | None = None,
    tol: float | None = None,
    max_iter: int = MAX_ITER,
    engine: str = "numpy",
) -> Estimate:
    """Solve R = (1/N) Σ (ν + c d)/(ν + c τ_n) x_n x_nᴴ, with τ_n = x_nᴴ R⁻¹ x_n.

    `samples` (..., N, d) has one sample a row, of mean zero, and c is 1 (real) or 2 (complex). R
    is the scatter of t data with `nu` degrees of freedom, within the accuracy rule. Raises
    `NoSolutionError` where too many samples lie in one subspace, or are zero. `engine` is as for
    `reg_tyler`.

    >>> student_t([[1], [-4]], 1).matrix.round(6)
    array([[4.]])
    """
    options = read_options(1, 1, tol, max_iter)
    results = run_estimator(StudentT, samples, None, options, field, engine, nu=nu)
    return to_estimate(results, "raise nu")


class StudentT(MEstimator, function="student_t"):
    def __init__(self, d: int, options: Options, field: str, nu: float) -> None:
        super().__init__(d, options, field)
        self.nu, self.c = as_scalar("nu", nu), 2 * FIELD_EXPONENT[field]
        self.threshold = threshold = min(max(self.nu / self.c, 1 / UNBOUNDED), UNBOUNDED)
        self.total_weight, self.root_threshold = Fraction(threshold) + d, threshold**0.5
        self.least_curvature = threshold / (threshold + d)

    def terms(self) -> Terms:
        return Terms(angular=self.threshold + self.d, offset=self.threshold)

    def saturation(self, amplitudes: Array) -> tuple[Array, Array, Array]:
        tau = amplitudes**2
        share, missing = 1 / (1 + 1 / tau), 1 / (1 + tau)
        return share, missing, share * missing

    def fit_scale(self, amplitudes: Array, total: Array, rest: Array) -> Array:
        """Newton's method on log(over/under), which is nearly linear in log σ.

        A row with s near 1 counts as 1 − (1 − s), so that nothing small is rounded away.
        """
        scale = np.ones_like(total)
        for _ in range(MOST_STEPS):
            share, missing, slope = self.saturation(amplitudes / scale)
            high = share > missing
            deficit = (total - high.sum(axis=1, keepdims=True)) + rest
            over, under, rise, fall = (
                terms.sum(axis=1, keepdims=True) + TINY
                for terms in (share * ~high, missing * high, slope * ~high, slope * high)
            )
            over, under = over + np.maximum(-deficit, 0), under + np.maximum(deficit, 0)
            step = np.log(over / under) / (rise / over + fall / under)
            scale *= np.exp(step.clip(-LONGEST_STEP, LONGEST_STEP) / 2)
            if np.abs(step).max() < LAST_STEP:
                break
        return scale

    def refusal(self, dimension: int, count: int, m: int) -> NoSolutionError:
        advice = f"Any nu above {self.c * (m - self.d):.0f} works for these samples"
        return self.no_solution(
            f"Student's equation at nu = {self.nu:.12g}", advice, dimension, count, m
        )
