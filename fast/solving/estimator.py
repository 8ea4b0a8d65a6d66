"""What the solvers ask of an estimator.

In coordinates that whiten R, with z_n the unit vector along sample n, every equation reads

    S = prior_term + Σ_K weight_n z_n z_nᴴ = I
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, NamedTuple

import numpy as np

from regcov.catalogue import FUNCTIONS, Function
from regcov.errors import InputError, NoSolutionError, Refusal
from regcov.fast.algebra.linalg import SMALLEST, Array, diagonal, gram, inner
from regcov.fast.batch import refuse, refuse_overflow
from regcov.fast.solving.equation import Equation, Solution
from regcov.fast.solving.iterate import Iterate
from regcov.fast.solving.selection import TIE

Response = Callable[[Array], Array]
CLASSES: dict[str, type["Estimator"]] = {}  # by the name of their public function


@dataclass(frozen=True)
class Options:
    alpha: float
    p: float
    tol: float
    max_iter: int


class PriorTerm(NamedTuple):
    matrix: Array
    moments: Array | None = None  # intermediate results that `curvature` needs too


class Terms(NamedTuple):
    """An estimator as the compiled kernel sees it: see `Problem` in compiled/equation.py."""

    linear: float = 0.0
    angular: float = 0.0
    offset: float = 0.0
    prior_weight: float = 0.0
    a: float = 0.0
    trace: float = 0.0  # of the answer, where the scale is free; 0 for a determinant of 1


class Estimator(ABC):
    """One estimator, for one dimension and one choice of its scalar arguments."""

    facts: ClassVar[Function]
    total_weight: Fraction  # of all kept rows; exact, since existence depends on it
    # About the cost's least curvature on data for which Tyler's equation has no unique solution.
    # It is the weight of the terms in which this equation differs from Tyler's.
    least_curvature = 1.0

    def __init_subclass__(cls, function: str | None = None) -> None:
        """`function` names its entry in the catalogue. A class that is only a base has none."""
        if function:
            cls.facts, CLASSES[function] = FUNCTIONS[function], cls

    def __init__(self, d: int, options: Options, field: str) -> None:
        self.d, self.options, self.field = d, options, field
        # A rough solution could select other rows than the exact one, and so end the path wrongly.
        self.tol = options.tol if options.p == 1 else min(options.tol, TIE)

    @abstractmethod
    def estimate(self, equation: Equation, prior: Array) -> tuple[Array, Solution]:
        """In a kernel: the matrix, and a solution whose factor is that matrix's."""

    @abstractmethod
    def allows_subspace(self, dimension: Array, count: Array, m: Array) -> Array:
        """Whether a proper subspace of this dimension may hold `count` of the m samples."""

    @abstractmethod
    def refusal(self, dimension: int, count: int, m: int) -> NoSolutionError:
        """The error for a subspace that holds too many samples."""

    def require_feasible(self, violation: Array, m: Array) -> None:
        def error(item: int) -> Refusal:
            subspace = int(violation[item, 0]), int(violation[item, 1]), int(m[item])
            if not self.allows_subspace(violation[:, 0], violation[:, 1], m)[item]:
                return self.refusal(*subspace)
            name = self.facts.positional[-1]
            return InputError(
                f"{name} is too small for float64 to find the solution: {self.cause(*subspace)}",
                advice=f"Raise {name}, or use regcov.reference",
            )

        refuse(violation[:, 1] > 0, error)

    def require_in_range(self, matrix: Array) -> None:
        """In a kernel: refuse a covariance that has overflowed, or lost digits to underflow."""
        variances = diagonal(matrix)
        names = " and ".join(filter(self.facts.takes, ("samples", "prior", "target")))
        refuse_overflow(np.where(variances > SMALLEST, variances, np.nan), names)

    def terms(self) -> Terms:
        raise NotImplementedError("only an estimator that takes `engine` needs this")

    def cause(self, dimension: int, count: int, m: int) -> str:
        """For `refusal`: what is wrong with the samples."""
        d = self.d
        if dimension == 0:
            return f"{count} of the {m} sample(s) are zero"
        if count == m:
            return f"the {m} kept sample(s) span only {dimension} of the {d} dimensions"
        if count == 1:
            return f"{m} kept samples are too few for {d} dimensions"
        return f"{count} of the {m} kept samples lie in a subspace of dimension {dimension} of {d}"

    def direction_weights(self, iterate: Iterate) -> Array:
        """τ u(τ)/m for each row, (B, N), or (B, 1) where the rows share one value."""
        return float(self.total_weight) / iterate.equation.m[:, None]

    def prior_term(self, iterate: Iterate) -> PriorTerm:
        """The prior's part of S."""
        return PriorTerm(gram(iterate.prior))

    def curvature(self, iterate: Iterate, prior: PriorTerm) -> tuple[Array, Response | None]:
        """c and r in the Hessian, Δ ↦ (S Δ + Δ S)/2 − Σ_K c_n (z_nᴴ Δ z_n) z_n z_nᴴ − r(Δ)."""
        return self.direction_weights(iterate), None

    def newton_step(self, iterate: Iterate, solve: Response, residual: Array, slow: Array) -> Array:
        """`solve` inverts the Hessian. `slow` marks items whose residual has failed to halve."""
        return solve(residual)

    # Only the residual in extra precision needs these two.

    def missing_weight(self, iterate: Iterate) -> Array:
        """1 − `direction_weights` × m/total_weight, computed without cancellation."""
        return np.zeros((len(iterate.steps), 1))

    def scale_response(self, iterate: Iterate, prior: PriorTerm) -> Array:
        """The part of S that makes its trace d where the scale is free, up to a factor."""
        return prior.matrix

    # Only a partial estimator's path needs the rest.

    def score(self, amplitudes: Array) -> Array:
        """The square root of what trimming ranks the rows by, given √τ_n."""
        return amplitudes

    def score_range(self, logs: Array) -> Array:
        """A bound on how far log scores move apart while R goes to R*, given log eig(R⁻¹R*)."""
        return np.asarray(4 * np.abs(logs).max(axis=1))

    def path_term(self, iterate: Iterate, kept: Array) -> Array:
        """`prior_term`, for a K that may change at each step."""
        return self.prior_term(iterate).matrix

    def cost_rise(self, iterate: Iterate, term: Array, change: Array, limit: Array) -> Array:
        """The rise in the cost of `path_term` as R⁻¹ goes from I to I + `change`.

        An upper bound on the rise may be returned in its place, if that bound is below `limit`.
        """
        return inner(term, change)
