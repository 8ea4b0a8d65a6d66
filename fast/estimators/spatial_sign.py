"""The spatial sign covariance."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from regcov import Estimate, NoSolutionError
from regcov.fast.algebra.linalg import Array, row_lengths
from regcov.fast.estimation import MAX_ITER, read_options, run_estimator, to_estimate
from regcov.fast.estimators.reg_scm import RegScm
from regcov.fast.solving.equation import Equation, Solution


def spatial_sign(
    samples: ArrayLike, *, tol: float | None = None, max_iter: int = MAX_ITER
) -> Estimate:
    """R = (1/N) Σ x_n x_nᴴ / x_nᴴx_n, whose mean for elliptical data is `anscm` of their scatter.

    `samples` (..., N, d) has one sample a row, of mean zero. Zero rows are dropped with a warning.
    The answer is within the accuracy rule, whatever `tol` and `max_iter`. Raises `NoSolutionError`
    if the samples do not span the space, since R then has no whitener.

    >>> spatial_sign([[2, 0], [0, 5]]).matrix.diagonal()
    array([0.5, 0.5])
    """
    return to_estimate(run_estimator(SpatialSign, samples, None, read_options(1, 1, tol, max_iter)))


class SpatialSign(RegScm, function="spatial_sign"):
    """The sample covariance of the rows' directions."""

    def estimate(self, equation: Equation, prior: Array) -> tuple[Array, Solution]:
        # A subnormal length has lost digits, so tiny rows are first scaled up, which is exact.
        signs = equation.rows * np.where(equation.lengths < 2.0**-500, 2.0**500, 1)[:, :, None]
        signs /= np.where(equation.kept, row_lengths(signs), 1)[:, :, None]
        return super().estimate(replace(equation, rows=signs, lengths=equation.kept * 1.0), prior)

    def refusal(self, dimension: int, count: int, m: int) -> NoSolutionError:
        return NoSolutionError(
            f"the estimate is singular: {self.cause(dimension, count, m)}",
            advice="tyler_cwh has a solution for all data",
        )
