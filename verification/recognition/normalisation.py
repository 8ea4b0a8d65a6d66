"""The usual ways in which code scales its estimate."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from regcov.verification.models.algebra import moment
from regcov.verification.recognition.equations import Fit

EXACT = 1e-6  # a normalisation is the last thing that code does, so it holds even in float32


@dataclass(frozen=True)
class Normalisation:
    """`factor(N, parameter)` is what it multiplies the estimator by. Without one, any will do."""

    name: str
    words: str
    factor: Callable[[int, float], float] | None = None


NONE = Normalisation("none", "", lambda n, value: 1)
UNBIASED = Normalisation("unbiased", "divides by N - 1", lambda n, value: n / max(1, n - 1))
T_COVARIANCE = Normalisation(
    "covariance", "multiplies by nu/(nu - 2)", lambda n, nu: nu / (nu - 2) if nu > 2 else math.nan
)
FREE = Normalisation("other", "fixes no scale")
PICKED = Normalisation("other", "rescales by a factor picked from the data")
TRACE = Normalisation("trace", "normalises to trace d")

# Each makes one measure of the answer 1.
_BY_MEASURE: dict[Normalisation, Callable[[Fit], complex]] = {
    TRACE: lambda fit: fit.answer.trace() / fit.d,
    Normalisation("unit_trace", "normalises to trace 1"): lambda fit: fit.answer.trace(),
    Normalisation("det", "normalises to determinant 1"): lambda fit: np.linalg.det(fit.answer),
    Normalisation("first_entry", "normalises its first entry to 1"): lambda fit: fit.answer[0, 0],
    Normalisation("scm_trace", "keeps the sample covariance's trace"): lambda fit: (
        fit.answer.trace() / moment(fit.samples).trace()
    ),
}


def shown_by(fits: Sequence[Fit]) -> Normalisation | None:
    """The normalisation that the answers show, whatever their equation."""
    for normalisation, measure in _BY_MEASURE.items():
        if all(abs(measure(fit) - 1) < EXACT for fit in fits):
            return normalisation
    return None
