"""Leave out the totals, means and other summaries at the end of a table."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from regcov.cli.files.cells import SUMMARY
from regcov.cli.files.columns import Column
from regcov.cli.files.grid import Row
from regcov.cli.files.table import Places

_DIGITS = 5  # assume that a total is written with at least this many significant digits


def count_totals(body: list[Row], bulk: Places, columns: list[Column]) -> int:
    """How many rows at the end summarise the samples. At least one row is always kept."""
    named, last = 0, max(bulk[-1:], default=0)
    while named < len(body) - 1 and (row := body[-1 - named]).place > last and _label(row):
        named += 1
    for count in range(named, 0, -1):
        if all(_is_summary(body, row, count, columns) for row in range(-count, 0)):
            return count
    return 0


def _label(row: Row) -> str:
    return next(filter(SUMMARY.fullmatch, row.cells), "")


def _is_summary(body: list[Row], row: int, count: int, columns: list[Column]) -> bool:
    """The values agree with the label, or the samples have no labels in that column."""
    label = _label(body[row])
    if not any(map(str.isalpha, body[-count - 1].cell(body[row].cells.index(label)))):
        return True  # such as "Total" in a column of dates
    statistics = next(filter(None, [SUMMARY.fullmatch(label)])).lastgroup or ""
    verdicts = [
        any(_agrees(column.values[row], column.values[:-count], s) for s in statistics.split("_"))
        for column in columns
        if np.isfinite(column.values[row])
    ]
    return 2 * sum(verdicts) > len(verdicts) or not verdicts


def _agrees(stated: Any, values: NDArray[Any], statistic: str) -> bool:
    """Equal, but for the rounding with which the total and the rows were written."""
    if not (count := len(values := values[np.isfinite(values)])):
        return False
    with np.errstate(all="ignore"):
        roundings = np.sqrt(count) if statistic == "sum" else 1
        slack = (_last_place(np.array(stated)) + roundings * _last_place(values)) / 2
        factors = np.array([1, np.sqrt(count / max(1, count - 1)) if statistic == "std" else 1])
        errors = abs(stated - factors * getattr(np, statistic)(values))
        return bool(errors.min() <= slack + 10.0**-_DIGITS * abs(stated))


def _last_place(values: NDArray[Any]) -> float:
    """The unit of the last decimal that the values use; 0 where they seem not to be rounded."""
    return next((10.0**-k for k in range(12) if (np.round(values, k) == values).all()), 0.0)
