"""Run every method in a scene, beside the limit in which the covariance is known."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from regcov.verification.models.algebra import Array
from regcov.verification.parallel import Workers, run_tasks
from regcov.verification.simulation.rates import Mismatch
from regcov.verification.simulation.scene import Method, Scene
from regcov.verification.simulation.scoring import Curve, Scorer
from regcov.verification.simulation.training import steady_estimates

FEW_STREAMS = 5  # with fewer streams behind a threshold, resampling understates its error


@dataclass(frozen=True)
class Performance:
    """One detector's measures, each with its resamples. In a clean scene the SINRs are equal."""

    threshold: float  # learned in the clean scene
    curve: Curve  # with that threshold, as are the next three
    sinr_db: Array
    false_alarm_rate: Array
    clean_sinr_db: Array
    retuned_sinr_db: Array  # with a threshold learned in the scene itself
    effective_streams: float


@dataclass(frozen=True)
class Study:
    scene: Scene
    rows: dict[Method, Performance]
    limits: dict[str, Performance]  # by detector

    def lines(self) -> dict[str, list[Method]]:
        """Each estimator's methods, by its name: unregularised first, then by falling alpha."""
        return {m.name: [other for other in self.rows if other.name == m.name] for m in self.rows}


def run_study(scene: Scene, workers: Workers) -> Study:
    methods = scene.methods()
    results = run_tasks(partial(run_method, scene), methods, workers, "simulating")
    rows = dict(zip(methods, results, strict=True))
    if thin := [m for m in methods if rows[m].effective_streams < FEW_STREAMS]:
        warnings.warn(
            "a few estimates make most of the false alarms, so the standard error may be too low, "
            f"for {'; '.join(f'{m.name} ({m.setting})' for m in thin)}. More --trials would help",
            stacklevel=2,
        )
    return Study(scene, rows, {detector: run_limit(scene, detector) for detector in ("nmf", "mf")})


def run_method(scene: Scene, method: Method) -> Performance:
    return _measure(scene, method.detector, lambda where: steady_estimates(where, method))


def run_limit(scene: Scene, detector: str) -> Performance:
    ones = np.ones((1, 1, scene.dimension))
    return _measure(scene, detector, lambda _: Mismatch(ones, ones / scene.dimension))


def _measure(scene: Scene, detector: str, estimates: Callable[[Scene], Mismatch]) -> Performance:
    def scorer(where: Scene) -> Scorer:
        isotropic = where.contamination == 0
        return Scorer(detector, estimates(where), where.clutter_shape, isotropic, scene.seed)

    clean = actual = scorer(scene.clean)
    threshold = retuned = clean.learn(scene.false_alarm_rate)
    curve = clean_curve = retuned_curve = clean.curve(threshold)
    if not scene.is_clean:
        actual = scorer(scene)
        retuned = actual.learn(scene.false_alarm_rate)
        curve, retuned_curve = actual.curve(threshold), actual.curve(retuned)
    return Performance(
        clean.value(threshold.level),
        curve,
        curve.half_point(),
        actual.false_alarm_rate(threshold),
        clean_curve.half_point(),
        retuned_curve.half_point(),
        min(threshold.effective_streams, retuned.effective_streams),
    )
