"""Tyler's estimator."""

from typing import Any

from regcov.estimate import Estimate
from regcov.reference.arithmetic.precision import Rational
from regcov.reference.arithmetic.spectral import Spectrum
from regcov.reference.estimators.reg_tyler import RegTyler
from regcov.reference.solving.equation import Equation
from regcov.reference.solving.estimate import solve
from regcov.reference.solving.steps import Progress, Steps


def tyler(
    samples: Any,
    *,
    normalize: str = "trace",
    digits: int = 50,
    method: str = "newton",
    max_iter: int | None = None,
    progress: Progress = None,
) -> Estimate:
    """Solve R = (d/N) Σ x_n x_nᴴ / τ_n, with τ_n = x_nᴴ R⁻¹ x_n, for `samples` (N, d).

    This is `reg_tyler` at α = 1, with the same keywords and guarantee. Zero samples are dropped
    with a warning.

    >>> float(tyler([[3, 0], [3, 1], [3, -1], [0, 1]]).matrix[0, 0])
    1.8
    """
    steps = Steps(digits, method, max_iter, progress)
    return solve("tyler", Tyler, steps, samples, alpha=1, normalize=normalize)


class Tyler(RegTyler):
    def advice(self, dimension: int, share: Rational) -> str:
        return "add samples in other directions, or use tyler_cwh, which always has a solution"

    def start(self) -> Spectrum:
        return Equation.start(self)  # there is no prior to start from
