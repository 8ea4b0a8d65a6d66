"""Settle alpha: the user's, or a choice of regcov's that has a solution."""

from dataclasses import dataclass
from typing import Literal

from regcov.errors import NoSolutionError
from regcov.estimate import Estimate
from regcov.fast.defaults.alpha import default_alpha, lower_alphas
from regcov.fast.defaults.cross_validation import cross_validated_alpha
from regcov.fast.defaults.model import CV, Data, Model

Origin = Literal["given", "default", "cv"]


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
    for lower in lower_alphas(alpha, data.rows.shape[1]):
        try:
            found.append((model.solve(data.rows, data.prior, lower), lower))
        except NoSolutionError:
            continue
        if len(found) == 2 or not model.function.scale_is_free:
            break
    return found[-1] if found else None
