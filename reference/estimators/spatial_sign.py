"""The spatial sign covariance matrix."""

from typing import Any

from regcov.estimate import Estimate
from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import Real, mp
from regcov.reference.solving.equation import Equation, Kept, Whitening
from regcov.reference.solving.estimate import solve
from regcov.reference.solving.steps import Progress, Steps


def spatial_sign(
    samples: Any,
    *,
    digits: int = 50,
    method: str = "newton",
    max_iter: int | None = None,
    progress: Progress = None,
) -> Estimate:
    """R = (1/N) Σ x_n x_nᴴ / x_nᴴx_n, for `samples` (N, d) that span the space.

    Zero samples are dropped with a warning. `matrix` and `whitener` are right to `digits` digits.
    The other keywords are `reg_tyler`'s; there is no iteration, so both methods do the same.

    >>> float(spatial_sign([[3, 4], [0, 7]]).matrix[0, 0])
    0.18
    """
    steps = Steps(digits, method, max_iter, progress)
    return solve("spatial_sign", SpatialSign, steps, samples)


class SpatialSign(Equation):
    has_formula = True

    def weight(self, tau: Real) -> Real:
        """Here τ is xᴴx."""
        return 1 / tau

    def formula(self, kept: Kept) -> Matrix:
        # Only the weights are rounded, which leaves even the weakest direction its digits.
        taus = self.at(Whitening(self.identity, 0, mp.zero)).tau
        weights = Matrix.of([[self.weight(tau) / len(taus)] for tau in taus])
        return self.data.samples.scatter(weights)
