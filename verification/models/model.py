"""What the models share: an equation S = I, in the coordinates that whiten R, and the paper's path.

    S = prior_term + the mean over the kept rows z of weight(|z|²) z zᴴ

A method that takes `factor` takes L with R = L Lᴴ.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from regcov.catalogue import Function
from regcov.verification.models.algebra import (
    FIELD_EXPONENT,
    Array,
    apply,
    moment,
    solve,
    squared_norms,
)

TIE = 1e-12  # scores within this share of the trimming threshold tie with it
LONGEST_STEP = 8  # the largest change of a log eigenvalue in one of the paper's guarded steps
COST_ROUNDING = 1e-12  # a predicted fall in cost below this cannot be confirmed in float64


class Model:
    def __init__(self, facts: Function, args: Mapping[str, Any], field: str) -> None:
        self.facts, self.args, self.field, self.a = facts, args, field, FIELD_EXPONENT[field]
        self.samples: Array = args["samples"]
        self.d: int = self.samples.shape[1]
        self.usable: Array = np.any(self.samples != 0, axis=1) | (not facts.drops_zero_rows)
        n = int(self.usable.sum())
        self.m = min(n, 1 + bisect_left(range(1, n), args.get("p", 1), key=lambda m: m / n))

    def weight(self, tau: Array) -> Array:
        """u(τ), the weight of a sample."""
        raise NotImplementedError

    def prior_term(self, factor: Array) -> Array:
        """The part of S that does not come from the samples."""
        return np.zeros((self.d, self.d))

    def cost(self, factor: Array, kept: Array) -> float:
        """What the estimate minimises, scaled so that its gradient along log R is I − S."""
        raise NotImplementedError

    def score(self, tau: Any, log: Callable[[Any], Any] = np.log) -> Any:
        """A partial estimator keeps the lowest. With mpmath's `log` it takes mpmath numbers."""
        return tau

    def existence(self, dimension: int) -> float:
        """A solution needs each subspace of this dimension to hold less than this share of rows."""
        return np.inf

    def start(self) -> Array:
        return np.asarray(self.args.get("prior", np.eye(self.d)))

    def whitened(self, factor: Array, kept: Array) -> Array:
        return solve(factor, self.samples[kept].T).T

    def right_side(self, factor: Array, kept: Array) -> Array:
        """S."""
        rows = self.whitened(factor, kept)
        return np.asarray(self.prior_term(factor) + moment(rows, self.weight(squared_norms(rows))))

    def select(self, factor: Array) -> Array:
        """The rows that R keeps, as a mask."""
        kept = self.usable.copy()
        kept[kept] = lowest(self.score(squared_norms(self.whitened(factor, kept))), self.m)
        return kept

    def residual(self, matrix: Array) -> float:
        """‖S − I‖_F, on the rows that the matrix selects."""
        factor = np.linalg.cholesky(matrix)
        return float(np.linalg.norm(self.right_side(factor, self.select(factor)) - np.eye(self.d)))

    def plain_step(self, factor: Array, kept: Array) -> Array:
        """R ← the equation's right-hand side."""
        return np.asarray(factor @ self.right_side(factor, kept) @ factor.conj().T)

    def step(self, factor: Array, kept: Array) -> Array:
        """The step of the estimator's own listing."""
        return self.plain_step(factor, kept)

    def guarded_step(self, factor: Array, kept: Array) -> Array:
        """R ← L exp(t (S − I)) Lᴴ, with t halved until the cost falls as its slope predicts."""
        residual = self.right_side(factor, kept) - np.eye(self.d)
        slope, cost = np.linalg.norm(residual) ** 2, self.cost(factor, kept)
        t = LONGEST_STEP / max(LONGEST_STEP, float(np.linalg.norm(residual, 2)))
        while True:
            moved = factor @ apply(np.exp, t * residual / 2)
            if t * slope < COST_ROUNDING:  # a half step is safe anywhere this near the solution
                moved = factor @ apply(np.exp, residual / 4)
            elif cost - self.cost(moved, kept) < t * slope / 10:
                t /= 2
                continue
            return np.asarray(moved @ moved.conj().T)

    def path(self, matrix: Array | None = None) -> Iterator[tuple[Array, Array]]:
        """Each iterate from `matrix` or the start, without end, and the rows that it keeps."""
        matrix = self.start() if matrix is None else matrix
        while True:
            factor = np.linalg.cholesky(matrix)
            yield matrix, (kept := self.select(factor))
            matrix = self.step(factor, kept)


def lowest(scores: Array, m: int) -> Array:
    """A mask of the m lowest scores. Of those that tie with the m-th, the first ones are taken."""
    threshold = np.sort(scores)[m - 1]
    ranks = np.where(abs(scores - threshold) <= TIE * threshold, threshold, scores)
    return np.isin(np.arange(len(scores)), np.argsort(ranks, kind="stable")[:m])


def log_det(factor: Array) -> float:
    """log det R."""
    return float(2 * np.linalg.slogdet(factor).logabsdet)
