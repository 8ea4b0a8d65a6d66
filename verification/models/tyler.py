"""R = (d/N) Σ x xᴴ / τ."""

import numpy as np

from regcov.verification.models.algebra import Array, squared_norms
from regcov.verification.models.model import Model, log_det


class Tyler(Model):
    @property
    def w(self) -> float:
        """The data's weight, which the shrunk forms lower."""
        return 1 - float(self.args.get("rho", 0))

    def weight(self, tau: Array) -> Array:
        return self.w * self.d / tau

    def cost(self, factor: Array, kept: Array) -> float:
        data = self.w * self.d * np.log(squared_norms(self.whitened(factor, kept))).mean()
        return float(data + self.prior_term(factor).trace().real + log_det(factor))

    def existence(self, dimension: int) -> float:
        return dimension / (self.d * self.w) if dimension and self.w else np.inf
