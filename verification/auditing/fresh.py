"""Generated cases, and the shrinking of one that fails.

An id such as reg_tyler/fresh/0-17/2.5 says how to make its case again under the same narrowing:
draw number 17 of seed 0, then take the simplifications numbered 2 and 5.
"""

import math
import re
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from regcov import InputError, NoSolutionError
from regcov.catalogue import ESTIMATORS, MATRIX_ARGUMENTS
from regcov.verification.auditing.calls import Array
from regcov.verification.auditing.narrowing import Narrowing
from regcov.verification.auditing.recipes import KINDS, Recipe
from regcov.verification.auditing.trial import Trial
from regcov.verification.auditing.vector import ORDINARY, Vector, solved
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.judge import FACTOR
from regcov.verification.oracle.truth import DIGITS
from regcov.verification.parallel import Workers, run_tasks

COMPLEX_ONLY = ("anscm_closed_form", "reg_cg_cov")
WIDEST_LIMIT = 1e-3
SMALLEST_P = 0.01  # a case has about 3d/p rows
DRAWS = 20
SHRINK_TRIES = 60  # a count and not a time, so that one seed gives one case on any machine


def can_generate(function: str, narrowing: Narrowing) -> bool:
    if function in COMPLEX_ONLY and narrowing.field == "real":
        return False
    return function in ESTIMATORS or (narrowing.alpha is None and narrowing.p is None)


def generated(
    function: str, narrowing: Narrowing, seed: int, count: int, workers: Workers
) -> list[Vector]:
    return run_tasks(partial(_drawn, function, narrowing, seed), range(count), workers, "solving")


def regenerated(function: str, narrowing: Narrowing, name: str) -> Vector | None:
    """The generated case with this id, if it is the id of one."""
    match = re.fullmatch(rf"{function}/fresh/(\d+)-(\d+)(?:/(\d+(?:\.\d+)*))?", name)
    if not match or not can_generate(function, narrowing):
        return None
    vector = _drawn(function, narrowing, int(match[1]), int(match[2]))
    case = vector.case
    for step in map(int, match[3].split(".") if match[3] else ()):
        options = list(_simplifications(case, vector.kind))
        if step >= len(options):
            return None
        case = options[step]
    return _usable(name, vector.kind, case)


def shrunk(failure: Trial, run: Callable[[Vector], Trial]) -> Trial:
    """The simplest case found that still fails, and in the same way: with an answer or without."""
    tries, start = SHRINK_TRIES, 0
    while True:
        vector = failure.vector
        options = list(enumerate(_simplifications(vector.case, vector.kind)))
        for step, case in options[start:] + options[:start]:
            if (tries := tries - 1) < 0:
                return failure
            name = f"{vector.id}{'.' if vector.id.count('/') > 2 else '/'}{step}"
            trial = run(simpler) if (simpler := _usable(name, vector.kind, case)) else None
            if trial and not trial.passed and bool(trial.problem) == bool(failure.problem):
                failure, start = trial, step
                break
        else:
            return failure


def _drawn(function: str, narrowing: Narrowing, seed: int, number: int) -> Vector:
    if (narrowing.p or 1) < SMALLEST_P:
        raise InputError(f"p must be at least {SMALLEST_P} for generated cases, not {narrowing.p}")
    rng = np.random.default_rng([seed, number])
    for _ in range(DRAWS):
        recipe = _recipe(function, narrowing, rng, narrowing.cases == ORDINARY or number % 3 == 0)
        try:
            case = recipe.draw()
        except NoSolutionError:
            continue
        if vector := _usable(f"{function}/fresh/{seed}-{number}", recipe.kind, case):
            return vector
    raise InputError(f"none of {DRAWS} generated cases of {function} has an answer")


def _recipe(function: str, narrowing: Narrowing, rng: np.random.Generator, easy: bool) -> Recipe:
    field = narrowing.field or str(rng.choice(["real", "complex"]))
    field = "complex" if function in COMPLEX_ONLY else field
    kinds = [kind for kind in KINDS[function][1:] if (kind, field) != ("real-as-complex", "real")]
    alpha = min(1, round(rng.uniform(0.05, 1.2), 2)) if narrowing.alpha is None else narrowing.alpha
    p = narrowing.p or rng.choice([1, 1, 1, 0.875, 0.75, 0.625, 0.5])
    kind = ORDINARY if easy else str(rng.choice(kinds))
    return Recipe(function, kind, field, float(alpha), float(p), rng)


def _usable(name: str, kind: str, case: Case) -> Vector | None:
    vector = solved(name, kind, case, DIGITS, moves=3)
    return vector if vector and FACTOR * vector.sensitivity <= WIDEST_LIMIT else None


def _simplifications(case: Case, kind: str) -> Iterator[Case]:
    """Fewer channels, fewer rows and shorter numbers, but no case of a harder class."""
    arrays = case.arrays
    d = next(iter(arrays.values())).shape[-1]
    for channel in range(d) if d > 2 else ():
        yield case.replace(**{name: _without(name, arrays[name], channel) for name in arrays})
    if "samples" in arrays:
        samples = arrays["samples"]
        fewest = 1 if kind == "few-samples" else math.ceil((2 * d + 1) / case.args["p"])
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
