"""R = (1 − ρ) (d/N) Σ x xᴴ / τ + ρ T."""

import numpy as np

from regcov.verification.models.algebra import Array, whiten
from regcov.verification.models.tyler import Tyler


class TylerPcq(Tyler):
    def start(self) -> Array:
        target = self.args.get("target")
        return np.eye(self.d) if target is None else np.asarray(target)

    def prior_term(self, factor: Array) -> Array:
        return whiten(factor, self.args["rho"] * self.start())
