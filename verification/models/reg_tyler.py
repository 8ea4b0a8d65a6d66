"""R = d [(1 − w) R^½ anscm(R^-½ P R^-½) R^½ + (w/m) Σ_K x xᴴ / τ]."""

from functools import cached_property

import numpy as np

from regcov.verification.models.algebra import Array, anscm, mean_log, solve, squared_norms
from regcov.verification.models.model import Model, log_det


def tyler_weight(alpha: float, d: int, field: str) -> float:
    """w, the data's weight, which in the complex field is not alpha itself."""
    return alpha if field == "real" or d == 1 else alpha * (d - 1) / (d - (1 + alpha) / 2)


class RegTyler(Model):
    @cached_property
    def w(self) -> float:
        return tyler_weight(float(self.args["alpha"]), self.d, self.field)

    def weight(self, tau: Array) -> Array:
        return self.w * self.d / tau

    def prior_term(self, factor: Array) -> Array:
        return (1 - self.w) * self.d * anscm(self._prior(factor), self.field)

    def cost(self, factor: Array, kept: Array) -> float:
        data = np.log(squared_norms(self.whitened(factor, kept))).mean()
        prior = mean_log(self._prior(factor), self.field)
        return float(self.d * (self.w * data + (1 - self.w) * prior) + log_det(factor))

    def existence(self, dimension: int) -> float:
        return dimension / (self.d * self.w) if dimension and self.w else np.inf

    step = Model.guarded_step

    def _prior(self, factor: Array) -> Array:
        """A factor of the whitened prior."""
        return solve(factor, np.linalg.cholesky(self.args["prior"]))
