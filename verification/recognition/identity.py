"""What code computes in one field, and the call of the reference that goes with a case."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from regcov.verification.models.algebra import Array
from regcov.verification.recognition import normalisation as scales
from regcov.verification.recognition.centres import Centre
from regcov.verification.recognition.equations import Fit, fit_equation
from regcov.verification.recognition.families import TYLER, Cwh, Family, Pcq, Student, WithConstants
from regcov.verification.recognition.normalisation import Normalisation
from regcov.verification.recognition.probes import SAME_SHAPE

# A constant can be this many times less sure than its fit, as it absorbs the slowest mode of an
# iteration that has stopped early.
UNSURE = 300
SUREST = 1e-6  # constants nearer than this count as equal, however good their fits are
ROUNDING = 1e-13  # no fit is trusted further than this


class Varies(IntEnum):
    NEVER = 0
    WITH_SHAPE = 1  # N or d
    WITH_DATA = 2


@dataclass(frozen=True)
class Form:
    """The form in which code returns its estimate. `undo` gives the estimate itself."""

    fault: str | None
    undo: Callable[[Array], Array]


AS_IT_IS = Form(None, lambda answer: answer)
CONJUGATE = Form("conjugated", np.conj)
INVERSES = (
    Form("inverse_returned", np.linalg.inv),
    Form("whitener_returned", lambda root: np.linalg.inv(root.conj().T @ root)),
)


@dataclass(frozen=True, eq=False)
class Identity:
    """`fits` has one fit for each probe. `meant` is the parameter that the code was asked for."""

    family: Family
    field: str
    centre: Centre
    form: Form
    fits: Sequence[Fit]
    meant: float | None = None

    @property
    def misfit(self) -> float:
        return max(fit.misfit for fit in self.fits)

    @property
    def doubt(self) -> float:
        """The relative error that a fitted constant may have."""
        return max(UNSURE * self.misfit, SUREST)

    @cached_property
    def _readings(self) -> Array:
        """A row for each probe: the parameter, and the factor on the estimator."""
        return np.array([self.family.read(fit, self.field) for fit in self.fits])

    @cached_property
    def normalisation(self) -> Normalisation | None:
        """None if the scale is off, and is not the code's to choose."""
        family, shown = self.family, scales.shown_by(self.fits)
        usual = [scales.NONE, scales.UNBIASED, *[scales.T_COVARIANCE] * isinstance(family, Student)]
        # A trace of d is exact, and so tells the two shrunk estimators apart where no fit can.
        for rule in usual if (shown is scales.TRACE) == isinstance(family, Cwh) else ():
            assert rule.factor
            pairs = zip(self.fits, self._readings, strict=True)
            ratios = [size / rule.factor(len(fit.samples), value) for fit, (value, size) in pairs]
            if all(abs(ratio - 1) <= self.doubt for ratio in ratios):
                return rule
        if not isinstance(family, WithConstants | Pcq):
            return shown or (scales.FREE if family is TYLER else None)
        parameter, size = map(self._varies, self._readings.T)
        if parameter is Varies.WITH_DATA and isinstance(family, WithConstants):
            return None  # as when it is normalised inside its loop
        # No constant is the cause of a factor that changes with the data.
        return shown or (scales.PICKED if size is Varies.WITH_DATA else None)

    @property
    def has_wrong_constants(self) -> bool:
        """After a single step, a wrong knee cannot be told from another start."""
        if not isinstance(self.family, WithConstants) or self.takes_one_step:
            return False
        differs = self.meant and self._varies(np.append(self._readings[:, 0], self.meant))
        return self.normalisation is None or bool(differs)

    @property
    def has_wrong_scale(self) -> bool:
        return self.normalisation is None and not isinstance(self.family, WithConstants)

    @property
    def is_normalised(self) -> bool:
        return scales.shown_by(self.fits) is not None

    @property
    def takes_one_step(self) -> bool:
        return all(fit.steps == 1 for fit in self.fits)

    def value_in(self, fit: Fit) -> float:
        """The parameter that one answer shows. Of wrong constants, the knee is taken as meant."""
        if self.meant is not None:
            return self.meant
        value = self.family.read(fit, self.field)[0]
        if isinstance(self.family, WithConstants) and (
            self.has_wrong_constants or math.isnan(value)
        ):
            return self.family.at_knee(fit.knee, fit.d, self.field)
        return value

    @cached_property
    def values(self) -> list[float]:
        return [self.value_in(fit) for fit in self.fits]

    @cached_property
    def varies(self) -> Varies:
        return self._varies(np.array(self.values)) if self.family.parameter else Varies.NEVER

    @cached_property
    def value(self) -> float:
        """The parameter, or a typical one. If a short decimal fits as well, the code has that."""
        typical = float(np.median(self.values))
        if self.varies:
            return typical
        error = max(10 * self.misfit, min(100 * self.misfit, 2e-3), 10 * ROUNDING)
        allowed = np.ptp(self.values) + error * abs(typical)
        short = (float(f"{typical:.{digits}g}") for digits in range(1, 9))
        return next((value for value in short if abs(value - typical) <= allowed), typical)

    def refitted(self, samples: Array, answer: Array) -> Fit:
        """The fit of another answer, to samples that are centred already."""
        fit = fit_equation(self.family.equation, samples, answer)
        if any(one.steps for one in self.fits):
            return self.family.as_iterate(fit, self.is_normalised) or fit
        return fit

    def _varies(self, values: Array) -> Varies:
        def agree(some: Array) -> bool:
            return bool(np.ptp(some) <= self.doubt * abs(some).max())

        if agree(values):
            return Varies.NEVER
        return Varies.WITH_SHAPE if agree(values[list(SAME_SHAPE)]) else Varies.WITH_DATA
