"""Tyler's estimator shrunk towards a target, after Pascal, Chitour and Quek."""

from dataclasses import replace
from decimal import ROUND_UP
from typing import Any

import numpy as np
from gmpy2 import mpq

from regcov.estimate import Estimate
from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import Rational, Real, mp, real
from regcov.reference.arithmetic.spectral import Spectrum, positive_eigh
from regcov.reference.inputs.arrays import Dataset
from regcov.reference.solving.equation import Array, Equation, Kept, Point, Whitening, advised
from regcov.reference.solving.estimate import solve
from regcov.reference.solving.hessian import Hessian
from regcov.reference.solving.steps import Progress, Steps


def tyler_pcq(
    samples: Any,
    rho: Any,
    *,
    target: Any = None,
    digits: int = 50,
    method: str = "newton",
    max_iter: int | None = None,
    progress: Progress = None,
) -> Estimate:
    """Solve R = (1 − ρ) (d/N) Σ x_n x_nᴴ / τ_n + ρ T, with τ_n = x_nᴴ R⁻¹ x_n.

    `samples` is (N, d), and `rho` in (0, 1] is the weight of the `target` T, (d, d), which is the
    identity by default. Zero samples are dropped with a warning. A converged `matrix` and
    `whitener` are right to `digits` digits. The other keywords are `reg_tyler`'s.

    >>> float(tyler_pcq([[1, 0]], 0.75).matrix[0, 0])
    1.5
    """
    steps = Steps(digits, method, max_iter, progress)
    given = {} if target is None else {"target": target}
    return solve("tyler_pcq", TylerPcq, steps, samples, rho=rho, **given)


class TylerPcq(Equation):
    """Solved for R's shape, with each iterate read as scaled to the solution's tr(R⁻¹T) = d.

    Left to the solver, the scale would have a curvature of only ρ.
    """

    is_scale_free = True

    def __init__(self, data: Dataset, rho: Rational) -> None:
        super().__init__(data)
        self.rho = rho

    def at(self, whitening: Whitening) -> Point:
        """With the axes turned so that the whitened target is diagonal."""
        target = positive_eigh(whitening.whiten(self.data.prior), "target")
        return replace(super().at(whitening.rotated(target.basis)), eigenvalues=target.values)

    def weight(self, tau: Real) -> Real:
        return real(self.d * (1 - self.rho)) / tau

    def prior_term(self, point: Point) -> Matrix:
        target = Matrix.diagonal(point.eigenvalues)
        return target.times(real(self.d * self.rho / target.trace()))

    def curvature(self, point: Point, kept: Kept, residual: Matrix) -> Hessian:
        term = Matrix.of([[1] * self.d]) @ self.prior_term(point)
        coupling = (term.T @ term).times(1 / (self.d * self.rho))
        return replace(super().curvature(point, kept, residual), diagonal=coupling)

    def float_prior(self, eigenvalues: Array) -> tuple[Array, None, Array]:
        shares, weight = eigenvalues / eigenvalues.sum(), float(self.d * self.rho)
        return weight * shares, None, weight * np.outer(shares, shares)

    def existence_slack(self, dimension: int, share: Rational) -> Rational:
        return dimension / (self.d * share) - (1 - self.rho)

    def advice(self, dimension: int, share: Rational) -> str:
        limits = 1 - dimension / (self.d * share), 1 - mpq(1, self.d)
        needed, enough = (advised(limit, ROUND_UP) for limit in limits)
        always = f" (above {enough}, any data have a solution)" if needed != enough else ""
        return f"rho must be above {needed}{always}"

    def start(self) -> Spectrum:
        return self.data.prior_spectrum

    def scale(self, point: Point, eigenvalues: list[Real]) -> Real:
        return self.d / mp.fsum(point.eigenvalues)
