"""Turn a grid of cells into a table of numbers."""

from dataclasses import replace
from typing import Any

import numpy as np

from regcov import InputError
from regcov.cli.files.cells import SUMMARY, UNCOMPUTED, Kind, is_odd_label, is_words, kind, numbers
from regcov.cli.files.columns import Column, chosen_columns, find_channels
from regcov.cli.files.grid import Grid, Row, commonest, transposed
from regcov.cli.files.layout import Layout, find_layout
from regcov.cli.files.limits import MAX_CHANNELS, require_channels, require_entries
from regcov.cli.files.marks import settle_marks
from regcov.cli.files.pattern import Pattern
from regcov.cli.files.table import ALL, Array, Choices, Places, Rows, Table
from regcov.cli.files.tabulate import tabulate
from regcov.text import counted, quoted

NOT_COMPUTED = "open the workbook in a spreadsheet program and save it, which computes them"
_DIGITS = 5  # assume that a total is written with at least this many significant digits


def interpret(grid: Grid, choices: Choices) -> Table:
    if not any(row.filled and not row.comment and choices.selects(row.place) for row in grid.rows):
        raise InputError("it has nothing within --rows" if choices.has_rows else "it is empty")
    if choices.transpose:
        grid, choices = transposed(grid), replace(choices, rows=ALL)
    usual = commonest(row.filled for row in grid.rows)
    if choices.columns is None and usual > 2 * MAX_CHANNELS:
        require_channels(len(grid.rows), usual)  # now, not after reading each of so many columns
    layout = find_layout(grid, choices)
    body, names = layout.body, layout.header.names(len(layout.pattern.kinds))
    rows = Rows(np.sort(np.append(grid.places(body).places, grid.bulk_places)), grid.word)
    require_entries((len(rows.places), len(names)))
    written = np.searchsorted(rows.places, grid.places(body).places)
    faults = _faults(body, written, layout.pattern, len(names))
    # The cells of a row of the wrong length may have slipped, so they say nothing of any column.
    text = [Row(0, []) if k in faults else row for k, row in zip(written, body, strict=True)]
    chosen, notes = chosen_columns(names, choices)
    if choices.columns is None:  # without the empty margins of a sheet
        used = [k for k in chosen if names[k] or any(row.cell(k) for row in text)] or [0]
        chosen = chosen[used[0] : used[-1] + 1]
    columns = [_column(grid, k, names[k], text, written) for k in chosen]
    columns, marks = settle_marks(columns, rows, grid.separator, choices)
    part = slice(None if choices.size else -_count_totals(body, grid.bulk_places, columns) or None)
    columns, samples = [column[part] for column in columns], body[part]
    _require_computed(columns, rows)
    channels, reasons = find_channels(columns, choices)
    table = tabulate(channels, rows[part], choices, faults)
    notes += reasons + marks + grid.skipped(body[len(samples) :], "as a summary")
    notes += [] if choices.size else _doubts(samples, channels, table, layout)
    return table.after(grid.notes + layout.notes + notes)


def _faults(body: list[Row], written: Places, pattern: Pattern, widest: int) -> dict[int, str]:
    """What is wrong with a row as a whole, by its index among the data rows; "" if it is empty."""
    faults, usual = {}, len(pattern.kinds)
    for index, row in zip(written, body, strict=True):
        if not row.filled:
            faults[index] = ""
        elif (length := len(row.cells)) < pattern.width or row.filled > widest:
            lack = f", so column {length + 1} is missing" if length < usual else ""
            faults[index] = f" has {counted(length, 'cell')} where the others have {usual}{lack}"
    return faults


def _column(grid: Grid, index: int, name: str, text: list[Row], written: Places) -> Column:
    """The rows that were kept as text and the bulk, in the file's order."""
    cells = [row.cell(index) for row in text]
    values = numbers(cells)
    if count := len(grid.bulk_places):
        bulk = grid.bulk.pop(index) if index in grid.bulk else np.full(count, np.nan)  # frees it
        bulk = bulk if np.iscomplexobj(bulk) and bulk.imag.any() else bulk.real
        bulk = bulk.astype(np.result_type(values, bulk), copy=False)
        values = np.insert(bulk, written - np.arange(len(written)), values)
    across = grid.across
    place = f"{across.word} {across.places[index]}" if across else f"column {index + 1}"
    return Column(index, name, place, values, cells, written)


def _require_computed(columns: list[Column], rows: Rows) -> None:
    """Refuse formulas that have no stored value, even with --drop-missing."""
    for column in (column for column in columns if UNCOMPUTED in column.cells):
        if np.isfinite(column.values).any() or not any(map(is_words, column.cells)):
            row = column.written[column.cells.index(UNCOMPUTED)]
            raise InputError(
                f"{rows.describe_one(row)}, {column.title}: the cell is empty, as the workbook "
                f"has formulas without stored values; {NOT_COMPUTED}"
            )


def _doubts(samples: list[Row], channels: list[Column], table: Table, layout: Layout) -> list[str]:
    """Notes on rows that are read as samples, though their labels suggest otherwise."""
    kinds, edge, notes = layout.pattern.kinds, layout.pattern.edge, []
    labels = sorted(set(range(len(kinds))) - {column.index for column in channels})
    keyed = kinds[edge] in (Kind.DATE, Kind.NUMBER)
    odd = {
        row.place: cell
        for row, index in zip(samples, channels[0].written, strict=True)
        for k in labels
        if table.present[index] and (found := kind(cell := row.cell(k))) is not Kind.GAP
        if is_odd_label(cell) or (k == edge and keyed and found is not kinds[edge])
    }
    if odd:
        lines = Rows(np.array(list(odd)), table.rows.word).listed()
        example = quoted(next(iter(odd.values())))
        notes.append(f"read {lines} as data, in spite of the label {example}; see --rows")
    if layout.header.names_its_rows and channels[0].index == 0 and len(channels) > 2:
        notes.append(
            f"{channels[0].title} is read as a channel; if it holds row names, pass "
            f"--columns {channels[1].index + 1}-{channels[-1].index + 1}"
        )
    return notes


def _count_totals(body: list[Row], bulk: Places, columns: list[Column]) -> int:
    """How many rows at the end are totals, means or other summaries. One row is always kept."""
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


def _agrees(stated: Any, values: Array, statistic: str) -> bool:
    """Equal, but for the rounding with which the total and the rows were written."""
    if not (count := len(values := values[np.isfinite(values)])):
        return False
    with np.errstate(all="ignore"):
        roundings = np.sqrt(count) if statistic == "sum" else 1
        slack = (_last_place(np.array(stated)) + roundings * _last_place(values)) / 2
        factors = np.array([1, np.sqrt(count / max(1, count - 1)) if statistic == "std" else 1])
        errors = abs(stated - factors * getattr(np, statistic)(values))
        return bool(errors.min() <= slack + 10.0**-_DIGITS * abs(stated))


def _last_place(values: Array) -> float:
    """The unit of the last decimal that the values use; 0 where they seem not to be rounded."""
    return next((10.0**-k for k in range(12) if (np.round(values, k) == values).all()), 0.0)
