"""The paper's three estimators, written from their definitions with nothing of regcov.

This is the source that the mutants are made from. An estimate is held as its Cholesky factor,
since the matrix itself loses the weak directions under a jammer. Every loop has a fixed bound, so
no mutant can hang. The problem is assumed to have a solution.
"""

import math

import numpy as np
from scipy.linalg import cholesky, eigh, qr, solve_triangular, svd

# The trapezoid rule in log t, for integrals against dt / t
NODES = np.exp(0.3 * np.arange(-130, 260))
WEIGHTS = np.full(len(NODES), 0.3)


def read(samples, prior):
    samples, prior = np.asarray(samples), np.asarray(prior)
    dtype = np.result_type(samples, prior, float)
    return samples.astype(dtype), (prior + prior.conj().T).astype(dtype) / 2


def nonzero_rows(x):
    return x[np.any(x != 0, axis=1)]


def count(n, p):
    m = math.ceil(p * n)
    if (m - 1) / n >= p:  # the product was rounded up
        m -= 1
    if m / n < p:
        m += 1
    return m


def select(scores, m):
    cut = np.sort(scores)[m - 1]
    tied = np.abs(scores - cut) <= 1e-12 * cut
    order = np.argsort(np.where(tied, cut, scores), kind="stable")
    return np.sort(order[:m])


def scatter(x, weights):
    return (x.T * weights) @ x.conj()


def whiten(factor, x):
    return solve_triangular(factor, x.T, lower=True).T


def lengths(y):
    """The square root of each τ, found without overflow or underflow."""
    size = np.maximum(np.abs(y).max(axis=1), 1e-300)
    return size * np.linalg.norm(y / size[:, None], axis=1)


def directions(y):
    return y / lengths(y)[:, None]


def mean_factor(x, root, alpha):
    """A triangular factor of the weighted mean of the prior and the SCM."""
    rows = np.vstack([math.sqrt(alpha / len(x)) * x, math.sqrt(1 - alpha) * root.T])
    return qr(rows, mode="r")[0][: len(root)].T


def exp_factor(values, vectors):
    return cholesky((vectors * np.exp(values)) @ vectors.conj().T, lower=True)


def anscm_terms(root, a):
    """The eigenvectors of root rootᴴ, its norm, and the two factors of the integrand."""
    vectors, sigma, _ = svd(root)
    scaled = np.outer(NODES, (sigma / sigma[0]) ** 2)
    density = WEIGHTS * np.exp(-a * np.log1p(scaled).sum(axis=1))
    return vectors, sigma[0], scaled / (1 + scaled), density


def anscm(root, a):
    vectors, _, shares, density = anscm_terms(root, a)
    mu = a * density @ shares
    return (vectors * mu) @ vectors.conj().T


def tyler_side(y, root, w, a):
    """The right-hand side S, for whitened samples and a factor of the whitened prior."""
    m, d = y.shape
    return d * ((1 - w) * anscm(root, a) + scatter(directions(y), w / m))


def tyler_cost(y, root, w, a):
    _, largest, _, density = anscm_terms(root, a)
    return 2 * w * np.log(lengths(y)).mean() + (1 - w) * (2 * np.log(largest) - density.sum())


def cg_side(y, root, alpha):
    m, d = y.shape
    data = scatter(y, 1 / m) - scatter(directions(y), 0.5 / m)
    return ((1 - alpha) * root @ root.conj().T + alpha * data) / (1 - alpha / (2 * d))


def cg_score(y):
    length = lengths(y)
    return length**2 - np.log(length)


def cg_cost(y, root, alpha):
    return alpha * cg_score(y).mean() + (1 - alpha) * np.linalg.norm(root) ** 2


def walk(x, root, factor, m, score, side, cost, det_weight):
    """Take the paper's guarded exp steps until the estimate has almost stopped moving."""
    for _ in range(250):
        y, b = whiten(factor, x), whiten(factor, root.T).T
        y = y[select(score(y), m)]
        values, vectors = eigh(side(y, b) - np.eye(len(b)))
        if np.linalg.norm(values) < 1e-4:
            break
        t, before = min(1, 8 / np.abs(values).max()), cost(y, b)
        for _ in range(8):
            step = exp_factor(t * values, vectors)
            after = cost(whiten(step, y), whiten(step, b.T).T) + det_weight * t * values.sum()
            if before - after >= 0.1 * t * det_weight * (values @ values):
                break
            t /= 2
        else:
            break
        factor = factor @ step
    return factor


def settle(x, factor, m, score, solve, rounds=5):
    """Solve for the kept rows and choose them again, until they agree with their solution."""
    kept = select(score(whiten(factor, x)), m)
    for _ in range(rounds):
        factor = solve(x[kept], factor)
        previous, kept = kept, select(score(whiten(factor, x)), m)
        if np.array_equal(kept, previous):
            break
    return factor, kept


def conjugate_gradients(operator, target):
    answer, residual, direction = np.zeros_like(target), target, target
    size = first = np.vdot(target, target).real
    for _ in range(40):
        if size <= 1e-4 * first:
            break
        image = operator(direction)
        length = size / np.vdot(direction, image).real
        answer, residual = answer + length * direction, residual - length * image
        size, previous = np.vdot(residual, residual).real, size
        direction = residual + size / previous * direction
    return answer


def newton_direction(y, root, w, a):
    m, d = y.shape
    basis, _, shares, density = anscm_terms(root, a)
    u = directions(y) @ basis.conj()
    side = basis.conj().T @ tyler_side(y, root, w, a) @ basis
    moments = a * (shares.T * density) @ shares
    gradient = (side + side.conj().T) / 2 - np.eye(d)
    damping = 1e-3 * np.linalg.norm(gradient) + 1e-12

    def hessian(delta):
        data = scatter(u, np.sum((u.conj() @ delta) * u, axis=1).real / m)
        prior = a * np.diag(moments @ delta.diagonal()) + moments * delta
        image = side @ delta - d * (w * data + (1 - w) * prior) + damping * delta
        return (image + image.conj().T) / 2

    delta = conjugate_gradients(hessian, gradient - np.trace(gradient) / d * np.eye(d))
    return basis @ delta @ basis.conj().T


def solve_tyler(x, root, w, a, factor):
    """Newton's method, since the fixed-point iteration crawls near the existence boundary."""
    for _ in range(60):
        delta = newton_direction(whiten(factor, x), whiten(factor, root.T).T, w, a)
        values, vectors = eigh(delta)
        spread = np.ptp(values) + 1e-300
        t = min(np.log1p(spread), 8) / spread  # short enough that the cost must fall
        factor = factor @ exp_factor(t * (values - values.mean()), vectors)
        if spread < 1e-9:
            break
    return factor


def solve_cg(x, root, alpha):
    """A relaxed fixed-point iteration, which stays positive definite and halves the error."""
    factor, identity = mean_factor(x, root, alpha), np.eye(len(root))
    y, b = whiten(factor, x), whiten(factor, root.T).T
    relaxation = 1 / (1 + alpha / (2 - alpha / len(root)))
    for _ in range(50):
        residual = cg_side(y, b, alpha) - identity
        if np.linalg.norm(residual) < 1e-13:
            break
        step = cholesky(identity + relaxation * residual, lower=True)
        factor, y, b = factor @ step, whiten(step, y), whiten(step, b.T).T
    return factor


def reg_tyler(samples, prior, alpha, p=1):
    x, prior = read(samples, prior)
    x = nonzero_rows(x)
    n, d = x.shape
    if d == 1:
        return np.ones_like(prior)
    a, w = 0.5, alpha
    if np.iscomplexobj(x):
        a = 1
        w = alpha * (d - 1) / (d - (1 + alpha) / 2)
    m = count(n, p)
    factor = root = cholesky(prior, lower=True)
    if m < n:
        side, cost = lambda y, b: tyler_side(y, b, w, a), lambda y, b: tyler_cost(y, b, w, a)
        factor = walk(x, root, factor, m, lengths, side, cost, 1 / d)
    factor, _ = settle(x, factor, m, lengths, lambda x, start: solve_tyler(x, root, w, a, start))
    matrix = factor @ factor.conj().T
    matrix = matrix * (d / np.trace(matrix).real)
    return matrix


def reg_scm(samples, prior, alpha, p=1):
    x, prior = read(samples, prior)
    n = len(x)
    m = count(n, p)
    if m < n:
        root = cholesky(prior, lower=True)
        _, kept = settle(x, root, m, lengths, lambda x, _: mean_factor(x, root, alpha), 200)
        x = x[kept]
    matrix = (1 - alpha) * prior + scatter(x, alpha / m)
    return matrix


def reg_cg_cov(samples, prior, alpha, p=1):
    x, prior = read(samples, prior)
    x = nonzero_rows(x).astype(complex)
    n, d = x.shape
    m = count(n, p)
    root = cholesky(prior, lower=True)
    factor = mean_factor(x, root, alpha)
    if m < n:
        side, cost = lambda y, b: cg_side(y, b, alpha), lambda y, b: cg_cost(y, b, alpha)
        factor = walk(x, root, factor, m, cg_score, side, cost, 1 - alpha / (2 * d))
    factor, _ = settle(x, factor, m, cg_score, lambda x, _: solve_cg(x, root, alpha))
    matrix = factor @ factor.conj().T
    return matrix
