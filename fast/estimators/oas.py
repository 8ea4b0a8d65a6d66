"""The oracle approximating shrinkage of Chen, Wiesel, Eldar and Hero."""

import numpy as np
from numpy.typing import ArrayLike

from regcov.estimate import Estimate
from regcov.fast.algebra.linalg import Array, diagonal
from regcov.fast.estimation import MAX_ITER, to_estimate
from regcov.fast.estimators.ledoit_wolf import LedoitWolf


def oas(samples: ArrayLike, *, tol: float | None = None, max_iter: int = MAX_ITER) -> Estimate:
    """R = (1 − ρ) S + ρ μ I, with ρ = min(1, ((1 − 2/d) ‖S‖² + (tr S)²) / (n ‖S − μ I‖²)).

    `samples` (..., N, d) are real, one a row, and of mean zero. S is their sample covariance,
    μ = tr S / d, and n = N + 1 − 2/d. The answer is within the accuracy rule, whatever `tol` and
    `max_iter`. Raises `NoSolutionError` if every sample is zero.

    >>> oas([[2, 0]] * 4).matrix.diagonal()
    array([3., 1.])
    """
    return to_estimate(Oas.run(samples, tol, max_iter))


class Oas(LedoitWolf, function="oas"):
    def rho_numerator(self, rows: Array, scm: Array) -> Array:
        n, squares, trace = rows.shape[1], (scm**2).sum(axis=(1, 2)), diagonal(scm).sum(axis=1)
        return np.asarray(((1 - 2 / self.d) * squares + trace**2) / (n + 1 - 2 / self.d))
