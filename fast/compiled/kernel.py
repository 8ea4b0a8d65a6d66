"""Check one item, solve it, and accept the answer or leave the item to NumPy."""

import math

import numpy as np

from regcov.fast.algebra.linalg import MODERATE, Array
from regcov.fast.compiled.algebra import (
    add,
    cholesky,
    column_squares,
    exponential_times,
    filled,
    gram,
    inner,
    inverse_columns,
    orthogonalize,
    outer_products,
    reciprocals,
    scaled,
    square,
    trace,
    unpack,
    weighted_sum,
)
from regcov.fast.compiled.equation import Problem, evaluate, residual_of
from regcov.fast.compiled.newton import GAVE_UP, ORTHOGONAL
from regcov.fast.compiled.path import follow, select
from regcov.fast.compiled.refinement import refine
from regcov.fast.solving.path import LONG_STEPS

SKEW = 1e-7  # a prior is surely Hermitian enough up to here
LARGEST_ERROR = 5e-14  # from the residual and its rounding: half the accuracy rule's floor
# Limits on `condition`. An iterated matrix loses u times its square root, unless it is refined.
# reg_scm's matrix loses nothing, and its whitener only (u × condition)².
REFINED_FROM, SCM_REFINED_FROM, LARGEST_CONDITION = 1e4, 1e8, 1e10
LEAST_TIE, TIE_PER_CONDITION = 1e-6, 1e-13  # see `near_tie`

# m, the most steps, the fields of `Terms`, alpha and tol. A plain tuple passes quickest.
Settings = tuple[int, int, float, float, float, float, float, float, float, float]


def solve_stack(
    samples: Array,
    priors: Array,
    settings: Settings,
    matrices: Array,
    whiteners: Array,
    kept: Array,
    solved: Array,
    steps: Array,
    residuals: Array,
) -> int:
    """Fill in the last six, and count the items solved. The others' outputs mean nothing."""
    count = 0
    for i in range(len(samples)):
        steps[i], residuals[i] = solve(
            samples[i], priors[i], settings, matrices[i], whiteners[i], kept[i]
        )
        solved[i] = GAVE_UP < steps[i] <= settings[1]
        count += solved[i]
    return count


def solve(
    rows: Array, given: Array, settings: Settings, matrix: Array, whitener: Array, chosen: Array
) -> tuple[int, float]:
    """Fill in the last three for these rows and this prior. Returns the steps and the residual."""
    m, _, linear, angular, offset, prior_weight, a, size, alpha, tol = settings
    (count, d), (products, powers), prior = rows.shape, outer_products(rows), pack(given)
    is_scm = not (angular or a)
    start = prior  # of reg_scm and Tyler; the others start from the mean of all rows
    if angular and not a:
        start = weighted_mean(filled(count, 1.0), products, prior, alpha)
    elif a and m == count and not prior_weight:  # then neither the path nor the answer needs P
        start = weighted_sum(reciprocals(powers), products)
    prior_rows, whitening = cholesky(prior, d)
    worst = condition(prior, whitening)
    if start is not prior:
        whitening = cholesky(start, d)[1]
        worst = max(worst, condition(start, whitening))
    if not (moderate(powers) and worst < LARGEST_CONDITION):
        return GAVE_UP, 0.0
    tie = near_tie(worst)
    problem = Problem(rows, prior_rows, m, tie, linear, angular, offset, prior_weight, a)

    residual, error = 0.0, 0.0
    if is_scm:
        answer, whitening, kept, steps = follow_means(problem, products, prior, whitening, alpha)
    else:
        solution, kept, steps = follow(problem, whitening, tol)
        whitening, residual, error = solution.whitening, solution.residual, solution.error
        answer = gram(inverse_columns(whitening))
    worst = condition(answer, whitening)
    if steps == GAVE_UP or not worst < LARGEST_CONDITION:
        return GAVE_UP, 0.0
    inaccurate = residual > tol and error > LARGEST_ERROR
    if inaccurate or worst > (SCM_REFINED_FROM if is_scm else REFINED_FROM):
        solution, whitening, columns = refine(problem, whitening, kept, tol)
        if solution.steps == GAVE_UP:
            return GAVE_UP, 0.0
        if not is_scm:  # whose mean is as accurate as it can be
            answer, residual, error = gram(columns), solution.residual, solution.error
            steps += solution.steps
    if not (residual <= tol or error <= LARGEST_ERROR):
        return GAVE_UP, 0.0

    for n in range(count):
        chosen[n] = kept[n] > 0
    values = orthogonalize(whitening, np.empty((d, 0), np.complex128), ORTHOGONAL)
    scale = 1.0  # Tyler's is set by the trace, or else by the determinant
    if a:
        scale = size / trace(answer, d) if size else geometric_mean(values)
    unpack(scaled(scale, answer), matrix)
    unpack(scaled(1 / math.sqrt(scale), hermitian_root(whitening, values)), whitener)
    return steps if moderate(values) else GAVE_UP, residual


def hermitian_root(whitening: Array, values: Array) -> Array:
    """(Wᴴ W)^½ = Σ_k w_kᴴ w_k / |w_k|, for orthogonal rows w_k of squared lengths `values`."""
    d = len(values)
    rows = np.empty((d, d), np.complex128)
    for k in range(d):
        weight = values[k] ** -0.25
        for i in range(d):
            rows[k, i] = weight * whitening[k, i].conjugate()
    return gram(rows)


def weighted_mean(kept: Array, products: Array, prior: Array, alpha: float) -> Array:
    return add(scaled(alpha / inner(kept, kept), weighted_sum(kept, products)), 1 - alpha, prior)


def follow_means(
    problem: Problem, products: Array, prior: Array, whitening: Array, alpha: float
) -> tuple[Array, Array, Array, int]:
    """reg_scm's matrix, W, K and steps. Its path ends when K repeats."""
    mean, kept = prior, filled(len(products), 0.0)
    for steps in range(LONG_STEPS):
        iterate = evaluate(problem, whitening, 0.0)
        following, gap = select(problem, iterate.tau)
        if not gap > max(problem.near_tie, near_tie(condition(mean, whitening))):
            break
        if inner(kept, following) == problem.m:
            # Forming the mean has cost W u × condition, which one step mends.
            residual = residual_of(problem, iterate, kept)
            return mean, exponential_times(-0.5, residual, whitening, 1.0), kept, steps
        mean, kept = weighted_mean(following, products, prior, alpha), following
        whitening = cholesky(mean, len(whitening))[1]
    return mean, whitening, kept, GAVE_UP


def pack(prior: Array) -> Array:
    """Its Hermitian part, with NaNs unless that is nearly all of it."""
    d = len(prior)
    packed = np.empty(d * d)
    for i in range(d):
        for j in range(d):
            entry, mirror = prior[i, j], prior[j, i].conjugate()
            close = square(entry - mirror) <= SKEW**2 * prior[i, i].real * prior[j, j].real
            total = entry + mirror
            packed[i * d + j] = (total.real + total.imag) / 2 if close else math.nan
    return packed


def moderate(powers: Array) -> bool:
    """Whether they leave room for every product on the way. Zero, NaN and infinity do not."""
    sure = True
    for power in powers:
        sure &= 1 / MODERATE < power < MODERATE
    return sure


def condition(packed: Array, whitening: Array) -> float:
    """The largest R_ii (R⁻¹)_ii, which ignores the units. Infinite unless they are moderate."""
    d, precisions, largest = len(whitening), column_squares(whitening), 0.0
    for i in range(d):
        variance = packed[i * d + i]
        if not (1 / MODERATE < variance < MODERATE and precisions[i] < math.inf):
            return math.inf
        largest = max(largest, variance * precisions[i])
    return largest


def near_tie(condition_number: float) -> float:
    """Far more than the scores' error, which is u times the condition of a factored matrix."""
    return max(LEAST_TIE, TIE_PER_CONDITION * condition_number)


def geometric_mean(values: Array) -> float:
    mean = 1.0
    for _ in range(2):  # the first pass rounds large logarithms
        total = 0.0
        for value in values:
            total += math.log(value / mean)
        mean *= math.exp(total / len(values))
    return mean
