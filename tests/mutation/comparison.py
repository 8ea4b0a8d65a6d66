"""A random comparison with the textbook code, which owes nothing to the audit's cases or judge."""

import functools
import warnings

import numpy as np
from scipy.linalg import solve_triangular

from mutation import textbook

FUNCTIONS = ("reg_tyler", "reg_scm", "reg_cg_cov")
TOLERANCE = 1e-6
SCENES = ("plain", "plain", "heavy", "jammed", "units", "quantised", "zero-rows", "extreme-rows")
SCENES += ("scaled", "offset", "repeated")


def gaussian(rng, shape, is_complex):
    return rng.normal(size=shape) + (1j * rng.normal(size=shape) if is_complex else 0)


def draw_sizes(rng):
    d = rng.choice([rng.integers(1, 5), rng.integers(2, 13), rng.integers(9, 41)])
    near_d, ample = max(1, d + rng.integers(-2, 3)), rng.integers(2 * d, 6 * d + 12)
    n = rng.choice(
        [near_d, rng.integers(1, d + 1), ample, 2 ** rng.integers(3, 10), rng.integers(100, 2001)],
        p=[0.2, 0.08, 0.45, 0.1, 0.17],
    )
    return int(n), int(d)


def draw_scalars(rng):
    near_end = 10 ** rng.uniform(-3, -1)
    alphas = [0, 1, near_end, 1 - near_end, rng.integers(1, 8) / 8, rng.uniform()]
    shares = [1, rng.uniform(0.2, 1), rng.integers(4, 20) / 20, rng.uniform(0.9, 1)]
    return (
        float(rng.choice(alphas, p=[0.04, 0.14, 0.12, 0.15, 0.15, 0.4])),
        float(rng.choice(shares, p=[0.5, 0.25, 0.15, 0.1])),
    )


def draw_arrays(rng, function, scene, n, d):
    is_complex = rng.random() < (0.85 if function == "reg_cg_cov" else 0.55)
    mixing = np.eye(d) + gaussian(rng, (d, d), is_complex) / (2 * np.sqrt(d))
    x, earlier = (gaussian(rng, (rows, d), is_complex) @ mixing for rows in (n, 2 * d + 2))
    if scene == "jammed":
        jammers = gaussian(rng, (2, d), is_complex) * 10 ** (rng.choice([30, 50, 70, 90]) / 20)
        x, earlier = (
            z + gaussian(rng, (len(z), 2), is_complex) @ jammers / 2 for z in (x, earlier)
        )
    estimate = earlier.T @ earlier.conj() / len(earlier)
    priors = [np.eye(d), np.diag(estimate.diagonal().real), estimate, estimate]
    prior = priors[rng.integers(4)]
    if scene == "heavy":
        x /= np.abs(rng.normal(size=(n, 1)))
    elif scene in ("units", "scaled"):
        units = 10 ** rng.uniform(-5, 5, d) if scene == "units" else 10 ** rng.uniform(-15, 15)
        x, prior = x * units, prior * np.outer(units, units)
    elif scene == "quantised" and n > 3 * d + 8:
        gain = rng.choice([4, 30, 3000])
        x, prior = np.round(gain * x), gain**2 * prior
    elif scene == "zero-rows":
        x = np.insert(x, rng.integers(0, n + 1, rng.integers(1, 4)), 0, axis=0)[:2000]
    elif scene == "extreme-rows":
        rows = rng.integers(0, n, 2)
        x[rows] *= 10 ** rng.uniform(-40, 40 if function == "reg_tyler" else 4, (2, 1))
    elif scene == "offset":
        x += 5 * gaussian(rng, d, is_complex)
    elif scene == "repeated" and n > 6 * d:
        x[1] = x[0]
    return x, prior


def kept_count(n, p):
    return next(m for m in range(1, n + 1) if m / n >= p)


def is_well_posed(function, samples, prior, alpha, p):
    """Whether rows in general position have a solution, with a little to spare."""
    d, zeros = len(prior), np.sum(~samples.any(axis=1))
    if function == "reg_scm":
        return alpha < 1 or kept_count(len(samples), p) - zeros >= d
    m = kept_count(len(samples) - zeros, p)
    if function == "reg_cg_cov":
        return alpha < 1 or m >= d
    return m > d or alpha < 0.98 * m / d


def correlation(matrix):
    scale = np.sqrt(matrix.diagonal().real)
    return matrix / np.outer(scale, scale)


@functools.cache
def cases(function, number, seed=0):
    """Pairs of arguments and the textbook's answer, the smallest first."""
    rng, found = np.random.default_rng([seed, FUNCTIONS.index(function)]), []
    while len(found) < number:
        scene = SCENES[len(found) % len(SCENES)]
        arguments = *draw_arrays(rng, function, scene, *draw_sizes(rng)), *draw_scalars(rng)
        if is_well_posed(function, *arguments):
            answer = getattr(textbook, function)(*arguments)
            if np.linalg.cond(correlation(answer)) < 1e12:
                found.append((arguments, answer))
    return sorted(found, key=lambda case: case[0][0].size)


@functools.cache
def whole_share_cases(function):
    """p N is a whole number on paper, and in float64 lands just above or below it."""
    rng, found = np.random.default_rng(0), []
    for n, p in [(25, 0.28), (50, 0.56), (50, 0.58), (100, 0.55), (100, 0.57), (300, 0.81)]:
        arguments = *draw_arrays(rng, function, "plain", n, 3), 0.5, p
        found.append((arguments, getattr(textbook, function)(*arguments)))
    return found


def errors(function, answer, truth):
    """The entrywise error, and the whitened error beyond what the truth's rounding explains."""
    if function == "reg_tyler":
        answer = answer * abs(np.trace(truth) / np.trace(answer))
    scale, unit = np.sqrt(truth.diagonal().real), correlation(truth)
    difference, root = (answer - truth) / np.outer(scale, scale), np.linalg.cholesky(unit)
    whitened = np.linalg.solve(root, np.linalg.solve(root, difference).conj().T)
    return (
        np.linalg.norm(difference) / np.linalg.norm(unit),
        np.linalg.norm(whitened) - 1e-14 * np.linalg.cond(unit),
    )


def agrees(function, answer, truth):
    return all(error <= TOLERANCE for error in errors(function, answer, truth))


def is_another_optimum(function, answer, samples, prior, alpha, p):
    """Whether the answer is the solution for the rows that it would itself keep."""
    x = samples if function == "reg_scm" else samples[samples.any(axis=1)]
    y = solve_triangular(np.linalg.cholesky(answer), x.T, lower=True)
    tau = np.sum(np.abs(y) ** 2, axis=0)
    scores = tau - np.log(tau) / 2 if function == "reg_cg_cov" else tau
    kept = np.argsort(scores, kind="stable")[: kept_count(len(x), p)]
    return agrees(function, answer, getattr(textbook, function)(x[kept], prior, alpha))


def is_right(candidate, function, arguments, truth):
    samples, prior, alpha, p = arguments
    try:
        with warnings.catch_warnings(action="ignore"):
            answer = candidate(samples.copy(), prior.copy(), alpha, p=p)
            answer = np.asarray(getattr(answer, "matrix", answer))
            if answer.shape != truth.shape or not np.isfinite(answer).all():
                return False
            if agrees(function, answer, truth):
                return True
            return p < 1 and is_another_optimum(function, answer, *arguments)
    except Exception:
        return False


def first_difference(candidate, function, number):
    """A description of the first case that the candidate gets wrong, or None."""
    for arguments, truth in cases(function, number) + whole_share_cases(function):
        if not is_right(candidate, function, arguments, truth):
            samples, _, alpha, p = arguments
            field = "complex" if np.iscomplexobj(samples) else "real"
            return f"{field} N={len(samples)} d={len(truth)} alpha={alpha:.4g} p={p:.4g}"
    return None
