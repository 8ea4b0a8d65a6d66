"""Correct implementations that differ from the textbook's in method, conventions or rounding.

Each replaces some of the textbook's helpers, or wraps an estimator. The audit must pass them all.
"""

import functools
import heapq
import math
from dataclasses import dataclass
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
from scipy.linalg import cholesky, eigh, expm, qr, qr_insert, solve_triangular, svd

from mutation import textbook
from mutation.mutants import SOURCE, load

RNG = np.random.default_rng(0)


def variant(function, **helpers):
    """The textbook's estimator, with these helpers in place of its own."""
    namespace = load(SOURCE)
    assert set(helpers) <= set(namespace)
    namespace.update(helpers)
    return namespace[function]


# Other linear algebra


def scatter_in_long_double(x, weights):
    wide = x.astype(np.result_type(x, np.longdouble))
    return textbook.scatter(wide, weights).astype(x.dtype)


def scatter_in_blocks(x, weights):
    """Compensated summation over blocks of 48 rows, the last block first."""
    weights, total, lost = np.broadcast_to(weights, len(x)), 0, 0
    for start in reversed(range(0, len(x), 48)):
        term = textbook.scatter(x[start : start + 48], weights[start : start + 48]) - lost
        total, before = total + term, total
        lost = (total - before) - term
    return total


def scatter_in_real_arithmetic(x, weights):
    a, b = x.real, x.imag
    symmetric, mixed = (a.T * weights) @ a + (b.T * weights) @ b, (b.T * weights) @ a
    return symmetric + 1j * (mixed - mixed.T) if np.iscomplexobj(x) else symmetric


def scm_by_row_updates(samples, prior, alpha, p=1):
    """A square-root filter: Givens rotations fold the kept rows into the prior's factor."""
    x, prior = textbook.read(samples, prior)
    kept, root = scm_kept(x, prior, alpha, p), cholesky(prior, lower=True)
    upper, identity = math.sqrt(1 - alpha) * root.T, np.eye(len(root), dtype=x.dtype)
    for row in math.sqrt(alpha / len(kept)) * x[kept]:
        upper = qr_insert(identity, upper, row, len(root))[1][:-1]
    return upper.T @ upper.conj()


def exp_factor_by_pade(values, vectors):
    half = expm((vectors * values / 2) @ vectors.conj().T)
    return qr(half, mode="r")[0].conj().T


# Other quadrature and other solvers


def anscm_by_gauss_legendre(root, a):
    vectors, sigma, _ = svd(root)
    points, weights = gauss_legendre_panels()
    scaled = np.outer(np.exp(points), (sigma / sigma[0]) ** 2)
    density = weights * np.exp(-a * np.log1p(scaled).sum(axis=1))
    return (vectors * (a * density @ (scaled / (1 + scaled)))) @ vectors.conj().T


@functools.cache
def gauss_legendre_panels():
    points, weights = np.polynomial.legendre.leggauss(14)
    centres = np.arange(-39, 80, 2)
    return np.add.outer(centres, points).ravel(), np.tile(weights, len(centres))


def tyler_from_a_random_start(x, root, w, a, factor):
    d = len(factor)
    start = factor @ (np.eye(d) + np.tril(RNG.normal(size=(d, d)), -1) / d)
    return textbook.solve_tyler(x, root, w, a, start)


class WarmStart:
    """Starts from the last call's correction where the size fits, and still converges."""

    def __init__(self):
        self.correction = np.eye(0)

    def __call__(self, x, root, w, a, factor):
        fits = self.correction.shape == factor.shape and self.correction.dtype == factor.dtype
        is_mild = fits and np.linalg.cond(self.correction) < 10
        answer = textbook.solve_tyler(
            x, root, w, a, factor @ self.correction if is_mild else factor
        )
        self.correction = solve_triangular(factor, answer, lower=True)
        return answer


def cg_by_anderson_mixing(x, root, alpha):
    """Anderson acceleration, in coordinates where the weighted mean is the identity."""
    factor, identity = textbook.mean_factor(x, root, alpha), np.eye(len(root), dtype=complex)
    y, b = textbook.whiten(factor, x), textbook.whiten(factor, root.T).T
    matrix, images, residuals = identity, [], []
    for _ in range(80):
        step = cholesky(matrix, lower=True)
        side = textbook.cg_side(textbook.whiten(step, y), textbook.whiten(step, b.T).T, alpha)
        residual = step @ (side - identity) @ step.conj().T / 2
        if np.linalg.norm(residual) < 1e-14:
            break
        images, residuals = [*images[-1:], matrix + residual], [*residuals[-1:], residual]
        matrix = images[-1]
        if len(images) == 2 and np.linalg.norm(residual) < 1e-3:
            change = residuals[1] - residuals[0]
            share = np.vdot(change, residual).real / (np.vdot(change, change).real + 1e-300)
            matrix = matrix - np.clip(share, -1, 1) * (images[1] - images[0])
    return factor @ step


def cg_by_exp_steps(x, root, alpha):
    """The paper's exp step at a fixed length, stopped with only two digits to spare."""
    factor = textbook.mean_factor(x, root, alpha)
    y, b = textbook.whiten(factor, x), textbook.whiten(factor, root.T).T
    for _ in range(100):
        values, vectors = eigh(textbook.cg_side(y, b, alpha) - np.eye(len(root)))
        if np.abs(values).max() < 1e-11:
            break
        step = textbook.exp_factor(values / (2 + np.abs(values).max()), vectors)
        factor, y, b = factor @ step, textbook.whiten(step, y), textbook.whiten(step, b.T).T
    return factor


# Other ways to choose the rows


def count_by_bisection(n, p):
    return 1 + int(np.searchsorted(np.arange(1, n + 1) / n, p))


def select_by_heap(scores, m):
    cut = heapq.nsmallest(m, scores.tolist())[-1]
    below, near = scores < cut * (1 - 1e-12), scores <= cut * (1 + 1e-12)
    return np.r_[np.flatnonzero(below), np.flatnonzero(near & ~below)][:m]


def scm_kept(x, prior, alpha, p):
    root, m = cholesky(prior, lower=True), textbook.count(len(x), p)

    def solve(rows, _):
        return textbook.mean_factor(rows, root, alpha)

    return textbook.settle(x, root, m, textbook.lengths, solve, 200)[1]


def scm_with_exact_weights(samples, prior, alpha, p=1):
    """Divides once, at the end, by the common denominator of the two weights."""
    x, prior = textbook.read(samples, prior)
    x = x[scm_kept(x, prior, alpha, p)]
    prior_weight = float((1 - Fraction(alpha)) * len(x))
    return (prior_weight * prior + alpha * np.einsum("ni,nj->ij", x, x.conj())) / len(x)


# Other coordinates and conventions


def with_channels_reversed(estimator):
    def candidate(samples, prior, alpha, p=1):
        return estimator(samples[:, ::-1], prior[::-1, ::-1], alpha, p)[::-1, ::-1]

    return candidate


def with_channels_equilibrated(estimator):
    def candidate(samples, prior, alpha, p=1):
        units = 2.0 ** np.round(np.log2(prior.diagonal().real) / 2)
        both = np.outer(units, units)
        return both * estimator(samples / units, prior / both, alpha, p)

    return candidate


def on_conjugates(estimator):
    def candidate(samples, prior, alpha, p=1):
        return estimator(samples.conj(), prior.T, alpha, p).T

    return candidate


def with_random_phases(estimator):
    def candidate(samples, prior, alpha, p=1):
        phases = np.exp(2j * np.pi * RNG.random((len(samples), 1)))
        return estimator(phases * samples, prior, alpha, p)

    return candidate


def tyler_at_determinant_one(samples, prior, alpha, p=1):
    matrix = textbook.reg_tyler(samples, prior, alpha, p)
    return matrix / np.exp(np.linalg.slogdet(matrix)[1] / len(matrix))


def tyler_cached_on_its_input(samples, prior, alpha, p=1):
    def frozen(array):
        return tuple(map(tuple, array.tolist()))

    return cached_tyler(frozen(samples), frozen(prior), samples.dtype, prior.dtype, alpha, p)


@functools.lru_cache(maxsize=64)
def cached_tyler(samples, prior, samples_dtype, prior_dtype, alpha, p):
    matrix = textbook.reg_tyler(
        np.array(samples, samples_dtype), np.array(prior, prior_dtype), alpha, p
    )
    matrix = np.asfortranarray(matrix / len(matrix))
    matrix.flags.writeable = False
    return matrix


def scm_with_whitener_and_kept_rows(samples, prior, alpha, p=1):
    """The whitener is a triangular factor, not the Hermitian root."""
    x, prior = textbook.read(samples, prior)
    kept = scm_kept(x, prior, alpha, p)
    factor = textbook.mean_factor(x[kept], cholesky(prior, lower=True), alpha)
    return SimpleNamespace(
        matrix=factor @ factor.conj().T,
        whitener=solve_triangular(factor, np.eye(len(factor)), lower=True),
        kept=np.isin(np.arange(len(x)), kept),
    )


def cg_as_nested_lists(samples, prior, alpha, p=1):
    """Only the lower triangle is computed, and then mirrored."""
    matrix = textbook.reg_cg_cov(samples, prior, alpha, p)
    lower = np.tril(matrix, -1)
    return (lower + np.diag(matrix.diagonal().real) + lower.conj().T).tolist()


BY_FUNCTION = {
    "reg_tyler": {
        "gauss-legendre": variant("reg_tyler", anscm=anscm_by_gauss_legendre),
        "pade-exponential": variant("reg_tyler", exp_factor=exp_factor_by_pade),
        "random-start": variant("reg_tyler", solve_tyler=tyler_from_a_random_start),
        "warm-start": variant("reg_tyler", solve_tyler=WarmStart()),
        "channels-reversed": with_channels_reversed(textbook.reg_tyler),
        "channels-equilibrated": with_channels_equilibrated(textbook.reg_tyler),
        "determinant-one": tyler_at_determinant_one,
        "cached-and-read-only": tyler_cached_on_its_input,
    },
    "reg_scm": {
        "long-double": variant("reg_scm", scatter=scatter_in_long_double),
        "compensated-blocks": variant("reg_scm", scatter=scatter_in_blocks),
        "heap": variant("reg_scm", select=select_by_heap, count=count_by_bisection),
        "square-root-filter": scm_by_row_updates,
        "one-division": scm_with_exact_weights,
        "triangular-whitener": scm_with_whitener_and_kept_rows,
    },
    "reg_cg_cov": {
        "anderson": variant("reg_cg_cov", solve_cg=cg_by_anderson_mixing),
        "exp-steps-to-1e-11": variant("reg_cg_cov", solve_cg=cg_by_exp_steps),
        "real-arithmetic": variant("reg_cg_cov", scatter=scatter_in_real_arithmetic),
        "conjugates": on_conjugates(textbook.reg_cg_cov),
        "random-phases": with_random_phases(textbook.reg_cg_cov),
        "nested-lists": cg_as_nested_lists,
    },
}


@dataclass(frozen=True)
class Unusual:
    """Has a `Mutant`'s interface, and holds only names, so that it can go to another process."""

    function: str
    name: str

    @property
    def id(self):
        return f"{self.function}/unusual/{self.name}"

    def build(self):
        return BY_FUNCTION[self.function][self.name]


UNUSUAL = [Unusual(function, name) for function, names in BY_FUNCTION.items() for name in names]
