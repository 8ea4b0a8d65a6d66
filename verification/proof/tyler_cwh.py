"""Chen, Wiesel and Hero's equation (lemma 12)."""

from dataclasses import dataclass

from flint import acb_mat, arb, fmpq

from regcov.verification.proof.balls import congruence, diagonal, inner, norm
from regcov.verification.proof.equation import BallEquation, Centre, least
from regcov.verification.proof.samples import Samples


@dataclass(frozen=True)
class TylerCwh:
    """λ R = (1 − ρ) (d/N) Σ x xᴴ / τ + ρ I, for some λ, with tr R = d."""

    samples: Samples
    rho: fmpq

    def at(self, w: acb_mat, bits: int) -> Centre:
        """The centre is first scaled to trace d."""
        d = self.samples.d
        w = w * (norm(w.inv(nonstop=True)) / arb(d).sqrt())
        divisor = 1 - self.rho + self.rho * inner(w, w) / d  # the λ that gives S the trace d
        kappa = (1 - self.rho) * d / (self.samples.count * divisor)
        constant = diagonal([self.rho / divisor] * d)

        def curvature(centre: Centre, _: int) -> arb:
            return least(congruence(centre.w, constant)) / (2 * arb(d).sqrt())

        equation = BallEquation(self.samples, kappa, curvature, constant=constant, fixes_trace=True)
        return equation.at(w, bits)
