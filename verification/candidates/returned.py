"""Find the arrays in what a candidate returns."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from regcov.verification.models.algebra import Array

LARGEST_PART = 100  # rows; a larger square matrix has one for each sample, not each channel
DEEPEST = 2  # as in a tuple that holds a result object
# A part with such a name is the estimate, and the others are then not looked at.
USUAL_NAME = re.compile(r"\W*(cov(ariance)?|matrix|scatter|shape|sigma)_?\W*", re.IGNORECASE)


def as_array(value: Any) -> Array | None:
    """A float64 or complex128 copy. A masked entry becomes NaN."""
    if value is None:
        return None
    if np.ma.isMaskedArray(value) and np.ma.is_masked(value):  # any object may have a `_mask`
        return np.full(np.shape(value), np.nan)
    try:
        value = value.detach() if hasattr(value, "detach") else value  # from its gradients
        if hasattr(value, "resolve_conj"):  # a PyTorch tensor may hold its conjugate as a flag
            value = value.resolve_conj().resolve_neg()
        array = np.asarray(value.tolist() if hasattr(value, "tolist") else value)
        if array.dtype.kind not in "iufcO":
            return None
        return array.astype(complex if array.dtype.kind in "cO" else float)
    except (TypeError, ValueError):
        return None


def as_mask(kept: Any, rows: int) -> Array | None:
    """Kept rows as one boolean for each row, whether they come as that or as indices from 0."""
    listed = np.asarray(kept.tolist() if hasattr(kept, "tolist") else kept)
    if listed.ndim != 1 or listed.dtype.kind not in "biuf":
        return None
    if listed.dtype.kind == "b" or (len(listed) == rows > 2 and np.isin(listed, (0, 1)).all()):
        return listed.astype(bool)
    return np.isin(np.arange(rows), listed)


def likely_parts(matrices: Mapping[str, Array]) -> list[str]:
    """Where the estimate may be."""
    return [part for part in matrices if USUAL_NAME.fullmatch(part)] or list(matrices)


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
