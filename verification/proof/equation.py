"""From the residual of an estimator's equation to a ball that contains its one solution."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

from flint import acb_mat, arb, fmpq

from regcov.verification.proof import balls, quadrature
from regcov.verification.proof.balls import Array, adjoint, congruence, diagonal, norm
from regcov.verification.proof.samples import Samples
from regcov.verification.proof.suggestions import diagonalizing, whitening

ENOUGH_CURVATURE = 1e-7  # above this, a better bound is not worth another pass over the samples


def least(matrix: acb_mat) -> arb:
    """A lower bound on the least eigenvalue of a semidefinite matrix."""
    return balls.least_eigenvalue(whitening(matrix), matrix)


class Implicit(Protocol):
    """An estimator without a formula: one `BallEquation`, or a new one at each centre."""

    def at(self, w: acb_mat, bits: int) -> "Centre": ...


@dataclass(frozen=True)
class Enclosure:
    """`matrix` contains the solution R, and W R Wᴴ is within `miss` of I in the Frobenius norm."""

    matrix: acb_mat
    w: acb_mat
    miss: arb


@dataclass(frozen=True)
class BallEquation:
    """I = S = W C Wᴴ + κ Σ v vᴴ + γ anscm(W P Wᴴ), with R⁻¹ = WᴴW and v = W x / √(τ + shift).

    `curvature` is the h of lemma 7 at a centre. Its second argument counts the attempts.
    `fixes_trace` is for Newton's step: κ and C then vary with R, as in `TylerCwh`.
    """

    samples: Samples
    kappa: fmpq | arb
    curvature: Callable[["Centre", int], arb]
    shift: fmpq = field(default_factory=fmpq)
    constant: acb_mat | None = None
    gamma: fmpq = field(default_factory=fmpq)
    prior: acb_mat | None = None
    c: int = 2
    fixes_trace: bool = False

    def at(self, w: acb_mat, bits: int) -> "Centre":
        """Every invertible W whitens some R, so W may be rounded and rotated freely."""
        s, prior = acb_mat(w.nrows(), w.nrows()), None
        if self.prior is not None:
            tick = partial(self.samples.effort.advance, 0.1)
            w = balls.in_field(diagonalizing(w, self.prior, bits, tick=tick), self.c)
            prior = congruence(w, self.prior)
            s += quadrature.anscm_near_diagonal(prior, self.c, bits) * self.gamma
        if self.constant is not None:
            s += congruence(w, self.constant)
        scatter, v = self.samples.scatter(w, lambda _, tau: (tau + self.shift).rsqrt())
        return Centre(self, w, s + scatter * self.kappa - 1, prior, v)


@dataclass(frozen=True)
class Centre:
    """An equation evaluated at the R that `w` whitens. A proof's ball lies about this R."""

    equation: BallEquation
    w: acb_mat
    residual: acb_mat
    whitened_prior: acb_mat | None
    v: Array  # in float64, for Newton's step

    def enclosure(self, attempt: int) -> Enclosure | None:
        """Lemma 7, or None where the residual is too large for the curvature."""
        r, h = norm(self.residual).upper(), self.equation.curvature(self, attempt)
        if not h > 3 * r:
            return None
        miss, factor = r / (h - 2 * r), self.w.inv(nonstop=True)
        matrix = factor * adjoint(factor)
        sizes = diagonal([value.sqrt() for value in balls.diagonal_of(matrix)])
        return Enclosure(matrix + congruence(sizes, balls.widened(0 * matrix, miss)), self.w, miss)
