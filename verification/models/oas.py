"""R = (1 − ρ) S + ρ μ I, with ρ = [(1 − 2/d) tr S² + (tr S)²] / [(N + 1 − 2/d) ‖S − μ I‖²].

With the argument `variant`, both terms 2/d are left out, as in scikit-learn.
"""

from regcov.verification.models.algebra import Array
from regcov.verification.models.ledoit_wolf import LedoitWolf


class Oas(LedoitWolf):
    def rho_numerator(self, rows: Array, scm: Array) -> float:
        offset = 1 if self.args.get("variant") else 1 - 2 / self.d
        numerator = offset * (scm @ scm).trace() + scm.trace() ** 2
        return float(numerator.real / (len(rows) + offset))
