"""What the three estimators share: their parameters, the centre, streaming and scoring."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from regcov.arguments import require_alpha, require_p, require_samples_fit
from regcov.catalogue import Function
from regcov.errors import InputError
from regcov.fast.algebra.linalg import (
    Array,
    adjoint,
    gram,
    hermitian_part,
    invert_factor,
    log_determinant,
    row_lengths,
    solve_factor,
)
from regcov.fast.defaults import default_alpha, default_prior, mean, spatial_median
from regcov.fast.inputs import as_array, as_scalar
from regcov.fast.sklearn.tables import match_columns, read_table


class RegularizedCovariance(BaseEstimator):  # type: ignore[misc]
    """A subclass supplies `_function` and `_estimate`. docs/sklearn.md has the parameters."""

    _function: ClassVar[Function]

    def __init__(
        self,
        *,
        alpha: float | None = None,
        p: float = 1,
        prior: ArrayLike | None = None,
        assume_centered: bool = False,
        correct_bias: bool = True,
    ) -> None:
        self.alpha = alpha
        self.p = p
        self.prior = prior
        self.assume_centered = assume_centered
        self.correct_bias = correct_bias

    def _estimate(
        self, rows: Array, prior: Array, alpha: float, streaming: bool
    ) -> tuple[Array, Array]:
        """The covariance of centred rows, and which were kept."""
        raise NotImplementedError

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Estimate from X, (n_samples, n_features), and forget any earlier data."""
        p = self._read_parameters()
        rows = read_table(X)
        prior = None if self.prior is None else _read_prior(self.prior, rows)
        if prior is not None and prior.dtype.kind == "c":
            rows = rows.astype(complex)
        location = self._centre(rows, p)
        rows, uncentred = rows - location, None if self.assume_centered else rows
        if not rows.any():
            cause = "zero" if self.assume_centered else "equal, so nothing is left after centring"
            raise InputError(f"X has no spread: its {len(rows)} sample(s) are all {cause}")
        alpha = self.alpha
        if alpha is None:
            alpha = default_alpha(rows, p, self._function.drops_zero_rows, uncentred)
        fitted = self._fitted(rows, default_prior(rows) if prior is None else prior, alpha, False)
        match_columns(self, X, reset=True)
        self.location_, self.alpha_ = location, float(alpha)
        self.covariance_, self.precision_, self.support_ = fitted
        return self

    def partial_fit(self, X: ArrayLike, y: object = None) -> Self:
        """Take one more batch, with the estimate so far as its prior.

        The first batch fixes `alpha_` and `location_`. A refused batch changes nothing.
        """
        if not hasattr(self, "covariance_"):
            return self.fit(X)
        self._read_parameters()
        fitted = self._fitted(self._centred(X), self.covariance_, self.alpha_, True)
        self.covariance_, self.precision_, self.support_ = fitted
        return self

    def mahalanobis(self, X: ArrayLike) -> Array:
        """Each row's *squared* Mahalanobis distance, as in scikit-learn."""
        rows = self._centred(X)
        whitened = solve_factor(_factor(self.covariance_), rows.T[None])[0]
        return np.asarray(row_lengths(whitened.T) ** 2)

    def score(self, X: ArrayLike, y: object = None) -> float:
        """The rows' mean Gaussian log-likelihood: circular, if the fit was complex."""
        distance = self.mahalanobis(X).mean()
        a, d = 1 if self.covariance_.dtype.kind == "c" else 0.5, len(self.covariance_)
        volume = 2 * log_determinant(_factor(self.covariance_))[0]
        return float(-a * (distance + volume + d * np.log(np.pi / a)))

    def get_precision(self) -> Array:
        """`precision_`, under the name that scikit-learn's covariance estimators offer."""
        check_is_fitted(self)
        return np.asarray(self.precision_)

    def _read_parameters(self) -> float:
        for name in ("assume_centered", "correct_bias"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {value!r}")
        if self.alpha is not None:
            require_alpha(as_scalar("alpha", self.alpha))
        p = as_scalar("p", self.p)
        require_p(p)
        return p

    def _centre(self, rows: Array, p: float) -> Array:
        if self.assume_centered:
            return np.zeros(rows.shape[1], rows.dtype)
        # An estimator that ignores amplitudes, or trims, is chosen for data that upset the mean.
        return spatial_median(rows) if self._function.scale_is_free or p < 1 else mean(rows)

    def _centred(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        rows = read_table(X, matching=self)
        if self.covariance_.dtype.kind != "c" and rows.dtype.kind == "c":
            raise InputError("X is complex, but the estimator was fitted to real data")
        centred: Array = rows - self.location_
        return centred

    def _fitted(
        self, rows: Array, prior: Array, alpha: float, streaming: bool
    ) -> tuple[Array, Array, Array]:
        # The spatial median is often one of the rows, which is no cause for a warning.
        support = np.ones(len(rows), bool)
        if self._function.drops_zero_rows and rows.any():
            support &= rows.any(axis=1)
        covariance, kept = self._estimate(rows[support], prior, alpha, streaming)
        support[support] = kept
        with np.errstate(all="ignore"):
            if not (np.isfinite(covariance).all() and covariance.diagonal().real.min() > 1e-305):
                raise InputError("the covariance of X is outside the range of float64; rescale X")
            precision = gram(adjoint(invert_factor(_factor(covariance))))[0]
        return covariance, hermitian_part(precision), support


def _factor(covariance: Array) -> Array:
    """Its Cholesky factor, as a stack of one."""
    return np.linalg.cholesky(covariance[None])


def _read_prior(prior: Any, rows: Array) -> Array:
    matrix = as_array("prior", prior)
    if matrix.ndim != 2:
        raise InputError(f"prior must be one square matrix, not of shape {matrix.shape}")
    require_samples_fit(rows.shape, matrix.shape)
    return matrix
