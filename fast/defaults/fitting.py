"""Settle alpha: the user's, or a choice of regcov's that has a solution."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from regcov import Estimate, NoSolutionError
from regcov.catalogue import Function
from regcov.fast.algebra.linalg import Array
from regcov.fast.defaults.cross_validation import cross_validated_alpha
from regcov.fast.defaults.model import CV, Data, Model
from regcov.fast.defaults.spread import numerical_rank
from regcov.fast.solving.selection import kept_rows

Origin = Literal["given", "default", "cv"]
HIGHEST_RETRY = 0.98  # nearer to 1, two digits could not tell the retries apart


@dataclass(frozen=True)
class Fit:
    estimate: Estimate
    alpha: float
    origin: Origin
    lowered_because: str | None = None  # why regcov's first choice of alpha had no solution


def fit(data: Data, model: Model, share: float = 1, converge: bool = True) -> Fit:
    """The estimate at the user's alpha, or else at one that has a solution.

    `share` is as for `default_alpha`. Without `converge`, the user's alpha may end unconverged.
    """
    alpha, origin = _first_choice(data, model, share)
    try:
        estimate = model.solve(data.rows, data.prior, alpha, converge or origin != "given")
        return Fit(estimate, alpha, origin)
    except NoSolutionError as error:
        cause = error.cause  # its general advice gives way to an alpha that is tried on these data
    if (lower := _lower_solution(data, model, alpha)) is None:
        raise NoSolutionError(
            cause,
            advice="No lower alpha helps: reject outliers with p < 1, or see whether the prior is "
            "nearly singular",
        )
    if origin == "given":
        raise NoSolutionError(cause, advice=f"For these samples, alpha = {lower[1]} works")
    return Fit(*lower, origin, cause)


def _first_choice(data: Data, model: Model, share: float) -> tuple[float, Origin]:
    if model.alpha is not None and model.alpha != CV:
        return float(model.alpha), "given"
    if model.alpha == CV and (best := cross_validated_alpha(data, model)) is not None:
        return best, "cv"
    return default_alpha(data.rows, model.p, model.function, data.centre, share), "default"


def _lower_solution(data: Data, model: Model, alpha: float) -> tuple[Estimate, float] | None:
    """Tyler takes the second alpha that works: the first may be on the verge of a collapse."""
    found = []
    for lower in _lower_alphas(alpha, data.rows.shape[1]):
        try:
            found.append((model.solve(data.rows, data.prior, lower), lower))
        except NoSolutionError:
            continue
        if len(found) == 2 or not model.function.scale_is_free:
            break
    return found[-1] if found else None


def default_alpha(
    rows: Array, p: float, function: Function, centre: Array | None = None, share: float = 1
) -> float:
    """m/(m + r) for m kept rows of rank r, so that the prior counts as r rows.

    An estimator whose scale is free has a solution only below r/d, and gets that factor too.
    `centre` is what was taken off the rows, if anything was. Where the prior stands for earlier
    rows, `share` is these rows' share of all, and takes the place of m/(m + r).
    """
    m = kept_rows(p, int(rows.any(axis=1).sum()) if function.drops_zero_rows else len(rows))
    r = max(min(numerical_rank(rows, centre), m), 1)
    return (r / rows.shape[1] if function.scale_is_free else 1) * min(m / (m + r), share)


def _lower_alphas(alpha: float, d: int) -> Iterator[float]:
    """Each has half the odds of the last, and few enough digits to be printed as it is.

    They end well below 1/d, where every estimator has a solution for all data.
    """
    while alpha > 0.1 / d:
        alpha = min(alpha / (2 - alpha), HIGHEST_RETRY)
        alpha = round(alpha, 1 - math.floor(math.log10(alpha)))
        yield alpha
