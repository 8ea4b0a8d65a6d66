"""What the user has settled, the centred rows and prior that follow, and one checked solve."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from regcov import Estimate, NoSolutionError, fast
from regcov.catalogue import Function
from regcov.errors import InputError
from regcov.fast.algebra.linalg import SMALLEST, Array, diagonal, row_lengths
from regcov.fast.defaults.spread import channel_medians, in_double, robust_spreads
from regcov.fast.estimation import ONLY_ZEROS
from regcov.fast.stream import Stream

CV, DIAGONAL = "cv", "diagonal"
# Of the correlation matrix. Beyond it, rounding leaves the inverse fewer than three digits.
MAX_CONDITION = 1e13


@dataclass(frozen=True)
class Data:
    centre: Array | None
    rows: Array  # centred, and only those that are `used`
    used: Array  # for each row given: all but the zero ones, if the estimator drops those
    prior: Array

    def only(self, channels: Array) -> "Data":
        centre = None if self.centre is None else self.centre[channels]
        return Data(centre, self.rows[:, channels], self.used, self.prior[channels][:, channels])


@dataclass(frozen=True)
class Model:
    """An alpha or prior of None asks for the default."""

    function: Function
    alpha: float | str | None  # or CV
    p: float
    prior: Array | str | None  # or DIAGONAL
    centre: Callable[[Array], Array] | None
    options: Mapping[str, Any] = field(default_factory=dict)  # further keywords of the function
    gain: float = 1  # the estimator sees the rows times this, and the prior as it is

    @property
    def alpha_is_given(self) -> bool:
        return self.alpha not in (None, CV)

    @property
    def prior_is_given(self) -> bool:
        return isinstance(self.prior, np.ndarray)

    @property
    def is_robust(self) -> bool:
        """Whether it ignores amplitudes or trims, and so is meant for data with outliers."""
        return self.function.scale_is_free or self.p < 1

    def prepare(self, samples: Array) -> Data:
        centre = None if self.centre is None else self.centre(samples)
        rows = samples if centre is None else samples - centre
        used = np.asarray(rows.any(axis=1)) | (not self.function.drops_zero_rows or not rows.any())
        return Data(centre, rows if used.all() else rows[used], used, self.prior_for(rows))

    def prior_for(self, rows: Array) -> Array:
        if isinstance(self.prior, np.ndarray):
            return self.prior
        return diagonal_prior(rows) if self.prior == DIAGONAL else default_prior(rows)

    def solve(self, rows: Array, prior: Array, alpha: float, converge: bool = True) -> Estimate:
        """An estimate that can be inverted, or without `converge` perhaps an unconverged one."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # the result shows what they would say
            estimate: Estimate = getattr(fast, self.function.name)(
                samples=rows if self.gain == 1 else self.gain * rows,
                prior=prior,
                alpha=alpha,
                p=self.p,
                **self.options,
            )
        if not np.all(estimate.converged):
            if converge:
                raise NoSolutionError(f"at alpha = {alpha:.12g} the solver does not converge")
        elif not is_definite(estimate.matrix):
            raise NoSolutionError(
                f"at alpha = {alpha:.12g} the estimate is singular to float64 accuracy: the "
                "samples have next to no power in some direction, as where a channel is a sum of "
                "others or a gross outlier dwarfs the rest"
            )
        return estimate


def is_definite(matrix: Array) -> bool:
    """Whether it is positive definite by enough to be inverted in float64, whatever its units."""
    roots = np.sqrt(diagonal(matrix))
    values = np.linalg.eigvalsh(matrix / roots[..., :, None] / roots[..., None, :])
    return bool((values[..., 0] * MAX_CONDITION > values[..., -1]).all())


def default_prior(samples: Array) -> Array:
    """The identity times the median of |x|²/d: over the non-zero rows, if it would be zero."""
    _require_samples(samples)
    d = samples.shape[1]
    with np.errstate(all="ignore"):
        powers = row_lengths(in_double(samples)) ** 2 / d
        level = np.median(powers) or np.median(powers[samples.any(axis=1)])
    return _from_variances(np.full(d, level))


def diagonal_prior(samples: Array) -> Array:
    """Each channel's robust variance about zero. A zero channel gets the least of the others."""
    _require_samples(samples)
    rows = in_double(samples)
    with np.errstate(all="ignore"):
        spreads = np.hypot(robust_spreads(rows), np.abs(channel_medians(rows)))
        return _from_variances(np.where(spreads > 0, spreads, spreads[spreads > 0].min()) ** 2)


def checked_prior(prior: Array) -> Array:
    """A user's prior, refused in the estimators' own words unless it is positive definite."""
    return Stream("scm", prior, 0).matrix


def _require_samples(samples: Array) -> None:
    if not samples.any():
        raise InputError(ONLY_ZEROS)


def _from_variances(variances: Array) -> Array:
    if not (variances.min() > SMALLEST and variances.max() < np.inf):
        raise InputError("the squares of samples are outside the range of float64; rescale them")
    return np.diag(variances)
