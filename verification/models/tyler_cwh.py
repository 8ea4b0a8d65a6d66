"""R ∝ (1 − ρ) (d/N) Σ x xᴴ / τ + ρ I, with trace d."""

import numpy as np

from regcov.verification.models.algebra import Array
from regcov.verification.models.model import Model
from regcov.verification.models.tyler_pcq import TylerPcq


class TylerCwh(TylerPcq):
    def right_side(self, factor: Array, kept: Array) -> Array:
        side = super().right_side(factor, kept)
        return np.asarray(side * self.d / (factor @ side @ factor.conj().T).trace().real)

    # The normalisation rules out a collapse, and leaves the equation without a cost.
    existence = Model.existence
    cost = Model.cost
