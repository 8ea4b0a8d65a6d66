"""Find the simplest estimator that explains the answers to the probes, if any does."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache

import numpy as np

from regcov.verification.models.algebra import Array, moment
from regcov.verification.recognition import normalisation as scales
from regcov.verification.recognition.centres import CENTRES, Centre
from regcov.verification.recognition.equations import LOADED_SCM, Equation, Fit, fit_equation
from regcov.verification.recognition.families import FAMILIES, SPATIAL_SIGN, TYLER, Family
from regcov.verification.recognition.identity import (
    AS_IT_IS,
    CONJUGATE,
    INVERSES,
    Form,
    Identity,
    Varies,
)

# The misfit at which an equation is named, unless the answers are exactly its iterates. A closed
# formula must be CLOSE. An iteration may have stopped early, and the more so if it has no constant
# to fit. Another family leaves 0.04 or more.
CLOSE, LOOSE, LOOSEST = 2e-4, 1e-3, 1e-2
SETTLED = 1e-10  # an answer with a smaller misfit is the fixed point, as far as a fit can tell
# A further constant must improve the fit this many times. Within CLOSE it would only be fitting a
# small flaw, such as a ridge of 1e-6.
BETTER = 5
LEAST_DATA = 0.01  # an answer in which the samples have a smaller share is a constant
LEAST_KNEE = 0.01  # of the median τ: a lower knee is a guard against division by zero
SIGN_NAME = re.compile(r"(?<!de)(?<!as)sign(?!al)|[sn]scm")  # but not design, assign or signal

Probes = Sequence[tuple[Array, Array]]  # samples, and the answer to them


def identify(probes: Probes, field: str, name: str = "") -> Identity | None:
    """`name` is the code's own, which decides only what its answers cannot: see `_first_step`."""
    forms = [AS_IT_IS, *[CONJUGATE] * (field == "complex")]
    for form in [*forms, *INVERSES]:
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            search = _Search([(x, form.undo(answer)) for x, answer in probes], field, form)
            if found := search.run(may_iterate=form in forms):
                return _first_step(found, search, name.lower())
    return None


class _Search:
    def __init__(self, probes: Probes, field: str, form: Form) -> None:
        self.probes, self.field, self.form = probes, field, form
        self.centred = cache(lambda centre, k: centre.subtracted(probes[k][0]))
        self.fit = cache(self._fit)

    def run(self, may_iterate: bool) -> Identity | None:
        fixed_points = self._fixed_points()
        best = min((one.misfit for one in fixed_points), default=math.inf)
        near = [one for one in fixed_points if one.misfit <= max(CLOSE, BETTER * best)]
        fewest = min((one.family.equation.constants for one in near), default=0)
        near = [one for one in near if one.family.equation.constants == fewest]
        # The constants of an early stop are known far better from its iterates. But they can also
        # turn their equation into Tyler's, so Tyler's own iterates come first.
        centres = dict.fromkeys(one.centre for one in near if fewest and best > SETTLED)
        found = [exact for centre in centres if (exact := self.iterates(TYLER, centre))]
        found = found or [exact for one in near if (exact := self.iterates(one.family, one.centre))]
        if not found and best > CLOSE and may_iterate:
            found = self._early_stops()
        found = found or [one for one in near if one.misfit <= _allowed(one.family.equation)]
        return min(filter(_is_plausible, found), key=_complexity, default=None)

    def iterates(self, family: Family, centre: Centre) -> Identity | None:
        """The family, if every answer is one of its iterates or its fixed point."""
        numbers = range(len(self.probes))
        is_normalised = bool(
            scales.shown_by([self.fit(TYLER.equation, centre, k) for k in numbers])
        )
        fits = []
        for k in numbers:
            fit = self.fit(family.equation, centre, k)
            fits.append(family.as_iterate(fit, is_normalised) or fit)
            if not fits[-1].steps and fit.misfit > SETTLED:
                return None
        return Identity(family, self.field, centre, self.form, fits)

    def _fit(self, equation: Equation, centre: Centre, k: int) -> Fit:
        samples, answer = self.centred(centre, k), self.probes[k][1]
        if samples is None:
            return Fit(equation, self.probes[k][0], answer)
        return fit_equation(equation, samples, answer)

    def _fixed_points(self) -> list[Identity]:
        found, numbers = [], range(len(self.probes))
        for centre in CENTRES:
            for family in FAMILIES:
                if all(self.fit(family.equation, centre, k).misfit <= LOOSEST for k in numbers):
                    fits = [self.fit(family.equation, centre, k) for k in numbers]
                    found.append(Identity(family, self.field, centre, self.form, fits))
            if any(one.misfit <= SETTLED for one in found):  # no other centre can fit as well
                break
        return [one for one in found if not _is_guarded_tyler(one)]

    def _early_stops(self) -> list[Identity]:
        def nearest(centre: Centre) -> float:
            return min(self.fit(family.equation, centre, 0).misfit for family in FAMILIES)

        for centre in sorted(CENTRES, key=nearest):
            if tyler := self.iterates(TYLER, centre):
                return [tyler]
            others = [one for one in FAMILIES if one.equation.iterates and one is not TYLER]
            if found := [one for family in others if (one := self.iterates(family, centre))]:
                return found
        return []


def _allowed(equation: Equation) -> float:
    if not equation.iterates:
        return CLOSE
    return LOOSE if equation.constants else LOOSEST


def data_share(fit: Fit) -> float:
    """The samples' share of the answer. A loaded equation fits a constant, with a share of 0."""
    weights = fit.equation.weight(fit.tau, fit.knee, fit.samples)
    data = fit.a * moment(fit.samples, weights).trace().real
    return float(data / (data + fit.b * fit.d))


def _is_plausible(identity: Identity) -> bool:
    """An equation also fits code that is another thing: a constant, or any a SCM + b I."""
    shares = [data_share(fit) for fit in identity.fits]
    if not LEAST_DATA < max(shares) < 1 + LOOSE or _is_guarded_tyler(identity):
        return False
    is_any_sum = identity.family.equation is LOADED_SCM and identity.varies is Varies.WITH_DATA
    return not (is_any_sum and identity.has_wrong_scale)


def _is_guarded_tyler(identity: Identity) -> bool:
    """Tyler's weight with a small constant added to τ has the form of Student's, and is not it."""
    is_low = (fit.knee < LEAST_KNEE * np.median(fit.tau) for fit in identity.fits)
    return any(is_low) and identity.has_wrong_constants


def _complexity(identity: Identity) -> tuple[bool, int, bool, bool, float]:
    """Families of one equation differ in what stays constant from one probe to the next."""
    rule = identity.normalisation
    is_scaled = rule is not scales.NONE
    return (
        rule in (None, scales.PICKED),
        identity.varies,
        is_scaled,
        rule in (scales.FREE, scales.PICKED),
        identity.misfit // CLOSE,
    )


def _first_step(found: Identity, search: _Search, name: str) -> Identity | None:
    """Tyler's first step from the identity is the spatial sign, and a shrunk one's a shrunk sign.

    No answer can tell a loop that ends there from code that means to. So the name decides, and
    failing that, whether the scale is the spatial sign's own.
    """
    is_meant = bool(SIGN_NAME.search(name))
    if found.family is SPATIAL_SIGN:
        is_sign = is_meant or ("tyl" not in name and found.normalisation is scales.NONE)
        return found if is_sign else search.iterates(TYLER, found.centre)
    if found.family.equation.is_loaded and found.takes_one_step:
        return found if "tyl" in name else None
    return found
