"""Requests and replies in JSON, as docs/formats.md describes them."""

import json
import math
from collections.abc import Callable, Mapping
from numbers import Number
from typing import Any

import numpy as np

from regcov import InputError
from regcov.verification.candidates.calls import Keywords, Reply
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.arrays import decode, encode

FORMAT_VERSION = 1


def request_line(
    name: str,
    function: str | None,
    args: Keywords,
    keywords: Keywords | None,
    write: Callable[[Any], Any] | None = None,
) -> str:
    """`name` is the id. `write` gives a value its JSON form, if not `as_json`."""
    parts = {"args": args} | ({"keywords": keywords} if keywords else {})
    head = {"format_version": FORMAT_VERSION, "id": name, "function": function}
    return json.dumps(head | (write or as_json)(parts), allow_nan=False)


def as_json(value: Any, entry: Callable[[float], Any] | None = None) -> Any:
    """A value of an argument. With `entry`, each float is an array, whose entries it writes."""
    if isinstance(value, Mapping):
        return {str(key): as_json(one, entry) for key, one in value.items()}
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float) and math.isfinite(value) and not entry:
        return value
    if not _is_numeric(value):
        return [as_json(one, entry) for one in value]
    form = encode(value)
    if not entry and np.isfinite(value).all():
        return form
    write = entry or (lambda number: number if math.isfinite(number) else str(number))
    return form | {key: list(map(write, form[key])) for key in ("real", "imag") if key in form}


def _is_numeric(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "iufc"
    return all(isinstance(entry, Number) for entry in np.array(value, object).flat)


def read_reply(form: dict[str, Any]) -> Reply:
    """The result, parts or error of a reply. A malformed one is a problem like any other."""
    if form.get("error"):  # a writer of tables gives each reply both keys, and one is empty
        return Reply(problem=f"it reported an error: {form['error']}", cause="raised", refused=True)
    try:
        if "result" in form:
            whitener = _array(form["whitener"], "its whitener") if "whitener" in form else None
            kept = np.array(form["kept"], ndmin=1) if "kept" in form else None
            return Reply(_array(form["result"], "its result"), whitener=whitener, kept=kept)
        if not isinstance(parts := form.get("parts"), dict):
            return Reply(problem='its reply has neither "result" nor "error"')
        arrays = {label: _array(one, f"its part {label!r}") for label, one in parts.items()}
    except ValueError as error:
        return Reply(problem=str(error))
    return Reply(problem="" if arrays else "it returned no numbers", parts=arrays)


def _array(form: Any, name: str) -> Array:
    is_bare = type(form) in (int, float)
    return np.asarray(decode({"shape": [], "real": [form]} if is_bare else form, name))


def require_version(version: Any) -> None:
    if type(version) not in (int, float) or version < FORMAT_VERSION:
        raise InputError(f"its format_version must be {FORMAT_VERSION}, not {version!r}")
    if version != FORMAT_VERSION:
        raise InputError(
            f"it has format_version {version:g}, and this regcov reads {FORMAT_VERSION}: upgrade it"
        )
