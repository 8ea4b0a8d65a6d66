"""Balls that contain the exact answer of each function that has a formula.

Each takes valid arguments, c (1 in the real field, and 2 in the complex), and the bits to aim at.
"""

import math
from functools import reduce

import numpy as np
from flint import acb_mat, arb, ctx, fmpq, fmpq_mat

from regcov.verification.proof import quadrature
from regcov.verification.proof.balls import (
    adjoint,
    at_most,
    congruence,
    diagonal,
    diagonal_of,
    exact_whitening,
    in_field,
    nearly_diagonal,
    norm,
    widened,
)
from regcov.verification.proof.exact import Exact
from regcov.verification.proof.suggestions import diagonalizing, whitening


def anscm(matrix: Exact, c: int, bits: int) -> acb_mat:
    """Lemma 5, which loses half the bits, but holds for singular matrices too."""
    with ctx.extraprec(bits):
        a, d = matrix.balls(), len(matrix.re)
        identity = diagonal([1] * d)
        unitary = exact_whitening(diagonalizing(identity, a, 2 * bits, definite=False), identity)
        turned = congruence(unitary, a)
        given = [value.mid() for value in diagonal_of(turned)]
        miss, largest = norm(turned - diagonal(given)), reduce(arb.max, given)
        values = [value if value > miss else arb(0) for value in given]
        # Those that were negative are zero in A₊ as well, and the rest moved by `miss` at most.
        distance = (d + arb(d).sqrt()) * miss.upper()
        if not largest > 2 * distance:
            return widened(a, arb.pos_inf())
        error = 4 * ((1 + arb(d).sqrt()) * distance / (largest - distance)).sqrt()
        mu = quadrature.anscm_eigenvalues(values, c, bits)
        return widened(congruence(adjoint(unitary), diagonal(mu)), error)


def anscm_eigenvalues(eigenvalues: Exact, c: int, bits: int) -> acb_mat:
    values = [arb(max(value, fmpq())) for value in eigenvalues.rationals()[0]]
    return acb_mat([quadrature.anscm_eigenvalues(values, c, bits)])


def _respaced(eigenvalues: Exact, eps: fmpq) -> list[fmpq]:
    nu, floor = list(eigenvalues.rationals()[0]), fmpq(0)
    for k in sorted(range(len(nu)), key=nu.__getitem__):
        nu[k] = max(nu[k], floor)
        floor = (1 + eps) * nu[k]
    return nu


def respace(eigenvalues: Exact, eps: fmpq, c: int, bits: int) -> acb_mat:
    return acb_mat([_respaced(eigenvalues, eps)])


def anscm_closed_form(eigenvalues: Exact, eps: fmpq, c: int, bits: int) -> acb_mat:
    nu = _respaced(eigenvalues, eps)
    weights = {j: math.prod(arb(j / (j - k)) for k in nu if k != j) for j in nu}

    def term(i: fmpq, j: fmpq) -> arb:
        return (arb(j / i).log() / arb(j / i - 1) - i / j) * weights[j]

    return acb_mat([[sum(term(i, j) for j in nu if j != i) for i in nu] if len(nu) > 1 else [1]])


def _suggested(r0: Exact, r: Exact, c: int, bits: int) -> acb_mat:
    """A W that should whiten R, and make R₀ diagonal."""
    return in_field(diagonalizing(whitening(r.balls()), r0.balls(), bits), c)


def _eigenvalues(r0: Exact, r: Exact, c: int, bits: int) -> list[arb]:
    """Those of R⁻¹R₀ (lemma 1)."""
    w = _suggested(r0, r, c, bits)
    values, miss = nearly_diagonal(congruence(w, r0.balls()))
    factor = (1 + at_most(miss)) / (1 + at_most(norm(congruence(w, r.balls()) - 1)))
    return [value * factor for value in values]


def _are_proportional(r0: Exact, r: Exact) -> bool:
    first, second = r0.rationals(), r.rationals()
    return np.array_equal(first * second[0, 0, 0], second * first[0, 0, 0])


def kl_gaussian(r0: Exact, r: Exact, c: int, bits: int) -> acb_mat:
    if np.array_equal(r0.rationals(), r.rationals()):
        return acb_mat(1, 1)
    return acb_mat([[sum(x - 1 - x.log() for x in _eigenvalues(r0, r, c, bits))]]) * fmpq(c, 2)


def kl_angular(r0: Exact, r: Exact, c: int, bits: int) -> acb_mat:
    if _are_proportional(r0, r):
        return acb_mat(1, 1)
    return acb_mat([[quadrature.kl_angular(_eigenvalues(r0, r, c, bits), c, bits)]])


def angular_entropy(r0: Exact, r: Exact, c: int, bits: int) -> acb_mat:
    return kl_angular(r0, r, c, bits) * fmpq(c * len(r.re) - 1, c * len(r.re))


def angular_entropy_gradient(r0: Exact, r: Exact, c: int, bits: int) -> acb_mat:
    """Any factor of R serves for R^½, since anscm commutes with rotations. W⁻¹ = R Wᴴ is one."""
    d = len(r.re)
    if _are_proportional(r0, r):
        return acb_mat(d, d)
    w = exact_whitening(_suggested(r0, r, c, bits), r.balls())
    centred = quadrature.anscm_near_diagonal(congruence(w, r0.balls()), c, bits) - fmpq(1, d)
    return congruence(r.balls() * adjoint(w), centred) * fmpq(c * d - 1, 2)


def _powers(covariance: Exact, steering: Exact, y: Exact) -> tuple[fmpq, fmpq]:
    """y's whitened power along the steering vector, and in all, in exact real arithmetic."""
    (a, b), s, x = covariance.rationals(), steering.rationals(), y.rationals()
    vectors = fmpq_mat([[*s[0], *s[1]], [*-s[1], *s[0]], [*x[0], *x[1]]])  # s, i·s and y
    real_form = fmpq_mat(np.block([[a, -b], [b, a]]).tolist())
    forms = vectors * real_form.solve(vectors.transpose())
    return (forms[0, 2] ** 2 + forms[1, 2] ** 2) / forms[0, 0], forms[2, 2]


def matched_filter(covariance: Exact, steering: Exact, y: Exact, c: int, bits: int) -> acb_mat:
    return acb_mat([[_powers(covariance, steering, y)[0]]])


def normalized_matched_filter(
    covariance: Exact, steering: Exact, y: Exact, c: int, bits: int
) -> acb_mat:
    along, total = _powers(covariance, steering, y)
    return acb_mat([[along / total]])
