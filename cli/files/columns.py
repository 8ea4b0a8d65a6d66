"""Decide which columns are channels."""

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from regcov import InputError
from regcov.cli.files.cells import is_damaged_number, is_gap
from regcov.cli.files.indices import why_index
from regcov.cli.files.table import Array, Choices, Places, ranges
from regcov.text import printable, quoted


@dataclass(frozen=True)
class Column:
    index: int  # as --columns counts, but from 0
    name: str
    place: str  # for messages: "column 2"
    values: Array  # NaN where a cell is not a number
    cells: list[str] = field(default_factory=list)  # the text, where it was kept
    written: Places = field(default_factory=lambda: np.empty(0, np.intp))  # the rows of `cells`

    @property
    def title(self) -> str:
        return f"{self.place} ({quoted(self.name)})" if self.name else self.place

    def cell(self, row: int) -> str:
        found = np.flatnonzero(self.written == row)
        return self.cells[found[0]] if found.size else str(self.values[row])

    def __getitem__(self, part: slice) -> "Column":
        """The column without some rows at its end. Those rows must have been kept as text."""
        return replace(
            self, values=self.values[part], cells=self.cells[part], written=self.written[part]
        )


def titles(columns: Iterable[Column], most: int) -> str:
    found = [column.title for column in columns]
    more = f" and {len(found) - most:,} more" if len(found) > most else ""
    return ", ".join(found[:most]) + more


def columns_option(chosen: list[Column], channels: list[Column]) -> str:
    """The option that chooses these of the channels."""
    numbers = [column.index + 1 for column in chosen]
    spans = ranges(numbers, len(numbers)).replace(" ", "") if numbers else "LIST"
    if any(column.name.isdecimal() for column in channels):  # a lone 5 could be taken for a name
        spans = re.sub(r"(?<![\d-])\d+(?![\d-])", r"\g<0>-\g<0>", spans)
    return f"--columns {spans}"


def chosen_columns(names: Sequence[str], choices: Choices) -> tuple[list[int], list[str]]:
    """All indices, or those that --columns asks for by name, number or range, with a note."""
    if (wanted := choices.columns) is None:
        return list(range(len(names))), []
    words = [wanted] if wanted in names else next(csv.reader([wanted], skipinitialspace=True), [])
    chosen = [index for word in words for index in _find(word.strip(), names)]
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(f"--columns {quoted(wanted)} must choose columns, and each only once")
    others = np.setdiff1d(np.arange(len(names)), chosen) + 1
    return chosen, [f"--columns leaves out {ranges(others)}"] if others.size else []


def _find(word: str, names: Sequence[str]) -> Sequence[int]:
    named = [index for index, name in enumerate(names) if word and name == word]
    named = named or [i for i, name in enumerate(names) if word and name.lower() == word.lower()]
    span = re.fullmatch(r"(\d{1,9})(?:[-:](\d{1,9}))?", word)
    first, last = (int(span[1]), int(span[2] or span[1])) if span else (0, 0)
    numbered = list(range(first - 1, last)) if 1 <= first <= last <= len(names) else []
    if len(named) > 1 or (named and numbered and named != numbered):
        options = " or ".join(f"{index + 1}-{index + 1}" for index in named + numbered[:1])
        raise InputError(f"--columns: {quoted(word)} fits several columns; write {options}")
    if not named and not numbered:
        known = printable(", ".join(filter(None, names[:30])))
        raise InputError(
            f"--columns: there is no column {quoted(word)}; choose from 1 to {len(names)}"
            + (f", or {known}" if known else "")
        )
    return named or numbered


def find_channels(columns: list[Column], choices: Choices) -> tuple[list[Column], list[str]]:
    """The columns of measurements, and a note on each of the others."""
    if choices.columns is not None:
        return columns, []
    reasons = [_why_no_numbers(column, choices) for column in columns]
    numeric = [k for k, reason in enumerate(reasons) if reason is None]
    first_named = next((k for k, column in enumerate(columns) if column.name), 0)
    if len(numeric) not in (1, choices.size):
        for k in numeric[:1] if choices.size else numeric:
            reasons[k] = why_index(columns[k].values, columns[k].name, k < first_named, choices)
    if all(reasons):
        raise InputError("it has no column of measurements" + choices.hint("see --columns"))
    notes = [f"left out {columns[k].title}: {why}" for k, why in enumerate(reasons) if why]
    return [columns[k] for k, why in enumerate(reasons) if not why], notes


def _why_no_numbers(column: Column, choices: Choices) -> str | None:
    """One number makes a column a channel, so that a damaged channel is not taken for labels."""
    readable = ~np.isnan(column.values)
    if readable.all():
        return None
    words = [cell for cell in compress(column.cells, ~readable[column.written]) if not is_gap(cell)]
    advice = choices.hint("choose the channels with --columns")
    if readable.any():
        if choices.drop_missing and len(words) > readable.sum():  # most rows would be dropped
            raise InputError(f"{column.title} mixes numbers with text, {quoted(words[0])}{advice}")
        return None
    if not words:
        if column.name or any(column.cells):
            raise InputError(f"{column.title} has no values{advice}")
        return "it is empty"
    if 2 * sum(map(is_damaged_number, words[:100])) > len(words[:100]):
        advice = choices.hint("write them as plain numbers, or choose the others with --columns")
        raise InputError(
            f"{column.title} holds neither labels nor plain numbers, but {quoted(words[0])}{advice}"
        )
    return f"dates or labels, such as {quoted(words[0])}"
