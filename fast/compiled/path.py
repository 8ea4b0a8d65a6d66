"""The paper's path, which decides K. It gives up on any choice that rounding could decide."""

import math

from regcov.fast.algebra.linalg import Array
from regcov.fast.compiled.algebra import exponential_times, filled, inner, scaled, trace
from regcov.fast.compiled.equation import Iterate, Problem, evaluate, residual_of, rise
from regcov.fast.compiled.newton import GAVE_UP, Solution, newton
from regcov.fast.solving.path import LONG_STEPS, LONGEST_STEP, SUFFICIENT_FALL

MOST_PATH_STEPS = 500
LONGEST_PATH = 30.0  # a longer one may be collapsing
PRECISION = 1e-10  # of each step: far below the least `near_tie`
COST_ROUNDING = 1e-10
# K is final if the gap at the trimming threshold is this many times the distance left.
# That implies the rule of solving/path.py, at both R and R*.
SETTLED = 6


def select(problem: Problem, tau: Array) -> tuple[Array, float]:
    """The m rows of lowest score, and the gap in log score after them: 0 for a tie or a NaN."""
    count = len(tau)
    kept, scores = filled(count, 1.0), scaled(1.0, tau)
    if problem.m == count:
        return kept, math.inf
    if problem.angular < 0:  # the circular Gaussian estimator
        for n in range(count):
            scores[n] -= math.log(tau[n]) / 2
    last, following = 0.0, math.inf
    for n in range(count):
        rank = 0
        for other in range(count):
            rank += scores[other] <= scores[n]
        kept[n] = rank <= problem.m
        if kept[n]:
            last = max(last, scores[n])
        else:
            following = min(following, scores[n])
    return kept, math.log(following / last) if inner(kept, kept) == problem.m else 0.0


def follow(problem: Problem, whitening: Array, tol: float) -> tuple[Solution, Array, int]:
    """The solution and K at the end of the path from this W, and the number of steps."""
    iterate = evaluate(problem, whitening, PRECISION)
    goal, length = 1.5 * SETTLED, 0.0  # the gap over the residual at which to try Newton's method
    kept = iterate.tau
    for count in range(MOST_PATH_STEPS):
        earlier, (kept, gap) = kept, select(problem, iterate.tau)
        # NumPy refuses a K that has no solution and lasts this long, even if the path leaves it.
        if count >= LONG_STEPS and inner(kept, earlier) != problem.m:
            break
        residual = residual_of(problem, iterate, kept)
        norm = math.sqrt(inner(residual, residual))
        if not (gap > problem.near_tie and length < LONGEST_PATH):
            break
        if gap > goal * norm:
            solution = newton(problem, iterate, kept, tol, gap / SETTLED)
            if solution.steps != GAVE_UP:
                return solution, kept, count + solution.steps
            if not solution.distance >= gap / SETTLED:
                break
            goal = 1.2 * SETTLED * solution.distance / norm
        if not norm < LONGEST_STEP:
            break
        iterate, t = guarded_step(problem, iterate, kept, residual)
        length += t * norm
    return Solution(whitening, GAVE_UP, math.nan, math.nan, length), iterate.tau, GAVE_UP


def guarded_step(
    problem: Problem, iterate: Iterate, kept: Array, residual: Array
) -> tuple[Iterate, float]:
    """R^½ exp(t (S − I)) R^½ and t, which is halved until the cost falls far enough, or is NaN."""
    t, slope = 1.0, inner(residual, residual)
    for _ in range(10):
        whitening = exponential_times(-t / 2, residual, iterate.whitening, PRECISION)
        trial = evaluate(problem, whitening, PRECISION)
        change = rise(problem, iterate, trial, kept) + t * trace(residual, len(whitening))
        excess = change + SUFFICIENT_FALL * t * slope
        if not abs(excess) > problem.near_tie * t * slope + COST_ROUNDING:
            break
        if excess < 0:
            return trial, t
        t /= 2
    return iterate, math.nan
