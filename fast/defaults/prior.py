"""The two priors that regcov can make from centred samples, and the check of a user's."""

import numpy as np

from regcov.errors import InputError
from regcov.fast.algebra.linalg import SMALLEST, Array, row_lengths
from regcov.fast.defaults.spread import channel_medians, in_double, robust_spreads
from regcov.fast.estimation import ONLY_ZEROS
from regcov.fast.stream import Stream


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
