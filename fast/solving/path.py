"""Follow a partial estimator's path until its kept set K can no longer change.

The path is the paper's guarded steps, R ← R^½ exp(t (S − I)) R^½, with K chosen anew before each.
Each round takes some steps, solves exactly for the K that it ends on, and asks whether the geodesic
distance from R to that solution R* is too short to carry a sample across the trimming threshold.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from regcov.fast.algebra import linalg
from regcov.fast.algebra.linalg import Array, U, adjoint, diagonal, inner
from regcov.fast.solving.equation import Equation, Solution
from regcov.fast.solving.estimator import Estimator
from regcov.fast.solving.iterate import Iterate
from regcov.fast.solving.selection import select

# These two are part of the path's definition, so the reference has the same.
LONGEST_STEP = 8  # the largest ‖t (S − I)‖₂
SUFFICIENT_FALL = 0.1  # the share of the fall that its slope predicts, which the cost must make
HALVINGS = 40  # by then a step is too short to matter
FIRST_GOAL = 8.0  # the gap at the threshold over the residual, from which K is usually settled
GOAL_GROWTH = 3  # where it was not, the next round aims this much higher
# A round's most steps, and the most that their log eigenvalues may spread in all. The path may
# yet leave a K that has no solution, so that gets a long round, whatever max_iter: otherwise a
# refusal would depend on max_iter.
ROUND_STEPS, ROUND_SPREAD = 50, 20.0
LONG_STEPS, LONG_SPREAD = 100, 60.0
LONG_ROUNDS = 3  # after so many in a row, R has collapsed past what float64 resolves
SAFE_GAP = 16  # K is accepted if the scores at the threshold are e^16 apart, at both R and R*
# Near the existence boundary the last stretch is very slow. After so many steps with one K and a
# residual this small, only the slowest mode is left. Each τ_n is linear in that mode, so an order
# that holds at both R and R* holds between them.
SLOW_STEPS, SLOW_RESIDUAL = 200, 0.01

# Solves for the items of a mask, given their K, a factor to start from and a budget of steps.
Solver = Callable[[Array, Array, Array, Array], Solution]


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
        change = linalg.compose(vectors, np.expm1(-t[:, None] * values))  # of R⁻¹
        # The rise of Σ weight_n log τ_n + log det R, and what that leaves for the other term.
        rise = np.vecdot(weights, np.log1p(iterate.quadratic(change))) + t * values.sum(axis=1)
        allowed = -SUFFICIENT_FALL * t * np.vecdot(values, values) - rise
        failed = estimator.cost_rise(iterate, term, change, allowed) > allowed
        if not failed.any():
            break
        t[failed] /= 2
    return t


def follow(
    estimator: Estimator, equation: Equation, start: Array, solver: Solver, max_iter: int
) -> Solution:
    """The solution for the K that the path from `start` ends on."""
    count = len(start)
    result = Solution.pending(start, equation.kept)
    zeros = (np.zeros(count, kind) for kind in (float, float, int, int))
    position = Position(start.copy(), equation.kept.copy(), *zeros)
    goal, going = np.full(count, FIRST_GOAL), np.ones(count, bool)
    infeasible_rounds = np.zeros(count, int)  # in a row
    while going.any():
        items, part = np.flatnonzero(going), equation.take(going)
        long, earlier = infeasible_rounds[items] > 0, position.kept[items]
        limit = np.where(
            long, LONG_STEPS, np.minimum(ROUND_STEPS, max_iter - position.steps[items])
        )
        reach = np.where(long, LONG_SPREAD, ROUND_SPREAD)
        walk(estimator, part, position, items, np.where(long, np.inf, goal[items]), limit, reach)

        kept = position.kept[items]
        begin = np.where(long[:, None, None], start[items], position.factor[items])
        solution = solver(going, kept, begin, np.maximum(max_iter - position.steps[items], 0))
        infeasible = solution.infeasible
        position.steps[items] += np.maximum(solution.iterations, 1)
        infeasible_rounds[items] = np.where(infeasible, infeasible_rounds[items] + 1, 0)
        stuck = long & ((kept == earlier).all(axis=1) | (infeasible_rounds[items] > LONG_ROUNDS))
        spent = ~solution.converged | (position.steps[items] >= max_iter)
        solution.converged = _settled(estimator, part, position, items, solution)
        done = solution.converged | np.where(infeasible, stuck, spent)
        solution.iterations = np.minimum(position.steps[items], max_iter)
        result.put(items, solution)

        # Where the paper's steps are lost in rounding, the path goes on from R*.
        jump = stalled(position.residual[items], equation.d) & ~infeasible
        position.factor[items[jump]] = solution.factor[jump]
        reached = position.gap[items] / position.residual[items]
        goal[items] = GOAL_GROWTH * np.fmax(goal[items], reached)
        going[items[done]] = False
    return result


def _settled(
    estimator: Estimator, equation: Equation, position: Position, items: Array, solution: Solution
) -> Array:
    solved = solution.converged & ~solution.infeasible
    settled = np.zeros(len(items), bool)
    if not solved.any():
        return settled
    items, factor = items[solved], linalg.subset(solution.factor, solved)
    kept, gap = choose(estimator, Iterate(equation.take(solved), factor))
    ratio = linalg.solve_factor(position.factor[items], factor)
    distance = estimator.score_range(2 * np.log(np.linalg.svd(ratio, compute_uv=False)))
    near = np.minimum(gap, position.gap[items]) >= np.minimum(distance, SAFE_GAP)
    residual = position.residual[items]
    slow = (position.steady[items] >= SLOW_STEPS) & (residual < SLOW_RESIDUAL)
    same = (kept == position.kept[items]).all(axis=1)
    settled[solved] = same & (near | slow | stalled(residual, equation.d))
    return settled
