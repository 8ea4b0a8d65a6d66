"""From a table of samples to the call of an estimator: the centre, the prior and alpha."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from regcov import InputError
from regcov.catalogue import PAPER_ESTIMATORS, Function
from regcov.cli.files.table import Mask, Table
from regcov.fast.defaults import channel_medians, default_alpha, default_prior, mean
from regcov.text import quoted
from regcov.verification.oracle.case import Case

CENTRES = {"mean": mean, "median": channel_medians}


@dataclass(frozen=True)
class Settings:
    estimator: str
    alpha: float | None
    p: float
    center: str
    normalize: str | None

    @property
    def function(self) -> Function:
        return PAPER_ESTIMATORS[self.estimator]


@dataclass(frozen=True)
class Problem:
    settings: Settings
    table: Table
    case: Case
    used: Mask  # the rows of the table that are in the case: all but the zero ones
    center: NDArray[Any] | None

    def in_table(self, chosen: Any) -> Mask:
        """A mask over the case's samples, as one over the table's rows."""
        mask = np.zeros_like(self.used)
        mask[self.used] = chosen
        return mask


def set_up(table: Table, prior: NDArray[Any] | None, settings: Settings) -> Problem:
    function = settings.function
    center = CENTRES[settings.center](table.values) if settings.center in CENTRES else None
    if center is None:
        _warn_if_off_centre(table)
    samples = table.values if center is None else table.values - center
    drops_zeros = function.drops_zero_rows
    used = np.asarray(samples.any(axis=1)) | (not drops_zeros)
    after = "" if center is None else " after centring"
    if not samples.any() and (drops_zeros or prior is None or settings.alpha is None):
        raise InputError(f"every sample is zero{after}")
    if not used.all():
        # Dropped here, so that one warning can give the file's own row numbers.
        warnings.warn(
            f"left out {(~used).sum():,} of the samples for being zero{after}, which is no "
            f"direction: {table.describe(~used)}",
            stacklevel=2,
        )
    alpha = settings.alpha
    if alpha is None:
        # The mean lies in the rows' affine span, as the coordinate-wise median need not.
        uncentred = table.values if settings.center == "mean" else None
        alpha = default_alpha(samples, settings.p, drops_zeros, uncentred)
    args = {
        "samples": samples if used.all() else samples[used],
        "prior": default_prior(samples) if prior is None else prior,
        "alpha": alpha,
        "p": settings.p,
    }
    if function.takes("normalize"):
        args["normalize"] = settings.normalize or function.options["normalize"]
    return Problem(settings, table, Case(function.name, args), used, center)


def _warn_if_off_centre(table: Table) -> None:
    off = _is_off_centre(table.values.real)
    if np.iscomplexobj(table.values):
        off |= _is_off_centre(table.values.imag)
    if off.any():
        first = int(off.argmax())
        name = quoted(table.names[first]) if table.names else first + 1
        warnings.warn(
            f"the samples are not centred: {off.sum()} of {len(off)} channels lie "
            f"mostly on one side of zero, channel {name} for one. The estimators assume a mean of "
            "zero, so pass --center median or --center mean",
            stacklevel=3,
        )


def _is_off_centre(values: NDArray[Any]) -> Mask:
    """Signs are counted, so that outliers and heavy tails do not set it off."""
    count, channels = values.shape
    above, below = (values > 0).sum(axis=0), (values < 0).sum(axis=0)
    excess = abs(above - below)
    # Hoeffding's bound on the chance of such an excess in any channel of centred data.
    chance = 2 * channels * np.exp(-(excess**2) / (2 * np.maximum(above + below, 1)))
    lopsided = (excess >= 0.6 * count) & (chance < 0.01)
    sizes = abs(values)
    # Too few rows for that test may still all lie in a narrow band far from zero.
    narrow = (excess == count) & (sizes.min(axis=0) > 0.8 * sizes.max(axis=0)) & (count >= 5)
    return np.asarray(lopsided | narrow)
