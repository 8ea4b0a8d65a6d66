"""Solve generated cases, and shrink one that fails.

An id such as reg_tyler/fresh/0-17/2.5 says how to make its case again under the same filter:
draw number 17 of seed 0, then take the simplifications numbered 2 and 5.
"""

import re
from collections.abc import Callable
from functools import partial

from regcov import InputError
from regcov.catalogue import Function
from regcov.verification.auditing.trial import Trial
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.truth import DIGITS
from regcov.verification.oracle.verdict import FACTOR
from regcov.verification.parallel import Workers, run_tasks
from regcov.verification.strategies.classes import ORDINARY
from regcov.verification.strategies.fresh import attempts, simplifications
from regcov.verification.vectors.filter import Filter
from regcov.verification.vectors.vector import Vector, solved

WIDEST_LIMIT = 1e-3  # a case that would pass a larger error tests too little
SHRINK_TRIES = 60  # a count and not a time, so that one seed gives one case on any machine


def can_generate(facts: Function, wanted: Filter) -> bool:
    is_complex_only = "real" not in facts.fields
    return not (is_complex_only and wanted.field == "real") and all(
        map(facts.takes, wanted.scalars)
    )


def generated(
    facts: Function, wanted: Filter, seed: int, count: int, workers: Workers
) -> list[Vector]:
    return run_tasks(partial(_drawn, facts, wanted, seed), range(count), workers, "solving")


def regenerated(facts: Function, wanted: Filter, name: str) -> Vector | None:
    """The generated case with this id, if it is the id of one."""
    match = re.fullmatch(rf"{facts.name}/fresh/(\d+)-(\d+)(?:/(\d+(?:\.\d+)*))?", name)
    if not match or not can_generate(facts, wanted):
        return None
    vector = _drawn(facts, wanted, int(match[1]), int(match[2]))
    case = vector.case
    for step in map(int, match[3].split(".") if match[3] else ()):
        options = list(simplifications(case, vector.kind))
        if step >= len(options):
            return None
        case = options[step]
    return _usable(name, vector.kind, case)


def shrunk(failure: Trial, run: Callable[[Vector], Trial]) -> Trial:
    """The simplest case found that still fails, and in the same way: with an answer or without."""
    tries, start = SHRINK_TRIES, 0
    while True:
        vector = failure.as_asked.vector
        options = list(enumerate(simplifications(vector.case, vector.kind)))
        for step, case in options[start:] + options[:start]:
            if (tries := tries - 1) < 0:
                return failure
            name = f"{vector.id}{'.' if vector.id.count('/') > 2 else '/'}{step}"
            trial = run(simpler) if (simpler := _usable(name, vector.kind, case)) else None
            if trial and trial.verdict.failed and bool(trial.problem) == bool(failure.problem):
                failure, start = trial, step
                break
        else:
            return failure


def _drawn(facts: Function, wanted: Filter, seed: int, number: int) -> Vector:
    kind = ORDINARY if wanted.cases == ORDINARY or number % 3 == 0 else None
    for drawn in attempts(facts, [seed, number], kind, wanted.field, wanted.scalars):
        if vector := _usable(f"{facts.name}/fresh/{seed}-{number}", *drawn):
            return vector
    raise InputError(f"no generated case of {facts.name} has an answer under these settings")


def _usable(name: str, kind: str, case: Case) -> Vector | None:
    vector = solved(name, kind, case, DIGITS, 3)
    return vector if vector and FACTOR * vector.sensitivity <= WIDEST_LIMIT else None
