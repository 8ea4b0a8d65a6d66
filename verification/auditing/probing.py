"""Probe code with samples alone: how it is called, and what it computes in each field."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Literal

import numpy as np
from scipy import special

from regcov.verification.auditing import steps as table
from regcov.verification.auditing.calling import Calling
from regcov.verification.auditing.explanation import Reading
from regcov.verification.auditing.families import FAMILIES, families_of
from regcov.verification.auditing.recognition import Recognised, Recogniser
from regcov.verification.candidates.calls import Reply
from regcov.verification.candidates.returned import likely_parts
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.formats import ROUNDOFFS, is_single, widened
from regcov.verification.strategies.matrices import rotation
from regcov.verification.strategies.parts import gaussian
from regcov.verification.vectors.vector import Vector

# (N, d, condition). The two of one shape differ in their data alone, which shows a parameter that
# is picked from the data. The others show one that depends on N or d.
SHAPES = ((45, 4, 30.0), (30, 3, 70.0), (30, 3, 4.0), (24, 5, 20.0))
SPREAD = 0.8  # of the samples' log sizes: at one size, every weight would look like a constant
OFFSET = 0.4  # of the samples' centre, against a spread of 1, so that centring shows
SKEW = 1e-3  # of an answer's norm: far more than rounding leaves

Why = Literal["no answer", "no fit", "not hermitian", "real answer", "multiple"]


@dataclass(frozen=True)
class Obstacle:
    """Why code was not recognised in one field.

    Attributes:
        replies: Those that held no answer: to samples in rows, and perhaps in columns.
        nearest: The estimator that its answers come nearest to, or are a multiple of.
    """

    why: Why
    replies: tuple[Reply, ...] = ()
    nearest: Recognised | None = None


@dataclass(frozen=True, eq=False)
class Recognition:
    """What the probes showed, field by field. `calling` is None if no call gave a matrix."""

    calling: Calling | None
    estimators: Mapping[str, Recognised] = field(default_factory=dict)
    obstacles: Mapping[str, Obstacle] = field(default_factory=dict)

    @property
    def first(self) -> Recognised:
        return next(iter(self.estimators.values()))

    @property
    def answered(self) -> list[str]:
        """The fields in which it gives answers that were not recognised."""
        return [name for name, one in self.obstacles.items() if one.why != "no answer"]


def probe_samples(n: int, d: int, condition: float, field: str) -> Array:
    rng = np.random.default_rng([n, d, round(condition)])
    sizes = np.exp(SPREAD * special.ndtri((rng.permutation(n) + 0.5) / n))
    spectrum = np.geomspace(1, condition, d)
    factor = rotation(rng, field, d) * np.sqrt(spectrum / spectrum.mean())
    white = sizes[:, None] * gaussian(rng, (n, d), field) + OFFSET * gaussian(rng, (d,), field)
    return np.asarray(white @ factor.T)


def roundoff_of(calling: Calling, replies: Sequence[Reply]) -> float:
    """That of the format which was named, or else of the one that the answers are in."""
    answers = [one for reply in replies for one in (reply.answer, *reply.parts.values())]
    matrices = [one for one in answers if one is not None and one.size > 1]
    is_narrow = bool(matrices) and all(map(is_single, matrices))
    return ROUNDOFFS["float32" if is_narrow else calling.dtype]


def recognise(calling: Calling, fields: Sequence[str], function: str | None) -> Recognition:
    """The first field that is recognised names it. For a `function`, the nearest form will do."""
    prober = _Prober(replace(calling, takes_samples_alone=True), function)
    own: Calling | None = None
    estimators: dict[str, Recognised] = {}
    obstacles = {}
    for name in fields:
        first = next(iter(estimators.values()), None)
        ways = [own] if own and first else prober.callings(name)
        results = [(way, prober.estimator(way, name, first)) for way in ways]
        found = [(way, one) for way, one in results if isinstance(one, Recognised)]
        if found:
            own, estimator = max(found, key=lambda pair: _merit(pair[1]))
            estimators[name] = estimator.as_asked(calling.code.keywords)
            continue
        failed = next((one for _, one in results if isinstance(one, Obstacle)), None)
        obstacles[name] = failed or prober.no_answer(name)
        own = own or next(iter(ways), None)
    return Recognition(own, estimators, obstacles)


def recognise_among(calling: Calling, vectors: Sequence[Vector], function: str) -> Recognition:
    """From its answers to a few of the function's own cases, where it takes those."""
    cases = [(one.id, widened(one.case, calling.dtype)) for one in vectors]
    replies = [calling.reply(name, case) for name, case in cases]
    answers = zip(cases, map(calling.matrix, replies), strict=True)
    calls = [
        Reading(case, a) for (_, case), a in answers if a is not None and a.shape == case.shape
    ]
    if not calls:
        return Recognition(None)
    recogniser = Recogniser(calls, roundoff_of(calling, replies), families_of(function))
    found = _as_named(recogniser)
    return Recognition(calling, dict.fromkeys([calls[0].case.field], found) if found else {})


def _as_named(named: Recogniser) -> Recognised | None:
    """The form of the named function that the code computes, or else the nearest one."""
    if (found := named.recognised()) and found.is_faultless:
        return found
    actual = Recogniser(named.search.calls, named.search.roundoff, FAMILIES).recognised()
    # With enough faults, one estimator can mimic another.
    return found if found and not (actual and actual.is_faultless) else named.nearest(actual)


def first_calling(calling: Calling, field: str) -> Calling | None:
    """A way to call it on samples alone, if there is one."""
    ways = _Prober(replace(calling, takes_samples_alone=True), None).callings(field)
    return next(iter(ways), None)


class _Prober:
    def __init__(self, calling: Calling, function: str | None) -> None:
        self.calling, self.function = calling, function
        self.reply = cache(self._reply)

    def samples(self, k: int, field: str) -> Case:
        case = Case("tyler", {"samples": probe_samples(*SHAPES[k], field)})
        return widened(case, self.calling.dtype)

    def _reply(self, k: int, field: str, in_columns: bool) -> Reply:
        name = f"probe/{field}-{k + 1}" + ("-columns" if in_columns else "")
        calling = replace(self.calling, in_columns=in_columns)
        return calling.on_samples(name, self.samples(k, field).args["samples"])

    def callings(self, field: str) -> list[Calling]:
        """N is not d, so only the right orientation gives a d × d matrix."""
        for in_columns in (False, True):
            if parts := likely_parts(self.reply(0, field, in_columns).matrices(SHAPES[0][1])):
                return [replace(self.calling, in_columns=in_columns, part=one) for one in parts]
        return []

    def no_answer(self, field: str) -> Obstacle:
        return Obstacle("no answer", tuple(self.reply(0, field, way) for way in (False, True)))

    def estimator(
        self, way: Calling, field: str, first: Recognised | None
    ) -> Recognised | Obstacle:
        """`first` is what it computes in another field, which this one must agree with."""
        replies, calls = [], []
        for k, (_, d, _) in enumerate(SHAPES):
            replies.append(self.reply(k, field, way.in_columns).at(way.part, d))
            if (matrix := way.matrix(replies[-1])) is None:
                return Obstacle("no answer" if replies[-1].problem else "no fit", (replies[-1],))
            calls.append(Reading(self.samples(k, field), matrix))
        if field == "complex" and not any(call.answer.imag.any() for call in calls):
            return Obstacle("real answer")
        families = [first.family] if first else families_of(self.function)
        recogniser = Recogniser(calls, roundoff_of(way, replies), families)
        found = _as_named(recogniser) if self.function and not first else recogniser.recognised()
        if found and not self.function and _may_mean_another_target(found):
            return Obstacle("multiple", nearest=found)
        if found and (not first or found.centre == first.centre):
            return found
        # A factor of the estimate is not symmetric on real samples either.
        if field == "complex" and self._is_skew(way, "complex") and not self._is_skew(way, "real"):
            return Obstacle("not hermitian")
        return Obstacle("no fit", nearest=None if first else recogniser.nearest())

    def _is_skew(self, way: Calling, field: str) -> bool:
        matrix = way.matrix(self.reply(0, field, way.in_columns).at(way.part, SHAPES[0][1]))
        if matrix is None:
            return False
        return bool(np.linalg.norm(matrix - matrix.conj().T) > SKEW * np.linalg.norm(matrix))


def _may_mean_another_target(found: Recognised) -> bool:
    """c times a shrunk estimate is the estimate for the target c I, so it may well be right."""
    has_constants = table.has_constants(found.found.fits[0].reading.case)
    return bool(found.family.constant) and not has_constants and not found.normalisation


def _merit(found: Recognised) -> tuple[bool, bool, bool, float]:
    """Beside its estimate, code may return the inverse, its start or its earlier iterates."""
    family, stop = found.family, found.found.fits[0].stop
    is_plain = not found.explanation.at("form")
    is_shrunk = bool(family.constant or family.rule)
    return is_plain, is_shrunk, family.facts.iterates, -stop.change if stop else 0
