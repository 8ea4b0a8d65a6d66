"""The three estimators: their parameters, `fit`, `partial_fit`, and the scale of each."""

import warnings
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from regcov.catalogue import PAPER_ESTIMATORS, Function
from regcov.errors import InputError
from regcov.fast.algebra.linalg import Array
from regcov.fast.compiled.engine import require_engine
from regcov.fast.defaults.cautions import Wording
from regcov.fast.defaults.centre import mean, spatial_median
from regcov.fast.defaults.model import CV, DIAGONAL, Model
from regcov.fast.inputs import as_scalar
from regcov.fast.labels import labels_of
from regcov.fast.sklearn.consistency import trimming_gain
from regcov.fast.sklearn.history import History
from regcov.fast.sklearn.scoring import FittedCovariance, precision, squared_distances
from regcov.fast.sklearn.tables import match_columns, read_matrix, read_table
from regcov.fast.sklearn.updating import Update, Updater
from regcov.locks import lock_of


class RegularizedCovariance(FittedCovariance):
    """A subclass names its function. docs/sklearn.md has the parameters."""

    _function: ClassVar[Function]
    _history: History | None = None  # None where a given alpha is each batch's weight
    _units: Array = np.ones(())
    engine = "numpy"  # pickles from before this parameter existed lack it

    def __init__(
        self,
        *,
        alpha: float | str | None = None,
        p: float = 1,
        prior: ArrayLike | str | None = None,
        assume_centered: bool = False,
        correct_bias: bool = True,
        engine: str = "numpy",
    ) -> None:
        self.alpha = alpha
        self.p = p
        self.prior = prior
        self.assume_centered = assume_centered
        self.correct_bias = correct_bias
        self.engine = engine

    def fit(self, X: ArrayLike, y: object = None, **unsupported: object) -> Self:
        """Estimate from X, (n_samples, n_features), and forget any earlier data."""
        _refuse_keywords(unsupported)
        rows, labels = read_table(X), labels_of(X)
        updater = self._updater(rows.shape[1], labels)
        if np.iscomplexobj(np.asarray(updater.model.prior)):
            rows = rows.astype(complex)
        update = _warned(updater.start(rows))
        match_columns(self, X, reset=True)
        self._labels = labels
        return self._store(update, rows, updater.model, History(rows[:0], 0, None))

    def partial_fit(self, X: ArrayLike, y: object = None, **unsupported: object) -> Self:
        """Take one more batch, with the estimate so far as its prior.

        A given `alpha` is each batch's weight, and then the first batch fixes `location_`. Without
        one, a batch is weighted by its size. A refused batch changes nothing.
        """
        _refuse_keywords(unsupported)
        with lock_of(self):
            if not hasattr(self, "covariance_"):
                return self.fit(X)
            batch, history = self._read(X), self._history
            updater = self._updater(batch.shape[1], self._labels)
            if history is None:
                updater = replace(updater, model=replace(updater.model, alpha=self.alpha_))
                update = updater.step(batch, self.location_, self.covariance_, self._units)
            elif history.merged is None:
                update = updater.start(history.block(batch, fill=False))
            else:
                block = history.block(batch, fill=updater.model.is_robust)
                update = updater.merge(block, history.share(batch), history.merged, self._units)
            return self._store(_warned(update), batch, updater.model, history)

    def _store(self, update: Update, batch: Array, model: Model, history: History | None) -> Self:
        self.location_, self.covariance_ = update.location, update.covariance
        self.precision_, self.alpha_ = precision(update.covariance), float(update.alpha)
        self.support_, self._units = update.kept[-len(batch) :], update.units
        self.dist_ = squared_distances(batch - update.location, update.covariance)
        # One row alone gives no estimate, so it is held until the next batch comes.
        if history is None or (model.alpha_is_given and not history.merged and update.kept.any()):
            self._history = None
        else:
            self._history = history.after(batch, update.location, update.covariance)
        return self

    def _gain(self, rows: Array) -> float:
        return 1

    def _updater(self, d: int, labels: list[Any] | None) -> Updater:
        model = replace(self._model(), prior=self._prior(d, labels))
        names = None if labels is None else list(map(str, labels))
        return Updater(model, self._gain, Wording('{}="{}"', names, first=0))

    def _model(self) -> Model:
        for name in ("assume_centered", "correct_bias"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {value!r}")
        alpha, p = self.alpha, as_scalar("p", self.p)
        if isinstance(alpha, str) and alpha != CV:
            raise InputError(f"alpha must be a number in [0, 1], {CV!r} or None, not {alpha!r}")
        if not isinstance(alpha, str | None):
            alpha = as_scalar("alpha", alpha)
        model = Model(self._function, alpha, p, None, None, {"engine": require_engine(self.engine)})
        centre = spatial_median if model.is_robust else mean
        return model if self.assume_centered else replace(model, centre=centre)

    def _prior(self, d: int, labels: list[Any] | None) -> Array | str | None:
        if not isinstance(self.prior, str | None):
            return read_matrix("prior", self.prior, d, labels)
        if self.prior not in (None, DIAGONAL):
            raise InputError(f"prior must be a matrix, {DIAGONAL!r} or None, not {self.prior!r}")
        return self.prior


def _refuse_keywords(keywords: dict[str, object]) -> None:
    """A parameter named `sample_weight` would tell scikit-learn that weights are supported."""
    if keywords:
        advice = ". Repeat each row as often as its weight, or leave the weights out"
        raise TypeError(
            f"got an unexpected keyword argument {min(keywords)!r}"
            + (advice if "sample_weight" in keywords else "")
        )


def _warned(update: Update) -> Update:
    """Warn before anything is stored, since a warning may be set to raise."""
    for caution in update.cautions:
        warnings.warn(caution, stacklevel=3)
    return update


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
