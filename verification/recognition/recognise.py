"""Probe code in each field, and put together what it is."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from regcov.verification.candidates.returned import likely_parts
from regcov.verification.models.algebra import Array
from regcov.verification.recognition.calling import Ask, Calling
from regcov.verification.recognition.families import Student
from regcov.verification.recognition.identify import identify
from regcov.verification.recognition.identity import Identity, Varies
from regcov.verification.recognition.probes import SHAPES, Prober

CONDITION = 10.0  # of a probe that is drawn for a case's own N and d
NO_FIT = "its answers fit none of the equations"
NOT_HERMITIAN = "its answers to complex samples are not Hermitian: a conjugate is missing"
# c times a shrunk estimate is the estimate for the target c I, so such code may well be right.
OTHER_SCALE = (
    "its answers are a multiple of {}. That may be another target than I, or a slip such as a "
    "lost factor d"
)
SKEW = 1e-3  # of an answer's norm: far more than rounding leaves


@dataclass(frozen=True, eq=False)
class Recognition:
    """What the probes showed.

    Attributes:
        calling: None if no way to call the code gave a matrix.
        identities: For each field that it serves, what it computes there.
        obstacles: For each other field that was tried, why not.
    """

    prober: Prober
    calling: Calling | None
    identities: Mapping[str, Identity]
    obstacles: Mapping[str, str]

    @property
    def first(self) -> Identity:
        return next(iter(self.identities.values()))

    def value_for(self, field: str, samples: Array, answer: Array | None) -> float | None:
        """The parameter at which to judge the answer to these samples, which are centred.

        It is None where it cannot be told. A reply that is no estimate fails at any value.
        """
        identity, (n, d) = self.identities[field], samples.shape
        if identity.varies is Varies.NEVER or answer is None:
            return identity.value
        rows: Array | None = samples
        if identity.varies is Varies.WITH_SHAPE:
            assert self.calling
            probe, answer = self.prober.answer((n, d, CONDITION), field, self.calling)
            rows = identity.centre.subtracted(probe)
        if rows is None or d == 1:  # one entry fits any parameter
            return None
        try:
            with np.errstate(all="ignore"):
                fit = identity.refitted(rows, identity.form.undo(answer))
                value = identity.value_in(fit) if fit.misfit < math.inf else math.nan
        except (ValueError, ZeroDivisionError):
            return identity.value
        return value if math.isfinite(value) else identity.value


def recognise(
    ask: Ask, fields: Sequence[str], name: str = "", keywords: Mapping[str, object] | None = None
) -> Recognition:
    """`name` and `keywords` are the code's own. The first field that is recognised names it."""
    prober, calling = Prober(ask), None
    identities: dict[str, Identity] = {}
    obstacles: dict[str, str] = {}
    for field in fields:
        ways = [calling] if calling and identities else _callings(prober, field)
        found = [(way, one) for way in ways if (one := _identity(prober, field, way, name))]
        if first := next(iter(identities.values()), None):
            found = [(way, one) for way, one in found if _agree(one, first)]
        if found:
            calling, identity = max(found, key=lambda pair: _merit(pair[1]))
            if identity.family.equation.is_loaded and identity.has_wrong_scale and not identities:
                obstacles[field] = OTHER_SCALE.format(identity.family.title)
            else:
                identities[field] = _as_asked(identity, keywords or {})
        else:
            calling = calling or next(iter(ways), None)
            obstacles[field] = _obstacle(prober, field, ways)
    return Recognition(prober, calling, identities, obstacles)


def _callings(prober: Prober, field: str) -> list[Calling]:
    """N is not d, so only the right orientation gives a d × d matrix."""
    for in_columns in (False, True):
        _, reply = prober.reply(SHAPES[0], field, Calling(in_columns))
        if parts := likely_parts(reply.matrices(SHAPES[0][1])):
            return [Calling(in_columns, part) for part in parts]
    return []


def _identity(prober: Prober, field: str, calling: Calling, name: str) -> Identity | None:
    probes = [prober.answer(shape, field, calling) for shape in SHAPES]
    if not all(np.isfinite(answer).all() for _, answer in probes):
        return None
    return identify(probes, field, name)


def _as_asked(identity: Identity, keywords: Mapping[str, object]) -> Identity:
    """The other field's weight is Student's at another ν: only the ν that was asked shows it."""
    nu = keywords.get("nu")
    if isinstance(identity.family, Student) and isinstance(nu, int | float) and 0 < nu < math.inf:
        return replace(identity, meant=float(nu))
    return identity


def _agree(one: Identity, other: Identity) -> bool:
    return one.family is other.family and one.centre is other.centre


def _merit(identity: Identity) -> tuple[bool, int, bool, float]:
    """Beside its estimate, code may return the inverse, its start or its earlier iterates."""
    equation, change = identity.family.equation, identity.fits[0].change
    return identity.form.fault is None, equation.constants, equation.iterates, -change


def _is_skew(prober: Prober, calling: Calling, field: str) -> bool:
    _, answer = prober.answer(SHAPES[0], field, calling)
    with np.errstate(all="ignore"):
        return bool(np.linalg.norm(answer - answer.conj().T) > SKEW * np.linalg.norm(answer))


def _obstacle(prober: Prober, field: str, ways: Sequence[Calling]) -> str:
    if ways:
        replies = [prober.reply(shape, field, ways[0])[1] for shape in SHAPES]
        problems = (reply.problem for reply in replies if reply.problem)
        # A factor of the estimate is not symmetric on real samples either.
        is_skew = partial(_is_skew, prober, ways[0])
        lacks_conjugate = field == "complex" and is_skew("complex") and not is_skew("real")
        return next(problems, NOT_HERMITIAN if lacks_conjugate else NO_FIT)
    rows, columns = (
        prober.reply(SHAPES[0], field, Calling(in_columns))[1].problem
        or "it returned no matrix with a row and a column for each channel"
        for in_columns in (False, True)
    )
    return rows if rows == columns else f"{rows} (samples in rows), or {columns} (in columns)"
