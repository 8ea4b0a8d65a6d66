"""R = (1 − ρ) S + ρ μ I, with ρ = [(1 − 2/d) tr S² + (tr S)²] / [(N + 1 − 2/d) ‖S − μ I‖²]."""

from regcov.verification.models.algebra import Array
from regcov.verification.models.ledoit_wolf import LedoitWolf


class Oas(LedoitWolf):
    def rho_numerator(self, rows: Array, scm: Array) -> float:
        offset = 1 - 2 / self.d
        return float((offset * (scm @ scm).trace() + scm.trace() ** 2) / (len(rows) + offset))
