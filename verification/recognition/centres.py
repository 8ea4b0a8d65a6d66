"""The points that code may subtract from its samples before it estimates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from regcov.verification.models.algebra import Array

MOST_STEPS = 2000  # of Weiszfeld's iteration, which needs more only next to a row
SETTLED = 1e-15  # a step below this share of the rows' spread is rounding
FLATTEST = 1e-3  # along an axis with less of the curvature, the spatial median is ill determined


def coordinate_median(samples: Array) -> Array:
    median = np.median(samples.real, axis=0)
    if np.iscomplexobj(samples):
        return np.asarray(median + 1j * np.median(samples.imag, axis=0))
    return np.asarray(median)


def spatial_median(samples: Array) -> Array | None:
    """The point of least total distance to the rows, or None where it is a row or ill determined.

    There, what is left of the nearest row after centring is rounding, and no answer is the right
    one.
    """
    centre = samples.mean(axis=0)
    spread = np.median(np.linalg.norm(samples - coordinate_median(samples), axis=1))
    for _ in range(MOST_STEPS):
        distances = np.linalg.norm(rows := samples - centre, axis=1)
        if distances.min() <= FLATTEST * spread:
            return None
        weights = 1 / distances
        centre = centre + (step := weights @ rows / weights.sum())
        if np.linalg.norm(step) <= SETTLED * spread:
            curvature = 1 - np.linalg.norm(rows.T * weights**1.5, 2) ** 2 / weights.sum()
            return np.asarray(centre) if curvature > FLATTEST else None
    return None


@dataclass(frozen=True)
class Centre:
    name: str
    words: str
    locate: Callable[[Array], Array | None]
    is_iterative: bool = False

    def subtracted(self, samples: Array) -> Array | None:
        centre = self.locate(samples)
        return None if centre is None else samples - centre


ORIGIN = Centre("none", "does not centre", lambda samples: np.zeros(samples.shape[1]))
MEAN = Centre("mean", "subtracts the mean", lambda samples: samples.mean(axis=0))
MEDIANS = (
    Centre("coordinate_median", "subtracts the coordinate-wise median", coordinate_median),
    Centre("spatial_median", "subtracts the spatial median", spatial_median, is_iterative=True),
)
CENTRES = (ORIGIN, MEAN, *MEDIANS)
