"""Tyler's estimator shrunk towards the identity, after Chen, Wiesel and Hero."""

from dataclasses import replace
from typing import Any

import numpy as np

from regcov.estimate import Estimate
from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import Rational, Real, mp, real
from regcov.reference.estimators.tyler_pcq import TylerPcq
from regcov.reference.solving.equation import Equation, Kept, Point
from regcov.reference.solving.estimate import solve
from regcov.reference.solving.hessian import Hessian
from regcov.reference.solving.steps import Progress, Steps


def tyler_cwh(
    samples: Any,
    rho: Any,
    *,
    digits: int = 50,
    method: str = "newton",
    max_iter: int | None = None,
    progress: Progress = None,
) -> Estimate:
    """Solve R ∝ (1 − ρ) (d/N) Σ x_n x_nᴴ / τ_n + ρ I, with trace R = d and τ_n = x_nᴴ R⁻¹ x_n.

    `samples` is (N, d), and `rho` in (0, 1] is the weight of the identity. There is always a
    solution. Zero samples are dropped with a warning. A converged `matrix` and `whitener` are right
    to `digits` digits. The other keywords are `reg_tyler`'s.

    >>> float(tyler_cwh([[1, 0], [0, 1], [0, 2], [3, 0]], 0.5).matrix[0, 0])
    1.0
    """
    steps = Steps(digits, method, max_iter, progress)
    return solve("tyler_cwh", TylerCwh, steps, samples, rho=rho)


class TylerCwh(TylerPcq):
    """`TylerPcq`'s equation, with a weight for the target that grows with R's condition number.

    So it is the gradient of no cost, and its derivative is not symmetric.
    """

    is_gradient = False
    has_float_guess = False  # which needs a fixed divisor

    def prior_term(self, point: Point) -> Matrix:
        """ρ R⁻¹, for R scaled to trace d. The point's eigenvalues are those of R⁻¹."""
        mean = mp.fsum(1 / value for value in point.eigenvalues) / self.d
        return Matrix.diagonal(point.eigenvalues).times(real(self.rho) * mean)

    def divisor(self, point: Point) -> Real:
        """What gives S the trace d."""
        return real(1 - self.rho + self.prior_term(point).trace() / self.d)

    def curvature(self, point: Point, kept: Kept, residual: Matrix) -> Hessian:
        """With t and r the diagonals of R⁻¹ and R at trace 1, the trace of the target's part of S
        times t tᵀ is `TylerPcq`'s term, and times (t − 1/d)(t − r)ᵀ is what the growth adds.
        """
        t, r = ([x**power for x in point.eigenvalues] for power in (1, -1))
        t, r = ([x / mp.fsum(values) for x in values] for values in (t, r))
        weight = real(self.prior_term(point).trace()) / self.divisor(point)
        # With t − r = a + b, the part in a aᵀ is symmetric, and keeps the solve well conditioned.
        a, b = [x - mp.one / self.d for x in t], [mp.one / self.d - x for x in r]
        coupling = Matrix.of(np.outer(t, t) - np.outer(a, a)) * weight
        rest = Matrix.diagonal(a) * weight, Matrix.diagonal(b)
        hessian = Equation.curvature(self, point, kept, residual)
        return replace(hessian, diagonal=coupling, rank_one=rest)

    def existence_slack(self, dimension: int, share: Rational) -> Rational:
        return 1

    def scale(self, point: Point, eigenvalues: list[Real]) -> Real:
        return mp.fsum(eigenvalues) / self.d
