"""Huber's estimator."""

from bisect import bisect_right
from functools import lru_cache
from typing import Any

from gmpy2 import mpq

from regcov.estimate import Estimate
from regcov.reference.arithmetic import precision
from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import GUARD_BITS, Rational, Real, mp, real
from regcov.reference.inputs.arrays import Dataset
from regcov.reference.solving.equation import ADVICE_DIGITS, Equation, Kept, Point, advised
from regcov.reference.solving.estimate import solve
from regcov.reference.solving.steps import Progress, Steps


def huber(
    samples: Any,
    q: Any = 0.9,
    *,
    field: str | None = None,
    digits: int = 50,
    method: str = "newton",
    max_iter: int | None = None,
    progress: Progress = None,
) -> Estimate:
    """Solve R = (1/N) Σ min(1, k/τ_n) x_n x_nᴴ / b, with τ_n = x_nᴴ R⁻¹ x_n, for `samples` (N, d).

    Of Gaussian data the share `q` has τ below the threshold k, and b makes R their covariance.
    Both depend on the field. q = 1 is the sample covariance. A converged `matrix` and `whitener`
    are right to `digits` digits. The other keywords are `reg_tyler`'s.

    >>> float(huber([[1], [-1]], 0.8, field="complex").matrix[0, 0])
    1.25
    """
    steps = Steps(digits, method, max_iter, progress)
    return solve("huber", Huber, steps, samples, q=q, field=field)


class Huber(Equation):
    def __init__(self, data: Dataset, q: Rational) -> None:
        super().__init__(data)
        self.q, self.has_formula = q, q == 1

    def weight(self, tau: Real) -> Real:
        return min(mp.one, self._constants(self.q)[0] / tau)

    def weight_slope(self, tau: Real) -> Real:
        k = self._constants(self.q)[0]
        return -k / tau**2 if tau > k else mp.zero

    def threshold_distance(self, point: Point) -> Real:
        k = self._constants(self.q)[0]
        return min(abs(tau - k) / max(tau, k) for tau in point.tau)  # a little under |log τ/k|

    def divisor(self, point: Point) -> Real:
        return self._constants(self.q)[1]

    def formula(self, kept: Kept) -> Matrix:
        return self.data.samples.scatter(Matrix.of([[mpq(1, len(kept))]]))

    def existence_slack(self, dimension: int, share: Rational) -> Rational:
        return self._less_inverse_kappa(super().existence_slack(dimension, share), self.q)

    def advice(self, dimension: int, share: Rational) -> str:
        if share == 1:
            return super().advice(dimension, share)
        room, grid = super().existence_slack(dimension, share), 10**ADVICE_DIGITS
        n = bisect_right(
            range(grid), 0, 1, key=lambda n: self._less_inverse_kappa(room, mpq(n, grid))
        )
        always = "at 1, any samples that span have a solution"
        return f"q must be at least {advised(mpq(n, grid))} ({always})"

    def _less_inverse_kappa(self, value: Rational, q: Rational) -> Rational:
        """value − b/k, at whatever precision makes its sign certain."""

        def difference() -> tuple[Real, Real]:
            k, b = self._constants(q)
            return real(value) - b / k, abs(real(value) * k / b - 1)

        return value if q == 1 else precision.rational(precision.despite_cancellation(difference))

    def _constants(self, q: Rational) -> tuple[Real, Real]:
        return _threshold_and_divisor(q, self.d, self.data.c, mp.prec)


@lru_cache(maxsize=64)
def _threshold_and_divisor(q: Rational, d: int, c: int, bits: int) -> tuple[Real, Real]:
    """k = F_cd⁻¹(q) / c and b = F_(cd+2)(c k) + k (1 − q)/d, with F the χ² distribution function.

    Newton's method runs on the log of the smaller tail, against log z with z = c k/2. That is
    concave, and each start is a bound on the side from which the method cannot overshoot.
    """
    with mp.workprec(bits + GUARD_BITS):
        s, is_lower, tail = mp.mpf(c * d) / 2, 2 * q <= 1, real(min(q, 1 - q))
        z = (tail * mp.gamma(s + 1)) ** (1 / s) if is_lower else 2 * (s - mp.log(tail))
        step = mp.one
        while abs(step) > mp.ldexp(1, -bits):
            mass = mp.gammainc(s, *((0, z) if is_lower else (z, mp.inf)))
            step = mp.log(mass / mp.gamma(s) / tail) * mass * mp.exp(z) / z**s
            z *= mp.exp(-step if is_lower else step)
        k = 2 * z / c
        return k, mp.gammainc(s + 1, 0, z, regularized=True) + k * real(1 - q) / d
