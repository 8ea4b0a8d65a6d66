"""Settle whether 1,234 is a thousand or one, from the other numbers in the file."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from regcov import InputError
from regcov.cli.files.cells import doubtful_mark, is_number, proven_mark
from regcov.cli.files.columns import Column
from regcov.cli.files.grid import Cells
from regcov.cli.files.table import Choices, Rows
from regcov.text import quoted


def only_mark(columns: Iterable[Cells], separator: str, choices: Choices) -> str | None:
    """The decimal mark, if it is beyond doubt and no number has the other mark."""
    columns = list(columns)
    used = [m for m in ".," if any(any(map(is_number, _holders(cells, m))) for cells in columns)]
    mark = choices.decimal or (used[0] if used else ".")
    if used not in ([], [mark]):
        return None
    # Semicolons come from the countries that write a thousand as 1.000.
    if choices.decimal or (mark == "." and separator != ";"):
        return mark
    return mark if any(_proven_marks(cells) == {mark} for cells in columns) else None


def settle_marks(
    columns: list[Column], rows: Rows, separator: str, choices: Choices
) -> tuple[list[Column], list[str]]:
    """Scale the cells whose lone mark, first read as a decimal one, sets off thousands."""
    if only_mark((column.cells for column in columns), separator, choices):
        return columns, []
    proven = [_proven_marks(column.cells) for column in columns]
    settled, notes = [], []
    for column, own in zip(columns, proven, strict=True):
        marks = {choices.decimal} if choices.decimal else own or set().union(*proven)
        values, example = column.values.copy(), None
        sizes = abs(values[column.written])
        for index in np.flatnonzero((sizes >= 1) & (sizes < 1000)):
            cell, row = column.cells[index], int(column.written[index])
            if not (mark := doubtful_mark(cell)) or marks == {mark}:
                continue
            if len(marks) != 1:
                raise InputError(
                    f"{rows.describe_one(row)}, {column.title}: {quoted(cell)} is "
                    f"ambiguous, as {quoted(mark)} may set off decimals or thousands"
                    + choices.hint("name the decimal mark with --decimal comma or --decimal point")
                )
            values[row] = round(values[row].real * 1000)
            example = example or f"{quoted(cell)} as {values[row].real:.0f}"
        if example:
            notes.append(f"{column.title} has a thousands mark: read {example}")
        settled.append(replace(column, values=values))
    return settled, notes


def _holders(cells: Cells, mark: str) -> Iterable[str]:
    return (cells[index] for index in np.flatnonzero(np.strings.find(cells, mark) >= 0))


def _proven_marks(cells: Cells) -> set[str]:
    """Each mark is looked for among the cells that hold it, until the first proof."""
    marks = (next(filter(None, map(proven_mark, _holders(cells, mark))), None) for mark in ".,")
    return {mark for mark in marks if mark}
