"""The ways in which code centres its samples. Each returns None where it is ill determined."""

import numpy as np

from regcov.verification.models.algebra import Array, solve, squared_norms
from regcov.verification.models.model import Model

MOST_STEPS = 2000  # of a reweighted mean, which needs more only next to a row
SETTLED = 1e-15  # a step below this share of the rows' spread is rounding
FLATTEST = 1e-3  # along an axis with less of the curvature, the spatial median is ill determined
MOST_PAIRED = 100  # rows, since there are N²/2 pairs


def less_mean(samples: Array) -> Array:
    return np.asarray(samples - samples.mean(axis=0))


def less_coordinate_median(samples: Array) -> Array:
    centred = samples - np.median(samples.real, axis=0)
    is_complex = np.iscomplexobj(samples)
    return np.asarray(centred - 1j * np.median(samples.imag, axis=0) if is_complex else centred)


def less_spatial_median(samples: Array) -> Array | None:
    """Less the point of least total distance to the rows, by Weiszfeld's iteration.

    Where that point is a row, what is left of the row is rounding, and no answer is the right one.
    """
    centre = samples.mean(axis=0)
    spread = np.median(np.linalg.norm(less_coordinate_median(samples), axis=1))
    for _ in range(MOST_STEPS):
        distances = np.linalg.norm(rows := samples - centre, axis=1)
        if distances.min() <= FLATTEST * spread:
            return None
        weights = 1 / distances
        centre = centre + (step := weights @ rows / weights.sum())
        if np.linalg.norm(step) <= SETTLED * spread:
            curvature = 1 - np.linalg.norm(rows.T * weights**1.5, 2) ** 2 / weights.sum()
            return np.asarray(samples - centre) if curvature > FLATTEST else None
    return None


def pairs(samples: Array) -> Array | None:
    """The difference of every two rows, on which a symmetrised estimator works."""
    if len(samples) > MOST_PAIRED:
        return None
    first, second = np.triu_indices(len(samples), 1)
    return np.asarray(samples[first] - samples[second])


def less_joint_location(model: Model, matrix: Array, power: float) -> Array | None:
    """Less the location that goes with this scatter: the mean weighted by u(τ) to this power."""
    root = np.linalg.cholesky(matrix)
    rows, weights = solve(root, model.samples.T).T, np.full(model.m, 1 / model.m)
    centre = weights @ rows
    for _ in range(MOST_STEPS // 5):
        tau = squared_norms(rows - centre)
        if tau.min() <= FLATTEST**2 * np.median(tau):
            return None
        weights = model.weight(tau) ** power
        weights, before = weights / weights.sum(), centre
        centre = weights @ rows
        if np.linalg.norm(centre - before) <= 10 * SETTLED * np.sqrt(tau.mean()):
            return np.asarray(model.samples - weights @ model.samples)
    return None
