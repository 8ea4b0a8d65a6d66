"""Seeded input of a set condition, for witnesses whose own accuracy depends on it."""

import numpy as np

from regcov.verification.models.algebra import Array
from regcov.verification.strategies.matrices import from_spectrum, rotation


def spectrum(rng: np.random.Generator, d: int, condition: float) -> Array:
    """Eigenvalues in random order, whose largest is `condition` times their smallest."""
    powers = rng.permutation([0, 1, *rng.random(d - 2)])
    return np.asarray(rng.uniform(0.5, 2) * condition**powers)


def covariance(rng: np.random.Generator, d: int, field: str, condition: float) -> Array:
    basis = rotation(rng, field, d)
    return from_spectrum(spectrum(rng, d, condition), basis)
