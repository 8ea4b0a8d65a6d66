"""Cases from a seed, to run or to store, and simpler forms of one for shrinking a failure."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import cycle, islice, product

import numpy as np

from regcov import InputError, NoSolutionError
from regcov.catalogue import MATRIX_ARGUMENTS, Function
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.case import Case
from regcov.verification.strategies.classes import ORDINARY, classes_of
from regcov.verification.strategies.recipes import Recipe
from regcov.verification.strategies.scalars import scalars_of

SMALLEST_P = 0.01  # a case has about 3d/p rows
DRAWS = 20  # a few draws have no solution, or one that is too sensitive to judge by
STORED_ORDINARY, STORED_HARD = 8, 2  # in each field: enough for a diagnosis to go by a majority


def attempts(
    facts: Function,
    seed: list[int],
    kind: str | None,
    field: str | None,
    given: Mapping[str, float],
) -> Iterator[tuple[str, Case]]:
    """Classes and cases, to be tried until one has an answer. With no `kind` they are hard."""
    if given.get("p", 1) < SMALLEST_P:
        raise InputError(f"p must be at least {SMALLEST_P} for generated cases, not {given['p']}")
    rng = np.random.default_rng(seed)
    for _ in range(DRAWS):
        own_field = field if field in facts.fields else str(rng.choice(facts.fields))
        hard = [name for name in classes_of(facts, own_field) if name != ORDINARY]
        recipe = Recipe(facts, kind or str(rng.choice(hard)), own_field, rng, given)
        with suppress(NoSolutionError):
            yield recipe.kind, recipe.draw()


def settings_to_store(facts: Function, kind: str) -> list[dict[str, float]]:
    """The scalars of each case to store of one class and field. Ordinary ones have every value."""
    values = {name: scalar.stored for name, scalar in scalars_of(facts).items()}
    grid = [dict(zip(values, one, strict=True)) for one in product(*values.values())]
    counts = {ORDINARY: max(STORED_ORDINARY, len(grid)), "identity-prior": len(grid)}
    return list(islice(cycle(grid), counts.get(kind, STORED_HARD)))


def single_precision_twin(case: Case) -> Case:
    """The case with its first array rounded to float32. Code in float32 gives both one answer."""
    name, array = next(iter(case.arrays.items()))
    single = np.complex64 if np.iscomplexobj(array) else np.float32
    return case.replace(**{name: array.astype(single).astype(array.dtype)})


def simplifications(case: Case, kind: str) -> Iterator[Case]:
    """Fewer channels, fewer rows and shorter numbers, but no case of a harder class."""
    arrays, d = case.arrays, case.dimension
    for channel in range(d) if d > 2 else ():
        yield case.replace(**{name: _without(name, arrays[name], channel) for name in arrays})
    if "samples" in arrays:
        samples = arrays["samples"]
        fewest = 1 if kind == "few-samples" else math.ceil((2 * d + 1) / case.args.get("p", 1))
        for count in sorted({fewest, (fewest + len(samples)) // 2, len(samples) - 1}):
            if fewest <= count < len(samples):
                yield from (
                    case.replace(samples=samples[:count]),
                    case.replace(samples=samples[-count:]),
                )
    for name, array in arrays.items():
        for digits in (2, 4):
            if not np.array_equal(short := _rounded(array, digits), array):
                yield case.replace(**{name: short})


def _without(name: str, array: Array, channel: int) -> Array:
    array = np.delete(array, channel, axis=-1)
    return np.delete(array, channel, axis=0) if name in MATRIX_ARGUMENTS else array


def _rounded(array: Array, digits: int) -> Array:
    parts = np.ascontiguousarray(array).view(float)
    short = np.array([float(f"{part:.{digits}g}") for part in parts.flat])
    return short.view(array.dtype).reshape(array.shape)
