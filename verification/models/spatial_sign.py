"""R = (1/N) Σ x xᴴ / xᴴx."""

from regcov.verification.models.algebra import Array, moment, squared_norms
from regcov.verification.models.model import Model


class SpatialSign(Model):
    def right_side(self, factor: Array, kept: Array) -> Array:
        return moment(self.whitened(factor, kept), 1 / squared_norms(self.samples[kept]))

    def existence(self, dimension: int) -> float:
        """The rows must span the space, or R is singular and has no whitener."""
        return 1 - 0.5 / self.m
