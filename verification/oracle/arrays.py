"""Arrays in JSON: {"shape", "real", "imag"}, flat and row by row, "imag" only when complex.

An array that is not in double precision also has "dtype", the type of its real part.
"""

import math
from typing import Any

import mpmath
import numpy as np
from numpy.typing import ArrayLike, NDArray

from regcov import InputError

NARROW = ("float32", "int16")


def encode(array: ArrayLike) -> dict[str, Any]:
    """An array, as numbers that read back exactly."""
    values = np.asarray(array)
    form = {"shape": list(values.shape), "real": values.real.astype(float).ravel().tolist()}
    if np.iscomplexobj(values):
        form["imag"] = values.imag.astype(float).ravel().tolist()
    return form | ({"dtype": name} if (name := values.real.dtype.name) in NARROW else {})


def encode_digits(value: Any, digits: int) -> dict[str, Any]:
    """An mpmath matrix, list or number, as decimal strings of `digits` significant digits."""
    values = np.array(value.tolist() if hasattr(value, "tolist") else value, dtype=object)
    form: dict[str, Any] = {"shape": list(values.shape)}
    form["real"] = [mpmath.nstr(entry.real, digits) for entry in values.flat]
    if any(hasattr(entry, "_mpc_") for entry in values.flat):
        form["imag"] = [mpmath.nstr(entry.imag, digits) for entry in values.flat]
    return form


def decode(form: Any, name: str) -> NDArray[Any]:
    """The float64 or complex128 array nearest to `form`; `name` is what errors call it."""
    shape, parts = _parts(form, name)
    try:
        numbers = np.array([list(map(float, part)) for part in parts])
    except (ValueError, OverflowError) as error:
        raise InputError(f"{name} holds an entry that is not a float64 number: {error}") from error
    values = numbers[0] if len(parts) == 1 else np.ascontiguousarray(numbers.T).view(complex)
    return np.reshape(values, shape)


def decode_as_typed(form: Any, name: str) -> NDArray[Any]:
    """Like `decode`, but in the narrower type that `form` may name."""
    array = decode(form, name)
    return narrowed(array, form["dtype"]) if form.get("dtype") in NARROW else array


def narrowed(array: NDArray[Any], dtype: str) -> NDArray[Any]:
    """The array with its real and imaginary parts in this type."""
    with np.errstate(all="ignore"):
        return array.astype(
            np.result_type(dtype, np.complex64) if np.iscomplexobj(array) else dtype
        )


def decode_digits(form: Any, name: str) -> NDArray[np.object_]:
    """An object array of mpmath numbers, read at the caller's working precision."""
    shape, parts = _parts(form, name)
    number = mpmath.mpf if len(parts) == 1 else mpmath.mpc
    try:
        values = [number(*entry) for entry in zip(*parts, strict=True)]
    except ValueError as error:
        raise InputError(f"{name} holds an entry that is not a number: {error}") from error
    return np.array(values, dtype=object).reshape(shape)


def _parts(form: Any, name: str) -> tuple[list[int], list[list[Any]]]:
    if not isinstance(form, dict) or "shape" not in form or "real" not in form:
        raise InputError(f'{name} must be an object with "shape" and "real"')
    # The JSON writers of MATLAB and R turn a list of one entry into that entry.
    shape, *parts = (
        form[key] if isinstance(form[key], list) else [form[key]]
        for key in ("shape", "real", "imag")
        if key in form
    )
    if len(shape) > 32 or not all(type(size) is int and size >= 0 for size in shape):
        raise InputError(f"{name} has shape {shape}, which is not a short list of whole numbers")
    for part in parts:
        if len(part) != math.prod(shape):
            raise InputError(f"{name} has {len(part)} entries, which do not fill shape {shape}")
        if strangers := set(map(type, part)) - {int, float, str}:
            index = next(k for k, entry in enumerate(part) if type(entry) in strangers)
            raise InputError(f"{name} has {part[index]!r} at entry {index}, which is not a number")
    return shape, parts
