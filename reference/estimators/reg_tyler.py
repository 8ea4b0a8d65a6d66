"""The regularised Tyler estimator, and its partial version."""

from dataclasses import replace
from typing import Any

import numpy as np
from gmpy2 import mpq

from regcov.arguments import NORMALIZATIONS, require_choice
from regcov.estimate import Estimate
from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import Rational, Real, mp, real
from regcov.reference.arithmetic.quadrature import Quadrature
from regcov.reference.arithmetic.spectral import Spectrum, semidefinite_eigh
from regcov.reference.inputs.arrays import Dataset
from regcov.reference.solving.equation import Array, Equation, Kept, Point, Whitening, advised
from regcov.reference.solving.estimate import solve
from regcov.reference.solving.hessian import Hessian
from regcov.reference.solving.steps import Progress, Steps

# The float64 guess integrates by the trapezoid rule in log t. This step gives it 16 digits, and
# the integrands are below 1e-16 outside this range.
FLOAT_STEP = 0.25
FLOAT_NODES = np.exp(np.arange(-40, 76, FLOAT_STEP))[:, None]


def reg_tyler(
    samples: Any,
    prior: Any,
    alpha: Any,
    *,
    p: Any = 1,
    field: str | None = None,
    normalize: str = "trace",
    digits: int = 50,
    method: str = "newton",
    max_iter: int | None = None,
    progress: Progress = None,
) -> Estimate:
    """Solve R = d [(1 − w) R^½ anscm(R^-½ P R^-½) R^½ + (w/m) Σ_K x_n x_nᴴ / τ_n].

    `samples` is (N, d) and the prior P is (d, d). w is `alpha` in the real field, and
    α (d − 1) / (d − (1 + α)/2) in the complex one. K holds the share `p` of the samples, those with
    the smallest τ_n = x_nᴴ R⁻¹ x_n, so at p < 1 their amplitudes matter. `normalize` fixes the
    scale: "trace" (d), "unit_trace" or "det" (1). Zero samples are dropped with a warning.

    A converged `matrix` and `whitener` are right to `digits` digits. `method="plain"` is the
    paper's iteration. `progress` is called with the share done, from 0 to 1.

    >>> float(reg_tyler([[1, 0], [1, 1], [1, -1], [0, 1]], [[1, 0], [0, 9]], 1).matrix[0, 0])
    1.0
    """
    steps = Steps(digits, method, max_iter, progress)
    options = {"p": p, "field": field, "normalize": normalize}
    return solve("reg_tyler", RegTyler, steps, samples, prior=prior, alpha=alpha, **options)


class RegTyler(Equation):
    is_scale_free = True

    def __init__(self, data: Dataset, alpha: Rational, normalize: str) -> None:
        super().__init__(data)
        self.normalize = require_choice("normalize", normalize, NORMALIZATIONS)
        self.a, d = data.c / 2, data.d
        self.w_is_alpha = data.c == 1 or d == 1
        self.w = alpha if self.w_is_alpha else alpha * (d - 1) / (d - (1 + alpha) / 2)

    def at(self, whitening: Whitening) -> Point:
        """With the axes turned so that the whitened prior, and so its anscm, is diagonal."""
        if self.w == 1:
            return super().at(whitening)
        prior = semidefinite_eigh(whitening.whiten(self.data.prior))
        point = super().at(whitening.rotated(prior.basis))
        return replace(point, eigenvalues=prior.values, prior=Quadrature(prior.values, self.data.c))

    def weight(self, tau: Real) -> Real:
        return real(self.d * self.w) / tau

    def prior_term(self, point: Point) -> Matrix:
        anscm = Matrix.diagonal(point.prior.anscm()) if point.prior else self.identity
        return anscm.times(self.d * (1 - self.w))

    def cost(self, point: Point, kept: Kept) -> Real:
        prior = real(1 - self.w) * point.prior.mean_log() if point.prior else 0
        return self.d * (real(self.w) * point.mean_log_tau(kept) + prior) + point.whitening.log_det

    def curvature(self, point: Point, kept: Kept, residual: Matrix) -> Hessian:
        hessian = super().curvature(point, kept, residual)
        if not point.prior:
            return hessian
        b = point.prior.second_moments() * (self.d * (1 - self.w)) * self.a
        return replace(hessian, entrywise=b, diagonal=b * self.a)

    def float_prior(self, eigenvalues: Array) -> tuple[Array, Array, Array]:
        growth = FLOAT_NODES * eigenvalues
        weights = FLOAT_STEP * np.exp(-self.a * np.log1p(growth).sum(axis=1))
        shares = growth / (1 + growth)
        weighted = shares.T * weights * float(self.d * (1 - self.w)) * self.a
        b = weighted @ shares
        return weighted.sum(axis=1), b, b * self.a

    def existence_slack(self, dimension: int, share: Rational) -> Rational:
        return dimension / (self.d * share) - self.w

    def advice(self, dimension: int, share: Rational) -> str:
        needed, enough = (
            advised(w if self.w_is_alpha else w * (2 * self.d - 1) / (2 * self.d - 2 + w))
            for w in (dimension / (self.d * share), mpq(1, self.d))
        )
        always = f" (below {enough}, any data have a solution)" if needed != enough else ""
        return f"alpha must be below {needed}{always}"

    def score_drift(self, logs: list[Real]) -> Real:
        return 2 * (max(logs) - min(logs))

    def start(self) -> Spectrum:
        return self.data.prior_spectrum

    def scale(self, point: Point, eigenvalues: list[Real]) -> Real:
        if self.normalize == "det":
            return mp.root(mp.fprod(eigenvalues), self.d)
        return mp.fsum(eigenvalues) / (self.d if self.normalize == "trace" else 1)
