"""Settle whether 1,234 is a thousand or one, from the other numbers in the file."""

from dataclasses import replace

import numpy as np

from regcov import InputError
from regcov.cli.files.cells import doubtful_mark, is_number, proven_mark
from regcov.cli.files.columns import Column
from regcov.cli.files.table import Choices, Rows
from regcov.text import quoted


def only_mark(cells: list[str], separator: str, choices: Choices) -> str | None:
    """The decimal mark, if it is beyond doubt and no number has the other mark."""
    used = [mark for mark in ".," if any(is_number(cell) for cell in cells if mark in cell)]
    mark = choices.decimal or (used[0] if used else ".")
    # Semicolons come from the countries that write a thousand as 1.000.
    sure = choices.decimal or (mark == "." and separator != ";") or _proven(cells) == {mark}
    return mark if sure and used in ([], [mark]) else None


def settle_marks(
    columns: list[Column], rows: Rows, separator: str, choices: Choices
) -> tuple[list[Column], list[str]]:
    """Multiply by 1000 the cells whose supposed decimal mark is a thousands separator."""
    if only_mark([cell for column in columns for cell in column.cells], separator, choices):
        return columns, []
    proven = [_proven(column.cells) for column in columns]
    settled, notes = [], []
    for column, own in zip(columns, proven, strict=True):
        marks = {choices.decimal} if choices.decimal else own or set().union(*proven)
        values, example = column.values.copy(), None
        for cell, row in zip(column.cells, column.written, strict=True):
            if not (mark := doubtful_mark(cell)) or marks == {mark}:
                continue
            if len(marks) != 1:
                raise InputError(
                    f"{rows.describe_one(row)}, {column.title}: {quoted(cell)} is "
                    f"ambiguous, as {quoted(mark)} may set off decimals or thousands"
                    + choices.hint("name the decimal mark with --decimal comma or --decimal point")
                )
            values[row] = np.round(values[row].real * 1000)
            example = example or f"{quoted(cell)} as {values[row].real:.0f}"
        if example:
            notes.append(f"{column.title} has a thousands mark: read {example}")
        settled.append(replace(column, values=values))
    return settled, notes


def _proven(cells: list[str]) -> set[str]:
    """The marks that some cell shows to be the decimal mark."""
    proofs = (filter(None, (proven_mark(cell) for cell in cells if mark in cell)) for mark in ".,")
    return {next(proof, "") for proof in proofs} - {""}
