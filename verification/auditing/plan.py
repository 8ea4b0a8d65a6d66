"""An audit's settings, and the cases that they choose."""

import math
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from regcov import InputError
from regcov.arguments import require_choice
from regcov.catalogue import ESTIMATORS, look_up
from regcov.verification.oracle.formats import DIGITS_ASKED, ROUNDOFFS, format_of
from regcov.verification.oracle.verdict import MOST_DIGITS, Rule
from regcov.verification.strategies.classes import ORDINARY
from regcov.verification.vectors import generated
from regcov.verification.vectors.filter import Filter
from regcov.verification.vectors.generated import Sizes
from regcov.verification.vectors.vector import Vector, standard

RETURNS = ("matrix", "whitener")
MOST_FRESH = 100_000
FEWEST_LARGE = 16  # cases, without which a pass would hold for small sizes alone
# These classes are about an argument that code which takes samples alone does not get.
NOT_ABOUT_SAMPLES = (
    *("real-as-complex", "distant-prior", "identity-prior"),
    *("target", "faint-target", "exact-share"),
)
# These are well conditioned and have ample samples, so such code is judged on them as ordinary.
AS_ORDINARY = ("many-channels", "duplicates")
ANY_ESTIMATOR = "samples"  # starts the id of a case whose estimator is not known yet


class _Default(int):
    """A default that can be told from the same number when that is given."""


MIN_DIGITS = _Default(DIGITS_ASKED["float64"])


@dataclass(frozen=True)
class Plan:
    """Build one with `of`. With no `function`, the code is to be recognised."""

    function: str | None
    wanted: Filter
    sizes: Sizes
    min_digits: float
    fresh: int
    seed: int
    case: str | None
    dtype: str
    returns: str
    scale: float

    @classmethod
    def of(
        cls,
        function: str | None,
        *,
        field: str | None = None,
        alpha: float | None = None,
        p: float | None = None,
        cases: str = "all",
        min_digits: float | None = None,
        fresh: int = 0,
        seed: int = 0,
        case: str | None = None,
        dtype: Any = None,
        returns: str = "matrix",
        scale: float = 1,
        dimension: Any = None,
        samples: Any = None,
        jammer_db: Any = None,
        condition: Any = None,
    ) -> "Plan":
        """The keywords are those of `audit`."""
        dtype = format_of(dtype)
        if min_digits is None or min_digits is MIN_DIGITS:
            min_digits = DIGITS_ASKED[dtype]
        sizes = Sizes.of(
            dimension=dimension, samples=samples, jammer_db=jammer_db, condition=condition
        )
        wanted = Filter(field, alpha, p, cases)
        return cls(function, wanted, sizes, min_digits, fresh, seed, case, dtype, returns, scale)

    def __post_init__(self) -> None:
        if self.function is None and (given := list(self.wanted.scalars)):
            raise InputError(
                f"{given[0]} picks cases of a named function: name it, or pass the code's own "
                f"{given[0]} as a keyword"
            )
        is_estimator = self.function is None or look_up(self.function).is_estimator
        if require_choice("returns", self.returns, RETURNS) == "whitener" and not is_estimator:
            raise InputError(f"returns cannot be 'whitener': {self.function} is not an estimator")
        digits: Any = self.min_digits
        if not isinstance(digits, Real) or not 1 <= float(digits) <= MOST_DIGITS:
            raise InputError(f"min_digits must be a number from 1 to {MOST_DIGITS}, not {digits!r}")
        scale: Any = self.scale
        if not isinstance(scale, Real) or not 0 < float(scale) < math.inf:
            raise InputError(f"scale must be a finite, positive number, not {scale!r}")
        for name, value in (("fresh", self.fresh), ("seed", self.seed)):
            if not isinstance(value, Integral) or value < 0:
                raise InputError(f"{name} must be a whole number of at least 0, not {value!r}")
        if self.fresh > MOST_FRESH:
            raise InputError(f"fresh must be at most {MOST_FRESH:,}, not {self.fresh:,}")
        if self.fresh and self.case is not None and not self.sizes.settings:
            raise InputError("case picks one case, so fresh cannot add more")

    @property
    def rule(self) -> Rule:
        # A report on chosen sizes plots every case's sensitivity, so it must always be measured.
        is_plotted = bool(self.sizes.settings)
        floor, roundoff = 10.0**-self.min_digits, ROUNDOFFS[self.dtype]
        return Rule(floor, is_foreign=True, always_measure=is_plotted, roundoff=roundoff)

    def vectors(
        self, function: str, is_stored_only: bool = False, takes_samples_alone: bool = False
    ) -> list[Vector]:
        """The cases of this function. A results file can answer only the stored ones."""
        facts, wanted = look_up(function), self.wanted
        can_generate = generated.can_generate(facts, wanted) and not is_stored_only
        own = [one for one in standard(function) if one.expected or not is_stored_only]
        chosen = [] if self.sizes.settings else list(filter(wanted.admits, own))
        if self.sizes.settings and can_generate:
            each = self.fresh or generated.EACH
            has_prior = facts.takes("prior") and not takes_samples_alone
            chosen = list(self.sizes.vectors(facts, wanted, self.seed, each, has_prior))
        elif can_generate:
            numbers = set(range(self.fresh))
            # The large cases each have their own alpha and p, so a filter may leave none of them.
            if chosen and wanted.scalars and sum(not one.expected for one in chosen) < FEWEST_LARGE:
                numbers |= set(generated.ORDINARY_NUMBERS[:FEWEST_LARGE])
            chosen += [generated.fresh(facts, wanted, self.seed, k) for k in sorted(numbers)]
        if self.case is not None:
            found = next((one for one in chosen if one.id == self.case), None)
            if not (found := found or generated.regenerated(facts, wanted, self.case)):
                filtered = " under these settings" if wanted.settings else ""
                raise InputError(f"{function} has no case {self.case!r}{filtered}")
            return [found]
        if not chosen:
            hint = ". For any other setting, generate cases with --fresh N" if can_generate else ""
            raise InputError(wanted.why_empty(own) + hint)
        return chosen

    def sample_sets(self, function: str, fields: list[str]) -> list[Vector]:
        """The cases for code that takes samples alone, and is recognised as this function."""
        home, _, rest = (self.case or "").partition("/")
        if home == ANY_ESTIMATOR:
            return replace(self, case=f"tyler/{rest}").any_estimators_cases()
        function = home if home in ESTIMATORS else function
        field = fields[0] if len(fields) == 1 else self.wanted.field
        wanted = replace(self.wanted, field=field, alpha=None, p=None, cases="all")
        if self.sizes.settings:
            return replace(self, wanted=wanted).vectors(function, takes_samples_alone=True)
        if self.fresh or "/fresh/" in (self.case or ""):
            wanted = replace(wanted, cases=self.wanted.cases)
        distinct: dict[bytes, Vector] = {}
        for vector in replace(self, wanted=wanted).vectors(function):
            samples = vector.case.args["samples"]
            if self.case and vector.kind in NOT_ABOUT_SAMPLES:
                raise InputError(f"the case {self.case} needs more than samples: name the function")
            if vector.kind in AS_ORDINARY and vector.edition < 3:
                vector = replace(vector, kind=ORDINARY)
            is_shown = "/fresh/" in vector.id or (vector.expected and _is_hard_in_one_way(vector))
            is_wanted = vector.kind == ORDINARY or (is_shown and self.wanted.cases != ORDINARY)
            is_own_field = np.isrealobj(samples) == (vector.case.field == "real")
            if self.case or (is_wanted and is_own_field and vector.kind not in NOT_ABOUT_SAMPLES):
                distinct.setdefault(samples.tobytes(), vector)
        return list(distinct.values())

    def any_estimators_cases(self) -> list[Vector]:
        """Sample sets that can be listed before the code is recognised. They are Tyler's."""
        own = self.sample_sets("tyler", [])
        return [replace(one, id=f"{ANY_ESTIMATOR}/{one.id.partition('/')[2]}") for one in own]

    def settings(self) -> dict[str, Any]:
        """Those that say how the code is to be judged, where they are not the defaults."""
        defaults = {"dtype": "float64", "returns": "matrix", "scale": 1}
        defaults["min_digits"] = DIGITS_ASKED[self.dtype]
        return {key: getattr(self, key) for key in defaults if getattr(self, key) != defaults[key]}

    def repeating(self, vector: Vector) -> dict[str, Any]:
        """The settings that run this case again."""
        settings = self.settings()
        if vector.scene or "/fresh/" in vector.id:
            settings |= self.wanted.settings
        if vector.scene:
            settings |= self.sizes.settings
            settings |= {key: vars(self)[key] for key in ("fresh", "seed") if vars(self)[key]}
        return settings | {"case": vector.id}


def _is_hard_in_one_way(vector: Vector) -> bool:
    """The hard classes only show where recognised code breaks, so the class must be the cause."""
    n, d = vector.case.args["samples"].shape
    return vector.kind in ("one-channel", "few-samples") or (d > 1 and n > 3 * d)
