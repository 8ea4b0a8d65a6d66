"""Draw training data, and run an estimator over independent streams of it.

Each stream has its own random steering vector. It starts at the true covariance, and its estimates
are scored only after a burn-in.
"""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from regcov import InputError, NoSolutionError
from regcov.fast import Stream
from regcov.verification.models.algebra import Array
from regcov.verification.simulation.rates import Mismatch
from regcov.verification.simulation.scene import STREAMS, Method, Scene

TOL = 1e-5  # of the solvers: far below the Monte Carlo error


def generator(scene: Scene, purpose: str) -> np.random.Generator:
    """Every method draws the same numbers, so that their differences have little noise."""
    return np.random.default_rng([scene.seed, *purpose.encode()])


def circular(rng: np.random.Generator, *shape: int) -> Array:
    """Circular Gaussian numbers of unit variance."""
    return rng.normal(0, np.sqrt(0.5), (*shape, 2)).view(complex)[..., 0]


def clutter_factor(scene: Scene) -> Array:
    """L, where the clutter's covariance L Lᴴ has the entries correlation^|i − j|."""
    index = np.arange(scene.dimension)
    return np.linalg.cholesky(scene.correlation ** np.abs(index[:, None] - index))


def look_directions(scene: Scene) -> Array:
    """Each stream's steering vector s, uniform after whitening, with sᴴ C⁻¹ s = 1."""
    white = circular(generator(scene, "steering"), STREAMS, scene.dimension)
    steering: Array = white / np.linalg.norm(white, axis=1, keepdims=True) @ clutter_factor(scene).T
    return steering


def batches(scene: Scene, n: int) -> Iterator[Array]:
    """Training samples (streams, n, d), without end."""
    noise, texture, outliers = (generator(scene, x) for x in ("noise", "texture", "outliers"))
    factor, steering = clutter_factor(scene), look_directions(scene)
    while True:
        batch = circular(noise, STREAMS, n, scene.dimension) @ factor.T
        if (shape := scene.clutter_shape) is not None:
            batch *= np.sqrt(texture.gamma(shape, 1 / shape, (STREAMS, n, 1)))
        if scene.contamination > 0:
            hit = outliers.random((STREAMS, n, 1)) < scene.contamination
            amplitude = circular(outliers, STREAMS, n, 1) * 10 ** (scene.interference_db / 20)
            batch += hit * amplitude * steering[:, None, :]
        yield batch


def steady_estimates(scene: Scene, method: Method) -> Mismatch:
    """The estimates after the burn-in, (streams, steps), as their detector sees them."""
    factor, steering = clutter_factor(scene), look_directions(scene)
    estimates = itertools.islice(_estimates(scene, method), scene.burn_in(method.alpha), None)
    try:
        parts = [Mismatch.of(next(estimates), factor, steering) for _ in range(scene.steps)]
    except (InputError, NoSolutionError) as error:
        raise InputError(
            f"{method.name} ({method.setting}) breaks down in this scene; give it more samples or "
            f"a lower alpha. The cause, in {error}"
        ) from None
    spectra, shares = zip(*((part.spectrum, part.shares) for part in parts), strict=True)
    return Mismatch(np.stack(spectra, axis=1), np.stack(shares, axis=1))


def _estimates(scene: Scene, method: Method) -> Iterator[Array]:
    factor = clutter_factor(scene)
    start = partial(Stream, method.estimator, p=method.p, tol=TOL, engine=scene.engine)
    stream = start(factor @ factor.T, method.alpha)
    for batch in batches(scene, method.samples):
        if method.alpha == 1:  # no memory: each partial estimate starts from the identity
            stream = start(np.eye(scene.dimension), 1)
        yield stream.update(batch).whitener
