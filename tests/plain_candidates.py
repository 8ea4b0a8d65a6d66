"""Candidates as an engineer would type them from the formulas. They use nothing of regcov.

The keywords after `*`, but for p, eps and field, plant a fault.
"""

import math

import numpy as np
import scipy.linalg

NODES = np.exp(np.arange(-90, 90, 0.4))[:, None]
OTHER = {"real": "complex", "complex": "real"}


def field_of(*arrays):
    return "complex" if any(map(np.iscomplexobj, arrays)) else "real"


def anscm_eigenvalues(eigenvalues, *, field):
    a = 0.5 if field == "real" else 1
    scaled = NODES * np.maximum(eigenvalues, 0) / eigenvalues.max()
    return 0.4 * a * np.prod((1 + scaled) ** -a, axis=1) @ (scaled / (1 + scaled))


def respace(eigenvalues, eps):
    values, order = eigenvalues.copy(), np.argsort(eigenvalues, kind="stable")
    for below, above in zip(order, order[1:], strict=False):  # noqa: RUF007
        values[above] = max(values[above], (1 + eps) * values[below])
    return values


def anscm_closed_form(eigenvalues, *, eps=0):
    values = respace(eigenvalues, eps)
    mu = np.zeros(len(values)) + (len(values) == 1)
    for j, other in enumerate(values):
        rest = np.arange(len(values)) != j
        ratio = other / values[rest]
        mu[rest] += (np.log(ratio) / (ratio - 1) - 1 / ratio) * np.prod(1 / (1 - 1 / ratio))
    return mu


def anscm(matrix, *, field=None, spectrum=anscm_eigenvalues):
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * spectrum(values, field=field or field_of(matrix))) @ vectors.conj().T


def kl_gaussian(r0, r, *, field=None):
    values = scipy.linalg.eigh(r0, r, eigvals_only=True)
    return np.sum(values - 1 - np.log(values)) / (2 if (field or field_of(r)) == "real" else 1)


def kl_angular(r0, r, *, field=None):
    a, d = (0.5 if (field or field_of(r)) == "real" else 1), len(r)
    values = scipy.linalg.eigh(r0, r, eigvals_only=True)
    values /= np.exp(np.log(values).mean())
    gap = (1 + NODES[:, 0]) ** (-a * d) - np.prod((1 + NODES * values) ** -a, axis=1)
    return 0.4 * a * d * gap.sum()


def angular_entropy(r0, r, *, field=None):
    cd = len(r) * (1 if (field or field_of(r)) == "real" else 2)
    return (cd - 1) / cd * kl_angular(r0, r, field=field)


def angular_entropy_gradient(r0, r, *, field=None):
    cd, root = len(r) * (1 if (field or field_of(r)) == "real" else 2), power(r, 0.5)
    shape = anscm(power(r, -0.5) @ r0 @ power(r, -0.5), field=field)
    return (cd - 1) / 2 * (root @ shape @ root - r / len(r))


def matched_filter(covariance, steering, y):
    weights = np.linalg.solve(covariance, steering)
    return abs(np.vdot(weights, y)) ** 2 / np.vdot(steering, weights).real


def normalized_matched_filter(covariance, steering, y):
    return matched_filter(covariance, steering, y) / np.vdot(y, np.linalg.solve(covariance, y)).real


def power(matrix, exponent):
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * values**exponent) @ vectors.conj().T


def distances(samples, matrix):
    return (samples.conj() @ np.linalg.inv(matrix) * samples).real.sum(axis=1)


def keep(scores, p, count):
    return np.argsort(scores, kind="stable")[: count(p * len(scores))]


def iterate(step, matrix, tol, steps):
    for _ in range(steps):
        matrix, old = step(matrix), matrix
        if np.linalg.norm(matrix - old) <= tol * np.linalg.norm(old):
            break
    return matrix


def reg_scm(samples, prior, alpha, *, p=1, count=math.ceil, steps=100):
    def step(sigma):
        x = samples[keep(distances(samples, sigma), p, count)]
        return (1 - alpha) * prior + alpha * x.T @ x.conj() / len(x)

    return iterate(step, prior, 1e-14, steps)


def reg_tyler(
    samples, prior, alpha, *, p=1, field=None, count=math.ceil, tol=1e-12, steps=2000, **faults
):
    d, field = len(prior), field or field_of(samples, prior)
    is_mapped = field == "complex" and d > 1 and not faults.get("unmapped")
    w = alpha * (d - 1) / (d - (1 + alpha) / 2) if is_mapped else alpha
    spectrum = faults.get("spectrum", anscm_eigenvalues)

    def step(r):
        tau = distances(samples, r)
        kept = keep(tau, p, count)
        x, tau = samples[kept], tau[kept] ** faults.get("exponent", 1)
        new = w * (x.T / tau) @ x.conj() / len(x)
        if w < 1:
            root, whitener = power(r, 0.5), power(r, -0.5)
            shape = anscm(whitener @ prior @ whitener, field=field, spectrum=spectrum)
            new = new + (1 - w) * root @ shape @ root
        return (new + new.conj().T) / np.trace(new).real / 2

    return iterate(step, faults.get("start", prior), tol, steps)


def reg_cg_cov(samples, prior, alpha, *, p=1, count=math.ceil, tol=1e-12, half=0.5):
    def step(sigma):
        tau = distances(samples, sigma)
        kept = keep(tau - np.log(tau) / 2, p, count)
        x, weights = samples[kept], 1 - half / tau[kept]
        data = (x.T * weights) @ x.conj() / len(x)
        return ((1 - alpha) * prior + alpha * data) / (1 - alpha / (2 * len(prior)))

    return iterate(step, reg_scm(samples, prior, alpha), tol, 2000)
