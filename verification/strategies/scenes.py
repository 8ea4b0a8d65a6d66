"""A scene is the settings of one generated case. Its seed fixes the arrays."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from regcov.catalogue import FUNCTIONS
from regcov.verification.models import model_of
from regcov.verification.models.algebra import Array, hermitian, moment
from regcov.verification.oracle.case import Case
from regcov.verification.strategies.classes import (
    MEANINGS,
    MOST_ORDINARY_CHANNELS,
    ORDINARY,
    SCALES,
    ample,
)
from regcov.verification.strategies.matrices import from_spectrum, in_units, rotation
from regcov.verification.strategies.parts import CONDITION, gaussian, jammers
from regcov.verification.strategies.scalars import has_solution

# Cases come no nearer to the existence boundary. A fixed-point iteration is slow there, but works.
NEAR_BOUNDARY = 0.95


@dataclass(frozen=True)
class Scene:
    """A call of `function` with d channels, and for an estimator with n samples.

    Attributes:
        data: "gaussian", "heavy-tails", "quantised", or the name of a hard class.
        prior: "unrelated", "identity", "diagonal", "earlier", or the name of a hard class.
        scalars: Such as alpha and p.
        condition: That of the population's covariance. By default it is below some 100, and below
            `condition_bound`.
    """

    function: str
    field: str
    d: int
    n: int = 0
    data: str = "gaussian"
    prior: str = "unrelated"
    scalars: Mapping[str, float] = dataclasses.field(default_factory=dict)
    jammer_db: float | None = None
    condition: float | None = None
    condition_bound: float = CONDITION
    seed: int = 0

    @property
    def kept_count(self) -> int:
        rows = {"samples": np.ones((self.n, 1)), **self.scalars}
        return model_of(self.function, rows, self.field).m

    @property
    def kind(self) -> str:
        """Its class: the first thing that makes it hard, if anything does."""
        has_rows, p = self.n > 0, self.scalars.get("p", 1)
        has_target = FUNCTIONS[self.function].takes("target")
        hard = {
            self.data: self.data in MEANINGS,
            "jammed": self.jammer_db is not None,
            "ill-conditioned": (self.condition or 1) > 1e3,
            "one-channel": self.d == 1,
            "exact-share": has_rows and math.ceil(p * self.n) != self.kept_count,
            "few-samples": has_rows and self.kept_count < ample(self.d),
            self.prior: self.prior in MEANINGS,
            "faint-target": has_target and self.scalars["rho"] < 0.05,
            "many-channels": self.d > MOST_ORDINARY_CHANNELS,
        }
        return next((kind for kind, applies in hard.items() if applies), ORDINARY)

    def has_solution(self, margin: float = NEAR_BOUNDARY) -> bool:
        """Whether it has one if its rows are in general position. An iteration gets this margin."""
        facts = FUNCTIONS[self.function]
        if not facts.is_estimator:
            return True
        m = self.kept_count - (self.data == "zero-row") * max(1, self.n // 10)
        if m < 1:
            return False
        rank, copies = self.d - (self.data == "singular"), 1 + (self.data == "duplicates")
        shares = {k: 1 if k >= rank else min(copies * k / m, 1) for k in range(1, self.d)}
        shares = {k: share / (margin if facts.iterates else 1) for k, share in shares.items()}
        args = {"samples": np.ones((m, self.d)), **self.scalars, "p": 1}
        return has_solution(facts, args, self.field, shares)

    def draw(self) -> Case:
        return Case(self.function, _Drawing(self).arguments())


class _Drawing:
    def __init__(self, scene: Scene) -> None:
        self.scene, self.facts, self.d = scene, FUNCTIONS[scene.function], scene.d
        self.rng = np.random.default_rng(scene.seed)
        self.entries = "real" if scene.data == "real-as-complex" else scene.field
        gains = (3.0, 1000.0) if scene.data == "quantised" else SCALES.get(scene.data, (1.0,))
        self.units = np.full(self.d, self.pick(*gains))
        if scene.data == "mixed-units":
            self.units = self.rng.permutation(np.geomspace(1e-4, 1e4, self.d))

    def arguments(self) -> dict[str, Any]:
        facts, scene = self.facts, self.scene
        if facts.is_estimator:
            args = self.problem()
        elif facts.takes("r0"):
            args = self.pair()
        elif facts.takes("eigenvalues"):
            args = {"eigenvalues": self.rng.permutation(self.spectrum()) * self.units**2}
        else:
            args = {facts.positional[0]: in_units(self.covariance(), self.units)}
        if facts.takes("steering"):
            args["steering"], args["y"] = self.noise(2) * self.units
        if facts.takes("eps"):
            spacings: tuple[float, ...] = (0, 0, 1) if facts.cancels else (0.1, 1, 2)
            spacings = (0.1, 0.01, 0.001) if scene.data == "clustered" else spacings
            args["eps"] = float(self.pick(*spacings))
        if facts.takes("field") and (self.entries != scene.field or not facts.is_estimator):
            args["field"] = scene.field
        return args

    def pick(self, *options: Any) -> Any:
        return options[self.rng.integers(len(options))]

    def noise(self, rows: int) -> Array:
        return gaussian(self.rng, (rows, self.d), self.entries)

    def spaced(self) -> Array:
        """Eigenvalues that lie well apart, so that the closed form is good for a few of them."""
        values = np.cumprod(self.rng.uniform(1.5, 2.5, self.d) ** min(1, 6 / self.d))
        bound = self.scene.condition_bound**0.999  # less a margin for rounding
        values = np.geomspace(1, bound, self.d) if values[-1] > bound * values[0] else values
        return np.asarray(values / values.mean())

    def benign(self) -> Array:
        return from_spectrum(self.spaced(), rotation(self.rng, self.entries, self.d))

    def spectrum(self) -> Array:
        scene, d = self.scene, self.d
        values = np.geomspace(1, scene.condition, d) if scene.condition else self.spaced()
        if scene.jammer_db is not None:
            steering = jammers(self.rng, d, self.entries, scene.jammer_db)
            return np.linalg.eigvalsh(np.diag(values ** bool(scene.condition)) + moment(steering))
        if scene.data == "clustered" and d > 2:
            # For a divergence, one cluster of all d would be the class near-equality.
            size = self.rng.integers(3, d + 1) - self.facts.takes("r0")
            values[:size] = values[0] * (1 + self.pick(0, 1e-12, 1e-8, 1e-6) * np.arange(size))
        elif scene.data == "singular" and d > 1 and not self.facts.is_estimator:
            values[0] = 0
        return np.asarray(values / values.mean())

    def covariance(self) -> Array:
        return from_spectrum(self.spectrum(), rotation(self.rng, self.entries, self.d))

    def pair(self) -> dict[str, Any]:
        """The scene applies to the eigenvalues of R⁻¹R₀."""
        r, relative = self.benign(), self.covariance()
        if self.scene.data == "near-equality":
            relative = np.eye(self.d) + self.pick(1e-3, 1e-5, 1e-7) * relative
        factor = np.linalg.cholesky(r)
        r0 = hermitian(factor @ relative @ factor.conj().T)
        return {"r0": in_units(r0, self.units), "r": in_units(r, self.units)}

    def problem(self) -> dict[str, Any]:
        scene = self.scene
        mixing = np.sqrt(self.spectrum())[:, None] * rotation(self.rng, self.entries, self.d)
        if scene.jammer_db is not None:  # unit noise, or the spread that was asked, and the jammers
            floor = np.geomspace(1, scene.condition or 1, self.d)[:, None] ** 0.5
            steering = jammers(self.rng, self.d, self.entries, scene.jammer_db)
            mixing = np.vstack([floor * rotation(self.rng, self.entries, self.d), steering])
        samples, earlier = (
            gaussian(self.rng, (rows, len(mixing)), self.entries) @ mixing
            for rows in (scene.n, 4 * self.d)
        )
        args = {"samples": self.spoiled(samples * self.units)}
        if self.facts.takes("prior"):
            args["prior"] = in_units(self.prior(hermitian(moment(earlier))), self.units)
        if scene.prior == "target":
            args["target"] = self.benign()
        return args | dict(scene.scalars)

    def prior(self, earlier: Array) -> Array:
        """`earlier` is an estimate from other samples of the same scene."""
        kind, other = self.scene.prior, self.benign()
        if kind == "distant-prior":
            return in_units(other, np.geomspace(0.01, 1, self.d) * self.pick(1, 0.03, 1000))
        priors = {"identity": np.eye(self.d), "diagonal": np.diag(earlier.diagonal())}
        return np.asarray((priors | {"earlier": earlier}).get(kind, other), other.dtype)

    def spoiled(self, samples: Array) -> Array:
        data, n = self.scene.data, len(samples)
        rows = self.rng.permutation(n)
        if self.rng.random() < 0.5:  # a loop goes wrong at its ends most often
            rows = np.roll(np.arange(n), 1)
        some = rows[: min(n // 2, self.pick(1, 3, max(1, n // 10)))]
        if data == "heavy-tails":  # with a mean that is not zero, as real data have
            samples = samples * np.exp(self.rng.normal(size=(n, 1)))
            samples += self.pick(0, 1) * self.noise(1) * abs(samples).mean(axis=0)
        elif data == "offset":
            samples = samples + self.pick(5, 100) * np.sign(self.noise(1))
        elif data == "quantised":
            samples = np.round(samples) * (self.rng.random(samples.shape) > 0.05) + 0.0
            samples[~samples.any(axis=1), 0] = 1
        elif data == "outliers":
            largest = 1e20 if self.facts.ignores_amplitudes else 1e4
            samples[some] *= self.pick(1e2, 1e4, largest)
        elif data == "tiny-rows":
            samples[some] *= self.pick(1e-3, 1e-8, 1e-20, 1e-40)
        elif data == "duplicates":
            samples[some] = samples[rows[n - len(some) :]]
        elif data == "zero-row":
            samples[some[: max(1, n // 10)]] = 0
        elif data == "singular":
            samples[:, -1] = samples[:, 0]
        return samples
