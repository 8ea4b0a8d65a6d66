"""Find the arrays in what a Python candidate returns."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from regcov.verification.models.algebra import Array

LARGEST_PART = 100  # rows; a larger square matrix has one for each sample, not each channel
DEEPEST = 2  # as in a tuple that holds a result object


def as_array(value: Any) -> Array | None:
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


def square_parts(value: Any, depth: int = DEEPEST) -> dict[str, Array]:
    """The square matrices in a tuple, dict or object, by the Python that reaches each."""
    parts: dict[str, Array] = {}
    for label, member in _members(value):
        array = as_array(member)
        if array is None and depth > 1:
            parts |= {label + key: one for key, one in square_parts(member, depth - 1).items()}
        elif array is not None and array.ndim == 2 and len(array) == len(array.T) <= LARGEST_PART:
            parts[label] = array
    return parts


def _members(value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        yield from ((f"[{key!r}]", member) for key, member in value.items())
    elif isinstance(value, tuple | list) and not hasattr(value, "_fields"):
        yield from ((f"[{k}]", member) for k, member in enumerate(value))
    elif not isinstance(value, np.ndarray | str | None):
        for name in getattr(value, "_fields", None) or dir(value):
            with suppress(Exception):  # a property may raise anything
                if not name.startswith("_") and not callable(member := getattr(value, name)):
                    yield f".{name}", member
