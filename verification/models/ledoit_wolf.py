"""R = (1 − ρ) S + ρ μ I, with μ = tr S / d and ρ = Σ ‖x xᵀ − S‖² / (N² ‖S − μ I‖²), at most 1."""

from functools import cached_property

import numpy as np

from regcov.verification.models.algebra import Array, moment, squared_norms, whiten
from regcov.verification.models.model import Model


class LedoitWolf(Model):
    @cached_property
    def rho(self) -> float:
        """The weight of the target, μ I. It is 1 where S is the target."""
        rows = self.samples / (abs(self.samples).max() or 1)  # keeps x⁴ in range
        scm = moment(rows)
        distance = np.linalg.norm(scm - scm.trace() / self.d * np.eye(self.d)) ** 2
        return float(min(1, self.rho_numerator(rows, scm) / distance)) if distance else 1.0

    def rho_numerator(self, rows: Array, scm: Array) -> float:
        """ρ ‖S − μ I‖², before ρ is clipped."""
        return float(sum(np.linalg.norm(np.outer(x, x) - scm) ** 2 for x in rows) / len(rows) ** 2)

    def weight(self, tau: Array) -> Array:
        return np.full(len(tau), 1 - self.rho)

    def prior_term(self, factor: Array) -> Array:
        mu = squared_norms(self.samples).mean() / self.d
        return whiten(factor, self.rho * mu * np.eye(self.d))

    def existence(self, dimension: int) -> float:
        """Some row must not be zero. Without shrinkage, the rows must span the space."""
        return 1 - 0.5 / self.m if dimension == 0 or self.rho == 0 else np.inf
