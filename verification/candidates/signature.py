"""Fit a case's arguments to the parameters of a Python candidate."""

import inspect
import re
from collections.abc import Callable
from numbers import Number
from typing import Any

import numpy as np

from regcov.catalogue import REQUIRED
from regcov.verification.oracle.case import Case

SETTING = re.compile(r"tol|eps|iter|step|maxit", re.IGNORECASE)  # in the name of a loop's setting
_VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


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


def required(candidate: Callable[..., Any]) -> list[str]:
    """Its parameters that have no default."""
    return [one.name for one in _parameters(candidate) if one.default is one.empty]


def names(candidate: Callable[..., Any]) -> list[str]:
    return [one.name for one in _parameters(candidate)]


def takes(candidate: Callable[..., Any], positional: list[Any], keyword: str) -> bool:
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


def misplaced(candidate: Callable[..., Any], case: Case, names: tuple[str, ...]) -> str:
    """Why an estimator's arguments must not go by position, as a prior must not go into `tol`."""
    slots = [one for one in _parameters(candidate) if one.kind is not one.KEYWORD_ONLY]
    for name, slot in zip(names, slots if case.facts.is_estimator else (), strict=False):
        is_for_numbers = name in case.arrays and isinstance(slot.default, Number)
        if slot.name != name and (is_for_numbers or SETTING.search(slot.name)):
            return f"it would get {name} in its parameter {slot.name}"
    return ""


def _parameters(candidate: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        parameters = inspect.signature(candidate).parameters.values()
    except (TypeError, ValueError):
        return []
    return [one for one in parameters if one.kind not in _VARIADIC]
