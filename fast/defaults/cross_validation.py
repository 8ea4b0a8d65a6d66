"""Choose alpha by the likelihood of held-out rows."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy.special import expit

from regcov.errors import NoSolutionError
from regcov.fast.algebra import linalg
from regcov.fast.algebra.linalg import Array, diagonal, row_lengths
from regcov.fast.defaults.model import Data, Model, checked_prior
from regcov.fast.defaults.spread import filler_counts, robust_spreads, signal_axes
from regcov.fast.solving.selection import kept_rows

FOLDS = 5
# Centred rows sum to zero, so a single held-out row lies in the span of the rest and looks easy.
FEWEST_ROWS = 2 * FOLDS
# The search is in log(α/(1 − α)). At its top the prior weighs 1e-12, and so stays under the noise
# beside a jammer of 120 dB.
LOWEST, HIGHEST = -8, 28
GRID = range(-2, HIGHEST + 1, 2)
FINEST_STEP = 1 / 8
FLAT = 1e-4  # a gain in the loss per row that is not worth one unit of the search
TOLERANCE = 1e-4  # the folds' residual: their losses need no more digits than that
LARGE = 2**18  # from this N d², the rough search uses one fold, and the last step is coarser

Loss = Callable[[float], float]


def cross_validated_alpha(data: Data, model: Model) -> float | None:
    """The alpha that gives held-out rows the best likelihood, or None if the rows are too few.

    Each fold finds its own centre and prior. Channels with a run of fillers take no part: those
    rows would look like outliers, and the shrinkage that suits them would spoil the other channels.
    """
    complete = filler_counts(data.rows) == 0
    if not complete.all() and complete.sum() > 1:
        data = data.only(complete)
        model = replace(model, prior=data.prior) if model.prior_is_given else model
    n, d = data.rows.shape
    if n < FEWEST_ROWS:
        return None
    training, held_out = (data.rows[rows] for rows in _split(n))
    if model.centre is not None:  # the centre of all rows would leak the held-out ones
        centres = np.array([model.centre(rows) for rows in training])[:, None]
        training, held_out = training - centres, held_out - centres
    if not (training.any(axis=(1, 2)).all() and held_out.any()):
        return None
    priors = np.array([model.prior_for(rows) for rows in training])
    # Where no row has any power the likelihood grows without limit, so only the rest is scored.
    axes = signal_axes(data.rows, data.centre)
    if axes.shape[1] >= min(d, n - 1):
        axes = np.eye(d)
    scored, spreads = model.gain * held_out @ axes, robust_spreads(data.rows)
    variances = diagonal(checked_prior(data.prior))
    quick = replace(model, options={**model.options, "tol": TOLERANCE})

    def loss(log_odds: float, folds: slice) -> float:
        alpha = float(expit(log_odds))
        # Units change no estimate, and the solver is far quicker with the channels on one scale.
        units = np.sqrt((1 - alpha) * variances + alpha * spreads**2)
        rows, prior = training[folds] / units, priors[folds] / np.outer(units, units)
        try:
            fits = quick.solve(rows, prior, alpha)
        except NoSolutionError:
            return math.inf
        scaled = axes * units[:, None]
        value = _held_out_loss(scaled.T @ fits.matrix @ scaled.conj(), scored[folds], model)
        return value + FLAT * log_odds if math.isfinite(value) else math.inf

    on_all = cache(partial(loss, folds=slice(None)))
    on_one = cache(partial(loss, folds=slice(FOLDS // 2, FOLDS // 2 + 1)))
    rough, last_step = (on_all, FINEST_STEP) if n * d * d < LARGE else (on_one, 1 / 2)
    with np.errstate(all="ignore"):
        best = _descend(on_all, _descend(rough, _scan(rough), 1), last_step)
    return float(expit(best)) if best >= LOWEST else None


def _split(n: int) -> tuple[Array, Array]:
    """The row numbers of each fold's training set, and of its held-out set.

    Held-out rows are consecutive, as a time series' neighbours would give them away. The folds
    are of one size, so that they make a batch; the few rows left over only ever train.
    """
    held_out = (np.arange(FOLDS) * n // FOLDS)[:, None] + np.arange(n // FOLDS)
    return np.array([np.delete(np.arange(n), rows) for rows in held_out]), held_out


def _scan(loss: Loss) -> float:
    """The best point of the grid. A rise does not end the scan: mixed units give a second dip."""
    losses: dict[float, float] = {}
    last = math.inf
    for point in GRID:
        losses[point] = loss(point)
        if losses[point] == math.inf or (point > 0 and abs(losses[point] - last) < 3 * FLAT):
            break
        last = losses[point]
    return min(losses, key=losses.__getitem__)


def _descend(loss: Loss, point: float, step: float) -> float:
    """Go downhill to a point that beats both neighbours, and take their parabola's lowest point.

    The result is below LOWEST if no alpha has a solution.
    """
    while point >= LOWEST and loss(point) == math.inf:
        point -= 1
    while LOWEST + step <= point < HIGHEST and step >= FINEST_STEP:
        if loss(point - step) < loss(point):
            point -= step
        elif loss(point + step) < loss(point):
            point += step
        elif 0 < (bend := loss(point - step) + loss(point + step) - 2 * loss(point)) < math.inf:
            shift = step * (loss(point - step) - loss(point + step)) / (2 * bend)
            return point + FINEST_STEP * round(shift / FINEST_STEP)  # free of the solver's rounding
        else:  # a neighbour has no solution
            step /= 2
    return point


def _held_out_loss(matrices: Array, rows: Array, model: Model) -> float:
    """Minus the mean log-likelihood of the likeliest share p of the rows, but for constants."""
    factors = linalg.cholesky(matrices)
    if not np.isfinite(factors).all():
        return math.inf
    tau = row_lengths(linalg.solve_factor(factors, rows.mT).mT) ** 2
    log_det = 2 * linalg.log_determinant(factors)[:, None]
    if model.function.scale_is_free:  # the angular Gaussian's, in which a zero row has no part
        losses = (rows.shape[2] * np.log(tau) + log_det)[tau > 0]
    else:
        losses = (tau + log_det).ravel()
    return float(np.sort(losses)[: kept_rows(model.p, losses.size)].mean())
