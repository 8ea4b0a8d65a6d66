"""Tyler's estimator shrunk towards the identity, in the form of Chen, Wiesel and Hero."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from regcov.estimate import Estimate
from regcov.fast.algebra.linalg import TINY, Array, adjoint, gram, inner, normalized
from regcov.fast.estimation import MAX_ITER, read_options, run_estimator, to_estimate
from regcov.fast.estimators.tyler_pcq import TylerPcq
from regcov.fast.solving.equation import Equation
from regcov.fast.solving.estimator import Options, PriorTerm, Response
from regcov.fast.solving.existence import UNRESOLVED
from regcov.fast.solving.iterate import Iterate


def tyler_cwh(
    samples: ArrayLike, rho: float, *, tol: float | None = None, max_iter: int = MAX_ITER
) -> Estimate:
    """Solve R ∝ (1 − ρ) (d/N) Σ x_n x_nᴴ / (x_nᴴ R⁻¹ x_n) + ρ I, with trace R = d.

    `samples` (..., N, d) has one sample a row, of mean zero. Zero rows are dropped with a warning.
    There is always a solution, and the answer is within the accuracy rule.

    >>> tyler_cwh([[1, 0], [0, 3]], 0.5).matrix.diagonal()
    array([1., 1.])
    """
    options = read_options(1, 1, tol, max_iter)
    return to_estimate(run_estimator(TylerCwh, samples, None, options, rho=rho), "raise rho")


class TylerCwh(TylerPcq, function="tyler_cwh"):
    """`tyler_pcq`'s equation, with ρ' = ρ t/(1 − ρ + ρ t) for ρ, and t = tr R · tr R⁻¹/d².

    Since ρ' moves with R, this is no cost's gradient, and its Jacobian is not symmetric. Below, T
    and B are the identity and R², whitened and over their traces, and D = d T − I.
    """

    def __init__(self, d: int, options: Options, field: str, rho: float) -> None:
        super().__init__(d, options, field, rho)
        self.total_weight = Fraction(d)  # `missing_weight` takes ρ' of it away
        # With few samples, the least curvature is about ρ/d². A value below UNRESOLVED makes the
        # solver refuse the problem, so it may go that low only if ρ itself does.
        self.least_curvature = max(self.rho / d**2, min(self.rho, UNRESOLVED))

    def scaled(self, factor: Array, equation: Equation) -> Array:
        return normalized(factor, "trace")

    def allows_subspace(self, dimension: Array, count: Array, m: Array) -> Array:
        return np.ones(len(m), bool)

    def missing_weight(self, iterate: Iterate) -> Array:
        """ρ', (B, 1)."""
        factor, outside = iterate.base @ np.linalg.inv(iterate.steps), iterate.equation.outside_span
        t = (inner(factor, factor) + outside) * (inner(iterate.prior, iterate.prior) + outside)
        return np.asarray(1 / (1 + (1 - self.rho) * self.d**2 / (self.rho * t[:, None])))

    def direction_weights(self, iterate: Iterate) -> Array:
        return np.asarray(super().direction_weights(iterate) * (1 - self.missing_weight(iterate)))

    def prior_term(self, iterate: Iterate) -> PriorTerm:
        unit = self.unit_target(iterate)
        return PriorTerm(self.d * self.missing_weight(iterate)[:, :, None] * unit, unit)

    def curvature(self, iterate: Iterate, prior: PriorTerm) -> tuple[Array, Response | None]:
        """`tyler_pcq`'s Hessian, plus the symmetric term ρ' D ⟨D, Δ⟩/d that tr R⁻¹ brings."""
        unit, rho = np.asarray(prior.moments), self.missing_weight(iterate)[:, :, None]
        deviation = self.d * unit - np.eye(iterate.equation.d)

        def response(step: Array) -> Array:
            own = inner(deviation, step)[:, None, None] * (rho / self.d) * deviation
            return np.asarray(inner(unit, step)[:, None, None] * prior.matrix - own)

        return self.direction_weights(iterate), response

    def newton_step(self, iterate: Iterate, solve: Response, residual: Array, slow: Array) -> Array:
        """Add the term −ρ' D ⟨B − I/d, Δ⟩ that tr R brings, by Sherman and Morrison's formula."""
        factor, eye = iterate.base @ np.linalg.inv(iterate.steps), np.eye(iterate.equation.d)
        trace = inner(factor, factor) + iterate.equation.outside_span
        right = gram(adjoint(factor)) / trace[:, None, None] - eye / self.d
        left = self.missing_weight(iterate)[:, :, None] * (self.d * self.unit_target(iterate) - eye)
        # `solve` stops at an error that suits the residual's size.
        size = np.sqrt(inner(left, left) / (inner(residual, residual) + TINY))[:, None, None] + TINY
        step, shift = solve(residual), solve(left / size) * size
        # B and T vary oppositely, so the divisor is at least 1 but for the solves' errors.
        length = inner(right, step) / np.maximum(1 - inner(right, shift), 1)
        return np.asarray(step + length[:, None, None] * shift)
