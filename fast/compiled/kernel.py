"""Check one item, solve it, and vouch for the answer or leave the item to NumPy."""

import math

import numpy as np

from regcov.fast.algebra.linalg import MODERATE, Array
from regcov.fast.compiled.algebra import (
    add,
    cholesky,
    exponential_times,
    filled,
    gram,
    inner,
    inverse_columns,
    orthogonalize,
    outer_products,
    scaled,
    square,
    trace,
    unpack,
    weighted_sum,
)
from regcov.fast.compiled.equation import Problem, evaluate, residual_of
from regcov.fast.compiled.newton import GAVE_UP, ORTHOGONAL
from regcov.fast.compiled.path import NEAR_TIE, follow, select
from regcov.fast.solving.path import LONG_STEPS

SKEW = 1e-7  # a prior is surely Hermitian enough up to here
# The largest R_ii (R⁻¹)_ii. The answer loses u times its square root, by the rounding of W. The
# scores on the path lose u times the condition itself, which must be far below NEAR_TIE.
ANSWER_CONDITION, PATH_CONDITION = 1e4, 1e7

# m, the most steps, the fields of `engine.Terms`, alpha and tol. A plain tuple passes quickest.
Settings = tuple[int, int, float, float, float, float, float, float, float]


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
    (count, d), (m, _, linear, angular, prior_weight, a, size, alpha, tol) = rows.shape, settings
    (products, powers), prior = outer_products(rows), pack(given)
    prior_rows, whitening = cholesky(prior, d)
    if not (moderate(powers) and within(PATH_CONDITION, prior, whitening)):
        return GAVE_UP, 0.0
    problem = Problem(rows, prior_rows, m, linear, angular, prior_weight, a)

    is_scm = not (angular or a)
    if is_scm:
        mean, whitening, kept, steps = follow_means(problem, products, prior, whitening, alpha)
        residual = 0.0
    else:
        mean = prior  # Tyler starts here, and the circular Gaussian from reg_scm of all rows
        if not a:
            mean = weighted_mean(filled(count, 1.0), products, prior, alpha)
        elif m == count and not prior_weight:  # then neither the path nor the answer needs P
            for n in range(count):
                powers[n] = 1 / powers[n]
            mean = weighted_sum(powers, products)
        whitening = cholesky(mean, d)[1]
        if not within(PATH_CONDITION, mean, whitening):
            return GAVE_UP, 0.0
        whitening, kept, steps, residual = follow(problem, whitening, tol)
    if steps == GAVE_UP:
        return GAVE_UP, 0.0

    answer = mean if is_scm else gram(inverse_columns(whitening))
    if not within(ANSWER_CONDITION, answer, whitening):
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
        point = evaluate(problem, whitening, 0.0)
        following, gap = select(problem, point.tau)
        if not (gap > NEAR_TIE and within(PATH_CONDITION, mean, whitening)):
            break
        if inner(kept, following) == problem.m:
            # Forming the mean has cost W u × condition, which one step mends.
            residual = residual_of(problem, point, kept)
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


def within(condition: float, packed: Array, whitening: Array) -> bool:
    """Whether R has moderate variances and at most this condition, whatever its units."""
    d, sure = len(whitening), True
    for i in range(d):
        variance, precision = packed[i * d + i], 0.0
        for k in range(d):
            precision += square(whitening[k, i])
        sure &= 1 / MODERATE < variance < MODERATE and variance * precision < condition
    return sure


def geometric_mean(values: Array) -> float:
    mean = 1.0
    for _ in range(2):  # the first pass rounds large logarithms
        total = 0.0
        for value in values:
            total += math.log(value / mean)
        mean *= math.exp(total / len(values))
    return mean
