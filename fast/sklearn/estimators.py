"""The three estimators, each with the scale that makes it consistent for Gaussian data."""

from typing import ClassVar

import numpy as np
from scipy import special

from regcov.catalogue import PAPER_ESTIMATORS
from regcov.estimate import Estimate
from regcov.fast.algebra.linalg import Array, row_lengths
from regcov.fast.sklearn.base import RegularizedCovariance
from regcov.fast.sklearn.consistency import expected_median, kept_power
from regcov.fast.solving.selection import kept_count
from regcov.fast.stream import Stream


class RegularizedTyler(RegularizedCovariance):
    """The regularised Tyler estimator, scaled to be the covariance of Gaussian data.

    Args:
        alpha: The data's weight, in [0, 1]. By default it suits their number and rank.
        p: The share of the samples that is kept.
        prior: A (d, d) matrix, of which only the shape counts. By default, the identity.
        assume_centered: If false, the spatial median is taken off.
        correct_bias: Has no effect here: the scale comes from a median, which trimming spares.

    Attributes:
        covariance_, precision_, location_, alpha_: The fit.
        support_: Which rows of the last batch were kept.

    >>> X = np.random.default_rng(0).normal(size=(5000, 2)) * [1, 3]
    >>> RegularizedTyler().fit(X).covariance_.diagonal().round()
    array([1., 9.])
    """

    _function = PAPER_ESTIMATORS["tyler"]

    def _estimate(
        self, rows: Array, prior: Array, alpha: float, streaming: bool
    ) -> tuple[Array, Array]:
        estimate = Stream("tyler", prior, alpha, p=self.p).update(rows)
        with np.errstate(all="ignore"):
            variance = _mean_variance(rows, estimate)
            if streaming:
                variance = (1 - alpha) * prior.diagonal().real.mean() + alpha * variance
            return variance * estimate.matrix, estimate.kept


class _Gaussian(RegularizedCovariance):
    _circular: ClassVar[bool]  # its score is τ − ½ log τ, so trimming takes the weakest rows too

    def _estimate(
        self, rows: Array, prior: Array, alpha: float, streaming: bool
    ) -> tuple[Array, Array]:
        rows = _amplified(rows, self.p, self._circular) if self.correct_bias else rows
        estimate = Stream(str(self._function.short_name), prior, alpha, p=self.p).update(rows)
        matrix = estimate.matrix if rows.dtype.kind == "c" else estimate.matrix.real.copy()
        return matrix, estimate.kept


class RegularizedSCM(_Gaussian):
    """The weighted mean of a prior and the sample covariance.

    Args:
        alpha: The data's weight, in [0, 1]. By default it suits their number and rank.
        p: The share of the samples that is kept.
        prior: A (d, d) matrix. By default, the identity times the median of |x|²/d.
        assume_centered: If false, the mean is taken off, or for p < 1 the spatial median.
        correct_bias: Make up for the power that trimming takes from Gaussian data.

    Attributes:
        covariance_, precision_, location_, alpha_: The fit.
        support_: Which rows of the last batch were kept.

    >>> RegularizedSCM(alpha=0.5, prior=[[1]]).fit([[1], [7]]).covariance_
    array([[5.]])
    """

    _function = PAPER_ESTIMATORS["scm"]
    _circular = False


class RegularizedCircularGaussian(_Gaussian):
    """The paper's circular Gaussian estimator. Real data get a real matrix.

    Its arguments and attributes are those of `RegularizedSCM`.

    >>> RegularizedCircularGaussian(alpha=1).fit([[1], [7]]).covariance_.round(6)
    array([[9.]])
    """

    _function = PAPER_ESTIMATORS["cg"]
    _circular = True


def _field_exponent(rows: Array) -> float:
    return 1.0 if rows.dtype.kind == "c" else 0.5


def _mean_variance(rows: Array, shape: Estimate) -> float:
    """E|x|²/d for Gaussian data, as E(τ/d) · E(|x|²/τ).

    The first factor comes from a median and the second is bounded, so outliers move neither far.
    And where few samples are fitted too well, so that every τ is low, that cancels.
    """
    (n, d), a = rows.shape, _field_exponent(rows)
    lengths, distances = row_lengths(rows), row_lengths(rows @ shape.whitener.T)
    level = np.median(distances**2) / expected_median(n, d, a) / d
    # The kept rows alone would favour the directions that the shape overrates.
    ordinary = shape.kept | (distances**2 < level * special.gammainccinv(a * d, 1e-3) / a)
    return float(level * np.mean((lengths / distances)[ordinary] ** 2))


def _amplified(rows: Array, p: float, circular: bool) -> Array:
    """The rows, raised by what trimming will take.

    Only the data's share of the estimate is biased. Correcting the whole would inflate the prior,
    and in a stream do so again at every step.
    """
    n, d = rows.shape
    m = int(kept_count(float(p), np.array([n]))[0])
    return rows if m == n else rows / np.sqrt(kept_power(m, n, d, _field_exponent(rows), circular))
