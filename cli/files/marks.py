"""Settle whether 1,234 is a thousand or one, from the other numbers in the file."""

from dataclasses import replace

import numpy as np

from regcov import InputError
from regcov.cli.files.cells import doubtful_mark, proven_mark
from regcov.cli.files.columns import Column
from regcov.cli.files.table import Choices, Rows
from regcov.text import quoted


def settle_marks(
    columns: list[Column], rows: Rows, separator: str, choices: Choices
) -> tuple[list[Column], list[str]]:
    """Scale the cells whose lone mark, first read as a decimal one, sets off thousands."""
    if not any(column.has_commas for column in columns) and choices.decimal != ",":
        # Semicolons come from the countries that write a thousand as 1.000.
        cells = (cell for column in columns for cell in column.cells)
        if separator != ";" or any(map(proven_mark, cells)):
            return columns, []
    proven = [_proven_marks(column) for column in columns]
    settled, notes = [], []
    for column, own in zip(columns, proven, strict=True):
        marks = {choices.decimal} if choices.decimal else own or set().union(*proven)
        values = column.values.copy()
        example = None
        for index in np.flatnonzero((abs(values) >= 1) & (abs(values) < 1000)):
            cell = column.cells[index]
            if not (mark := doubtful_mark(cell)) or marks == {mark}:
                continue
            if len(marks) != 1:
                raise InputError(
                    f"{rows.describe_one(int(index))}, {column.title}: {quoted(cell)} is "
                    f"ambiguous, as {quoted(mark)} may set off decimals or thousands"
                    + choices.hint("name the decimal mark with --decimal comma or --decimal point")
                )
            values[index] = round(values[index].real * 1000)
            example = example or f"{quoted(cell)} as {values[index].real:.0f}"
        if example:
            notes.append(f"{column.title} has a thousands mark: read {example}")
        settled.append(replace(column, values=values))
    return settled, notes


def _proven_marks(column: Column) -> set[str]:
    """Each mark is looked for among the cells that hold it, until the first proof."""
    marks: set[str | None] = set()
    for mark in ".,":
        holders = column.cells[np.strings.find(column.cells, mark) >= 0]
        marks.add(next(filter(None, map(proven_mark, holders)), None))
    return {mark for mark in marks if mark}
