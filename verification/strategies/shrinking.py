"""Simpler forms of a case, for shrinking a failure."""

import math
from collections.abc import Iterator

import numpy as np

from regcov.catalogue import MATRIX_ARGUMENTS
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.case import Case


def simplifications(case: Case, kind: str) -> Iterator[Case]:
    """Fewer channels, fewer rows and shorter numbers, but no case of a harder class."""
    arrays, d = case.arrays, case.dimension
    # Halves come first, so that a large case shrinks in few tries.
    halves = [np.arange(d // 2, d), np.arange(d // 2)] if d > 5 else []
    for channels in [*halves, *range(min(d, 5))] if d > 2 else ():
        yield case.replace(**{name: _without(name, arrays[name], channels) for name in arrays})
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


def _without(name: str, array: Array, channels: Array | int) -> Array:
    array = np.delete(array, channels, axis=-1)
    return np.delete(array, channels, axis=0) if name in MATRIX_ARGUMENTS else array


def _rounded(array: Array, digits: int) -> Array:
    parts = np.ascontiguousarray(array).view(float)
    short = np.array([float(f"{part:.{digits}g}") for part in parts.flat])
    return short.view(array.dtype).reshape(array.shape)
