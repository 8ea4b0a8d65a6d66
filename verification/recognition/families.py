"""The estimators that can be named, and how each reads its parameter from a fitted equation."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special
from scipy.optimize import brentq

from regcov.verification.models import model_of
from regcov.verification.models.algebra import FIELD_EXPONENT, Array, moment
from regcov.verification.recognition import equations
from regcov.verification.recognition.equations import Equation, Fit
from regcov.verification.recognition.iterates import fit_iterate

LEAST = 1e-15  # stands for a parameter that must be positive and was fitted as zero or less


class Family:
    """An estimator of the catalogue, with at most one parameter."""

    function: str
    title: str
    equation: Equation
    parameter: str | None = None
    is_gaussian_covariance: bool = False  # its constants are there to make it so

    def read(self, fit: Fit, field: str) -> tuple[float, float]:
        """The parameter, and the factor by which the answer is then the estimator's."""
        return math.nan, fit.a

    def arguments(self, value: float, samples: Array) -> tuple[dict[str, Any], float]:
        """The call's other arguments, and the factor that turns its result into the estimator."""
        return {self.parameter: value} if self.parameter else {}, 1

    def as_iterate(self, fit: Fit, is_normalised: bool) -> Fit | None:
        return fit_iterate(fit, any_scale=is_normalised or not self.equation.constants)


class Tyler(Family):
    function, title, equation = "tyler", "Tyler's estimator", equations.TYLER

    def read(self, fit: Fit, field: str) -> tuple[float, float]:
        return math.nan, math.nan


class SpatialSign(Family):
    function, title, equation = "spatial_sign", "the spatial sign covariance", equations.SIGN


class Pcq(Family):
    function, title = "tyler_pcq", "Pascal, Chitour and Quek's shrunk Tyler estimator"
    equation, parameter = equations.LOADED_TYLER, "rho"

    def read(self, fit: Fit, field: str) -> tuple[float, float]:
        rho = _share(1 - fit.a)
        return rho, fit.b / rho


class Cwh(Pcq):
    function, title = "tyler_cwh", "Chen, Wiesel and Hero's shrunk Tyler estimator"

    def read(self, fit: Fit, field: str) -> tuple[float, float]:
        size = float(fit.answer.trace().real) / fit.d
        return _share(fit.b / (fit.a * size + fit.b)), size

    def as_iterate(self, fit: Fit, is_normalised: bool) -> Fit | None:
        return fit_iterate(fit, any_scale=True, at_trace_d=True)


class Scm(Family):
    function, title, equation = "reg_scm", "the sample covariance", equations.SCM

    def arguments(self, value: float, samples: Array) -> tuple[dict[str, Any], float]:
        return {"prior": _mean_variance(samples) * np.eye(samples.shape[1]), "alpha": 1}, 1


class Shrinkage(Family):
    """α SCM + (1 − α) times a multiple of I, as Ledoit-Wolf and OAS have it."""

    function, equation, parameter = "reg_scm", equations.LOADED_SCM, "alpha"
    title = "linear shrinkage of the sample covariance towards its mean variance"

    def level(self, samples: Array) -> float:
        return _mean_variance(samples)

    def read(self, fit: Fit, field: str) -> tuple[float, float]:
        size = fit.a + fit.b / self.level(fit.samples)
        return float(np.clip(fit.a / size, 0, 1)), size

    def arguments(self, value: float, samples: Array) -> tuple[dict[str, Any], float]:
        return {"prior": self.level(samples) * np.eye(samples.shape[1]), "alpha": value}, 1


@dataclass(eq=False)
class IdentityShrinkage(Shrinkage):
    """Code that divides by N − `ddof` does so before it adds the identity."""

    ddof: int
    title = "linear shrinkage of the sample covariance towards the identity"

    def level(self, samples: Array) -> float:
        return max(1, len(samples) - self.ddof) / len(samples)


class Loading(IdentityShrinkage):
    """SCM + loading · I."""

    parameter, title = "loading", "the sample covariance with diagonal loading"

    def read(self, fit: Fit, field: str) -> tuple[float, float]:
        loading = fit.b / fit.a / self.level(fit.samples)
        return max(loading, LEAST * _mean_variance(fit.samples)), fit.a

    def arguments(self, value: float, samples: Array) -> tuple[dict[str, Any], float]:
        return {"prior": value * self.level(samples) * np.eye(samples.shape[1]), "alpha": 0.5}, 2


class WithConstants(Family):
    """An estimator whose weight has two constants, of which the knee fixes the other.

    Any other pair gives a multiple of the estimator at another parameter: `read` finds both.
    """

    names: tuple[str, str]
    formula: str

    def constants(self, fit: Fit) -> tuple[float, float]:
        """Those of the code, in the order of `names`. The first is the knee."""
        raise NotImplementedError

    def right_constants(self, value: float, d: int, field: str) -> tuple[float, float]:
        raise NotImplementedError

    def at_knee(self, knee: float, d: int, field: str) -> float:
        """The parameter that gives this knee."""
        raise NotImplementedError


class Huber(WithConstants):
    function, title, equation, parameter = "huber", "Huber's estimator", equations.HUBER, "q"
    names, is_gaussian_covariance = ("threshold", "divisor"), True
    formula = (
        "Weight by min(1, k/tau)/b, with k = chi2inv(q, c d)/c and b = chi2cdf(c k, c d + 2) + "
        "k (1 - q)/d, where c is 1 for real samples and 2 for complex ones."
    )

    def constants(self, fit: Fit) -> tuple[float, float]:
        return fit.knee, 1 / fit.a

    def right_constants(self, value: float, d: int, field: str) -> tuple[float, float]:
        model: Any = model_of(self.function, {"samples": np.eye(d), "q": value}, field)
        return model.threshold, model.divisor

    def at_knee(self, knee: float, d: int, field: str) -> float:
        a = FIELD_EXPONENT[field]
        return _share(float(special.gammainc(a * d, a * knee)))

    def read(self, fit: Fit, field: str) -> tuple[float, float]:
        shows_knee = fit.shows_knee  # else the answer shows the divisor alone

        def gap(q: float) -> float:
            threshold, divisor = self.right_constants(q, fit.d, field)
            return (threshold / fit.knee if shows_knee else 1) / divisor - fit.a

        if not gap(LEAST) * gap(1 - LEAST) < 0:
            return math.nan, math.nan
        q = float(brentq(gap, LEAST, 1 - LEAST, xtol=1e-16))
        return q, self.right_constants(q, fit.d, field)[1] * fit.a


class Student(WithConstants):
    """The weight is numerator / (offset + τ)."""

    function, title = "student_t", "Student's t estimator"
    equation, parameter, names = equations.STUDENT, "nu", ("offset", "numerator")
    formula = (
        "Weight by (nu/c + d)/(nu/c + tau), where c is 1 for real samples and 2 for complex ones."
    )

    def constants(self, fit: Fit) -> tuple[float, float]:
        return fit.knee, fit.a

    def right_constants(self, value: float, d: int, field: str) -> tuple[float, float]:
        offset = value / (2 * FIELD_EXPONENT[field])
        return offset, offset + d

    def at_knee(self, knee: float, d: int, field: str) -> float:
        return 2 * FIELD_EXPONENT[field] * knee

    def read(self, fit: Fit, field: str) -> tuple[float, float]:
        if (offset := fit.a - fit.d) <= 0:
            return math.nan, math.nan
        return self.at_knee(offset, fit.d, field), offset / fit.knee


def _share(value: float) -> float:
    return float(np.clip(value, LEAST, 1))


def _mean_variance(samples: Array) -> float:
    return float(moment(samples).trace().real / samples.shape[1])


TYLER, SPATIAL_SIGN = Tyler(), SpatialSign()
# Where two explain the answers equally well, the earlier one is named.
FAMILIES = (
    *(Scm(), TYLER, SPATIAL_SIGN, Shrinkage()),
    *(kind(ddof) for kind in (IdentityShrinkage, Loading) for ddof in (0, 1)),
    *(Pcq(), Cwh(), Student(), Huber()),
)
