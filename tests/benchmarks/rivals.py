"""What regcov is timed against: two libraries, the paper's listing, and adaptive quadrature."""

import math
import warnings

import numpy as np
from pyriemann.geometry.covariance import covariance_mest
from scipy.integrate import quad_vec
from scipy.optimize import brentq
from scipy.stats import chi2
from statsmodels.robust.covariance import cov_tyler

ERROR = 1e-12  # what each rival must reach


def statsmodels(x, tol):
    return cov_tyler(x, maxiter=100_000, eps=tol).cov


def pyriemann(x, tol, kind="tyl", **settings):
    return covariance_mest(x.T, kind, tol=tol, n_iter_max=100_000, assume_centered=True, **settings)


def same_huber(d):
    """regcov's q, close to 0.9, and the q at which pyRiemann solves that equation for real samples.

    pyRiemann's constants differ, but up to scale the answer depends only on their ratio k/b.
    """

    def ours(q):
        k = chi2.ppf(q, d)
        return k / (chi2.cdf(k, d + 2) + k * (1 - q) / d)

    q = chi2.cdf(2 * ours(0.9), d)
    k = chi2.ppf(q, d) / 2
    ratio = k / (chi2.cdf(2 * k, d + 1) + k * (1 - q) / d)
    return brentq(lambda own: ours(own) - ratio, 0.5, 0.99, xtol=1e-16), q


def peers(x):
    """statsmodels has no complex field."""
    return [pyriemann] if np.iscomplexobj(x) else [statsmodels, pyriemann]


# The listing leaves anscm open. It gets a fixed trapezoid rule, the quickest plain choice.
NODES = np.exp(np.arange(-36, 36, 0.25))


def listing(x, prior, alpha, tol, p=1):
    """The paper's reg_Tyler, or reg_pTyler, in plain NumPy. Returns the matrix and its steps."""
    m, d = math.ceil(p * len(x)), x.shape[1]
    a = 1 if np.iscomplexobj(x) else 0.5
    w = alpha * (d - 1) / (d - (1 + alpha) / 2) if a == 1 else alpha
    r, eye = prior, np.eye(d)
    for iteration in range(1, 100_000):
        values, vectors = np.linalg.eigh(r)
        root = (vectors * values**0.5) @ vectors.conj().T
        inverse_root = (vectors * values**-0.5) @ vectors.conj().T
        values, vectors = np.linalg.eigh(inverse_root @ prior @ inverse_root)
        terms = np.outer(values / values.max(), NODES)
        mu = (terms / (1 + terms)) @ np.exp(-a * np.log1p(terms).sum(axis=0))
        z = x @ inverse_root.T
        lengths = np.linalg.norm(z, axis=1)
        z /= lengths[:, None]
        if p < 1:
            z = z[np.argsort(lengths)[:m]]
        s = (1 - w) * (vectors * (mu / mu.sum())) @ vectors.conj().T + w / m * z.T @ z.conj()
        values, vectors = np.linalg.eigh(d * s / np.trace(s).real - eye)
        r = root @ (vectors * np.exp(values)) @ vectors.conj().T @ root
        r /= np.trace(r).real
        if np.linalg.norm(values) <= tol:
            return r, iteration
    raise RuntimeError("the listing did not converge")


def adaptive_anscm(values):
    """anscm's eigenvalues in the complex field."""

    def integrand(t):
        growth = 1 + values * t
        return values / growth / growth.prod()

    return quad_vec(integrand, 0, np.inf, epsabs=0, epsrel=1e-13)[0]


def matched_filter(covariance, steering, y):
    """For steering vectors (S, d) and test vectors (Y, d), with no checks."""
    w = np.linalg.solve(covariance, steering.T).T
    return abs(w.conj() @ y.T) ** 2 / np.vecdot(steering, w).real[:, None]


def normalized_matched_filter(covariance, steering, y):
    energy = np.vecdot(y, y @ np.linalg.inv(covariance).T).real
    return matched_filter(covariance, steering, y) / energy


def shape_error(matrix, truth):
    matrix, truth = matrix / np.trace(matrix).real, truth / np.trace(truth).real
    return np.linalg.norm(matrix - truth) / np.linalg.norm(truth)


def loosest_tolerance(solve, truth):
    """The largest tolerance, in steps of a third of a decade, at which `solve` reaches ERROR."""

    def suffices(tol):
        with warnings.catch_warnings(action="ignore"):
            return shape_error(solve(tol), truth) <= ERROR

    for decade in filter(suffices, np.logspace(-5, -15, 11)):
        return next(filter(suffices, decade * 10 ** (np.array([2, 1]) / 3)), decade)
    raise RuntimeError(f"no tolerance gives an error of {ERROR}")
