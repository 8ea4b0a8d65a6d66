"""Huber's equation (lemma 11), and balls that contain its two constants."""

from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
from flint import acb_mat, arb, ctx, fmpq

from regcov.verification.proof.balls import Unproved, congruence, inner, norm
from regcov.verification.proof.equation import ENOUGH_CURVATURE, BallEquation, Centre, least
from regcov.verification.proof.samples import Samples

MAX_NEWTON_STEPS = 100  # for the χ² quantile, which takes about 15


@dataclass(frozen=True)
class Huber:
    """R = (1/N) Σ min(1, k/τ) x xᴴ / b, with k the threshold and b the divisor."""

    samples: Samples
    threshold: arb
    divisor: arb

    def at(self, w: acb_mat, bits: int) -> Centre:
        """Until a τ crosses k, the clipped rows are Tyler's terms, and the rest are a constant."""
        k, samples = self.threshold, self.samples
        taus = [tau for rows in samples.whitened(w) for _, tau in rows]
        is_clipped = np.array([tau > k for tau in taus])
        reach = reduce(arb.min, [abs(tau - k) / tau.max(k) for tau in taus])  # under |log τ/k|
        weight = 1 / (samples.count * self.divisor)
        constant = samples[~is_clipped].gram() * weight if not is_clipped.all() else None
        curvature = partial(self._curvature, reach)
        return BallEquation(samples[is_clipped], k * weight, curvature, constant=constant).at(
            w, bits
        )

    def _curvature(self, reach: arb, centre: Centre, _: int) -> arb:
        """Zero unless the solution lies within `reach`, where the same rows are clipped."""
        if centre.equation.constant is None:
            return arb(0)
        unclipped = congruence(centre.w, centre.equation.constant)
        h = least(unclipped)
        if not h > ENOUGH_CURVATURE:  # the unclipped rows may not span the space
            transposed = unclipped.transpose()
            linked = centre.equation.samples.scatter(
                centre.w, lambda y, tau: inner(y * transposed, y).lower().max(0).sqrt() / tau
            )[0]
            h = h.max(least(unclipped + linked) / (2 * self.samples.count + 1))
        r = norm(centre.residual)
        return h if reach > 0 and r < reach * (h - 2 * r) else arb(0)


def constants(q: fmpq, d: int, c: int) -> tuple[arb, arb]:
    """k and b, for q < 1. The χ² tail is monotone, so a sign change encloses its quantile."""
    shape, width = arb(c * d) / 2, arb(2) ** -ctx.prec
    is_lower = 2 * q <= 1

    def mass(z: arb) -> arb:
        """The smaller tail of the gamma distribution, at z = c k/2."""
        return (z.gamma_lower if is_lower else z.gamma_upper)(shape, regularized=1)

    with ctx.extraprec(ctx.prec + 2 * c * d):  # Arb's series may cancel
        tail = arb(min(q, 1 - q))
        # Newton's method on log(mass) against log z, from the side where it cannot overshoot.
        z = (tail * (shape + 1).gamma()) ** (1 / shape) if is_lower else 2 * (shape - tail.log())
        for _ in range(MAX_NEWTON_STEPS):
            z = z.mid()
            found = mass(z)
            step = ((found / tail).log() * found * shape.gamma() * z.exp() / z**shape).mid()
            z *= (-step if is_lower else step).exp()
            if abs(step) < width:
                break
        low, high = (z * (1 - 8 * width)).mid(), (z * (1 + 8 * width)).mid()
        if not (mass(low) - tail) * (mass(high) - tail) < 0:
            raise Unproved("Huber's threshold could not be enclosed")
        below = low.gamma_lower(shape + 1, regularized=1)
        below = below.union(high.gamma_lower(shape + 1, regularized=1))
        k = 2 * low.union(high) / c
        return k, below + k * (1 - q) / d
