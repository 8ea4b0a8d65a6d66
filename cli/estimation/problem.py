"""From a table of samples to the call of an estimator: the centre, the prior and alpha."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from regcov import InputError
from regcov.catalogue import PAPER_ESTIMATORS, Function
from regcov.cli.files.table import Array, Mask, Table
from regcov.fast.defaults import fitting
from regcov.fast.defaults.cautions import Wording, cautions
from regcov.fast.defaults.centre import mean, spatial_median
from regcov.fast.defaults.model import Data, Model
from regcov.fast.defaults.spread import channel_medians
from regcov.text import quoted
from regcov.verification.oracle.case import Case

CENTRES = {"mean": mean, "median": channel_medians, "spatial": spatial_median}


@dataclass(frozen=True)
class Settings:
    estimator: str
    alpha: float | str | None
    p: float
    center: str
    normalize: str | None
    engine: str = "numpy"

    @property
    def function(self) -> Function:
        return PAPER_ESTIMATORS[self.estimator]


@dataclass(frozen=True)
class Problem:
    settings: Settings
    table: Table
    case: Case
    used: Mask  # the rows of the table that are in the case: all but the zero ones
    center: Array | None
    fit: fitting.Fit | None  # fast's answer, if the set-up needed it

    def in_table(self, chosen: Any) -> Mask:
        """A mask over the case's samples, as one over the table's rows."""
        mask = np.zeros_like(self.used)
        mask[self.used] = chosen
        return mask


def set_up(
    table: Table, prior: Array | str | None, settings: Settings, try_fast: bool = True
) -> Problem:
    """Choose the centre, the prior and alpha, and warn of what the fast estimate shows.

    `try_fast=False` skips that estimate if alpha is given. The reference may then still answer a
    problem that fast would refuse.
    """
    function = settings.function
    options = {}
    if function.takes("normalize"):
        options["normalize"] = settings.normalize or function.options["normalize"]
    centre = CENTRES.get(settings.center)
    model = Model(
        function, settings.alpha, settings.p, prior, centre, options | {"engine": settings.engine}
    )
    data = _prepared(table, model)
    fit = fitting.fit(data, model, converge=False) if try_fast or not model.alpha_is_given else None
    for caution in cautions(data, model, fit, Wording("--{} {}", table.names, 1)) if fit else ():
        warnings.warn(caution, stacklevel=2)
    alpha = fit.alpha if fit else settings.alpha
    args = {"samples": data.rows, "prior": data.prior, "alpha": alpha, "p": settings.p, **options}
    return Problem(settings, table, Case(function.name, args), data.used, data.centre, fit)


def _prepared(table: Table, model: Model) -> Data:
    after = " after centring" if model.centre else ""
    if not model.centre:
        _warn_if_off_centre(table)
    needs_data = not (model.alpha_is_given and model.prior_is_given)
    flat = (table.values == (table.values[0] if model.centre else 0)).all()
    if flat and (needs_data or model.function.drops_zero_rows):
        raise InputError(f"every sample is zero{after}")
    data = model.prepare(table.values)
    if not data.used.all():
        warnings.warn(
            f"left out {(~data.used).sum():,} of the samples for being zero{after}, which is no "
            f"direction: {table.describe(~data.used)}",
            stacklevel=3,
        )
    return data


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


def _is_off_centre(values: Array) -> Mask:
    """Count positive and negative values, since outliers would mislead a test of the mean."""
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
