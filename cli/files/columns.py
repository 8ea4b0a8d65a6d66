"""Decide which columns are channels."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from regcov import InputError
from regcov.cli.files.cells import is_damaged_number, is_gap, number
from regcov.cli.files.grid import Cells
from regcov.cli.files.table import Choices
from regcov.text import printable, quoted

_COUNTER = re.compile(r"(?i)(row|sample|obs|case)?[ _.]?(names?|index|idx|id|no|nr|number|#)?\.?")
_UNNAMED = re.compile(r"Unnamed: \d+|\.\.\.1")  # an index that pandas or R has read and saved again
_DATE = re.compile(r"(?i)date|datum|datetime|timestamp")
_TIME = re.compile(r"(?i)(t|time|zeit|year|day|seconds?)([ _]?(s|ms|sec|[(\[].*[)\]]))?")
_ENOUGH = 5  # rows that must count up before it is no coincidence


@dataclass(frozen=True)
class Column:
    cells: Cells
    values: NDArray[Any]  # NaN where a cell is not a number
    name: str
    title: str  # for messages: column 2 ("X2")
    has_commas: bool


def read_column(cells: Cells, name: str, place: str) -> Column:
    texts = cells.tolist()
    joined = "".join(texts)
    try:
        if "_" in joined:
            raise ValueError("Python would read the label 1_2 as twelve")
        values = np.fromiter(map(float, texts), float, len(texts))
    except ValueError:
        values = np.array([np.nan if value is None else value for value in map(number, texts)])
    title = f"{place} ({quoted(name)})" if name else place
    return Column(cells, values, name, title, "," in joined)


def named_columns(wanted: str, names: Sequence[str]) -> list[int]:
    """The indices that --columns asks for: names, numbers from 1, and ranges of numbers."""
    words = [wanted] if wanted in names else next(csv.reader([wanted], skipinitialspace=True), [])
    chosen = [index for word in words for index in _find(word.strip(), names)]
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(f"--columns {quoted(wanted)} must choose columns, and each only once")
    return chosen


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
    reasons = [_why_no_numbers(column, choices) for column in columns]
    numeric = [index for index, reason in enumerate(reasons) if reason is None]
    if len(numeric) not in (1, choices.size):
        for index in numeric[:1] if choices.size else numeric:
            unnamed = index == 0 and not columns[0].name and all(c.name for c in columns[1:2])
            reasons[index] = _why_index(columns[index], unnamed, choices)
    pairs = list(zip(columns, reasons, strict=True))
    channels = [column for column, reason in pairs if reason is None]
    if not channels:
        raise InputError("it has no column of measurements" + choices.hint("see --columns"))
    notes = [f"left out {column.title}: {reason}" for column, reason in pairs if reason]
    notes += [
        f"{column.title} looks like an index, but is read as a channel; see --columns"
        for column in channels
        if choices.size is None and _resembles_index(column)
    ]
    return channels, notes


def _why_no_numbers(column: Column, choices: Choices) -> str | None:
    """A single number makes a column a channel, so that damage cannot turn it into labels."""
    readable = ~np.isnan(column.values)
    if readable.all():
        return None
    words = [cell for cell in column.cells[~readable].tolist() if not is_gap(cell)]
    advice = choices.hint("choose the channels with --columns")
    if readable.any():
        if choices.drop_missing and len(words) > readable.sum():  # it would take most of the data
            raise InputError(f"{column.title} mixes numbers with text, {quoted(words[0])}{advice}")
        return None
    if not words:
        if column.name or (column.cells != "").any():
            raise InputError(f"{column.title} has no values{advice}")
        return "it is empty"
    if 2 * sum(map(is_damaged_number, words[:100])) > len(words[:100]):
        raise InputError(
            f"{column.title} holds neither labels nor plain numbers, but {quoted(words[0])}{advice}"
        )
    return f"dates or labels, such as {quoted(words[0])}"


def _why_index(column: Column, unnamed: bool, choices: Choices) -> str | None:
    """Why a column of numbers is no channel, if the evidence says so."""
    if unnamed or _UNNAMED.fullmatch(column.name):
        return "row names, as R and pandas write them"
    if np.iscomplexobj(column.values):
        return None
    known = np.isfinite(column.values)
    values, steps = column.values[known], np.diff(column.values[known])
    if len(values) < 2:
        return None
    whole, ordered = (values == np.round(values)).all(), (steps > 0).all() or (steps < 0).all()
    if (
        column.name
        and _COUNTER.fullmatch(column.name)
        and whole
        and len(set(values)) == len(values)
    ):
        return "row numbers"
    counts = values[0] in (0, 1) and (steps == np.diff(np.flatnonzero(known))).all()
    if counts and (len(values) >= _ENOUGH or choices.size):
        return "row numbers"
    if _DATE.fullmatch(column.name) or (whole and ordered and _are_dates(values)):
        return "dates"
    if _TIME.fullmatch(column.name) and (steps > 0).all() and len(values) >= _ENOUGH:
        return "times"
    return None


def _are_dates(values: NDArray[Any]) -> bool:
    """All are written like 20240131."""
    year, month, day = values // 10000, values // 100 % 100, values % 100
    return bool(((abs(year - 2000) <= 100) & (abs(month - 6.5) < 6) & (abs(day - 16) <= 15)).all())


def _resembles_index(column: Column) -> bool:
    if column.name and (_COUNTER.fullmatch(column.name) or column.name.lower() == "time"):
        return True
    values = column.values
    if np.iscomplexobj(values) or len(values) < 3 or not np.isfinite(values).all():
        return False
    steps = np.diff(values)
    return bool(steps.min() > 0 and (len(values) > 20 or np.ptp(steps) <= 1e-6 * steps.min()))
