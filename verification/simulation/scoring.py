"""Learn a threshold on a set of estimates, and measure a detector's rates with it.

Every measure is an array: its value, and then its value in each bootstrap resample. Whole streams
are resampled, since estimates along one are correlated, and each resample has its own threshold.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from regcov.verification.models.algebra import Array
from regcov.verification.simulation.rates import NO_TARGET, Mismatch, firing_rate

RESAMPLES = 400
DIRECTIONS = 16  # more steering vectors for each estimate, where all directions are alike
STEP = 0.02  # the difference step in a threshold's level, to find the slope of the rates
SPAN_DB = 20  # of a curve, on each side of its middle
TINY = 1e-300  # stands for a rate of zero, which has no logarithm


@dataclass(frozen=True)
class Threshold:
    level: float  # the log of MF's threshold, or the logit of NMF's
    shifts: Array  # of each resample's level, in difference steps
    effective_streams: float  # how many streams the false alarms come from, in effect


@dataclass(frozen=True)
class Curve:
    sinr_db: Array
    rates: Array  # (1 + resamples, SINR)

    def half_point(self) -> Array:
        """The SINR in dB at a detection rate of 1/2, or NaN where the curve does not cross it."""
        # On this scale the curve is almost straight.
        straight = -np.log(-np.log(np.clip(self.rates, TINY, 1 - 1e-15)))
        half = -np.log(np.log(2))
        return np.array([np.interp(half, row, self.sinr_db, np.nan, np.nan) for row in straight])


class Scorer:
    """One detector, on estimates of shape (streams, steps), in one kind of clutter."""

    def __init__(
        self, detector: str, estimates: Mismatch, shape: float | None, isotropic: bool, seed: int
    ) -> None:
        self.detector, self.estimates, self.shape = detector, estimates, shape
        self.isotropic, self.seed = isotropic, seed
        count = len(estimates.spectrum)
        # The same for every scorer, so that the resamples of a difference are paired.
        draws = np.random.default_rng([seed, 0]).multinomial(count, [1 / count] * count, RESAMPLES)
        self.weights = np.vstack([np.ones(count), draws]) / count

    def value(self, level: float) -> float:
        return float(np.exp(level) if self.detector == "mf" else special.expit(level))

    def learn(self, rate: float) -> Threshold:
        """The threshold at which the false alarm rate, averaged over the estimates, is `rate`."""

        def log_ratio(level: float) -> float:
            return float(np.log(self._false_alarms(level).mean() / rate))

        low, high = -1.0, 3.0
        while log_ratio(low) < 0:
            low, high = low - 4, low
        while log_ratio(high) > 0:
            low, high = high, high + 4
        level = optimize.brentq(log_ratio, low, high, xtol=1e-7)
        alarms = self._false_alarms(level)
        here, there = (np.log(self.weights @ x) for x in (alarms, self._false_alarms(level + STEP)))
        shifts = (here[0] - here) / np.minimum(there - here, -1e-12)
        return Threshold(level, shifts, alarms.sum() ** 2 / (alarms**2).sum())

    def false_alarm_rate(self, threshold: Threshold) -> Array:
        levels = (threshold.level, threshold.level + STEP)
        here, there = (self._false_alarms(level)[:, None] for level in levels)
        return self._resampled(threshold, here, there)[:, 0]

    def curve(self, threshold: Threshold) -> Curve:
        coarse = np.arange(-100.0, 201.0, 10.0)
        rough = self._detections(threshold.level, coarse).mean(axis=0)
        middle = np.round(np.interp(0.5, rough, coarse))
        grid = middle + np.arange(-SPAN_DB, SPAN_DB + 1)
        here, there = (self._detections(threshold.level + x, grid) for x in (0, STEP))
        return Curve(grid, self._resampled(threshold, here, there))

    def _resampled(self, threshold: Threshold, here: Array, there: Array) -> Array:
        """Mean rates at each resample's own threshold, interpolated between two thresholds."""
        here, there = (np.log(np.maximum(self.weights @ x, TINY)) for x in (here, there))
        rates: Array = np.exp(np.minimum(here + threshold.shifts[:, None] * (there - here), 0))
        return rates

    def _detections(self, level: float, sinr_db: Array) -> Array:
        """Each stream's mean rate, (streams, SINR)."""
        pairs = zip(self.estimates.spectrum, self.estimates.shares, strict=True)
        return np.array([self._mean_rate(*pair, level, sinr_db) for pair in pairs])

    def _false_alarms(self, level: float) -> Array:
        """Each stream's mean rate. In isotropic noise, more steering vectors lower its variance."""
        if not self.isotropic:
            return np.maximum(self._detections(level, NO_TARGET)[:, 0], TINY)
        rng, rates = np.random.default_rng([self.seed, 1]), []
        for spectrum in self.estimates.spectrum:
            shares = rng.dirichlet(np.ones(spectrum.shape[1]), len(spectrum) * DIRECTIONS)
            repeated = spectrum.repeat(DIRECTIONS, 0)
            rates.append(self._mean_rate(repeated, shares, level, NO_TARGET)[0])
        return np.maximum(rates, TINY)

    def _mean_rate(self, spectrum: Array, shares: Array, level: float, sinr_db: Array) -> Array:
        size = max(1, 2**17 // (spectrum.shape[1] * len(sinr_db)))  # bounds the memory
        total = np.zeros(len(sinr_db))
        for start in range(0, len(spectrum), size):
            part = Mismatch(spectrum[start : start + size], shares[start : start + size])
            total += firing_rate(self.detector, part, self.value(level), sinr_db, self.shape).sum(0)
        return total / len(spectrum)


def standard_error(measure: Array) -> float:
    return float(np.std(measure[1:] - measure[0], ddof=1))
