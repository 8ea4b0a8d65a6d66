"""The paper's guarded steps, R ← R^½ exp(t (S − I)) R^½, with K chosen anew before each."""

from dataclasses import dataclass

import numpy as np

from regcov.fast.algebra.linalg import (
    Array,
    U,
    adjoint,
    compose,
    diagonal,
    inner,
    left_singular,
    row_lengths,
)
from regcov.fast.algebra.quadrature import angular_divergence
from regcov.fast.solving.equation import Equation
from regcov.fast.solving.iterate import Iterate
from regcov.fast.solving.local_model import PriorPart
from regcov.fast.solving.selection import select


@dataclass
class Position:
    """Where each item stands on its path."""

    factor: Array
    kept: Array
    gap: Array  # in log score, at the cut
    residual: Array  # ‖S − I‖_F
    steps: Array
    steady: Array  # steps since K last changed


def choose(iterate: Iterate, m: Array) -> tuple[Array, Array]:
    """K at this iterate, and the gap at the cut."""
    equation = iterate.equation
    scores = iterate.gains * equation.lengths
    if equation.a is None:
        scores = np.where(scores < 1e10, np.sqrt(scores**2 - np.log(scores)), scores)
    return select(scores, equation.kept, m)


def stalled(residual: Array, d: int) -> Array:
    """Whether a step's fall in cost is below the cost's rounding."""
    below: Array = residual**2 < 8 * U * d
    return below


def walk(
    equation: Equation,
    m: Array,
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
        kept, gap = choose(iterate, m)
        position.steady[items] *= (kept == position.kept[items]).all(axis=1)
        weights = kept * (float(equation.data_weight) / m)[:, None]
        prior = PriorPart(iterate).matrix
        if equation.a is None:
            # The sum of the kept x_n x_nᴴ enters the cost linearly, as the prior does.
            amplitudes = np.where(kept, iterate.gains * iterate.equation.lengths, 0)
            prior += iterate.moment(-2 * weights * amplitudes**2)
        excess = prior + iterate.moment(weights)
        diagonal(excess)[:] -= 1
        residual = np.sqrt(inner(excess, excess))
        position.kept[items], position.gap[items], position.residual[items] = kept, gap, residual
        going = (gap <= goal * residual) & (limit > 0) & (reach > 0)
        going &= ~stalled(residual, equation.d)
        if not going.all():
            position.factor[items[~going]] = iterate.factor(~going)
            if not going.any():
                return
            iterate.keep(going)
            items, m, goal, limit, reach = (x[going] for x in (items, m, goal, limit, reach))
            weights, prior, excess = weights[going], prior[going], excess[going]
        values, vectors = np.linalg.eigh(excess)
        values *= _guard(iterate, weights, prior, values, vectors)[:, None]
        spread = np.maximum(values[:, -1], 0) - np.minimum(values[:, 0], 0)
        iterate.move(np.exp(-values / 2)[:, :, None] * adjoint(vectors), spread)
        position.steps[items] += 1
        position.steady[items] += 1
        limit, reach = limit - 1, reach - spread


def _guard(iterate: Iterate, weights: Array, prior: Array, values: Array, vectors: Array) -> Array:
    """t, halved until the cost falls by a tenth of what its slope, −‖S − I‖², predicts."""
    equation = iterate.equation
    t: Array = np.minimum(1, 8 / np.abs(values).max(axis=1))
    for _ in range(40):
        change = compose(vectors, np.expm1(-t[:, None] * values))  # of R⁻¹
        rise = np.vecdot(weights, np.log1p(iterate.quadratic(change))) + t * values.sum(axis=1)
        allowed = -0.1 * t * np.vecdot(values, values) - rise  # to the prior's term
        if equation.a is None or equation.prior is None:
            failed = inner(prior, change) > allowed
        else:
            # Jensen's bound on the prior's term settles most steps without a quadrature.
            share = equation.anscm_weight
            failed = share * np.log1p(inner(prior, change) / share) > allowed
            if failed.any():
                step = np.exp(-t[:, None] * values / 2)[:, :, None] * adjoint(vectors)
                before = iterate.prior[failed]
                after = left_singular(step[failed] @ before)[0]
                exact = _mean_log(after, equation.a) - _mean_log(row_lengths(before), equation.a)
                failed[failed] = share * exact > allowed[failed]
        if not failed.any():
            break
        t[failed] /= 2
    return t


def _mean_log(amplitudes: Array, a: float) -> Array:
    """E log Σ_k λ_k |y_k|², for y uniform on the sphere and λ = amplitudes²."""
    logs = 2 * np.log(np.maximum(amplitudes, U * amplitudes.max(axis=1, keepdims=True)))
    mean: Array = logs.mean(axis=1)
    mean += angular_divergence(logs - mean[:, None], a) / (a * logs.shape[1])
    return mean
