"""Draw a case of one class of input.

Each hard class is an ordinary case with one thing changed, so that a failure points at its cause.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from regcov import fast
from regcov.catalogue import ESTIMATORS
from regcov.verification.auditing.calls import DETECTORS, DIVERGENCES, Array
from regcov.verification.auditing.vector import ORDINARY
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.existence import tyler_weight
from regcov.verification.strategies.matrices import from_spectrum, hermitian, in_units
from regcov.verification.strategies.parts import gaussian

# Factors on the samples. A covariance takes the square.
SCALES = {
    "small-scale": (1e-6, 1e-9, 1e-13),
    "large-scale": (1e6, 1e9),
    "extreme-scale": (1e-60, 1e60),
}
MEANINGS = {
    ORDINARY: "3 to 5 channels of scale 1, well conditioned, with ample samples",
    "small-scale": "data of scale 1e-6 to 1e-13",
    "large-scale": "data of scale 1e6 or 1e9",
    "extreme-scale": "data of scale 1e-60 or 1e60",
    "ill-conditioned": "condition 1e5 to 1e11",
    "one-channel": "d = 1",
    "many-channels": "d = 12 to 24",
    "mixed-units": "channels from 1e-4 to 1e4",
    "clustered": "eigenvalues that are equal or nearly so",
    "singular": "a rank below d",
    "near-equality": "R0 near R, where the terms cancel",
    "real-as-complex": "real arrays in the complex field",
    "outliers": "three samples 100 or 10,000 times too large",
    "few-samples": "barely enough samples, so that a fixed point is slow",
    "duplicates": "rows that occur twice",
    "zero-row": "a sample that is zero, which reg_tyler and reg_cg_cov drop",
    "distant-prior": "a prior up to 10,000 times too small in some channels",
    "exact-share": "p = 0.55 of N = 100 keeps 55, though p * N rounds up",
}
_ANY = (ORDINARY, *SCALES, "ill-conditioned", "one-channel", "many-channels")
_MATRIX = (*_ANY, "mixed-units")
_DATA = (*_MATRIX, "outliers", "few-samples", "duplicates", "zero-row", "singular", "distant-prior")
KINDS: dict[str, tuple[str, ...]] = {
    "anscm": (*_MATRIX, "clustered", "singular", "real-as-complex"),
    "anscm_eigenvalues": (*_ANY, "clustered", "singular"),
    "anscm_closed_form": (*_ANY, "clustered"),
    "respace": (*_ANY, "clustered"),
    **dict.fromkeys(DIVERGENCES, (*_MATRIX, "clustered", "near-equality", "real-as-complex")),
    "reg_tyler": (*_DATA, "clustered", "real-as-complex"),
    "reg_scm": _DATA,
    "reg_cg_cov": (*_DATA, "real-as-complex"),
    **dict.fromkeys(DETECTORS, _MATRIX),
}


@dataclass
class Recipe:
    """What to draw. Only the estimators use `alpha` and `p`."""

    function: str
    kind: str
    field: str
    alpha: float
    p: float
    rng: np.random.Generator

    def __post_init__(self) -> None:
        many = (12, 16) if self.function in (*ESTIMATORS, "anscm_closed_form") else (16, 24)
        sizes = {"one-channel": (1,), "many-channels": many, "few-samples": (6, 7, 8)}
        self.d: int = self.pick(*sizes.get(self.kind, (3, 4, 5)))
        self.entries = "real" if self.kind == "real-as-complex" else self.field
        self.units = np.full(self.d, self.pick(*SCALES.get(self.kind, (1.0,))))
        if self.kind == "mixed-units":
            self.units = self.rng.permutation(np.geomspace(1e-4, 1e4, self.d))

    def draw(self) -> Case:
        if self.function in ESTIMATORS:
            return Case(self.function, self.problem())
        if self.function in DETECTORS:
            steering, y = self.noise(2, self.d) * self.units
            covariance = in_units(self.covariance(), self.units)
            return Case(self.function, {"covariance": covariance, "steering": steering, "y": y})
        if self.function in DIVERGENCES:
            args = self.pair()
        elif self.function == "anscm":
            args = {"matrix": in_units(self.covariance(), self.units)}
        else:
            args = {"eigenvalues": self.spectrum() * self.units**2}
        if self.function in ("anscm_closed_form", "respace"):
            return Case(self.function, args | {"eps": self.spacing()})
        return Case(self.function, args | {"field": self.field})

    def pick(self, *options: Any) -> Any:
        return options[self.rng.integers(len(options))]

    def noise(self, rows: int, columns: int) -> Array:
        return gaussian(self.rng, (rows, columns), self.entries)

    def spacing(self) -> float:
        if self.kind == "clustered":
            return float(self.pick(0.1, 0.01, 0.001))
        return float(self.pick(0.1, 1, 2) if self.function == "respace" else self.pick(0, 0, 1))

    def spectrum(self, kind: str | None = None) -> Array:
        """Ordinary eigenvalues lie well apart, so that the closed form is good for them."""
        kind, d = kind or self.kind, self.d
        values = np.cumprod(self.rng.uniform(1.5, 2.5, d) ** min(1, 6 / d))
        if kind == "ill-conditioned":
            values = values * np.geomspace(1, self.pick(1e5, 1e7, 1e9), d)
        elif kind == "clustered":
            # For a divergence, one cluster of all d would be the class near-equality.
            size = self.rng.integers(3, d + 1) - (self.function in DIVERGENCES)
            values[:size] = values[0] * (1 + self.pick(0, 1e-12, 1e-8, 1e-6) * np.arange(size))
        elif kind == "singular":
            values[0] = 0
        return np.asarray(self.rng.permutation(values / values.mean()))

    def covariance(self, kind: str | None = None) -> Array:
        return from_spectrum(self.spectrum(kind), np.linalg.qr(self.noise(self.d, self.d)).Q)

    def pair(self) -> dict[str, Any]:
        """The class applies to the eigenvalues of R⁻¹R₀."""
        r, relative = self.covariance(ORDINARY), self.covariance()
        if self.kind == "near-equality":
            relative = np.eye(self.d) + self.pick(1e-3, 1e-5, 1e-7) * relative
        factor = np.linalg.cholesky(r)
        r0 = hermitian(factor @ relative @ factor.conj().T)
        return {"r0": in_units(r0, self.units), "r": in_units(r, self.units)}

    def problem(self) -> dict[str, Any]:
        scatter = self.covariance(self.kind if self.kind == "ill-conditioned" else ORDINARY)
        factor = np.linalg.cholesky(scatter)
        samples = self.spoiled(self.noise(self.count(), self.d) @ factor.T)
        prior = self.covariance(ORDINARY)
        if self.kind == "ill-conditioned":
            prior = hermitian(factor @ prior @ factor.conj().T)
        elif self.kind == "distant-prior":
            prior = in_units(prior, np.geomspace(0.01, 1, self.d))
        elif self.kind == "clustered":  # the data agree with the prior, so R⁻¹P is nearly I
            prior = fast.reg_tyler(samples, prior, 1, p=self.p).matrix + 1e-7 * prior
        args = {"samples": samples * self.units, "prior": in_units(prior, self.units)}
        is_named = self.function == "reg_tyler" and self.entries != self.field
        return (
            args | {"alpha": self.alpha, "p": self.p} | ({"field": self.field} if is_named else {})
        )

    def count(self) -> int:
        if self.kind == "few-samples":  # Tyler's fixed point is slow here, but within reach
            weight = tyler_weight(self.alpha, self.d, self.field)
            return math.floor((math.floor(weight * self.d / 0.95) + 1) / self.p)
        count = math.ceil(3 * self.d / self.p) + int(self.rng.integers(2, 6))
        return count + (count * self.p).is_integer()  # so that floor and ceiling differ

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
