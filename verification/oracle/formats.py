"""The floating-point formats in which code may be judged."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from regcov import InputError
from regcov.catalogue import MATRIX_ARGUMENTS
from regcov.verification.oracle.arrays import narrowed
from regcov.verification.oracle.case import Case

ROUNDOFFS = {"float64": 2.0**-53, "float32": 2.0**-24}
DIGITS_ASKED = {"float64": 9, "float32": 4}  # by default


def format_of(dtype: Any) -> str:
    """The name of a type's real part, so that complex64 is "float32". None is "float64"."""
    with suppress(TypeError, ValueError):
        if (name := np.empty(0, dtype).real.dtype.name) in ROUNDOFFS:
            return name
    raise InputError(f"dtype must be 'float32' or 'float64', not {dtype!r}")


def rounded(args: Mapping[str, Any], dtype: str) -> dict[str, Any]:
    """The arguments with their arrays in this format."""
    arrays = {name: one for name, one in args.items() if isinstance(one, np.ndarray)}
    return {**args, **{name: narrowed(array, dtype) for name, array in arrays.items()}}


def is_in_range(args: Mapping[str, Any], dtype: str) -> bool:
    """Whether the squares of the entries stay within the format's normal numbers.

    Of a matrix only the diagonal counts, since an entry beside it may be mere rounding.
    """
    limits = np.finfo(dtype)
    for name, array in args.items():
        if isinstance(array, np.ndarray):
            sizes = abs(array.diagonal() if name in MATRIX_ARGUMENTS else array).astype(float)
            sizes = sizes[sizes > 0]
            if np.any(sizes < float(limits.tiny) ** 0.5) or np.any(
                sizes > float(limits.max) ** 0.5
            ):
                return False
    return True


def is_single(array: Any) -> bool:
    """Whether every entry is a float32 number."""
    return bool(np.array_equal(narrowed(array, "float32"), array))


def widened(case: Case, dtype: str) -> Case:
    """The case that code in this format is given, held in float64 so that it can be solved."""
    if dtype == "float64":
        return case
    return Case(case.function, rounded(rounded(case.args, dtype), "float64"))
