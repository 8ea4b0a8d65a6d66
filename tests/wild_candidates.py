"""Estimators as people write them: samples first, a plain loop, and nothing of regcov.

The keywords plant a fault, or change a convention.
"""

import numpy as np
from scipy import optimize, stats


def distances(x, r, invert=np.linalg.inv):
    return (x.conj() @ invert(r) * x).real.sum(axis=1)


def weighted(x, weights=1):
    return (x.T * weights) @ x.conj() / len(x)


def at_trace_d(r):
    return r * len(r) / np.trace(r).real


def loop(step, x, start="identity", tol=1e-13, steps=3000):
    starts = {"identity": np.eye(x.shape[1]), "scm": weighted(x), "odd": np.diag(abs(x).max(0))}
    r = starts[start]
    for _ in range(steps):
        r, old = step(r), r
        if np.linalg.norm(r - old) <= tol * np.linalg.norm(old):
            break
    return r


def c_of(x):
    return 2 if np.iscomplexobj(x) else 1


def tyler(x, *, floor=0, guard=0, power=1, invert=np.linalg.inv, ridge=0, **stop):
    def step(r):
        tau = np.maximum(distances(x, r, invert), floor) ** power + guard
        return at_trace_d(weighted(x, 1 / tau)) + ridge * np.eye(len(r))

    return loop(step, x, **stop)


def huber(x, q=0.9, *, field=None, c=None, divisor=None, each=None, invert=np.linalg.inv, **stop):
    d, c = x.shape[1], c or (2 if field == "complex" else c_of(x))
    k = stats.chi2.ppf(q, c * d) / c
    b = divisor or (stats.chi2.cdf(c * k, c * d + 2) + k * (1 - q) / d if q < 1 else 1)

    def step(r):
        new = weighted(x, 1 / np.maximum(1, distances(x, r, invert) / k) / b)
        return each(new) if each else new

    return loop(step, x, **{"start": "scm"} | stop)


def student_t(x, nu=4, *, field=None, c=None, extra=0, **stop):
    d, c = x.shape[1], c or (2 if field == "complex" else c_of(x))

    def step(r):
        return weighted(x, (nu + c * d + extra) / (nu + c * distances(x, r)))

    return loop(step, x, **{"start": "scm"} | stop)


def shrunk_step(x, rho, r):
    return (1 - rho) * weighted(x, len(r) / distances(x, r)) + rho * np.eye(len(r))


def tyler_pcq(x, rho=0.3, **stop):
    return loop(lambda r: shrunk_step(x, rho, r), x, **stop)


def tyler_cwh(x, rho=0.2, **stop):
    return loop(lambda r: at_trace_d(shrunk_step(x, rho, r)), x, **stop)


def spatial_sign(x):
    return weighted(x, 1 / (abs(x) ** 2).sum(axis=1))


def shrinkage(x, weight=0.25):
    scm = weighted(x)
    return (1 - weight) * scm + weight * np.trace(scm).real / len(scm) * np.eye(len(scm))


def sphericity(x):
    """A number between 1/d and 1 that depends on the data, to pick a parameter by."""
    sign = spatial_sign(x)
    return 1 / (len(sign) * np.linalg.norm(sign) ** 2)


def less_mean(x):
    return x - x.mean(axis=0)


def less_median(x):
    return x - np.median(x, axis=0)


def less_spatial_median(x):
    def pull(centre):
        return ((x - centre).T / np.linalg.norm(x - centre, axis=1)).sum(axis=1)

    rough = optimize.minimize(lambda c: np.linalg.norm(x - c, axis=1).sum(), x.mean(axis=0)).x
    return x - optimize.root(pull, rough, tol=1e-15).x
