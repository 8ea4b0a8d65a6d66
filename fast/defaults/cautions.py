"""Signs that an estimate solves its equation and still misleads, each with its remedy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from regcov.fast.algebra.linalg import Array, diagonal, row_lengths
from regcov.fast.defaults import spread
from regcov.fast.defaults.fitting import Fit
from regcov.fast.defaults.model import CV, DIAGONAL, Data, Model
from regcov.text import quoted

FAR_OFF = 10  # a variance that is wrong by this factor deserves a warning
MANY_ROWS = 0.1  # dropping or repeating a share of the rows moves a variance by about as much
MANY_ENTRIES = 0.25  # of a channel: with fewer equal ones, no estimate collapses along it
FEWEST_ROWS = 20  # below this, equal entries and empty channels happen by chance
MOST_NAMED = 5  # channels
USE_SCM = "use the SCM with p = 1"


@dataclass(frozen=True)
class Wording:
    """How the user knows the options and the channels."""

    option: str  # a format for an option's name and value, such as "--{} {}"
    names: Sequence[str] | None
    first: int  # the first channel's number, where they have no names

    def channels(self, chosen: Array) -> str:
        numbers = np.flatnonzero(chosen).tolist()
        shown = [quoted(self.names[k]) if self.names else str(k + self.first) for k in numbers]
        more = f" and {len(shown) - MOST_NAMED} more" if len(shown) > MOST_NAMED else ""
        return f"channel{'s' if len(shown) > 1 else ''} {', '.join(shown[:MOST_NAMED])}{more}"


def cautions(data: Data, model: Model, fit: Fit, wording: Wording) -> list[str]:
    said = [_dropped(data), _filled(data, wording)]
    if fit.lowered_because:
        said.append(f"lowered alpha to {fit.alpha}, because {fit.lowered_because}")
    if (some := spread.screening_rows(len(data.rows))) is not None:
        part = replace(fit, estimate=replace(fit.estimate, kept=fit.estimate.kept[some]))
        if not any(_distortions(replace(data, rows=data.rows[some]), model, part, wording)):
            return list(filter(None, said))
    return list(filter(None, [*said, *_distortions(data, model, fit, wording)]))


def _distortions(data: Data, model: Model, fit: Fit, wording: Wording) -> list[str]:
    """Each fault is told once: equal rows also lower alpha, and a collapse looks like swamping."""
    return [
        "" if fit.lowered_because else _repeated(data, model),
        _collapsed(data, model, fit, wording) or _swamped(data, model, fit, wording),
    ]


def _dropped(data: Data) -> str:
    n, used = len(data.used), len(data.rows)
    if n - used - 1 < MANY_ROWS * n:  # a median is often one of the rows
        return ""
    state = "are zero" if data.centre is None else "equal the centre"
    return (
        f"the estimate describes only {used:,} of the {n:,} samples: the others {state}, and so "
        f"have no direction. If they are real measurements, {USE_SCM}"
    )


def _filled(data: Data, wording: Wording) -> str:
    if not (counts := spread.filler_counts(data.rows)).any():
        return ""
    return (
        f"one value is repeated row after row in {wording.channels(counts > 0)}, for up to "
        f"{counts.max():,} of the {len(data.used):,} samples. Fillers for missing values distort "
        "the estimate: leave out those rows, or such channels"
    )


def _repeated(data: Data, model: Model) -> str:
    """Equal rows pull a robust estimate towards their line. At a share of 1/d, Tyler's is lost."""
    n, d = data.rows.shape
    if n < FEWEST_ROWS or not model.is_robust:
        return ""
    many = n * max(MANY_ROWS, 1 / (2 * d))
    for keys in (data.rows[:, :1], data.rows):  # the first channel is a quick screen
        if (copies := np.unique(keys, axis=0, return_counts=True)[1].max()) <= many:
            return ""
    return (
        f"{copies:,} of the {n:,} samples are equal, which distorts a robust estimate. If they are "
        f"fillers, leave them out; if they are real measurements, {USE_SCM}"
    )


def _collapsed(data: Data, model: Model, fit: Fit, wording: Wording) -> str:
    """A robust estimator takes the other entries of a mostly constant channel for outliers."""
    if (n := len(data.rows)) < FEWEST_ROWS or not model.is_robust:
        return ""
    equal = (data.rows == spread.channel_medians(data.rows)).sum(axis=0)
    ordinary = equal < MANY_ENTRIES * n
    if not (suspect := ~ordinary & (equal < n)).any():
        return ""
    spreads = np.where(equal < n, spread.robust_spreads(data.rows), np.inf)
    ratios = (np.sqrt(diagonal(fit.estimate.matrix)) / spreads) ** 2
    usual = np.median(ratios[ordinary]) if ordinary.any() else ratios.max()
    if not (collapsed := suspect & (FAR_OFF * ratios < usual)).any():
        return ""
    return (
        f"the estimate has collapsed along {wording.channels(collapsed)}: at least "
        f"{equal[collapsed].min():,} of the {n:,} entries there are equal, so the rest count as "
        f"outliers and the variance is far too small. Leave such channels out, or {USE_SCM}"
    )


def _swamped(data: Data, model: Model, fit: Fit, wording: Wording) -> str:
    """Compare the estimate with the data's term of its equation, in which the prior has no part."""
    # Whoever gives a prior, or gives it most of the weight, has asked for its effect.
    if model.prior_is_given or (fit.origin == "given" and fit.alpha < 1 / 2):
        return ""
    rows, whitener = data.rows[fit.estimate.kept], fit.estimate.whitener
    m, d = rows.shape
    if model.function.scale_is_free:
        terms = rows * (math.sqrt(d / m) / row_lengths(rows @ whitener.T))[:, None]
    else:
        terms = rows * (model.gain / math.sqrt(m))
    shares = (row_lengths(terms.T) / np.sqrt(diagonal(fit.estimate.matrix))) ** 2
    swamped = terms.any(axis=0) & (FAR_OFF * shares < _least_share(m, 1))
    if model.prior is None and swamped.any():
        return (
            f"the default prior swamps {wording.channels(swamped)}: the variance there is up to "
            f"{_times(shares[swamped].min())} what the samples show. That prior treats channels "
            f"alike; where their units differ, use {wording.option.format('prior', DIAGONAL)}"
        )
    shares = np.sort(spread.principal_axes(terms @ whitener.T)[0] ** 2)
    if fit.origin == "cv" or FAR_OFF * shares[0] >= 1:
        return ""
    r = max(spread.numerical_rank(rows, data.centre), 1)  # the other directions hold only rounding
    if FAR_OFF * shares[-r] >= _least_share(m, r) or not rows.any():
        return ""
    return (
        "the prior swamps a direction that the samples measure well: the variance there is "
        f"{_times(shares[-r])} what they show, as happens beside a strong jammer or common mode. "
        f"Use {wording.option.format('alpha', CV)}"
    )


def _least_share(m: int, r: int) -> float:
    """About the least share of the true variance that m Gaussian rows show in any of r directions.

    It is the lower edge of the Marchenko-Pastur law, with a margin for small m.
    """
    return max(1 - (math.sqrt(r) + 1) / math.sqrt(m), 0) ** 2


def _times(share: float) -> str:
    return f"{float(f'{1 / share:.2g}'):,.0f} times" if share > 1e-6 else "millions of times"
