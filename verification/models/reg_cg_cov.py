"""Σ = [(1 − α) P + (α/m) Σ_K (1 − 1/(2τ)) x xᴴ] / (1 − α/(2d))."""

from collections.abc import Callable
from typing import Any

import numpy as np

from regcov.verification.models.algebra import Array, moment, squared_norms
from regcov.verification.models.model import Model, log_det
from regcov.verification.models.reg_scm import RegScm


class RegCgCov(RegScm):
    @property
    def divisor(self) -> float:
        return float(1 - self.args["alpha"] / (2 * self.d))

    def weight(self, tau: Array) -> Array:
        return np.asarray(super().weight(tau) * (1 - 1 / (2 * tau)) / self.divisor)

    def prior_term(self, factor: Array) -> Array:
        return super().prior_term(factor) / self.divisor

    def cost(self, factor: Array, kept: Array) -> float:
        data = self.args["alpha"] * self.score(squared_norms(self.whitened(factor, kept))).mean()
        return float(data / self.divisor + self.prior_term(factor).trace().real + log_det(factor))

    def score(self, tau: Any, log: Callable[[Any], Any] = np.log) -> Any:
        return tau - log(tau) / 2

    def start(self) -> Array:
        alpha = self.args["alpha"]
        return np.asarray((1 - alpha) * super().start() + alpha * moment(self.samples[self.usable]))

    step = Model.guarded_step
