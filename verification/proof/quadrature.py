"""anscm's integrals by the trapezoid rule in log t, with every error inside the result."""

import math
from functools import reduce
from itertools import accumulate
from operator import mul

from flint import acb_mat, arb, arb_poly, ctx

from regcov.verification.proof.balls import at_most, diagonal, nearly_diagonal, widened

STRIP = 2.5  # anscm's integrand is bounded for |Im log t| up to this. Any width below π is valid


def rule_error(step: arb, strip: arb) -> arb:
    """The rule's error over the integral of |f| along the strip's edge (lemma 2)."""
    return 2 / (2 * arb.pi() * strip / step).expm1()


def _step(strip: float, bits: float) -> arb:
    return arb(2 * math.pi * strip / (bits * math.log(2)))


def _factors(eigenvalues: list[arb]) -> list[arb_poly]:
    return [arb_poly([1, value]) for value in eigenvalues]


def _power(value: arb, c: int) -> arb:
    """value^(−a), with a = c/2."""
    return value.rsqrt() if c == 1 else 1 / value


def left_tail(first: arb, step: arb, slope: arb) -> arb:
    """The rule's terms before t = `first`, if each is t times 1 − slope·t at least, 1 at most."""
    return step * first / step.expm1() * (1 + at_most(slope * first))


def right_tail(last_power: arb) -> arb:
    """The rule's terms for μ_i / a after a t ≥ 1 where Π (1 + λ_k t)^(−a) is `last_power`."""
    return at_most(3 * last_power)


def anscm_eigenvalues(eigenvalues: list[arb], c: int, bits: int) -> list[arb]:
    """The μ_i (lemma 3). Each eigenvalue is exactly zero or surely positive; not all are zero."""
    with ctx.workprec(bits + 32):
        largest, a = reduce(arb.max, eigenvalues), arb(c) / 2
        scaled = [value / largest for value in eigenvalues]
        order = 1 + a * len(scaled)
        growth = (arb(STRIP) / 2).sec() ** order
        step = _step(STRIP, bits + float(growth.log()) / math.log(2))
        negligible = reduce(arb.min, [value for value in scaled if value > 0]) / 2**bits
        before = list(accumulate(_factors(scaled), mul, initial=arb_poly([1])))
        after = list(accumulate(_factors(scaled[::-1]), mul, initial=arb_poly([1])))[-2::-1]
        determinant, ratio = before.pop(), step.exp()
        t = first = arb(2) ** -(bits // 2 + 2)
        weights = []
        while True:
            value = determinant(t)
            power = _power(value, c)
            weights.append(power / value)
            if power < negligible and t > 1:
                break
            t *= ratio
        # t runs through a geometric sequence, so Σ weight · t^j is a polynomial in ratio^j.
        series = arb_poly(weights)
        sums = [step * first**j * series(ratio**j) for j in range(1, len(scaled) + 1)]
        left, right = left_tail(first, step, order), right_tail(power)
        error = 1 + at_most(growth * rule_error(step, arb(STRIP)))
        return [
            a * (value * (sum(map(mul, (head * tail).coeffs(), sums)) + left) + right) / error
            if not value.is_zero()
            else value
            for value, head, tail in zip(scaled, before, after, strict=True)
        ]


def anscm_near_diagonal(matrix: acb_mat, c: int, bits: int) -> acb_mat:
    """anscm of a definite matrix whose other entries are small beside its diagonal (lemma 4)."""
    values, miss = nearly_diagonal(matrix)
    if not miss < 1:
        return widened(matrix, miss)
    mu = anscm_eigenvalues(values, c, bits)
    factor = ((1 + miss) / (1 - miss)) ** (arb(c * len(mu)) / 2)
    return widened(diagonal(mu), (factor - 1) * reduce(arb.max, mu))


def divergence_tails(first: arb, last: arb, slope: arb, order: arb) -> arb:
    """The rule's terms outside these t, if none exceeds slope·t, or 2 t^(−order)."""
    return at_most(slope * first + 2 * last**-order / order)


def kl_angular(eigenvalues: list[arb], c: int, bits: int) -> arb:
    """a d ∫ [(1 + t)^(−a d) − Π (1 + λ_k t)^(−a)] dt/t, for λ scaled to product 1 (lemma 6)."""
    d, mean = len(eigenvalues), reduce(mul, eigenvalues).root(len(eigenvalues))
    scaled, order = [value / mean for value in eigenvalues], arb(c * d) / 2
    slope = order + sum(scaled) * c / 2
    if not slope.is_finite():
        return slope
    with ctx.workprec(bits + 32):
        step, determinant = _step(math.pi / 2, bits), reduce(mul, _factors(scaled))
        ratio, first = step.exp(), (1 / slope / 2**bits).mid()
        t, total = first / ratio, arb(0)
        for _ in range(int(float((bits * arb(2).log() / order - first.log()) / step)) + 1):
            t *= ratio
            total += _power((1 + t) ** d, c) - _power(determinant(t), c)
        error = at_most((1 + 2 * slope.log() + 2 / order) * rule_error(step, arb.pi() / 2))
        return order * (step * total + divergence_tails(first, t, slope, order) + error)
