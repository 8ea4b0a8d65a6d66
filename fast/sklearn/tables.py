"""Read X as scikit-learn does, but take complex numbers and refuse masked entries."""

import reprlib
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.validation import check_array, validate_data

from regcov.errors import InputError
from regcov.fast.algebra.linalg import Array
from regcov.fast.batch import first_position
from regcov.fast.inputs import as_array
from regcov.fast.labels import labels_of


def read_table(X: Any, matching: object = None) -> Array:
    """X in double precision. Its columns must be those of the fitted estimator `matching`."""
    if isinstance(X, np.ma.MaskedArray | list | tuple):
        as_array("X", X)  # check_array would read what lies under a mask
    try:
        if matching is not None and hasattr(X, "columns"):
            match_columns(matching, X, reset=False)  # a wrong name explains a NaN, so it goes first
        rows = _finite_table(X)
        if matching is not None and not hasattr(X, "columns"):
            match_columns(matching, rows, reset=False)
    except ValueError as error:
        raise InputError(str(error)) from None
    return rows


def match_columns(estimator: object, X: Any, reset: bool) -> None:
    """Record the number and the names of X's columns, or compare them with the record."""
    table = X if hasattr(X, "columns") else np.asarray(X)
    validate_data(estimator, table, reset=reset, skip_check_array=True)


def _finite_table(X: Any) -> Array:
    def check(part: Any) -> Array:
        options = {"ensure_all_finite": False, "allow_nd": True}  # refused below, with advice
        rows = np.asarray(check_array(part, dtype=np.float64, order="C", input_name="X", **options))
        if rows.ndim > 2:
            raise InputError(
                f"X has shape {rows.shape}, but must be (samples, channels). For an image with its "
                "bands last, pass X.reshape(-1, X.shape[-1])"
            )
        if not np.isfinite(rows).all():
            position = first_position(~np.isfinite(rows))
            raise InputError(
                f"X contains {'NaN' if np.isnan(rows[position]) else 'infinity'} at position "
                f"{list(position)}. Drop the rows that have one, or fill them with sklearn.impute"
            )
        return rows

    if not sparse.issparse(X) and _is_complex(values := np.asarray(X)):
        values = values.astype(complex)
        return check(values.real) + 1j * check(values.imag)
    return check(X)


def _is_complex(values: Array) -> bool:
    if values.dtype.kind == "O":
        return any(isinstance(entry, complex | np.complexfloating) for entry in values.flat)
    return values.dtype.kind == "c"


def read_matrix(name: str, value: Any, d: int, labels: list[Any] | None) -> Array:
    """A (d, d) matrix. A DataFrame is put in the order of `labels`, those of X's columns."""
    matrix = as_array(name, value)
    if matrix.shape != (d, d):
        raise InputError(
            f"the {d} columns of X do not fit {name} of shape {matrix.shape}: it must be ({d}, {d})"
        )
    if (columns := labels_of(value)) is None:
        return matrix
    rows, plain = list(getattr(value, "index", columns)), list(range(d))
    if columns == plain:  # pandas' own numbers, which name nothing unless X has them too
        columns = rows
    if rows == plain and set(columns) != set(plain):
        rows = columns
    if labels is None or (set(labels) != set(columns) and plain in (labels, columns)):
        labels = columns
    return matrix[np.ix_(_order(name, rows, labels), _order(name, columns, labels))]


def _order(name: str, found: list[Any], wanted: list[Any]) -> list[int]:
    if found == wanted:
        return list(range(len(found)))
    if set(found) != set(wanted) or len(set(found)) < len(found):
        raise InputError(
            f"{name} cannot be aligned by name: its labels are {reprlib.repr(found)}, and must be "
            f"{reprlib.repr(wanted)}, once each. To go by position, pass {name}.to_numpy()"
        )
    return [found.index(label) for label in wanted]
