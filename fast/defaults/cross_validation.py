"""Choose alpha by the likelihood of held-out rows."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import expit

from regcov.errors import NoSolutionError
from regcov.fast.algebra.linalg import (
    Array,
    cholesky,
    diagonal,
    log_determinant,
    row_lengths,
    solve_factor,
)
from regcov.fast.defaults.alpha import kept_rows
from regcov.fast.defaults.model import Data, Model
from regcov.fast.defaults.prior import checked_prior
from regcov.fast.defaults.rank import signal_axes
from regcov.fast.defaults.spread import robust_spreads

FOLDS = 5
# Centred rows sum to zero, so a single held-out row lies in the span of the rest and looks easy.
FEWEST_ROWS = 2 * FOLDS
# The grid, in log(α/(1 − α)). At its top the prior weighs 1e-12, and so stays under the noise
# beside a jammer of 120 dB.
GRID = range(-6, 30, 2)
REFINEMENTS = (1, 0.5, 0.25, 0.125)  # steps to either side of the best point so far
FLAT = 1e-4  # a change in the loss per row that is too small to matter
TOLERANCE = 1e-6  # the folds' residual: their losses need no more digits than that


def cross_validated_alpha(data: Data, model: Model) -> float | None:
    """The alpha that gives held-out rows the best likelihood, or None if the rows are too few."""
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

    def loss(alpha: float) -> float:
        # Units change no estimate, and the solver is far quicker with the channels on one scale.
        units = np.sqrt((1 - alpha) * variances + alpha * spreads**2)
        matrices = quick.solve(training / units, priors / np.outer(units, units), alpha).matrix
        scaled = axes * units[:, None]
        return _held_out_loss(scaled.T @ matrices @ scaled.conj(), scored, model)

    with np.errstate(all="ignore"):
        return _least(loss)


def _split(n: int) -> tuple[Array, Array]:
    """The row numbers of each fold's training set, and of its held-out set.

    Held-out rows are consecutive, as a time series' neighbours would give them away. The folds
    are of one size, so that they make a batch; the few rows left over only ever train.
    """
    held_out = (np.arange(FOLDS) * n // FOLDS)[:, None] + np.arange(n // FOLDS)
    return np.array([np.delete(np.arange(n), rows) for rows in held_out]), held_out


def _least(loss: Callable[[float], float]) -> float | None:
    """The alpha of least `loss`, or None if `loss` refuses them all with `NoSolutionError`."""

    def at(log_odds: float) -> float:
        try:
            value = loss(float(expit(log_odds)))
        except NoSolutionError:
            return math.inf
        return value if math.isfinite(value) else math.inf

    losses: dict[float, float] = {}
    last = math.inf
    # A rise does not end the search: with mixed units, the loss can have a second dip near 1.
    for point in GRID:
        losses[point] = at(point)
        if losses[point] == math.inf or (point > 0 and abs(losses[point] - last) < FLAT):
            break
        last = losses[point]
    for step in REFINEMENTS:
        best = min(losses, key=losses.__getitem__)
        losses |= {point: at(point) for point in (best - step, best + step)}
    best = min(losses, key=losses.__getitem__)
    return float(expit(best)) if losses[best] < math.inf else None


def _held_out_loss(matrices: Array, rows: Array, model: Model) -> float:
    """Minus the mean log-likelihood of the likeliest share p of the rows, but for constants."""
    factors = cholesky(matrices)
    if not np.isfinite(factors).all():
        return math.inf
    tau = row_lengths(solve_factor(factors, rows.mT).mT) ** 2
    log_det = 2 * log_determinant(factors)[:, None]
    if model.function.scale_is_free:  # the angular Gaussian's, in which a zero row has no part
        losses = (rows.shape[2] * np.log(tau) + log_det)[tau > 0]
    else:
        losses = (tau + log_det).ravel()
    return float(np.sort(losses)[: kept_rows(model.p, losses.size)].mean())
