"""Each estimator's formula, or its equation and curvature (lemma 8), on the rows that it keeps."""

from dataclasses import dataclass
from functools import reduce

from flint import acb_mat, arb, fmpq

from regcov.verification.proof import balls
from regcov.verification.proof.balls import adjoint, congruence, diagonal, inner, norm
from regcov.verification.proof.equation import (
    ENOUGH_CURVATURE,
    BallEquation,
    Centre,
    Implicit,
    least,
)
from regcov.verification.proof.exact import Exact
from regcov.verification.proof.huber import Huber, constants
from regcov.verification.proof.samples import Samples


def reg_scm(samples: Samples, prior: Exact, alpha: fmpq, c: int) -> acb_mat:
    return prior.balls() * (1 - alpha) + samples.covariance() * alpha


def spatial_sign(samples: Samples, c: int) -> acb_mat:
    return samples.scatter(diagonal([1] * samples.d), lambda _, tau: tau.rsqrt())[0] / samples.count


def ledoit_wolf(samples: Samples, c: int) -> acb_mat:
    scm, n = samples.covariance(), samples.count
    fourth = sum(
        tau * tau for rows in samples.whitened(diagonal([1] * samples.d)) for _, tau in rows
    )
    return _shrunk(scm, (fourth / n - inner(scm, scm)) / n)


def oas(samples: Samples, c: int) -> acb_mat:
    scm, offset = samples.covariance(), 1 - fmpq(2, samples.d)
    trace = scm.trace().real
    return _shrunk(scm, (offset * inner(scm, scm) + trace * trace) / (samples.count + offset))


def _shrunk(scm: acb_mat, numerator: arb) -> acb_mat:
    """(1 − ρ) S + ρ μ I, with ρ = min(1, numerator / ‖S − μ I‖²)."""
    excess = scm - scm.trace() / scm.nrows()
    rho = numerator / inner(excess, excess)
    # Where S may be μ I, that quotient is unbounded, and ρ is known only to lie in [0, 1].
    return scm - excess * (rho.min(arb(1)) if rho.is_finite() else arb(0).union(arb(1)))


def reg_cg_cov(samples: Samples, prior: Exact, alpha: fmpq, c: int) -> BallEquation:
    beta = 1 - alpha / (2 * samples.d)
    kappa, mean = -alpha / (2 * samples.count * beta), reg_scm(samples, prior, alpha, c)
    return BallEquation(samples, kappa, lambda *_: arb(1), constant=mean / beta)


def cg_score(tau: arb) -> arb:
    return tau - tau.log() / 2


def tyler(samples: Samples, c: int) -> BallEquation:
    return BallEquation(samples, fmpq(samples.d, samples.count), tyler_curvature)


def reg_tyler(samples: Samples, prior: Exact, alpha: fmpq, c: int) -> BallEquation:
    d = samples.d
    if alpha == 1:
        return tyler(samples, c)
    weight = alpha * (d - 1) / (d - (1 + alpha) / 2) if c == 2 else alpha
    kappa, gamma = d * weight / samples.count, d * (1 - weight)
    return BallEquation(samples, kappa, tyler_curvature, gamma=gamma, prior=prior.balls(), c=c)


def tyler_curvature(centre: Centre, attempt: int) -> arb:
    equation, samples, from_prior = centre.equation, centre.equation.samples, arb(0)
    if centre.whitened_prior is not None:
        values, miss = balls.nearly_diagonal(centre.whitened_prior)
        ratio = reduce(arb.min, values) / reduce(arb.max, values) * (1 - miss) / (1 + miss)
        from_prior = equation.gamma * ratio / (samples.d + 2)
    if from_prior > ENOUGH_CURVATURE:
        return from_prior
    # Any sample gives a valid bound on the curvature, so each attempt tries the next one.
    pivot = adjoint(samples.direction(centre.w, attempt % samples.count))
    scatter, _ = samples.scatter(centre.w, lambda y, tau: (y * pivot)[0, 0] / tau)
    return from_prior + equation.kappa * least(scatter) / (2 * samples.count + 3)


def student_t(samples: Samples, nu: fmpq, c: int) -> BallEquation:
    shift = nu / c
    kappa = (shift + samples.d) / samples.count

    def curvature(centre: Centre, _: int) -> arb:
        scatter = samples.scatter(centre.w, lambda _, tau: 1 / (tau + shift))[0]
        return kappa * shift * least(scatter)

    return BallEquation(samples, kappa, curvature, shift=shift)


def tyler_pcq(samples: Samples, rho: fmpq, c: int, target: Exact | None = None) -> BallEquation:
    constant = (diagonal([1] * samples.d) if target is None else target.balls()) * rho
    return _loaded(samples, (1 - rho) * samples.d / samples.count, constant)


def _loaded(samples: Samples, kappa: fmpq, constant: acb_mat) -> BallEquation:
    """Tyler's terms and a definite constant, which gives the curvature."""

    def curvature(centre: Centre, _: int) -> arb:
        return least(congruence(centre.w, constant))

    return BallEquation(samples, kappa, curvature, constant=constant)


def tyler_cwh(samples: Samples, rho: fmpq, c: int) -> Implicit:
    return TylerCwh(samples, rho)


def huber(samples: Samples, q: fmpq, c: int) -> Implicit:
    if q == 1:  # no row is clipped, so R is the sample covariance
        return _loaded(samples[:0], fmpq(0), samples.covariance())
    return Huber(samples, *constants(q, samples.d, c))


@dataclass(frozen=True)
class TylerCwh:
    """λ R = (1 − ρ) (d/N) Σ x xᴴ / τ + ρ I, for some λ, with tr R = d (lemma 12)."""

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
