"""Read the fast path's arguments, and refuse those that are not valid."""

from decimal import Decimal
from numbers import Number, Real
from typing import Any

import numpy as np

# NumPy would load these on first use, and a fork during another thread's import hangs the child.
import numpy.ma
import numpy.random
from numpy.typing import ArrayLike

from regcov.arguments import FIELDS, require_choice, require_in_range, require_square
from regcov.errors import InputError
from regcov.fast.algebra.linalg import Array, U, adjoint, cholesky, diagonal, hermitian_part
from regcov.fast.batch import first_position, refuse


def as_array(name: str, value: ArrayLike) -> Array:
    """A numeric array. The batch runner widens it to double precision a chunk at a time."""
    if isinstance(value, list | tuple) and _holds_masked(value):
        raise InputError(f"{name} has a masked entry; drop or fill it first")
    if isinstance(value, np.ma.MaskedArray) and np.ma.getmaskarray(value).any():
        position = list(first_position(np.ma.getmaskarray(value)))
        raise InputError(f"{name} has a masked entry at position {position}; drop or fill it first")
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} is ragged: its rows differ in length or shape") from None
    if array.dtype.kind == "O":
        return _from_objects(name, array)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not entries of type {array.dtype}")
    return array


def _holds_masked(value: Any) -> bool:
    # np.asarray drops the masks of the arrays in a list.
    if isinstance(value, list | tuple):
        return any(_holds_masked(part) for part in value if type(part) is not float)
    return isinstance(value, np.ma.MaskedArray) and bool(np.ma.getmaskarray(value).any())


def _from_objects(name: str, array: Array) -> Array:
    for position, entry in np.ndenumerate(array):
        if not isinstance(entry, Number):
            raise InputError(
                f"{name} has {entry!r} at position {list(position)}: not a number; if it is a "
                "missing value, drop or fill it first"
            )
    try:
        return array.astype(
            float if all(isinstance(x, Real | Decimal) for x in array.flat) else complex
        )
    except OverflowError:
        raise InputError(f"{name} has an entry outside the range of float64") from None


def as_matrices(name: str, value: ArrayLike) -> Array:
    array = as_array(name, value)
    require_square(name, array.shape)
    return array


def as_spectra(value: ArrayLike) -> Array:
    array = as_array("eigenvalues", value)
    if array.ndim == 0 or array.shape[-1] == 0:
        raise InputError(f"eigenvalues must have shape (d,) with d ≥ 1, not {array.shape}")
    return _real("eigenvalues", array, "eigenvalues must be real")


def as_scalar(name: str, value: Any) -> float:
    """A real argument, within its range."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, Real | Decimal):
        raise InputError(f"{name} must be one real number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        raise InputError(f"{name} is outside the range of float64") from None
    require_in_range(name, number)
    return number


def in_field(field: str | None, **arrays: Array) -> tuple[str, list[Array]]:
    """Settle the field. For the real one, the arrays come back with a real type."""
    if field is None:
        field = "complex" if any(a.dtype.kind == "c" for a in arrays.values()) else "real"
    if require_choice("field", field, FIELDS) == "complex":
        return field, list(arrays.values())
    return field, [_real(name, a, "field is 'real'") for name, a in arrays.items()]


def _real(name: str, array: Array, reason: str) -> Array:
    if array.dtype.kind == "c" and array.imag.any():
        position = list(first_position(array.imag != 0))
        raise InputError(f"{reason}, but {name} has an imaginary part at position {position}")
    return array.real


def common_type(*arrays: Array) -> type:
    return complex if any(a.dtype.kind == "c" for a in arrays) else float


def hermitian(name: str, stack: Array) -> Array:
    """In a kernel: (A + Aᴴ)/2, refusing the items that are not Hermitian up to rounding."""
    skew = np.abs(stack - adjoint(stack))
    if not skew.any():
        return stack
    scale = np.sqrt(np.abs(diagonal(stack)))
    bad = skew > 1e-6 * scale[:, :, None] * scale[:, None, :]

    def error(item: int) -> InputError:
        i, j = first_position(bad[item])
        other = ", not real" if i == j else f" and entry [{j}, {i}] is {stack[item, j, i]:.9g}"
        return InputError(
            f"{name} is not Hermitian (symmetric, if real): entry [{i}, {j}] is "
            f"{stack[item, i, j]:.9g}{other}"
        )

    refuse(bad, error)
    return hermitian_part(stack)


def positive_definite(name: str, stack: Array) -> tuple[Array, Array]:
    """In a kernel: the Hermitian part and its Cholesky factor, refusing items that have none."""
    matrix = hermitian(name, stack)
    factor = cholesky(matrix)

    def error(item: int) -> InputError:
        low, high = np.linalg.eigvalsh(matrix[item])[[0, -1]]
        return InputError(
            f"{name} is not positive definite to float64 accuracy: its eigenvalues run from "
            f"{low:.3g} to {high:.3g}"
        )

    # A singular matrix can get through on a pivot that is only rounding.
    refuse(~(diagonal(factor) > np.sqrt(8 * U) * np.sqrt(diagonal(matrix))), error)
    return matrix, factor
