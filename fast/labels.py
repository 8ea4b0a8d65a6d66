"""The names that a table gives its channels. The functions go by position, whatever they are."""

import reprlib
import warnings
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np


def labels_of(value: Any) -> list[Any] | None:
    """The column names of a DataFrame or an Arrow table, or the index of a pandas Series."""
    if isinstance(value, np.ndarray):  # the usual case, which must stay quick
        return None
    if hasattr(value, "iloc"):
        return list(value.axes[-1])
    # The `columns` of an Arrow table are its data.
    names = getattr(value, "column_names", getattr(value, "columns", None))
    return None if names is None else list(names)


def warn_if_reordered(labels: Mapping[str, list[Any] | None], stacklevel: int = 4) -> None:
    """Warn if two arguments have the same labels in different orders."""
    labelled = [(name, found) for name, found in labels.items() if found]
    for (name, first), (other, second) in combinations(labelled, 2):
        shared = set(first) & set(second)
        if [x for x in first if x in shared] != [x for x in second if x in shared]:
            warnings.warn(
                f"{name} has the labels {reprlib.repr(first)} and {other} has "
                f"{reprlib.repr(second)}, but channels are matched by position. Put them in one "
                "order",
                stacklevel=stacklevel,
            )
            return
