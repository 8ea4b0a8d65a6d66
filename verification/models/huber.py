"""R = (1/N) Σ min(1, k/τ) x xᴴ / b."""

from functools import cached_property

import numpy as np
from scipy import special

from regcov.verification.models.algebra import Array, squared_norms
from regcov.verification.models.model import Model, log_det


class Huber(Model):
    @cached_property
    def threshold(self) -> float:
        """k, the q-quantile of τ for Gaussian data."""
        return float(special.gammaincinv(self.a * self.d, self.args["q"]) / self.a)

    @cached_property
    def divisor(self) -> float:
        """b = E min(τ, k) / d, which makes R the covariance of Gaussian data."""
        shape, edge = self.a * self.d, self.a * self.threshold
        beyond = edge * special.gammaincc(shape, edge) / shape if edge < np.inf else 0
        return float(special.gammainc(shape + 1, edge) + beyond)

    def weight(self, tau: Array) -> Array:
        return np.asarray(1 / np.maximum(1, tau / self.threshold) / self.divisor)

    def cost(self, factor: Array, kept: Array) -> float:
        tau = squared_norms(self.whitened(factor, kept))
        loss = np.minimum(tau, self.threshold) * (1 + np.log(np.maximum(1, tau / self.threshold)))
        return float(loss.mean() / self.divisor + log_det(factor))

    def existence(self, dimension: int) -> float:
        # At q = 1, as for the SCM, a subspace may hold all rows but one.
        return 1 - max((self.d - dimension) * self.divisor / self.threshold, 0.5 / self.m)
