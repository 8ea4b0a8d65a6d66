"""Settings that suit one table of samples (N, d), for users who give none."""

import warnings

import numpy as np

from regcov.errors import ConvergenceWarning, InputError
from regcov.fast.algebra.linalg import Array, row_lengths
from regcov.fast.algebra.moment import Moment
from regcov.fast.solving.selection import kept_count

TOLERANCE = 1e-12  # of the spatial median's gradient, per row: a little above its rounding
MAX_STEPS = 10_000  # Weiszfeld's iteration takes tens, unless the median is very near a row


def numerical_rank(samples: Array) -> int:
    """The rank at float64 rounding, whatever the rows' amplitudes and the channels' units."""
    rows = samples[None].astype(np.result_type(samples, float), copy=False)
    with np.errstate(all="ignore"):
        lengths = row_lengths(rows)
        return int(Moment(rows, np.where(lengths > 0, 1 / lengths, 0)).rank()[0])


def default_alpha(
    samples: Array, p: float, drops_zeros: bool, uncentred: Array | None = None
) -> float:
    """(r/d) · m/(m + r), with m the samples kept and r their rank: Tyler's needs alpha < r/d.

    If `samples` were centred, pass the rows as they came too. Centring leaves the rounding of the
    offset behind, which would otherwise count as rank.
    """
    n = np.array([_lengths(samples).size if drops_zeros else len(samples)])
    m = int(kept_count(p, n)[0])
    r = min(numerical_rank(samples), m)
    if uncentred is not None:
        r = min(r, max(numerical_rank(np.c_[uncentred, np.ones(len(uncentred))]) - 1, 1))
    return float(r / samples.shape[1] * m / (m + r))


def default_prior(samples: Array) -> Array:
    """The identity times the median of |x|²/d: over the non-zero rows, if it would be zero."""
    d = samples.shape[1]
    with np.errstate(all="ignore"):
        powers = _lengths(samples) ** 2 / d
        level = np.median(np.pad(powers, (0, len(samples) - len(powers)))) or np.median(powers)
    if not 1e-305 < level < np.inf:
        raise InputError("the squares of samples are outside the range of float64; rescale them")
    prior: Array = level * np.eye(d)
    return prior


def _lengths(samples: Array) -> Array:
    """Of the rows that are not zero."""
    with np.errstate(all="ignore"):
        lengths = row_lengths(samples.astype(np.result_type(samples, float), copy=False))
    if not lengths.any():
        raise InputError("samples has only zero rows, so there are no samples")
    return lengths[lengths > 0]


def mean(samples: Array) -> Array:
    """Taken from the first row, so that centring makes a constant channel exactly zero."""
    return np.asarray(samples[0] + (samples - samples[0]).mean(axis=0))


def channel_medians(samples: Array) -> Array:
    """Each channel's own median, of real and imaginary parts apart."""
    median: Array = np.median(samples.real, axis=0)
    return median + 1j * np.median(samples.imag, axis=0) if np.iscomplexobj(samples) else median


def spatial_median(samples: Array) -> Array:
    """The point of least total distance to the rows, by Weiszfeld's iteration.

    Where the median is one of the rows it is returned exactly, so that centring makes that row
    zero and not a rounding error, to which Tyler's estimator would give full weight.
    """
    rows = samples.astype(np.result_type(samples, float), copy=False)
    origin = channel_medians(rows)
    shifted, centre = rows - origin, np.zeros_like(origin)
    with np.errstate(all="ignore"):
        for _ in range(MAX_STEPS):
            descent, weights = _descent(shifted - centre)
            nearest = weights.argmax()
            # A row is the median if its copies outweigh the sum of the other rows' directions.
            descent_there, weights_there = _descent(shifted - shifted[nearest])
            if np.linalg.norm(descent_there) < np.isinf(weights_there).sum() * (1 - TOLERANCE):
                return np.array(rows[nearest])
            slope = np.linalg.norm(descent)
            residual = slope - np.isinf(weights).sum()
            if residual <= TOLERANCE * len(rows):
                break
            centre = centre + descent * (residual / slope / weights[weights < np.inf].sum())
        else:
            message = f"the spatial median has not converged: the residual is {residual:.2e}"
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
    median: Array = origin + centre
    return median


def _descent(offsets: Array) -> tuple[Array, Array]:
    """The sum of the offsets' unit vectors, which is minus the gradient, and 1/length of each."""
    weights = 1 / row_lengths(offsets)
    return np.where(weights < np.inf, weights, 0) @ offsets, weights
