"""What is simulated: the scene, and the estimators that are set to work in it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from regcov import InputError
from regcov.fast.compiled.engine import require_engine
from regcov.fast.estimators.reg_tyler import data_weight
from regcov.fast.solving.selection import kept_count

DETECTORS = {"tyler": "nmf", "scm": "mf", "cg": "mf"}
STREAMS = 64  # independent streams: enough to resample, and to fill a batch
MAX_ENTRIES = 2 * 10**7  # in any one array


@dataclass(frozen=True)
class Method:
    """One entry of the table. Alpha is 1 for the unregularised estimators."""

    estimator: str
    p: float
    alpha: float
    samples: int

    @property
    def detector(self) -> str:
        return DETECTORS[self.estimator]

    @property
    def name(self) -> str:
        name = {"tyler": "Tyler", "scm": "SCM", "cg": "cg"}[self.estimator]
        return name if self.p == 1 else f"partial {name}"

    @property
    def memory(self) -> float:
        """The effective number of samples behind an estimate in the steady state."""
        return self.samples * (2 - self.alpha) / self.alpha

    @property
    def trims(self) -> bool:
        return bool(kept_count(self.p, np.array([self.samples]))[0] < self.samples)

    @property
    def setting(self) -> str:
        return f"unregularised, N = {self.samples}" if self.alpha == 1 else f"α = {self.alpha:g}"


@dataclass(frozen=True)
class Scene:
    """The defaults are the paper's. Each field is the option of the same name."""

    dimension: int = 8
    samples: int = 11
    unregularized_samples: int = 22
    p: float = 0.75
    alphas: tuple[float, ...] = (0.5, 0.25, 0.125)
    false_alarm_rate: float = 1e-4
    trials: int = 6400
    seed: int = 0
    contamination: float = 0.0
    interference_db: float = 20.0
    clutter_shape: float | None = None
    correlation: float = 0.0
    engine: str = "numpy"

    def __post_init__(self) -> None:
        _require_range("--dimension", self.dimension, 2, 256)
        _require_range("--p", self.p, 0.01, 1)
        _require_range("--false-alarm-rate", self.false_alarm_rate, 1e-10, 0.1)
        _require_range("--trials", self.trials, STREAMS, MAX_ENTRIES // self.dimension)
        most = MAX_ENTRIES // (STREAMS * self.dimension)
        _require_range("--samples", self.samples, 1, most // 2)
        _require_range("--unregularized-samples", self.unregularized_samples, 1, most)
        _require_range("--contamination", self.contamination, 0, 1)
        _require_range("--interference-db", self.interference_db, -30, 60)
        _require_range("--correlation", self.correlation, 0, 0.9999)
        if self.clutter_shape is not None:
            _require_range("--clutter-shape", self.clutter_shape, 0.1, 20)
        for alpha in self.alphas:
            _require_range("--alphas", alpha, 0.001, 0.999)
        require_engine(self.engine)
        self._require_solutions()

    def _require_solutions(self) -> None:
        d = self.dimension
        n = self.unregularized_samples
        m, m_unregularized = kept_count(self.p, np.array([self.samples, n])).tolist()
        if m_unregularized <= d:
            raise InputError(
                f"the unregularised estimators must keep more than d = {d} samples, but keep "
                f"{m_unregularized} of {n}: raise --samples, --unregularized-samples or --p"
            )
        if data_weight(max(self.alphas), d, "complex") * d >= m:
            bound = m * (d - 0.5) / (d * (d - 1) + m / 2)
            raise InputError(
                f"with {m} kept sample(s) in {d} dimensions Tyler's estimator needs alpha below "
                f"{bound:.4g}, not {max(self.alphas):g}: lower --alphas, or raise --samples or --p"
            )

    @property
    def clean(self) -> "Scene":
        """The same in white Gaussian noise with no interference, where thresholds are learned."""
        return replace(self, contamination=0.0, clutter_shape=None, correlation=0.0)

    @property
    def is_clean(self) -> bool:
        return self == self.clean

    @property
    def steps(self) -> int:
        """The estimates that are scored in each stream."""
        return math.ceil(self.trials / STREAMS)

    def burn_in(self, alpha: float) -> int:
        """The steps after which a stream has forgotten its start, but for a hundredth."""
        if alpha == 1:
            return 0
        # Interference and spikes move the steady state far from the start, and hold on longer.
        factor = 1 if self.contamination == 0 and self.clutter_shape is None else 3
        return math.ceil(factor * math.log(0.01) / math.log1p(-alpha))

    def methods(self) -> list[Method]:
        """In the table's order, row by row."""
        return [
            Method(estimator, p, alpha, self.unregularized_samples if alpha == 1 else self.samples)
            for estimator in DETECTORS
            for p in sorted({1.0, self.p}, reverse=True)
            for alpha in sorted({1.0, *self.alphas}, reverse=True)
        ]


def _require_range(option: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{option} must be between {low} and {high}, not {value}")
