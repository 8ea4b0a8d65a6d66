"""How a Python candidate is called, and what is made of its answer."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from regcov import NoSolutionError
from regcov.catalogue import REQUIRED
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.case import Case


@dataclass(frozen=True, eq=False)
class Reply:
    """What a candidate made of one case: an answer, a problem, or a keyword that it lacks."""

    answer: Array | None = None
    problem: str = ""
    lacks: str = ""
    needs: str = ""  # a parameter without a default, for which the case has no value
    refused: bool = False  # the problem is an error that may be its way to decline the input
    mutated: str = ""  # the arguments that it changed in place
    is_lost: bool = False  # nothing came back, so the case is no evidence of any fault

    def as_error(self) -> Exception:
        return (NoSolutionError if self.refused else RuntimeError)(self.problem)


def call(candidate: Callable[..., Any], case: Case) -> Reply:
    """Call the candidate on copies of the case's arrays."""
    copies = {name: array.copy() for name, array in case.arrays.items()}
    positional = [(case.args | copies)[name] for name in case.facts.positional]
    named = keywords(case)
    if lacks := [name for name in named if not _takes(candidate, positional, name)]:
        return Reply(lacks=lacks[0])
    for name in _required(candidate)[len(positional) :]:
        if not case.facts.takes(name):
            return Reply(problem=f"it needs {name}, which is no argument here", needs=name)
        named[name] = case.field if name == "field" else {**case.facts.options, **case.args}[name]
    answer, problem, refused = None, "", False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            returned = candidate(*positional, **named)
        answer = _as_array(getattr(returned, "matrix", returned))
        if answer is None:
            problem = f"it returned a {type(returned).__name__}, which is not an array of numbers"
    except (Exception, SystemExit) as error:
        problem = f"it raised {type(error).__name__}: {error}"
        refused = isinstance(error, ValueError | ArithmeticError)
    changed = [name for name, copy in copies.items() if not np.array_equal(copy, case.args[name])]
    return Reply(answer, problem, refused=refused, mutated=", ".join(changed))


def keywords(case: Case) -> dict[str, Any]:
    """The case's keyword arguments, but for those that say what the default would."""
    defaults = dict(case.facts.options)
    if defaults.get("field", REQUIRED) is None:
        defaults["field"] = case.replace(field=None).field
    return {
        name: value
        for name, value in case.args.items()
        if name not in case.facts.positional
        and value is not None
        and not np.array_equal(value, defaults.get(name, REQUIRED))
    }


def _required(candidate: Callable[..., Any]) -> list[str]:
    """Its parameters that have no default."""
    try:
        parameters = inspect.signature(candidate).parameters.values()
    except (TypeError, ValueError):
        return []
    variadic = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    return [one.name for one in parameters if one.default is one.empty and one.kind not in variadic]


def _takes(candidate: Callable[..., Any], positional: list[Any], keyword: str) -> bool:
    try:
        signature = inspect.signature(candidate)
        signature.bind_partial(*positional)
    except (TypeError, ValueError):
        return True  # there is no signature, or the call will fail and say why
    try:
        signature.bind_partial(*positional, **{keyword: None})
    except TypeError:
        return False
    return True


def _as_array(value: Any) -> Array | None:
    """A float64 or complex128 copy. A masked entry becomes NaN."""
    if value is None or np.ma.is_masked(value):
        return None if value is None else np.full(np.shape(value), np.nan)
    try:
        array = np.asarray(value.tolist() if hasattr(value, "tolist") else value)
        if array.dtype.kind not in "iufcO":
            return None
        return array.astype(complex if array.dtype.kind in "cO" else float)
    except (TypeError, ValueError):
        return None
