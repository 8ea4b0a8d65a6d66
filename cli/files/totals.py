"""Leave out last rows that are named as a total or the like, and are one."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from regcov.cli.files.columns import Column
from regcov.cli.files.grid import Grid

Statistic = Callable[[NDArray[Any]], Any]
_STATISTICS: dict[str, list[Statistic]] = {
    r"(grand |sub)?totals?|sum|summe": [np.sum],
    r"mean|average": [np.mean],
    r"median": [np.median],
    r"std|stdev": [np.std, lambda values: np.std(values, ddof=min(1, len(values) - 1))],
    r"all": [np.sum, np.mean],  # the margin of a pivot table
    r"min": [np.min],
    r"max": [np.max],
}
SUMMARY = re.compile(rf"(?i)(?:{'|'.join(_STATISTICS)}):?")
_DIGITS = 5  # significant ones that any writer keeps of a total


def named_rows(body: Grid) -> int:
    """How many rows at the end have the name of a summary. One row always stays."""
    count = 0
    while count < len(body) - 1 and _label(body.row(-1 - count)):
        if body.bulk.places.size and body.rows.places[-1 - count] < body.bulk.places[-1]:
            break
        count += 1
    return count


def true_rows(body: Grid, named: int, channels: list[Column]) -> int:
    """How many of those rows have the values of one, or have their name where no label belongs."""
    for count in range(named, 0, -1):
        if all(_is_summary(body, row, count, channels) for row in range(-count, 0)):
            return count
    return 0


def doubts(body: Grid, channels: list[Column]) -> list[str]:
    """A note on the rows that are read as samples in spite of their names."""
    named = np.zeros(len(body), bool)
    for k in set(range(body.cells.shape[1])) - {column.index for column in channels}:
        named |= [SUMMARY.fullmatch(cell) is not None for cell in body.cells[:, k].tolist()]
    if not named.any():
        return []
    return [
        f"read {body.rows[named].listed()} as data in spite of the label "
        f'"{_label(body.row(int(named.argmax())))}", which the values do not bear out; see --rows'
    ]


def _label(row: list[str]) -> str | None:
    return next(filter(SUMMARY.fullmatch, row), None)


def _is_summary(body: Grid, row: int, count: int, channels: list[Column]) -> bool:
    label = _label(body.row(row)) or ""
    above = body.cells[-count - 1, body.row(row).index(label)]
    if not any(character.isalpha() for character in above):  # as among dates
        return True
    name = next(name for name in _STATISTICS if re.fullmatch(f"(?i)(?:{name}):?", label))
    verdicts = [
        any(_agrees(column.values[row], column.values[:-count], one) for one in _STATISTICS[name])
        for column in channels
        if np.isfinite(column.values[row])
    ]
    return 2 * sum(verdicts) > len(verdicts) or not verdicts


def _agrees(stated: Any, values: NDArray[Any], statistic: Statistic) -> bool:
    """Equal, but for the rounding with which the total and the rows were written."""
    if not (values := values[np.isfinite(values)]).size:
        return False
    roundings = np.sqrt(len(values)) if statistic is np.sum else 1
    slack = (_last_place(np.array(stated)) + roundings * _last_place(values)) / 2
    with np.errstate(all="ignore"):
        return bool(abs(stated - statistic(values)) <= slack + 10.0**-_DIGITS * abs(stated))


def _last_place(values: NDArray[Any]) -> float:
    """The unit of the last decimal that the values use; 0 where they seem not to be rounded."""
    with np.errstate(all="ignore"):
        return next((10.0**-k for k in range(12) if (np.round(values, k) == values).all()), 0.0)
