"""The estimators' common equation, its cost and its Hessian, at one estimate R.

R is held as a whitening matrix W, with Wᴴ W = R⁻¹. With z_n = W x_n and τ_n = |z_n|²,

    S = prior term + Σ_K (linear + angular/(offset + τ_n)) z_n z_nᴴ / m = I

`kept` is 1 for the rows in K, and 0 for the others.
"""

import math
from typing import NamedTuple

import numpy as np

from regcov.fast.algebra.linalg import Array, U
from regcov.fast.algebra.quadrature import nodes
from regcov.fast.compiled.algebra import (
    add,
    filled,
    gram,
    inner,
    orthogonalize,
    outer_products,
    product,
    scaled,
    trace,
    weighted_sum,
)

WIDEST = 26  # the table serves a whitened prior of trace 1 with eigenvalues from e^−WIDEST up
TIMES, WEIGHTS = nodes(0, WIDEST)[0] ** 2, nodes(0, WIDEST)[1]
STRIDE = 8  # nodes between two tests of whether the rest matter


class Problem(NamedTuple):
    rows: Array
    prior_rows: Array  # P is the sum of their outer products
    m: int
    near_tie: float  # rounding could decide a choice on the path that has less room than this
    linear: float
    angular: float
    offset: float
    prior_weight: float
    a: float  # anscm's exponent for Tyler, whose scale is free; 0 for the other estimators


class Iterate(NamedTuple):
    """What depends on R, but not on K."""

    whitening: Array
    products: Array  # z_n z_nᴴ
    tau: Array
    prior_term: Array
    prior_cost: float
    pairs: Array  # E |y_i|² |y_j|² for the prior's direction y, over 1 + δ_ij/a


def evaluate(problem: Problem, whitening: Array, cosine: float) -> Iterate:
    """For Tyler this rotates W in place, until the whitened prior is diagonal within `cosine`."""
    d, weight = len(whitening), problem.prior_weight
    term, cost, pairs = filled(d * d, 0.0), 0.0, np.empty((0, 0))
    if weight and problem.a:
        spectrum = orthogonalize(product(whitening, problem.prior_rows.T), whitening, cosine)
        term, cost, pairs = anscm(spectrum, problem.a)
    elif weight:
        term = gram(product(problem.prior_rows, whitening.T))
        cost = trace(term, d)
    products, tau = outer_products(product(problem.rows, whitening.T))
    return Iterate(whitening, products, tau, scaled(weight, term), weight * cost, pairs)


def anscm(spectrum: Array, a: float) -> tuple[Array, float, Array]:
    """anscm of a diagonal matrix, E log τ(y) but for a constant, and `pairs`. NaN off the table."""
    d = len(spectrum)
    size = inner(spectrum, filled(d, 1.0))
    count = nodes_needed(scaled(1 / size, spectrum), a)
    shares, density = np.empty((d, count)), filled(count, 1.0)
    for i in range(d):
        value = spectrum[i] / size if spectrum[i] > size * math.exp(-WIDEST) else math.nan
        for t in range(count):
            growth = 1 + value * TIMES[t]
            shares[i, t] = value * TIMES[t] / growth
            density[t] *= growth
    mean_log = math.log(size)
    for t in range(count):
        density[t] = WEIGHTS[t] / (density[t] if a == 1 else math.sqrt(density[t]))
        mean_log -= density[t]  # as log x − log y = ∫ (e^(−ty) − e^(−tx)) dt/t
    matrix, pairs = filled(d * d, 0.0), np.empty((d, d))
    for i in range(d):
        matrix[i * d + i] = inner(shares[i], density)
        for j in range(i + 1):
            integral = 0.0
            for t in range(count):
                integral += shares[i, t] * shares[j, t] * density[t]
            pairs[i, j] = pairs[j, i] = a * integral
    return scaled(1 / trace(matrix, d), matrix), mean_log, pairs


def nodes_needed(spectrum: Array, a: float) -> int:
    """The number of nodes after which the density is too small to change any eigenvalue."""
    for count in range(STRIDE, len(TIMES), STRIDE):
        growth, least = 1.0, 1.0
        for value in spectrum:
            growth, least = growth * (1 + value * TIMES[count]), min(least, value)
        if (growth if a == 1 else math.sqrt(growth)) * least > 1 / U:
            return count
    return len(TIMES)


def residual_of(problem: Problem, iterate: Iterate, kept: Array) -> Array:
    """S − I."""
    d, weights = len(iterate.whitening), np.empty(len(kept))
    for n in range(len(kept)):
        weight = problem.linear + problem.angular / (problem.offset + iterate.tau[n])
        weights[n] = kept[n] * weight / problem.m
    s = add(weighted_sum(weights, iterate.products), 1.0, iterate.prior_term)
    level = trace(s, d) / d if problem.a else 1.0  # Tyler's is 1 too, but for rounding
    for i in range(d):
        s[i * d + i] -= level
    return s


def rise(problem: Problem, old: Iterate, new: Iterate, kept: Array) -> float:
    """The change in the cost for this K, without that of log det R."""
    total = new.prior_cost - old.prior_cost
    for n in range(len(kept)):
        linear = problem.linear * (new.tau[n] - old.tau[n])
        growth = (problem.offset + new.tau[n]) / (problem.offset + old.tau[n])
        total += kept[n] * (linear + problem.angular * math.log(growth)) / problem.m
    return total


def hessian(problem: Problem, iterate: Iterate, kept: Array, step: Array) -> Array:
    """Δ, less what the weights and the prior's term gain along Δ. It is exact where S = I."""
    d, image, products = len(iterate.whitening), scaled(1.0, step), iterate.products
    for n in range(len(kept)):
        if kept[n]:
            along_row = 0.0
            for k in range(len(step)):
                along_row += products[n, k] * step[k]
            along_row *= problem.angular / (problem.m * (problem.offset + iterate.tau[n]) ** 2)
            for k in range(len(step)):
                image[k] -= along_row * products[n, k]
    for i in range(len(iterate.pairs)):
        along_diagonal = 0.0
        for j in range(d):
            response = problem.prior_weight * iterate.pairs[i, j]
            image[i * d + j] -= response * step[i * d + j]
            along_diagonal += response * step[j * d + j]
        image[i * d + i] -= problem.a * along_diagonal
    # The cost is flat along I where the scale is free, so rounding would grow there.
    level = trace(step, d) / d if problem.a else 0.0
    for i in range(d):
        image[i * d + i] += level
    return image
