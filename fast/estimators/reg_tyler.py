"""The regularised Tyler estimator, and its partial form."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from regcov import Estimate, NoSolutionError
from regcov.arguments import NORMALIZATIONS, require_choice
from regcov.fast.algebra import linalg, quadrature
from regcov.fast.algebra.linalg import Array, diagonal, inner, row_lengths
from regcov.fast.estimation import MAX_ITER, read_options, run_estimator, to_estimate
from regcov.fast.solving import leverage
from regcov.fast.solving.equation import Equation, Solution
from regcov.fast.solving.estimator import Options, PriorTerm, Response, Terms
from regcov.fast.solving.existence import BOUNDARY
from regcov.fast.solving.iterate import Iterate
from regcov.fast.solving.shape import ShapeEstimator, just_below


def reg_tyler(
    samples: ArrayLike,
    prior: ArrayLike,
    alpha: float,
    *,
    p: float = 1,
    field: str | None = None,
    normalize: str = "trace",
    tol: float | None = None,
    max_iter: int = MAX_ITER,
    engine: str = "numpy",
) -> Estimate:
    """Solve R = d [(1 − w) R^½ anscm(R^-½ P R^-½) R^½ + (w/m) Σ_K x_n x_nᴴ / (x_nᴴ R⁻¹ x_n)].

    `samples` (..., N, d) has one sample a row, of mean zero, and `prior` (..., d, d) is P. The
    data's weight w is `alpha` in the real field, and α (d − 1) / (d − (1 + α)/2) in the complex
    one. K is the share `p` of the samples on which the paper's path ends; for p < 1 it depends on
    their amplitudes. Zero rows are dropped with a warning.

    The scale is free: `normalize` is "trace" (trace d), "unit_trace" or "det". Without `tol` the
    solver goes on to the level of rounding, and the answer is within the accuracy rule. Raises
    `NoSolutionError` where too many samples lie in one subspace. `engine="numba"` is quicker on
    small problems, and needs the extra of that name.

    >>> reg_tyler([[2, 0], [0, 1], [2, 1], [2, -1]], np.eye(2), 1).matrix.diagonal()
    array([1.6, 0.4])
    """
    options = read_options(alpha, p, tol, max_iter)
    results = run_estimator(RegTyler, samples, prior, options, field, engine, normalize=normalize)
    return to_estimate(results)


@lru_cache(maxsize=256)  # exact fractions would take a tenth of a compiled call
def data_weight(alpha: float, d: int, field: str) -> Fraction:
    """w, exactly."""
    exact = Fraction(alpha)
    if d == 1:
        return Fraction(0)  # the answer is [[1]] for any weight
    return exact if field == "real" else exact * (d - 1) / (d - (1 + exact) / 2)


class RegTyler(ShapeEstimator, function="reg_tyler"):
    """u(τ) = d w/τ, and the prior's term is d (1 − w) anscm of the whitened prior."""

    def __init__(self, d: int, options: Options, field: str, normalize: str = "trace") -> None:
        super().__init__(d, options, field)
        self.normalize = require_choice("normalize", normalize, NORMALIZATIONS)
        self.total_weight = d * data_weight(options.alpha, d, field)
        self.prior_weight, self.a = float(d - self.total_weight), quadrature.FIELD_EXPONENT[field]
        self.least_curvature = self.prior_weight / d or 1.0  # without a prior, flatness is refused

    def terms(self) -> Terms:
        trace = {"trace": self.d, "unit_trace": 1, "det": 0}[self.normalize]
        weight = float(self.total_weight)
        return Terms(angular=weight, prior_weight=self.prior_weight, a=self.a, trace=float(trace))

    def scaled(self, factor: Array, equation: Equation) -> Array:
        return linalg.normalized(factor, self.normalize)

    def solve(self, equation: Equation, start: Array | None, budget: Array) -> Solution:
        if not leverage.suits(equation):
            return super().solve(equation, start, budget)
        solution = leverage.equalize_leverages(equation, self.tol, budget)
        if (left := ~solution.converged).any():
            start = None if start is None else start[left]
            solution.put(left, super().solve(equation.take(left), start, budget[left]))
        return solution

    def prior_term(self, iterate: Iterate) -> PriorTerm:
        matrix, d = np.zeros_like(iterate.steps), iterate.equation.d
        if not self.prior_weight:
            return PriorTerm(matrix)
        shares, density = quadrature.anscm_integrand(iterate.prior_amplitudes(), self.a)
        diagonal(matrix)[:] = self.prior_weight * quadrature.anscm_integral(shares, density)[:, :d]
        # For y the prior's direction, E|y_i|²|y_j|² = a (a + δ_ij) ∫ share_i share_j density.
        pairs = (shares[:, :d] * density[:, None, :]) @ shares[:, :d].mT
        return PriorTerm(matrix, self.prior_weight * self.a * pairs)

    def curvature(self, iterate: Iterate, prior: PriorTerm) -> tuple[Array, Response | None]:
        def response(step: Array) -> Array:
            """d (1 − w) E[(yᴴ Δ y) y yᴴ]."""
            total: Array = prior.moments * step
            diagonal(total)[:] += self.a * (prior.moments @ diagonal(step)[:, :, None])[:, :, 0]
            return total

        return self.direction_weights(iterate), response if self.prior_weight else None

    def cost_rise(self, iterate: Iterate, term: Array, change: Array, limit: Array) -> Array:
        """Jensen's bound on the rise of d (1 − w) E log τ(y) spares most steps the integral."""
        rise: Array = inner(term, change)
        if self.prior_weight:
            rise = self.prior_weight * np.log1p(rise / self.prior_weight)
            if (over := rise > limit).any():
                before, root = iterate.prior[over], linalg.cholesky(np.eye(self.d) + change[over])
                spectra = (
                    linalg.left_singular(linalg.adjoint(root) @ before)[0],
                    row_lengths(before),
                )
                new, old = (quadrature.mean_log(amplitudes, self.a) for amplitudes in spectra)
                rise[over] = self.prior_weight * (new - old)
        return rise

    def allows_subspace(self, dimension: Array, count: Array, m: Array) -> Array:
        return float(self.total_weight) * count / m < dimension * (1 - BOUNDARY * linalg.U)

    def refusal(self, dimension: int, count: int, m: int) -> NoSolutionError:
        return NoSolutionError(
            f"Tyler's equation has no unique solution at alpha = {self.options.alpha:.12g}: "
            f"{self.cause(dimension, count, m)}",
            advice="This subspace alone rules out every alpha from "
            f"{self._alpha_for(dimension * m / (count * self.d)):.12g} up. Any alpha up to "
            f"{just_below(self._alpha_for(1 / self.d)):.3g} works for all data",
        )

    def _alpha_for(self, w: float) -> float:
        """The inverse of `data_weight`."""
        return w if self.field == "real" else w * (self.d - 0.5) / (self.d - 1 + w / 2)
