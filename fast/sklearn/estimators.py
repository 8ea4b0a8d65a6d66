"""The three estimators, each with the scale that makes it consistent for Gaussian data."""

from typing import ClassVar

from regcov.catalogue import PAPER_ESTIMATORS
from regcov.fast.algebra.linalg import Array
from regcov.fast.sklearn.base import RegularizedCovariance
from regcov.fast.sklearn.consistency import trimming_gain


class RegularizedTyler(RegularizedCovariance):
    """The regularised Tyler estimator, scaled to be the covariance of Gaussian data.

    Its arguments and attributes are those of `RegularizedSCM`, with three differences. Only the
    prior's shape counts. The centre is always the spatial median. And `correct_bias` has no effect,
    since the scale comes from the median of all rows.

    >>> X = np.random.default_rng(0).normal(size=(5000, 2)) * [1, 3]
    >>> RegularizedTyler().fit(X).covariance_.diagonal().round()
    array([1., 9.])
    """

    _function = PAPER_ESTIMATORS["tyler"]


class _Gaussian(RegularizedCovariance):
    _circular: ClassVar[bool]  # its score is τ − ½ log τ, so trimming takes the weakest rows too

    def _gain(self, rows: Array) -> float:
        return trimming_gain(rows, float(self.p), self._circular) if self.correct_bias else 1


class RegularizedSCM(_Gaussian):
    """The weighted mean of a prior and the sample covariance.

    Args:
        alpha: The data's weight, in [0, 1], or "cv" to choose it by cross-validation. By default
            it suits their number and rank.
        p: The share of the samples that is kept.
        prior: A (d, d) matrix, or "diagonal" for the channels' robust variances. By default, the
            identity times the median of |x|²/d.
        assume_centered: If false, the mean is taken off, or for p < 1 the spatial median.
        correct_bias: Make up for the power that trimming takes from Gaussian data.
        engine: "numpy", or "numba" for the compiled solver.

    Attributes:
        covariance_, precision_, location_, alpha_: The fit.
        support_, dist_: Which rows of the last batch were kept, and their squared distances.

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
