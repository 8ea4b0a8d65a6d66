"""What scikit-learn's covariance estimators offer once they are fitted."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from regcov.arguments import require_choice
from regcov.errors import InputError
from regcov.fast.algebra import linalg
from regcov.fast.algebra.linalg import Array, adjoint, gram, row_lengths
from regcov.fast.sklearn.consistency import field_exponent
from regcov.fast.sklearn.tables import read_matrix, read_table

NORMS: dict[str, Any] = {"frobenius": "fro", "spectral": 2}


class FittedCovariance(BaseEstimator):  # type: ignore[misc]
    covariance_: Array
    precision_: Array
    location_: Array
    _labels: list[Any] | None = None  # of the columns of the first X

    def mahalanobis(self, X: ArrayLike) -> Array:
        """Each row's *squared* Mahalanobis distance, as in scikit-learn."""
        return squared_distances(self._read(X) - self.location_, self.covariance_)

    def score(self, X: ArrayLike, y: object = None) -> float:
        """The rows' mean Gaussian log-likelihood: circular, if the fit was complex."""
        distance = self.mahalanobis(X).mean()
        a, d = field_exponent(self.covariance_), len(self.covariance_)
        volume = 2 * linalg.log_determinant(_factor(self.covariance_))[0]
        return float(-a * (distance + volume + d * np.log(np.pi / a)))

    def get_precision(self) -> Array:
        """`precision_`, under the name that scikit-learn's covariance estimators offer."""
        check_is_fitted(self)
        return np.asarray(self.precision_)

    def error_norm(
        self,
        comp_cov: ArrayLike,
        norm: str = "frobenius",
        scaling: bool = True,
        squared: bool = True,
    ) -> float:
        """The "frobenius" or "spectral" norm of `comp_cov` − `covariance_`, as in scikit-learn.

        `scaling` divides its square by d, and `squared` returns that square and not its root.
        """
        check_is_fitted(self)
        d = len(self.covariance_)
        error = read_matrix("comp_cov", comp_cov, d, self._labels) - self.covariance_
        size = np.linalg.norm(error, NORMS[require_choice("norm", norm, list(NORMS))])
        return float((size / np.sqrt(d if scaling else 1)) ** (2 if squared else 1))

    def _read(self, X: ArrayLike) -> Array:
        """More rows, which must be like those of the fit."""
        check_is_fitted(self)
        rows = read_table(X, matching=self)
        if self.covariance_.dtype.kind != "c" and rows.dtype.kind == "c":
            raise InputError("X is complex, but the estimator was fitted to real data")
        return rows.astype(self.covariance_.dtype, copy=False)


def precision(covariance: Array) -> Array:
    with np.errstate(all="ignore"):
        return linalg.hermitian_part(gram(adjoint(linalg.invert_factor(_factor(covariance))))[0])


def squared_distances(centred: Array, covariance: Array) -> Array:
    with np.errstate(over="ignore"):
        whitened = linalg.solve_factor(_factor(covariance), centred.T[None])[0].T
        return np.asarray(row_lengths(whitened) ** 2)


def _factor(covariance: Array) -> Array:
    """Its Cholesky factor, as a stack of one."""
    return np.linalg.cholesky(covariance[None])
