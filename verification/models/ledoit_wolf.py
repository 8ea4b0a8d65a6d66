"""R = (1 − ρ) S + ρ μ I, with μ = tr S / d and ρ = Σ ‖x xᵀ − S‖² / (N² ‖S − μ I‖²), at most 1.

With the argument `variant`, ρ is that of Ledoit and Wolf's own code for centred samples, which has
N − 1 in the place of N throughout.
"""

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
        count, n = len(rows), max(1, len(rows) - self.args.get("variant", False))
        spread = (abs(rows[:, :, None] * rows[:, None].conj() - scm) ** 2).sum() / count
        return float(max(0, n * spread - (count - n) * np.linalg.norm(scm) ** 2) / (count * n))

    def weight(self, tau: Array) -> Array:
        return np.full(len(tau), 1 - self.rho)

    def prior_term(self, factor: Array) -> Array:
        mu = squared_norms(self.samples).mean() / self.d
        return whiten(factor, self.rho * mu * np.eye(self.d))

    def existence(self, dimension: int) -> float:
        """Some row must not be zero. Without shrinkage, the rows must span the space."""
        return 1 - 0.5 / self.m if dimension == 0 or self.rho == 0 else np.inf
