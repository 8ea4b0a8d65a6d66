"""Cases that are made for one audit: fresh ones from a seed, and those at sizes that a user chose.

An id such as reg_tyler/fresh/0-17/2.5 says how to make its case again under the same filter:
draw number 17 of seed 0, then take the simplifications numbered 2 and 5.
"""

import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product
from numbers import Real
from typing import Any

import numpy as np

from regcov import InputError
from regcov.arguments import require_count
from regcov.catalogue import Function
from regcov.verification.strategies.classes import ORDINARY, ample
from regcov.verification.strategies.parts import require_condition, require_decibels
from regcov.verification.strategies.scalars import scalars_of
from regcov.verification.strategies.scenes import Scene
from regcov.verification.strategies.shrinking import simplifications
from regcov.verification.strategies.space import scenes
from regcov.verification.vectors.filter import Filter
from regcov.verification.vectors.vector import Vector

SMALLEST_P = 0.02  # below it, no scene keeps ample samples
MOST_DRAWS = 5000  # of scenes, to find one that has a solution and suits the filter
ORDINARY_NUMBERS = range(0, 2**62, 3)  # of fresh cases, since few are ordinary by chance
EACH = 4  # problems for each combination of sizes, by default
MOST_CHANNELS, MOST_ENTRIES = 256, 10_000_000  # the reference's limit, and some 200 MB a case


def can_generate(facts: Function, wanted: Filter) -> bool:
    has_field = wanted.field in (None, *facts.fields) or not facts.is_estimator
    return has_field and all(map(facts.takes, wanted.scalars))


def fresh(facts: Function, wanted: Filter, seed: int, number: int) -> Vector:
    if wanted.scalars.get("p", 1) < SMALLEST_P:
        raise InputError(f"p must be at least {SMALLEST_P} for generated cases, not {wanted.p}")
    is_ordinary = wanted.cases == ORDINARY or number in ORDINARY_NUMBERS
    drawn = scenes(facts, np.random.default_rng([seed, number]), wanted.field, wanted.scalars)
    for scene in islice(drawn, MOST_DRAWS):
        if (scene.kind == ORDINARY or not is_ordinary) and scene.has_solution():
            return _vector(f"{facts.name}/fresh/{seed}-{number}", scene)
    raise InputError(f"no generated case of {facts.name} has an answer under these settings")


def simpler(vector: Vector) -> Iterator[Vector]:
    separator = "." if vector.id.count("/") > 2 else "/"
    for step, case in enumerate(simplifications(vector.case, vector.kind)):
        yield Vector(f"{vector.id}{separator}{step}", vector.kind, case)


def regenerated(facts: Function, wanted: Filter, name: str) -> Vector | None:
    """The fresh case with this id, if it is the id of one."""
    match = re.fullmatch(rf"{facts.name}/fresh/(\d+)-(\d+)(?:/(\d+(?:\.\d+)*))?", name)
    if not match or not can_generate(facts, wanted):
        return None
    vector: Vector | None = fresh(facts, wanted, int(match[1]), int(match[2]))
    for step in match[3].split(".") if match[3] else ():
        vector = vector and next(islice(simpler(vector), int(step), None), None)
    return vector


@dataclass(frozen=True)
class Sizes:
    """The lists of which every combination is to be tried. An empty one is left to the audit."""

    dimension: Sequence[int] = ()
    samples: Sequence[int] = ()
    jammer_db: Sequence[float] = ()
    condition: Sequence[float] = ()

    @classmethod
    def of(cls, **lists: Any) -> "Sizes":
        """Each is None, a number or a list of numbers."""
        checks = {"jammer_db": require_decibels, "condition": require_condition}
        given = {}
        for name, values in lists.items():
            if values is not None:
                values = [values] if isinstance(values, Real | str) else list(values)
                if not values:
                    raise InputError(f"{name} must list at least one value")
                for value in values:
                    checks[name](value) if name in checks else require_count(name, value)
                given[name] = tuple(dict.fromkeys(map(float if name in checks else int, values)))
        sizes = cls(**given)  # type: ignore[arg-type]
        if (d := max(sizes.dimension, default=8)) > MOST_CHANNELS:
            raise InputError(f"dimension must be at most {MOST_CHANNELS}, not {d}")
        if d * max(sizes.samples, default=0) > MOST_ENTRIES:
            raise InputError(f"samples times dimension must be at most {MOST_ENTRIES:,}")
        return sizes

    @property
    def settings(self) -> dict[str, list[float]]:
        return {name: list(values) for name, values in vars(self).items() if values}

    def vectors(
        self, facts: Function, wanted: Filter, seed: int, each: int, has_prior: bool
    ) -> Iterator[Vector]:
        """By default N is 2d where a prior helps, as in adaptive radar, and else ample."""
        if self.samples and not facts.is_estimator:
            raise InputError(f"samples does not apply: {facts.name} takes no samples")
        others: list[Any] = [x or [None] for x in (self.samples, self.jammer_db, self.condition)]
        for d, n, power, condition in product(self.dimension or [8], *others):
            rows = (n or (2 * d if has_prior else ample(d))) if facts.is_estimator else 0
            words = [f"d{d}", rows and f"n{rows}", condition and f"condition{condition:g}"]
            stem = "-".join(map(str, filter(None, [*words, power is not None and f"{power:g}dB"])))
            for number in range(each):
                field, scalars = _settings(facts, wanted, number)
                name = f"{facts.name}/sizes/{field}-{stem.replace('+', '')}-{number + 1}"
                key = zlib.crc32(f"{seed} {name}".encode())
                # A prior without weight need not be one that the format can barely hold.
                prior = "unrelated" if scalars.get("alpha") == 1 else "earlier"
                scene = Scene(facts.name, field, d, rows, prior=prior, scalars=scalars, seed=key)
                scene = replace(scene, jammer_db=power, condition=condition)
                yield _vector(name, scene, is_chosen=True)


def _settings(facts: Function, wanted: Filter, number: int) -> tuple[str, dict[str, float]]:
    """Any four problems in a row have each field with and without trimming, at two weights."""
    fields = [wanted.field] if wanted.field in facts.fields else facts.fields[::-1]
    places = {"p": number % 2}
    scalars = {
        name: float(scalar.usual[places.get(name, (number + number // 2) % 2)])
        for name, scalar in scalars_of(facts).items()
    }
    return str(fields[number // 2 % len(fields)]), scalars | wanted.scalars


def _vector(name: str, scene: Scene, is_chosen: bool = False) -> Vector:
    # Other data may put rows in a subspace by chance, so the judge must look for one.
    is_clear = scene.has_solution() and (scene.kind == ORDINARY or scene.data == "gaussian")
    return Vector(name, scene.kind, scene.draw(), is_clear, scene=scene if is_chosen else None)
