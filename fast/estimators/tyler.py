"""Tyler's estimator of shape."""

from numpy.typing import ArrayLike

from regcov import Estimate, NoSolutionError
from regcov.fast.estimation import MAX_ITER, read_options, run_estimator, to_estimate
from regcov.fast.estimators.reg_tyler import RegTyler


def tyler(
    samples: ArrayLike,
    *,
    normalize: str = "trace",
    tol: float | None = None,
    max_iter: int = MAX_ITER,
    engine: str = "numpy",
) -> Estimate:
    """Solve R = (d/N) Σ x_n x_nᴴ / (x_nᴴ R⁻¹ x_n), which is `reg_tyler` at alpha = 1.

    `samples` (..., N, d) has one sample a row, of mean zero. Zero rows are dropped with a warning.
    `normalize` is "trace" (trace d), "unit_trace" or "det". The answer is within the accuracy
    rule. Raises `NoSolutionError` if N ≤ d, or where too many samples lie in one subspace.
    `engine` is as for `reg_tyler`.

    >>> tyler([[2, 0], [0, 1], [2, 1], [2, -1]]).matrix.diagonal()
    array([1.6, 0.4])
    """
    options = read_options(1, 1, tol, max_iter)
    results = run_estimator(Tyler, samples, None, options, engine=engine, normalize=normalize)
    return to_estimate(results, "use tyler_cwh")


class Tyler(RegTyler, function="tyler"):
    def refusal(self, dimension: int, count: int, m: int) -> NoSolutionError:
        return NoSolutionError(
            f"Tyler's equation has no unique solution: {self.cause(dimension, count, m)}",
            advice="tyler_cwh has one for all data",
        )
