"""From the residual of an estimator's equation to a ball that contains its one solution."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

from flint import acb_mat, arb, fmpq

from regcov.verification.proof import quadrature
from regcov.verification.proof.balls import (
    adjoint,
    congruence,
    diagonal,
    diagonal_of,
    in_field,
    norm,
    widened,
)
from regcov.verification.proof.effort import Effort
from regcov.verification.proof.samples import Samples
from regcov.verification.proof.suggestions import (
    Array,
    data_hessian,
    diagonalizing,
    newton_step,
    prior_hessian,
    whitening,
)

MAX_STEPS = 30  # Newton steps that move the centre of the proof. One or two are usual
FARTHEST = 6  # the steps' total length, past which the answer is just wrong


@dataclass(frozen=True)
class Enclosure:
    """`matrix` contains the solution R, and W R Wᴴ is within `miss` of I in the Frobenius norm."""

    matrix: acb_mat
    w: acb_mat
    miss: arb


@dataclass(frozen=True)
class Equation:
    """I = S = W C Wᴴ + κ Σ v vᴴ + γ anscm(W P Wᴴ), with R⁻¹ = WᴴW and v = W x / √(τ + shift).

    `curvature` is the h of lemma 7 at a point. Its second argument counts the attempts.
    """

    samples: Samples
    kappa: fmpq
    curvature: Callable[["Point", int], arb]
    shift: fmpq = field(default_factory=fmpq)
    constant: acb_mat | None = None
    gamma: fmpq = field(default_factory=fmpq)
    prior: acb_mat | None = None
    c: int = 2

    def at(self, w: acb_mat, bits: int) -> "Point":
        """Any exact invertible W stands for an R, so W may be rounded and turned at will."""
        s, prior = acb_mat(w.nrows(), w.nrows()), None
        if self.prior is not None:
            tick = partial(self.samples.effort.advance, 0.1)
            w = in_field(diagonalizing(w, self.prior, bits, tick=tick), self.c)
            prior = congruence(w, self.prior)
            s += quadrature.anscm_near_diagonal(prior, self.c, bits) * self.gamma
        if self.constant is not None:
            s += congruence(w, self.constant)
        scatter, v = self.samples.scatter(w, lambda _, tau: (tau + self.shift).rsqrt())
        return Point(self, w, s + scatter * self.kappa - 1, prior, v)


@dataclass(frozen=True)
class Point:
    equation: Equation
    w: acb_mat
    residual: acb_mat
    whitened_prior: acb_mat | None
    v: Array  # in float64, for Newton's step

    def enclosure(self, attempt: int = 0) -> Enclosure | None:
        """Lemma 7, or None where the residual is too large for the curvature."""
        g, h = norm(self.residual).upper(), self.equation.curvature(self, attempt)
        if not h > 3 * g:
            return None
        miss, factor = g / (h - 2 * g), self.w.inv(nonstop=True)
        centre = factor * adjoint(factor)
        sizes = diagonal([value.sqrt() for value in diagonal_of(centre)])
        return Enclosure(centre + congruence(sizes, widened(0 * centre, miss)), self.w, miss)

    def is_lost_in_rounding(self, bits: int) -> bool:
        middle = self.residual.mid()
        return not norm(middle) > 4 * norm(self.residual - middle).upper() + arb(2) ** -bits

    def step(self) -> tuple[acb_mat, float]:
        """A whitening nearer the solution's, and the step's length. Nothing rests on either."""
        equation = self.equation
        scale_is_free = equation.constant is None and not equation.shift
        data = data_hessian(self.residual, self.v, float(equation.kappa), scale_is_free)
        if self.whitened_prior is None:
            return newton_step(self.w, data, self.residual)
        prior = prior_hessian(self.whitened_prior, equation.c / 2, float(equation.gamma))
        return newton_step(self.w, lambda delta: data(delta) - prior(delta), self.residual)


def enclose_formula(formula: Callable[[], acb_mat], effort: Effort) -> Iterator[Enclosure]:
    """For an estimate that has a formula, and must be shown to be definite."""
    for _ in effort.precisions():
        matrix = formula()
        w = whitening(matrix)
        if (miss := norm(congruence(w, matrix) - 1)) < 0.5:
            yield Enclosure(matrix, w, miss)


def enclose_solution(
    build: Callable[[], Equation], w: acb_mat, effort: Effort
) -> Iterator[Enclosure]:
    """Ever smaller balls about the solution, if one lies near the R that `w` whitens."""
    steps, travelled = 0, 0.0
    for bits in effort.precisions():
        equation = build()
        while steps <= MAX_STEPS and travelled < FARTHEST:
            point = equation.at(w, bits)
            is_lost = point.is_lost_in_rounding(bits)
            # A ball about the answer itself would be as wide as the curvature is pessimistic.
            if (steps or is_lost) and (enclosure := point.enclosure(steps)):
                yield enclosure
            if is_lost:
                w = point.w if norm(point.w).is_finite() else w
                break
            w, length = point.step()
            steps, travelled = steps + 1, travelled + length
        else:
            return
