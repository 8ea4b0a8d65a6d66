"""Array arguments, checked and read exactly: matrices, vectors and an estimator's samples."""

import warnings
from bisect import bisect_left
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.ma  # now, since a fork during one of NumPy's lazy imports would hang the child
import numpy.random
from numpy.typing import NDArray

from regcov.arguments import (
    FIELDS,
    require_choice,
    require_real_samples,
    require_samples,
    require_samples_fit,
    require_square,
)
from regcov.catalogue import look_up
from regcov.errors import InputError
from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import Rational
from regcov.reference.arithmetic.spectral import Spectrum, positive_eigh
from regcov.reference.inputs.scalars import Unreadable, read_number, read_setting

MAX_DIMENSION = 256
MAX_EIGENVALUES = 10_000
MAX_ENTRIES = 2_000_000


@dataclass(frozen=True)
class Argument:
    """An array argument. A vector is one row."""

    name: str
    matrix: Matrix
    has_complex_type: bool


def as_array(name: str, value: Any) -> NDArray[Any]:
    """An array with the entries as they were given, so that its shape can be checked first."""
    if isinstance(value, np.ndarray):
        array = value if np.ma.isMaskedArray(value) else np.asarray(value)
    else:
        try:
            array = np.array(_unpacked(value), dtype=object)
        except ValueError:
            raise InputError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "biufcOUT":
        raise InputError(f"{name} must hold numbers, not {array.dtype}")
    if array.dtype == object and array.ndim == 1 and any(isinstance(x, list) for x in array):
        raise InputError(f"{name} has rows of different lengths")
    if array.ndim > 2:
        raise InputError(f"{name} has shape {array.shape}, but the reference takes no batches")
    return array


def _unpacked(value: Any) -> Any:
    """Nested lists, in which no entry has been converted and no mask is lost."""
    if isinstance(value, list | tuple) or (np.ma.isMaskedArray(value) and value.ndim):
        return [_unpacked(item) for item in value]
    if hasattr(value, "rows") and hasattr(value, "tolist"):  # an mpmath matrix
        return value.tolist()
    return list(value) if isinstance(value, np.ndarray) and value.ndim == 1 else value


def require_at_most(name: str, size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(f"{name} has {size} {what}, and the reference takes at most {limit}")


def read_array(name: str, array: NDArray[Any]) -> Argument:
    require_at_most(name, array.size, MAX_ENTRIES, "entries")
    re, im = np.zeros((2, *array.shape), object)
    has_complex_type = False
    for index in np.ndindex(array.shape):
        try:
            re[index], imaginary = read_number(array[index])
        except Unreadable as fault:
            raise InputError(f"{name}{list(index)} is {fault}") from None
        if imaginary is not None:
            im[index], has_complex_type = imaginary, True
    matrix = Matrix.of(np.atleast_2d(re), np.atleast_2d(im) if has_complex_type else None)
    return Argument(name, matrix, has_complex_type)


def read_hermitian(name: str, value: Any) -> Argument:
    """(A + Aᴴ)/2, for an A that is Hermitian but for rounding."""
    array = as_array(name, value)
    require_square(name, array.shape)
    require_at_most(name, len(array), MAX_DIMENSION, "rows")
    given = read_array(name, array)
    a = given.matrix
    skew = (a.re - a.re.T) ** 2 + (a.imag + a.imag.T) ** 2
    sizes = abs(a.re.diagonal())
    for i, j in np.argwhere(skew * 10**12 > np.outer(sizes, sizes)):
        cause = "is not real" if i == j else f"is not the conjugate of {name}[{j}, {i}]"
        raise InputError(f"{name} is not Hermitian: {name}[{i}, {j}] {cause}")
    return Argument(name, a.hermitian(), given.has_complex_type)


def read_vector(name: str, value: Any, limit: int = MAX_DIMENSION) -> Argument:
    array = as_array(name, value)
    if hasattr(value, "rows") and 1 in array.shape:  # mpmath's vectors are matrices
        array = array.ravel()
    if array.ndim != 1 or not array.size:
        raise InputError(f"{name} must be a vector (d,), not of shape {array.shape}")
    require_at_most(name, len(array), limit, "entries")
    return read_array(name, array)


def read_eigenvalues(value: Any, limit: int = MAX_DIMENSION) -> list[Rational]:
    row = read_vector("eigenvalues", value, limit).matrix
    for k in np.flatnonzero(row.imag[0]):
        raise InputError(f"eigenvalues must be real, but eigenvalues[{k}] is not")
    return [entry * row.scale for entry in row.re[0]]


def read_field(field: str | None, *arguments: Argument) -> int:
    """c: 1 for the real field, 2 for the complex one."""
    if field is None:
        return 2 if any(argument.has_complex_type for argument in arguments) else 1
    if require_choice("field", field, FIELDS) == "complex":
        return 2
    for argument in arguments:
        if argument.matrix.im is not None:
            raise InputError(f"field is 'real', but {argument.name} has an imaginary part")
    return 1


@dataclass(frozen=True)
class Dataset:
    samples: Matrix  # without the rows that were dropped
    rows: list[int]  # the number that each of them had
    given_count: int
    m: int  # how many of them to keep
    d: int
    c: int
    prior: Matrix  # or the target; the identity where there is none
    prior_spectrum: Spectrum


def read_dataset(
    function: str, samples: Any, field: str | None = None, p: Any = 1, **priors: Any
) -> Dataset:
    """The data of the estimator so named. `priors` holds its matrix argument, if it has one."""
    share = float(read_setting("p", p))
    table = as_array("samples", samples)
    require_samples(table.shape)
    given = []
    for name, value in priors.items():
        require_samples_fit(table.shape, as_array(name, value).shape, name)
        given.append(read_hermitian(name, value))
    count, d = table.shape
    require_at_most("samples", d, MAX_DIMENSION, "columns")
    data = read_array("samples", table)
    if "complex" not in look_up(function).fields:
        require_real_samples(function, data.matrix.im is not None)
    c = read_field(field, data, *given)
    prior = given[0].matrix if given else Matrix.identity(d)
    spectrum = positive_eigh(prior, next(iter(priors), "the identity"))
    rows = _non_zero_rows(data.matrix) if look_up(function).drops_zero_rows else list(range(count))
    # The least m with m/N ≥ p, compared in float64 so that p = 0.55 keeps 55 of 100.
    m = 1 + bisect_left(range(1, len(rows) + 1), share, key=lambda m: m / len(rows))
    return Dataset(data.matrix[rows], rows, count, m, d, c, prior, spectrum)


def _non_zero_rows(samples: Matrix) -> list[int]:
    rows = [n for n, square in enumerate(samples.row_squares()) if square]
    if not rows:
        raise InputError("samples is all zero: there are no samples with a direction")
    if len(rows) < len(samples):
        count = f"{len(samples) - len(rows)} of the {len(samples)} samples"
        warnings.warn(f"dropped {count}: a zero sample has no direction", UserWarning, stacklevel=5)
    return rows
