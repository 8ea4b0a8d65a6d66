"""What the solvers need to know of an estimator: its equation, at an iterate R.

Each estimator overrides what differs for it.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_DOWN, Context
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import Rational, Real, affordable, mp, real
from regcov.reference.arithmetic.spectral import Spectrum, positive_eigh
from regcov.reference.inputs.arrays import Dataset
from regcov.reference.solving.hessian import Hessian

Kept = tuple[int, ...]  # row numbers, ascending
SPARE_BITS = 16  # keep the whitening matrix's rounding far below the working precision
Array = NDArray[Any]
ADVICE_DIGITS = 6  # few enough to type
WEIGHT_BITS = 32  # the largest weight, which sets the rounding, is under 2^32 times their mean


@dataclass(frozen=True)
class Whitening:
    """R, held as a whitening matrix W with W R Wᴴ = I.

    Each W multiplies the original data exactly, so no rounding builds up over the steps.
    """

    matrix: Matrix
    condition_bits: float  # a bound on log₂ of R's condition number
    log_det: Real  # R's, up to a constant
    rotation: Matrix | None = None  # the unitary that W was last multiplied by, if any

    @staticmethod
    def of(spectrum: Spectrum) -> "Whitening":
        return Whitening(spectrum.whitening(), spectrum.condition_bits, mp.zero)

    def whiten(self, hermitian: Matrix) -> Matrix:
        return self.matrix @ hermitian @ self.matrix.H

    def spectrum(self) -> Spectrum:
        """R's, from R⁻¹ = Wᴴ W."""
        inverse = positive_eigh(self.matrix.H @ self.matrix, "the estimate")
        return Spectrum([1 / value for value in inverse.values], inverse.basis)

    def times(self, factor: Matrix, condition_bits: float = 0, log_det: Real = 0) -> "Whitening":
        """W ← factor · W. The other two arguments are what that adds to R's."""
        bits = self.condition_bits + condition_bits
        matrix = (factor @ self.matrix).rounded(affordable(mp.prec + int(bits / 2) + SPARE_BITS))
        return Whitening(matrix, bits, self.log_det + log_det)

    def rotated(self, unitary: Matrix) -> "Whitening":
        """The same R, with other axes for the whitened space."""
        return replace(self.times(unitary), rotation=unitary)

    def stepped(self, step: Spectrum, t: Real) -> "Whitening":
        """R ← R^½ exp(t · step) R^½."""
        logs = [t * value for value in step.values]
        with mp.extraprec(SPARE_BITS):
            factor = step.apply(lambda value: mp.exp(-t * value / 2))
        return self.times(factor, float((max(logs) - min(logs)) / mp.ln2), mp.fsum(logs))


@dataclass(frozen=True)
class Point:
    whitening: Whitening
    samples: Matrix  # whitened
    eigenvalues: Sequence[Real] = ()  # the whitened prior's, if W was rotated to its axes
    prior: Any = None  # whatever else the equation keeps of the whitened prior

    @cached_property
    def tau(self) -> list[Real]:
        unit = real(self.samples.scale**2)
        return [unit * int(square) for square in self.samples.row_squares()]

    @cached_property
    def directions(self) -> Matrix:
        return self.samples.unit_rows()

    def mean_log_tau(self, kept: Kept) -> Real:
        return mp.log(mp.fprod(self.tau[n] for n in kept)) / len(kept)


class Equation(ABC):
    """S = I, where S = [prior_term + (1/m) Σ_K weight(τ_n) y_n y_nᴴ] / divisor.

    The y_n are the samples whitened by R, and τ_n = |y_n|². The residual S − I is minus the
    gradient of a convex cost, in the E of R^½ exp(E) R^½.
    """

    is_scale_free = False  # S is the same at every multiple of R, so the weight is a constant / τ
    has_formula = False  # the right-hand side, before it is whitened, does not depend on R
    has_float_guess = True  # guess.py can solve it in float64
    is_gradient = True  # the residual is a cost's gradient, whether or not `cost` computes it
    safe_step = 1.0  # a length of the paper's step that lowers the cost anywhere near the solution

    def __init__(self, data: Dataset) -> None:
        self.data, self.d, self.identity = data, data.d, Matrix.identity(data.d)

    @abstractmethod
    def weight(self, tau: Real) -> Real:
        """u(τ), for τ > 0."""

    def weight_slope(self, tau: Real) -> Real:
        """u′(τ). The default is for a constant / τ."""
        return -self.weight(tau) / tau

    def threshold_distance(self, point: Point) -> Real:
        """The least distance in log τ from a sample to a threshold where `weight_slope` jumps."""
        return mp.inf

    def prior_term(self, point: Point) -> Matrix:
        return self.identity * 0

    def divisor(self, point: Point) -> Real:
        return mp.one

    def curvature(self, point: Point, kept: Kept, residual: Matrix) -> Hessian:
        """Minus the derivative of S. The default is for a prior term that is linear in R⁻¹."""
        slopes = _column(self.weights(point, [point.tau[n] for n in kept], slopes=True))
        s = residual + self.identity
        return Hessian(point.directions[list(kept)], slopes, s, self.identity, self.is_scale_free)

    def cost(self, point: Point, kept: Kept) -> Real | None:
        """The paper's step needs it. Without one, the solvers go by the residual alone."""
        return None

    def existence_slack(self, dimension: int, share: Rational) -> Rational:
        """Must be positive for each proper subspace, given the share of the kept samples in it.

        It rises with the dimension and falls with the share. By default the samples must span.
        """
        return (1 - share) / (self.d - dimension)

    def advice(self, dimension: int, share: Rational) -> str:
        """What to do about a subspace that leaves no `existence_slack`."""
        return (
            "The estimate would be singular: add samples, leave out channels that depend on "
            "others, or use an estimator with a prior or a target"
        )

    def score(self, tau: Real) -> Real:
        """A partial estimator keeps the samples of lowest score."""
        return tau

    def score_drift(self, logs: list[Real]) -> Real:
        """How far a gap in log score can close, for these log eigenvalues of R⁻¹R′."""
        return 4 * max(map(abs, logs))

    def formula(self, kept: Kept) -> Matrix:
        """The solution, for an equation that `has_formula`."""
        raise NotImplementedError

    def start(self) -> Spectrum:
        """The first iterate. By default the channels' powers, so that their units do not matter."""
        samples = self.data.samples
        unit = real(samples.scale**2 / len(samples))
        return Spectrum([unit * int(power) for power in samples.T.row_squares()], self.identity)

    def rough_solution(self, point: Point, kept: Kept) -> Whitening | None:
        """A better iterate that is cheap to find, for an equation without a float64 guess."""
        return None

    def float_prior(self, eigenvalues: Array) -> tuple[Array, Array | None, Array | None]:
        """For guess.py: `prior_term`'s diagonal and the prior's two parts of the `Hessian`."""
        return 0 * eigenvalues, None, None

    def scale(self, point: Point, eigenvalues: list[Real]) -> Real:
        """What the solution R, which has these eigenvalues, is divided by in the end."""
        return mp.one

    def at(self, whitening: Whitening) -> Point:
        return Point(whitening, self.data.samples @ whitening.matrix.T)

    def weights(self, point: Point, taus: list[Real], slopes: bool = False) -> list[Real]:
        """The weights of the samples' directions, τ u(τ) / (m · divisor), or τ² u′(τ) likewise.

        Where all are the same, only one is returned.
        """
        unit = 1 / (self.divisor(point) * len(taus))
        weigh, power = (self.weight_slope, 2) if slopes else (self.weight, 1)
        taus = [mp.one] if self.is_scale_free else taus
        return [unit * tau**power * weigh(tau) if tau else mp.zero for tau in taus]

    def residual(self, point: Point, kept: Kept) -> Matrix:
        """S − I."""
        weights = _column(self.weights(point, [point.tau[n] for n in kept]))
        data = point.directions[list(kept)].scatter(weights)
        return data + self.prior_term(point).times(1 / self.divisor(point)) - self.identity


def advised(limit: Rational, rounding: str = ROUND_DOWN) -> str:
    """A limit on a parameter, rounded towards the side that works.

    The limit suits the subspace that was found. Another subspace may need a stricter one.
    """
    decimals = Context(ADVICE_DIGITS, rounding)
    return str(decimals.divide(int(limit.numerator), int(limit.denominator)))


def _column(weights: list[Real]) -> Matrix:
    return Matrix.of([weights]).T.rounded(mp.prec + WEIGHT_BITS)
