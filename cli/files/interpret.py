"""Turn a grid of cells into a table of numbers."""

from dataclasses import replace

import numpy as np

from regcov import InputError
from regcov.cli.files import totals
from regcov.cli.files.cells import (
    UNCOMPUTED,
    Kind,
    is_odd_label,
    is_words,
    kind,
    numbers,
)
from regcov.cli.files.columns import Column, find_channels, named_columns
from regcov.cli.files.grid import Grid, Row, commonest, transposed
from regcov.cli.files.layout import Layout, find_layout
from regcov.cli.files.limits import MAX_CHANNELS, require_channels, require_entries
from regcov.cli.files.marks import settle_marks
from regcov.cli.files.table import ALL, Choices, Rows, Table
from regcov.cli.files.tabulate import tabulate
from regcov.text import counted, quoted

NOT_COMPUTED = "open the workbook in a spreadsheet program and save it, which computes them"


def interpret(grid: Grid, choices: Choices) -> Table:
    if not any(row.filled and not row.comment and choices.selects(row.place) for row in grid.rows):
        raise InputError("it has nothing within --rows" if choices.has_rows else "it is empty")
    if choices.transpose:
        grid, choices = transposed(grid), replace(choices, rows=ALL)
    usual = commonest(row.filled for row in grid.rows)
    if choices.columns is None and usual > 2 * MAX_CHANNELS:
        require_channels(len(grid.rows), usual)  # now, not after reading each of so many columns
    layout = find_layout(grid, choices)
    body = _Body(grid, layout, choices)
    named = 0 if choices.size else totals.named_rows(layout.body, grid.bulk_places)
    channels, marks = settle_marks(body.channels(named), body.rows, grid.separator, choices)
    count = totals.true_rows(layout.body, named, channels)
    samples = layout.body[: -count or None]
    notes = grid.notes + layout.notes + body.notes + marks
    notes += grid.skipped(layout.body[len(samples) :], "as a summary")
    channels = [column.without_last(count) for column in channels]
    table = tabulate(channels, body.rows[: -count or None], choices, body.faults)
    if choices.size is None:
        notes += _doubts(samples, channels, table, layout)
    return table.after(notes)


class _Body:
    """The data rows: those that were kept as text and the bulk, in the file's order."""

    def __init__(self, grid: Grid, layout: Layout, choices: Choices) -> None:
        self.grid, self.choices = grid, choices
        self.names, self.notes = layout.header.names(len(layout.pattern.kinds)), list[str]()
        places = grid.places(layout.body).places
        self.rows = Rows(np.sort(np.append(places, grid.bulk_places)), grid.word)
        require_entries((len(self.rows.places), len(self.names)))
        self.written = np.searchsorted(self.rows.places, places)
        self.in_bulk = np.ones(len(self.rows.places), bool)
        self.in_bulk[self.written] = False
        self.faults: dict[int, str] = {}  # of whole rows; "" for an empty one
        self.text = list(layout.body)
        usual = len(layout.pattern.kinds)
        for k, row in enumerate(layout.body):
            if not row.filled:
                self.faults[self.written[k]] = ""
            elif row.filled > len(self.names) or len(row.cells) < layout.pattern.width:
                length = len(row.cells)
                lacking = f", so column {length + 1} is missing" if length < usual else ""
                fault = f" has {counted(length, 'cell')} where the others have {usual}{lacking}"
                self.faults[self.written[k]] = fault
                self.text[k] = Row(row.place, [])  # its cells may have slipped

    def channels(self, named: int) -> list[Column]:
        """The last `named` rows may be totals, so they have no say in what is a channel."""
        names, wanted = self.names, self.choices.columns
        if wanted is None:
            used = [k for k, name in enumerate(names) if name or any(r.cell(k) for r in self.text)]
            chosen = list(range(min(used, default=0), max(used, default=0) + 1))
        else:
            chosen, notes = named_columns(wanted, names)
            require_channels(len(self.rows.places), len(chosen))
        columns = [self._column(index) for index in chosen]
        evidence = [column.without_last(named) for column in columns]
        for column in evidence:
            self._require_computed(column)
        if wanted is None:
            kept, notes = find_channels(evidence, self.choices)
            columns = [columns[k] for k in kept]
        self.notes += notes
        return columns

    def _column(self, index: int) -> Column:
        cells = [row.cell(index) for row in self.text]
        values = own = numbers(cells)
        if self.grid.bulk_places.size:
            bulk = self.grid.bulk.pop(index, np.array(np.nan))  # and so free its memory
            bulk = bulk if np.iscomplexobj(bulk) and bulk.imag.any() else bulk.real
            values = np.empty(len(self.in_bulk), np.result_type(own, bulk))
            values[self.written], values[self.in_bulk] = own, bulk
        across = self.grid.across
        place = f"{across.word} {across.places[index]}" if across else f"column {index + 1}"
        return Column(index, self.names[index], place, values, cells, self.written)

    def _require_computed(self, column: Column) -> None:
        """Such cells are not missing data, so not even --drop-missing passes over them."""
        if UNCOMPUTED in column.cells and (
            np.isfinite(column.values).any() or not any(map(is_words, column.cells))
        ):
            row = column.written[column.cells.index(UNCOMPUTED)]
            raise InputError(
                f"{self.rows.describe_one(row)}, {column.title}: the cell is empty, as the "
                f"workbook has formulas without stored values; {NOT_COMPUTED}"
            )


def _doubts(samples: list[Row], channels: list[Column], table: Table, layout: Layout) -> list[str]:
    """Notes on what is read as data in spite of the text beside it."""
    kinds, notes = layout.pattern.kinds, []
    labels = sorted(set(range(len(kinds))) - {column.index for column in channels})
    odd = {
        row.place: cell
        for row, index in zip(samples, channels[0].written, strict=True)
        for k in labels
        if table.present[index] and kind(cell := row.cell(k)) is Kind.WORD
        if is_odd_label(cell) or (k == 0 and kinds[0] in (Kind.DATE, Kind.NUMBER))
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
