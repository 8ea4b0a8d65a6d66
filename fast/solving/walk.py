"""The paper's guarded steps, R ← R^½ exp(t (S − I)) R^½, with K chosen anew before each."""

from dataclasses import dataclass

import numpy as np

from regcov.fast.algebra.linalg import Array, U, adjoint, compose, diagonal, inner
from regcov.fast.solving.equation import Equation
from regcov.fast.solving.estimator import Estimator
from regcov.fast.solving.iterate import Iterate
from regcov.fast.solving.selection import select

# These two are part of the path's definition, so the reference has the same.
LONGEST_STEP = 8  # the largest ‖t (S − I)‖₂
SUFFICIENT_FALL = 0.1  # the share of the fall that its slope predicts, which the cost must make
HALVINGS = 40  # by then a step is too short to matter


@dataclass
class Position:
    """Where each item stands on its path."""

    factor: Array
    kept: Array
    gap: Array  # in log score, at the trimming threshold
    residual: Array  # ‖S − I‖_F
    steps: Array
    steady: Array  # steps since K last changed


def choose(estimator: Estimator, iterate: Iterate) -> tuple[Array, Array]:
    """K at this iterate, and the gap at the trimming threshold."""
    equation = iterate.equation
    return select(estimator.score(iterate.amplitudes()), equation.kept, equation.m)


def stalled(residual: Array, d: int) -> Array:
    """Whether a step's fall in cost is below a few roundings of the cost's d terms."""
    return residual**2 < 8 * U * d


def walk(
    estimator: Estimator,
    equation: Equation,
    position: Position,
    items: Array,
    goal: Array,
    limit: Array,
    reach: Array,
) -> None:
    """Advance `items`, whose equation this is, until the gap is `goal` times the residual.

    An item also stops after `limit` steps, or once its steps' spreads add up to `reach`.
    """
    iterate = Iterate(equation, position.factor[items])
    iterate.align()
    while True:
        kept, gap = choose(estimator, iterate)
        position.steady[items] *= (kept == position.kept[items]).all(axis=1)
        weights = kept * estimator.direction_weights(iterate)
        term = estimator.path_term(iterate, kept)
        residual = term + iterate.moment(weights)
        diagonal(residual)[:] -= 1
        norm = np.sqrt(inner(residual, residual))
        position.kept[items], position.gap[items], position.residual[items] = kept, gap, norm
        going = (gap <= goal * norm) & (limit > 0) & (reach > 0) & ~stalled(norm, equation.d)
        if not going.all():
            position.factor[items[~going]] = iterate.factor(~going)
            if not going.any():
                return
            iterate.keep(going)
            items, goal, limit, reach = (x[going] for x in (items, goal, limit, reach))
            weights, term, residual = weights[going], term[going], residual[going]
        values, vectors = np.linalg.eigh(residual)
        values *= _guard(estimator, iterate, weights, term, values, vectors)[:, None]
        spread = np.maximum(values[:, -1], 0) - np.minimum(values[:, 0], 0)
        iterate.move(np.exp(-values / 2)[:, :, None] * adjoint(vectors), spread)
        position.steps[items] += 1
        position.steady[items] += 1
        limit, reach = limit - 1, reach - spread


def _guard(
    estimator: Estimator,
    iterate: Iterate,
    weights: Array,
    term: Array,
    values: Array,
    vectors: Array,
) -> Array:
    """t, halved until the cost falls far enough. Its slope in t is −‖S − I‖²."""
    t: Array = np.minimum(1, LONGEST_STEP / np.abs(values).max(axis=1))
    for _ in range(HALVINGS):
        change = compose(vectors, np.expm1(-t[:, None] * values))  # of R⁻¹
        # The rise of Σ weight_n log τ_n + log det R, and what that leaves for the other term.
        rise = np.vecdot(weights, np.log1p(iterate.quadratic(change))) + t * values.sum(axis=1)
        allowed = -SUFFICIENT_FALL * t * np.vecdot(values, values) - rise
        failed = estimator.cost_rise(iterate, term, change, allowed) > allowed
        if not failed.any():
            break
        t[failed] /= 2
    return t
