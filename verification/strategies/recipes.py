"""Draw a case of one class of input, from a seeded generator.

Each hard class is an ordinary case with one thing changed, so that a failure points at its cause.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from regcov import fast
from regcov.catalogue import Function
from regcov.verification.models.algebra import Array, hermitian
from regcov.verification.oracle.case import Case
from regcov.verification.strategies.classes import ORDINARY, SCALES
from regcov.verification.strategies.matrices import from_spectrum, in_units, rotation
from regcov.verification.strategies.parts import CONDITION, gaussian
from regcov.verification.strategies.scalars import has_solution, scalars_of

# Few samples come this near the existence boundary: a fixed point is slow, but within reach.
NEAR_BOUNDARY = 0.95


@dataclass
class Recipe:
    """What to draw. An estimator's scalars that `given` lacks are drawn, as is a `d` of 0."""

    facts: Function
    kind: str
    field: str
    rng: np.random.Generator
    given: Mapping[str, float]
    d: int = 0
    condition: float = CONDITION  # a bound on that of an ordinary spectrum

    def __post_init__(self) -> None:
        many = (12, 16) if self.facts.is_estimator or self.facts.cancels else (16, 24)
        sizes = {"one-channel": (1,), "many-channels": many, "few-samples": (6, 7, 8)}
        self.d = self.d or self.pick(*sizes.get(self.kind, (3, 4, 5)))
        self.entries = "real" if self.kind == "real-as-complex" else self.field
        self.units = np.full(self.d, self.pick(*SCALES.get(self.kind, (1.0,))))
        if self.kind == "mixed-units":
            self.units = self.rng.permutation(np.geomspace(1e-4, 1e4, self.d))

    def draw(self) -> Case:
        facts = self.facts
        if facts.is_estimator:
            args = self.problem()
        elif facts.takes("r0"):
            args = self.pair()
        elif facts.takes("eigenvalues"):
            args = {"eigenvalues": self.spectrum() * self.units**2}
        else:
            args = {facts.positional[0]: in_units(self.covariance(), self.units)}
        if facts.takes("steering"):
            args["steering"], args["y"] = self.noise(2) * self.units
        if facts.takes("eps"):
            args["eps"] = self.spacing()
        if facts.takes("field") and (self.entries != self.field or not facts.is_estimator):
            args["field"] = self.field
        return Case(facts.name, args)

    def pick(self, *options: Any) -> Any:
        return options[self.rng.integers(len(options))]

    def noise(self, rows: int) -> Array:
        return gaussian(self.rng, (rows, self.d), self.entries)

    def spacing(self) -> float:
        if self.kind == "clustered":
            return float(self.pick(0.1, 0.01, 0.001))
        return float(self.pick(0, 0, 1) if self.facts.cancels else self.pick(0.1, 1, 2))

    def spectrum(self, kind: str | None = None) -> Array:
        """Ordinary eigenvalues lie well apart, so that the closed form is good for them."""
        kind, d = kind or self.kind, self.d
        values = np.cumprod(self.rng.uniform(1.5, 2.5, d) ** min(1, 6 / d))
        if values[-1] > self.condition**0.999 * values[0]:  # less a margin for rounding
            values = np.geomspace(1, self.condition**0.999, d)
        if kind == "ill-conditioned":
            values = values * np.geomspace(1, self.pick(1e5, 1e7, 1e9), d)
        elif kind == "clustered":
            # For a divergence, one cluster of all d would be the class near-equality.
            size = self.rng.integers(3, d + 1) - self.facts.takes("r0")
            values[:size] = values[0] * (1 + self.pick(0, 1e-12, 1e-8, 1e-6) * np.arange(size))
        elif kind == "singular":
            values[0] = 0
        return np.asarray(self.rng.permutation(values / values.mean()))

    def covariance(self, kind: str | None = None) -> Array:
        return from_spectrum(self.spectrum(kind), rotation(self.rng, self.entries, self.d))

    def pair(self) -> dict[str, Any]:
        """The class applies to the eigenvalues of R⁻¹R₀."""
        r, relative = self.covariance(ORDINARY), self.covariance()
        if self.kind == "near-equality":
            relative = np.eye(self.d) + self.pick(1e-3, 1e-5, 1e-7) * relative
        factor = np.linalg.cholesky(r)
        r0 = hermitian(factor @ relative @ factor.conj().T)
        return {"r0": in_units(r0, self.units), "r": in_units(r, self.units)}

    def problem(self) -> dict[str, Any]:
        drawn = {name: scalar.ordinary(self.rng) for name, scalar in scalars_of(self.facts).items()}
        scalars = drawn | dict(self.given)
        scatter = self.covariance(self.kind if self.kind == "ill-conditioned" else ORDINARY)
        factor = np.linalg.cholesky(scatter)
        samples = self.spoiled(self.noise(self.sample_count(scalars)) @ factor.T)
        args = {"samples": samples * self.units}
        if self.facts.takes("prior"):
            args["prior"] = in_units(self.prior(factor, {"samples": samples} | scalars), self.units)
        if self.kind == "target":
            args["target"] = self.covariance(ORDINARY)
        return args | scalars

    def prior(self, factor: Array, args: dict[str, Any]) -> Array:
        """`factor` is that of the population's covariance."""
        prior = self.covariance(ORDINARY)
        if self.kind == "ill-conditioned":
            return hermitian(factor @ prior @ factor.conj().T)
        if self.kind == "identity-prior":
            return np.eye(self.d, dtype=prior.dtype)
        if self.kind == "distant-prior":
            return in_units(prior, np.geomspace(0.01, 1, self.d))
        if self.kind == "clustered":  # the data agree with the prior, so R⁻¹P is nearly I
            alone = Case(self.facts.name, args).call(fast, prior=prior, alpha=1)
            return np.asarray(alone.matrix + 1e-7 * prior)
        return prior

    def sample_count(self, scalars: dict[str, float]) -> int:
        p, d = scalars.get("p", 1), self.d

        def is_enough(m: int) -> bool:
            shares = {k: min(k, m) / m / NEAR_BOUNDARY for k in range(1, d)}
            return has_solution(self.facts, {"samples": np.eye(d)} | scalars, self.field, shares)

        if self.kind == "few-samples":
            return math.floor(next(filter(is_enough, count(2))) / p)
        n = math.ceil(3 * d / p) + int(self.rng.integers(2, 6))
        return n + round(float(n * p), 9).is_integer()  # so that floor and ceiling differ

    def spoiled(self, samples: Array) -> Array:
        rows = self.rng.permutation(len(samples))
        if self.kind == "outliers":
            samples[rows[:3]] *= self.pick(1e2, 1e4)
        elif self.kind == "duplicates":
            samples[rows[:4]] = samples[rows[4:8]]
        elif self.kind == "zero-row":
            samples[rows[0]] = 0
        elif self.kind == "singular":
            samples[:, -1] = samples[:, 0]
        return samples
