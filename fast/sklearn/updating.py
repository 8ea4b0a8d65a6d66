"""Compute a covariance from a first batch, by a step of a stream, or by pooling batches."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from regcov.errors import InputError
from regcov.fast.algebra.linalg import SMALLEST, Array, diagonal
from regcov.fast.defaults import fitting
from regcov.fast.defaults.cautions import Wording, cautions
from regcov.fast.defaults.model import Model, checked_prior
from regcov.fast.sklearn.consistency import mean_variance
from regcov.fast.sklearn.history import Moments


@dataclass(frozen=True)
class Update:
    location: Array
    covariance: Array
    alpha: float
    kept: Array
    units: Array  # a scale for each channel, so that no channel dominates Tyler's trace
    cautions: list[str]


@dataclass(frozen=True)
class Updater:
    model: Model
    gain: Callable[[Array], float]  # by which to amplify these rows, to make up for trimming
    wording: Wording

    def start(self, rows: Array) -> Update:
        centred = self.model.centre is not None
        if centred and len(rows) == 1:
            return self._of_one_row(rows[0])
        if (rows == (rows[0] if centred else 0)).all():
            cause = "equal, so nothing is left after centring" if centred else "zero"
            raise InputError(f"X has no spread: its {len(rows)} sample(s) are all {cause}")
        return self._update(rows, self.model, None)

    def step(self, rows: Array, location: Array, covariance: Array, units: Array) -> Update:
        """The paper's stream: the estimate so far is the prior, and the centre stays."""
        if (rows == location).all():
            raise InputError("X has no spread: its samples all equal the centre")
        model = replace(self.model, prior=covariance, centre=lambda _: location)
        return self._update(rows, model, units)

    def merge(self, rows: Array, share: float, earlier: Moments, units: Array) -> Update:
        """Move the centre and the covariance by this share. For the SCM, that is exact pooling."""
        model = replace(self.model, alpha=None, prior=earlier.covariance)
        if model.centre is not None:
            location = earlier.location + share * (model.centre(rows) - earlier.location)
            with np.errstate(all="ignore"):
                prior = _in_range(earlier.about(location))
            model = replace(model, prior=prior, centre=lambda _: location)
        return self._update(rows, model, units, share)

    def _update(self, rows: Array, model: Model, units: Array | None, share: float = 1) -> Update:
        """`units` are those of the stream so far, and None at its start."""
        data = model.prepare(rows)
        model = replace(model, gain=self.gain(data.rows))
        fit = fitting.fit(data, model, share)
        matrix = fit.estimate.matrix if rows.dtype.kind == "c" else fit.estimate.matrix.real.copy()
        streaming = units is not None
        if units is None:
            follows_units = isinstance(model.prior, str)  # the diagonal prior
            units = np.sqrt(diagonal(data.prior)) if follows_units else np.ones(len(matrix))
        with np.errstate(all="ignore"):
            if model.function.scale_is_free:
                variance = mean_variance(data.rows, fit.estimate, units)
                if streaming:
                    weight = fit.alpha if model.alpha_is_given else share
                    variance = (1 - weight) * _level(data.prior, units) + weight * variance
                matrix = matrix / _level(matrix, units) * variance
        kept = data.used.copy()
        kept[kept] = fit.estimate.kept
        location = np.zeros_like(rows[0]) if data.centre is None else data.centre
        said = list(cautions(data, model, fit, self.wording))
        return Update(location, _in_range(matrix), fit.alpha, kept, units, said)

    def _of_one_row(self, row: Array) -> Update:
        """One row has no spread, but a discriminant analysis needs a covariance for every class."""
        if isinstance(self.model.prior, np.ndarray):
            covariance, what = checked_prior(self.model.prior), "the prior"
        else:
            rounding = np.finfo(float).eps * np.clip(np.abs(row).max() or 1, 1e-100, 1e100)
            covariance, what = rounding**2 * np.eye(len(row)), "as small as the sample's rounding"
        said = f"X has only 1 sample, which shows no spread, so the covariance is {what}"
        ones = np.ones(len(row))
        return Update(row.copy(), covariance.astype(row.dtype), 0, np.zeros(1, bool), ones, [said])


def _in_range(matrix: Array) -> Array:
    if not (np.isfinite(matrix).all() and diagonal(matrix).min() > SMALLEST):
        raise InputError("the covariance of X is outside the range of float64; rescale X")
    return matrix


def _level(matrix: Array, units: Array) -> float:
    return float(np.mean(diagonal(matrix) / units**2))
