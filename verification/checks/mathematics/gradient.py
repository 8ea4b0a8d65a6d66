"""The gradient identity dH = tr(G d(R⁻¹)), against differences of H itself."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np

from regcov import reference
from regcov.reference.paper import Matrix, c_of, power, trace
from regcov.verification.checks.harness.check import CheckResult, Settings, at_most, conclude
from regcov.verification.checks.harness.generated import Group
from regcov.verification.checks.mathematics import draws
from regcov.verification.models.algebra import hermitian
from regcov.verification.oracle.case import source
from regcov.verification.oracle.verdict import Verdict
from regcov.verification.strategies.parts import gaussian

WORKING_DIGITS = 90
STEPS = (1e-3, 1e-6, 1e-9, 1e-12)
TAYLOR_DIGITS = 36  # the last remainder is about 1e-24, and condition 1e8 can cost G eight digits
ORDER_LIMIT = 0.01
CHECKS = Group()


@dataclass(frozen=True)
class Trial:
    """A pair of matrices, and a Hermitian direction F. R⁻¹ moves along R^-½ F R^-½."""

    field: str
    r0: Matrix
    r: Matrix
    root: Matrix
    whitener: Matrix
    direction: Matrix
    text: str

    def entropy(self, step: float, digits: int, hold_det: bool = False) -> Any:
        inverse = mpmath.eye(self.r.rows) + step * self.direction
        if hold_det:
            inverse /= mpmath.root(mpmath.det(inverse).real, inverse.rows)
        r = self.root * inverse**-1 * self.root
        return reference.angular_entropy(self.r0, r, field=self.field, digits=digits)

    def gradient(self, digits: int) -> Matrix:
        """G, whitened, so that its inner product with F is the slope."""
        g = reference.angular_entropy_gradient(self.r0, self.r, field=self.field, digits=digits)
        return self.whitener * g * self.whitener

    def papers_gradient(self, digits: int) -> Matrix:
        """The same without −R/d."""
        size, white = c_of(self.field) * self.r.rows, self.whitener * self.r0 * self.whitener
        return reference.anscm(white, field=self.field, digits=digits) * (size - 1) / 2


@CHECKS.check("gradient/differences")
def differences(settings: Settings) -> CheckResult:
    """tr(G d(R⁻¹)) equals central differences of H to 30 digits, in both fields."""
    step, verdicts = 1e-18, []  # so the differences are good to about 36 digits
    with mpmath.workdps(WORKING_DIGITS):
        for trial in _trials(settings, share=2):
            measured = (trial.entropy(step, 54) - trial.entropy(-step, 54)) / (2 * step)
            gradient = trial.gradient(45)
            gap = abs(measured - trace(gradient * trial.direction)) / mpmath.mnorm(gradient, "f")
            verdicts.append(at_most(gap, 1e-30, trial.text))
    return conclude(verdicts, len(verdicts))


@CHECKS.check("gradient/taylor")
def taylor(settings: Settings) -> CheckResult:
    """With G, the Taylor remainder of H is of order 2."""
    with mpmath.workdps(WORKING_DIGITS):
        curves = [
            _remainders(trial, "G", trace(trial.gradient(TAYLOR_DIGITS) * trial.direction), 2)
            for trial in _trials(settings, share=4)
        ]
    return _conclude(curves)


@CHECKS.check("gradient/papers-form")
def papers_form(settings: Settings) -> CheckResult:
    """Without −R/d, as in the paper, the remainder is of order 2 if det R is held, else of 1."""
    curves = []
    with mpmath.workdps(WORKING_DIGITS):
        for trial in _trials(settings, share=8):
            gradient, d = trial.papers_gradient(TAYLOR_DIGITS), trial.r.rows
            tangent = trial.direction - mpmath.eye(d) * trace(trial.direction) / d
            along, off = trace(gradient * tangent), trace(gradient * trial.direction)
            curves.append(_remainders(trial, "the paper's form, det R held", along, 2, True))
            curves.append(_remainders(trial, "the paper's form, det R free", off, 1))
    return _conclude(curves)


def _remainders(
    trial: Trial, form: str, slope: Any, order: int, hold_det: bool = False
) -> tuple[Verdict, dict[str, Any]]:
    """What a first-order prediction misses. That falls as t² only if `slope` is right."""
    start = trial.entropy(0, TAYLOR_DIGITS)
    sizes = [abs(trial.entropy(t, TAYLOR_DIGITS, hold_det) - start - t * slope) for t in STEPS]
    found = float(mpmath.log(sizes[-2] / sizes[-1]) / mpmath.log(STEPS[-2] / STEPS[-1]))
    text = f"with {form}, the remainder has order {found:.3f}, not {order}, at\n{trial.text}"
    curve = {"form": form, "field": trial.field, "d": trial.r.rows, "order": found}
    return at_most(abs(found - order), ORDER_LIMIT, text), curve | {"sizes": [*map(float, sizes)]}


def _conclude(curves: list[tuple[Verdict, dict[str, Any]]]) -> CheckResult:
    verdicts, data = zip(*curves, strict=True)
    return conclude(verdicts, len(verdicts), steps=list(STEPS), curves=list(data))


def _trials(settings: Settings, share: int) -> Iterator[Trial]:
    """One trial for every `share` examples, and at least one in each field."""
    rng = np.random.default_rng([settings.seed, share])
    for index in range(max(2, settings.examples // share)):
        field, d = ("real", "complex")[index % 2], int(rng.integers(2, 6))
        r0, r = (
            draws.covariance(rng, d, field, 10 ** rng.uniform(0.3, 8)) * 10 ** rng.uniform(-20, 20)
            for _ in range(2)
        )
        direction = hermitian(gaussian(rng, (d, d), field))
        direction /= np.linalg.norm(direction)
        text = f"r0 = {source(r0)}\nr = {source(r)}\nwhitened direction = {source(direction)}"
        r0, r, direction = (mpmath.matrix(array.tolist()) for array in (r0, r, direction))
        yield Trial(field, r0, r, power(r, 0.5), power(r, -0.5), direction, text)
