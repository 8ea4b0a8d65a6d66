"""Σ = (1 − α) P + (α/m) Σ_K x xᴴ."""

import numpy as np

from regcov.verification.models.algebra import Array, squared_norms, whiten
from regcov.verification.models.model import Model, log_det


class RegScm(Model):
    def weight(self, tau: Array) -> Array:
        return np.full(len(tau), float(self.args["alpha"]))

    def prior_term(self, factor: Array) -> Array:
        return whiten(factor, (1 - self.args["alpha"]) * self.args["prior"])

    def cost(self, factor: Array, kept: Array) -> float:
        data = self.args["alpha"] * squared_norms(self.whitened(factor, kept)).mean()
        return float(data + self.prior_term(factor).trace().real + log_det(factor))

    def existence(self, dimension: int) -> float:
        """Without a prior, the kept rows must span the space: a hyperplane may hold all but one."""
        return 1 - 0.5 / self.m if self.args["alpha"] == 1 and dimension == self.d - 1 else np.inf
