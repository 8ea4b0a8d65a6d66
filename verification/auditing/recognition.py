"""Find which estimator some answers are of, and with which conventions.

Nothing here gives a verdict. It finds the call that the code should agree with on any samples.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from regcov import fast
from regcov.verification.auditing import steps as table
from regcov.verification.auditing.explanation import Explanation, Reading, Stage, read
from regcov.verification.auditing.families import Family
from regcov.verification.auditing.fit import Fit
from regcov.verification.auditing.search import (
    NEAR,
    Explained,
    Search,
    combined,
    is_diagonal,
    refinements,
)
from regcov.verification.candidates.signature import SETTING
from regcov.verification.models.algebra import Array, moment
from regcov.verification.oracle.case import Case

# A fitted parameter's error may be this many times the fit's residual, since it absorbs the slowest
# mode of an iteration that has stopped early.
UNCERTAINTY = 300
EQUAL = 1e-6  # parameters nearer than this count as equal, however good their fits are
LOOSEST = 0.05  # a fit that leaves this relative error in a parameter shows nothing of it
MOST_ROUNDS = 200  # of finding a joint location and its scatter in turn
_INPUT_STEPS = (*table.INVERSES, table.MATLAB, *table.HALF_CONJUGATED, *table.CENTRES)
_SCALINGS = (
    (),
    (table.UNBIASED,),
    *((step,) for step in table.USUAL_FACTORS),
    (table.GAIN,),
    (table.FACTOR,),
    (table.UNBIASED, table.FACTOR),
)


class Varies(IntEnum):
    NEVER = 0
    WITH_SHAPE = 1  # N or d
    WITH_DATA = 2


@dataclass(frozen=True, eq=False)
class Recognised:
    """What code computes in one field.

    Attributes:
        calls: The probes and its answers to them.
        given: The parameter that it was asked for, or is held to, if that is not the fitted one.
        is_nearest: It does not compute this, but nothing that it may be held to comes nearer.
        actual: What it computes instead, if that is known.
    """

    found: Explained
    calls: Sequence[Reading]
    roundoff: float
    given: float | None = None
    is_nearest: bool = False
    actual: "Recognised | None" = None

    @property
    def explanation(self) -> Explanation:
        return self.found.explanation

    @property
    def family(self) -> Family:
        family = self.explanation.at("model")
        assert isinstance(family, Family)
        return family

    @property
    def centre(self) -> str:
        step = self.explanation.at("centre")
        return step.name if step else "none"

    @cached_property
    def varies(self) -> Varies:
        is_fitted = self.family.parameter and self.given is None
        return self.variation(str(self.family.parameter)) if is_fitted else Varies.NEVER

    @property
    def value(self) -> float:
        """The parameter that it is judged at, or a typical one."""
        return self.typical(str(self.family.parameter)) if self.given is None else self.given

    @cached_property
    def normalisation(self) -> str | None:
        """How it scales its estimate. None if the scale is wrong."""
        step = self.explanation.at("scale")
        if step is table.GAIN:
            return None
        if step is not table.FACTOR and not self.family.facts.scale_is_free:
            step = step or self.explanation.at("divisor")
            return step.name if step else "none"
        # A normalisation inside the loop of Huber's or Student's estimator changes the parameter.
        if self.varies is Varies.WITH_DATA and table.has_constants(self.found.fits[0].reading.case):
            return None
        for name, measure in table.NORMALISATIONS.items():
            readings = (fit.reading for fit in self.found.fits)
            if all(abs(measure(one.answer, one.samples) - 1) < 3 * EQUAL for one in readings):
                return name
        if self.family.facts.scale_is_free:
            return "other"
        is_picked = self.variation("factor") is Varies.WITH_DATA and not self.varies
        return "other" if is_picked and self.family.facts.iterates else None

    @property
    def is_faultless(self) -> bool:
        """Whether conventions alone explain its answers."""
        others = [step for step in self.explanation.steps if not step.is_convention]
        is_exact = not self.explanation.stops and all(step is table.FACTOR for step in others)
        return is_exact and bool(self.normalisation)

    @property
    def rescaling(self) -> str | None:
        """The normalisation that must be taken out of an answer before it is judged, if any."""
        return self.normalisation if self.explanation.at("scale") is table.FACTOR else None

    def variation(self, name: str) -> Varies:
        """How a fitted constant differs between the probes."""
        doubt = min(max(UNCERTAINTY * self.found.residual, EQUAL), LOOSEST)

        def agree(fits: Sequence[Fit]) -> bool:
            values = [fit.values[name] for fit in fits]
            return bool(np.ptp(values) <= doubt * max(values))

        if agree(fits := self.found.fits):
            return Varies.NEVER
        shapes = [fit.reading.samples.shape for fit in fits]
        twins = [fit for fit, shape in zip(fits, shapes, strict=True) if shapes.count(shape) > 1]
        return Varies.WITH_SHAPE if twins and agree(twins) else Varies.WITH_DATA

    def typical(self, name: str) -> float:
        """A constant's median. If a short decimal fits as well, the code has that."""
        values, residual = [fit.values.get(name, 0) for fit in self.found.fits], self.found.residual
        median, error = float(np.median(values)), max(min(100 * residual, 2e-3), 10 * residual)
        allowed = min(np.ptp(values) + max(error, 1e-12) * median, LOOSEST * median)
        short = (float(f"{median:.{digits}g}") for digits in range(1, 9))
        found = next((value for value in short if abs(value - median) <= allowed), median)
        return median if name == "q" and found == 1 else found

    def reading_of(self, samples: Array, answer: Array | None) -> Reading | None:
        """The call that it should agree with on these samples. None if that cannot be told."""
        call = Reading(Case("tyler", {"samples": samples}), moment(samples))
        name, value = str(self.family.parameter), self.value
        if self.varies and answer is not None:
            if samples.shape[1] == 1:  # one entry fits any parameter
                return None
            search = Search([replace(call, answer=answer)], self.roundoff)
            # A replay is slow, and cannot change the verdict on code whose scale is wrong.
            stops = self.explanation.stops and bool(self.normalisation)
            value = search.fit(replace(self.explanation, stops=stops), 0).values.get(name, value)
        steps = [step for step in self.explanation.steps if step.is_convention]
        try:
            with np.errstate(all="ignore"):
                reading = read(call, steps, {name: value})
                is_joint = any(step.stage is Stage.DETAIL for step in steps)
                for _ in range(MOST_ROUNDS if is_joint else 0):
                    scatter = reading.factor * reading.case.call(fast).matrix
                    before = reading.samples
                    reading = read(replace(call, answer=scatter), steps, {name: value})
                    if np.all(abs(reading.samples - before) <= 1e-14 * abs(before).max(axis=0)):
                        return reading
                return None if is_joint else reading
        except ValueError:
            return None

    def as_asked(self, keywords: Mapping[str, object]) -> "Recognised":
        """Held to the parameter among its keywords, if it computes another.

        Whatever its name, a keyword is Student's nu if the other field's constants explain the fit.
        """
        if self.varies or not table.has_constants(self.found.fits[0].reading.case):
            return self
        numbers = {
            key: float(one)
            for key, one in keywords.items()
            if isinstance(one, int | float) and not isinstance(one, bool) and 0 < one < math.inf
        }
        others = [one for key, one in numbers.items() if not SETTING.search(key)]
        slipped = self.value * (2 if self.calls[0].case.field == "real" else 0.5)
        if self.family.parameter == "nu" and slipped in others and self.value not in others:
            numbers.setdefault("nu", slipped)
        asked = numbers.get(str(self.family.parameter), self.value)
        is_other = abs(asked - self.value) > LOOSEST / 10 * asked
        is_valid = self.family.constant and asked <= self.family.constant.high
        return replace(self, given=asked) if is_other and is_valid else self


class Recogniser:
    """`calls` are samples of one field, with the code's answers to them."""

    def __init__(self, calls: Sequence[Reading], roundoff: float, families: Sequence[Family]):
        self.search = Search(calls, roundoff)
        self.bases = [
            Explanation((one,) if one.facts.scale_is_free else (one, table.FACTOR))
            for one in families
        ]

    def recognised(self) -> Recognised | None:
        if all(is_diagonal(call.answer) for call in self.search.calls):
            return None
        options = [one for shape in self._shapes() for one in self._scalings(shape)]
        return min(options, key=_complexity, default=None)

    def nearest(self, actual: Recognised | None = None) -> Recognised | None:
        """The estimator that comes nearest at its own scale, with one value of its parameter.

        It takes the centre of `actual`, the estimator that the code is known to be.
        """
        centre = actual.explanation.at("centre") if actual else table.CENTRES[0]
        plain = [base.less("scale") for base in self.bases]
        centred = [one.plus(centre) for one in plain] if centre else []
        options = [*centred, *(one.plus(table.UNBIASED) for one in centred)]
        if not (actual and self.search.nearest(options)):
            options += plain
        fitted = map(self.search.whatever, self.search.nearest(options)[:5])
        best = min(fitted, key=lambda one: one.residual, default=None)
        if best is None or best.residual == math.inf:
            return None
        found = Recognised(best, self.search.calls, self.search.roundoff, None, True, actual)
        return replace(found, given=found.value) if found.family.parameter else found

    def _shapes(self) -> list[Explained]:
        """The simplest explanations up to scale."""
        search, tried = self.search, []
        for count in range(3):
            level = combined(self.bases, _INPUT_STEPS, count)
            tried += level
            if found := search.simplest([level]):
                return found
            near = search.nearest(level)
            if (
                near
                and search.fit(near[0], 0).residual < NEAR
                and (found := self._refined(near, 1))
            ):
                return found
        if found := self._refined(search.nearest(tried), 2):
            return found
        # An iteration from an unknown start may have stopped early. A formula must fit closely.
        loose = [search.within(one, NEAR) for one in tried if _iterates(one)]
        options = sorted(filter(None, loose), key=lambda one: len(one.explanation.constants))
        best = min((one.residual for one in options), default=0)
        options = [one for one in options if one.residual <= 5 * best]
        steady = [one for one in options if self._is_steady(one)]
        return steady[:1] or [found for one in options[:1] for found in self._half_replayed(one)]

    def _half_replayed(self, near: Explained) -> Iterator[Explained]:
        """A slow iteration with wrong constants is hard to replay, so half the probes will do."""
        stopped = replace(near.explanation, stops=True).plus(table.GAIN)
        found = self.search.within(stopped, NEAR)
        if found and 2 * sum(bool(fit.stop) for fit in found.fits) >= len(found.fits):
            yield found

    def _refined(self, near: Sequence[Explanation], most: int) -> list[Explained]:
        """Each family's `most` nearest explanations, with a stop or an added constant."""
        found: list[Explained] = []
        for base in self.bases:
            for one in [one for one in near if one.at("model") is base.at("model")][:most]:
                stop, added, *_ = refinements(one, [])
                levels = [stop, [stop[0].plus(table.GAIN)]] if _iterates(one) else []
                found += self.search.simplest([*levels, added if len(one.constants) < 2 else []])
            if found and not base.steps[0].constant:
                break  # a parameter could only mimic an estimator that has none
        return found

    def _is_steady(self, found: Explained) -> bool:
        return not Recognised(found, self.search.calls, self.search.roundoff).varies

    def _scalings(self, shape: Explained) -> Iterator[Recognised]:
        """The explanation with each scale that fits, the usual ones first."""
        search, free = self.search, shape.residual
        if not shape.explanation.at("scale"):
            yield Recognised(shape, search.calls, search.roundoff)
            return
        allowed = max(min(UNCERTAINTY * free, 2e-4), 20 * free, *search.noises)
        for steps in _SCALINGS:
            explanation = shape.explanation.less("scale").plus(*steps)
            if search.fit(explanation, 0).residual <= allowed:
                found = search.whatever(explanation)
                if found.residual <= allowed:
                    yield Recognised(found, search.calls, search.roundoff)


def _complexity(found: Recognised) -> tuple[bool, int, bool, int]:
    """Estimators of the same shapes differ in what stays constant from one probe to the next."""
    is_scaled = found.explanation.at("scale") is table.FACTOR
    is_wrong = not found.normalisation
    factor = found.variation("factor") if is_scaled and is_wrong else 0
    return is_wrong, found.varies, is_scaled, factor


def _iterates(explanation: Explanation) -> bool:
    family = explanation.at("model")
    return isinstance(family, Family) and family.facts.iterates
