"""R = (1/N) Σ x xᴴ (ν + c d) / (ν + c τ)."""

import numpy as np

from regcov.verification.models.algebra import Array, squared_norms
from regcov.verification.models.model import Model, log_det


class StudentT(Model):
    @property
    def offset(self) -> float:
        """ν/c."""
        return float(self.args["nu"]) / (2 * self.a)

    def weight(self, tau: Array) -> Array:
        return (self.offset + self.d) / (self.offset + tau)

    def cost(self, factor: Array, kept: Array) -> float:
        data = np.log1p(squared_norms(self.whitened(factor, kept)) / self.offset).mean()
        return float((self.offset + self.d) * data + log_det(factor))

    def existence(self, dimension: int) -> float:
        return 1 - max((self.d - dimension) / (self.offset + self.d), 0.5 / self.m)
