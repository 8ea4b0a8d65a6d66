"""Turn a grid of cells into a table of numbers."""

from dataclasses import replace

import numpy as np

from regcov import InputError
from regcov.cli.files import totals
from regcov.cli.files.cells import UNCOMPUTED, Kind, counts_up, is_whole, is_words, kind
from regcov.cli.files.columns import Column, find_channels, named_columns, numbers
from regcov.cli.files.grid import Grid, commonest, transposed
from regcov.cli.files.layout import Layout, find_layout
from regcov.cli.files.limits import MAX_CHANNELS, require_channels
from regcov.cli.files.marks import settle_marks
from regcov.cli.files.table import Choices, Mask, Rows, Table
from regcov.cli.files.tabulate import tabulate
from regcov.text import counted, quoted

NOT_COMPUTED = "open the workbook in a spreadsheet program and save it, which computes them"


def interpret(grid: Grid, choices: Choices) -> Table:
    if not (grid.cells != "").any():
        raise InputError("it has nothing in the lines of --rows" if choices.rows else "it is empty")
    if choices.transpose:
        grid, choices = transposed(grid), replace(choices, rows=())
    if choices.columns is None and (usual := commonest(grid.filled())) > 2 * MAX_CHANNELS:
        require_channels(len(grid), usual)  # now, not after reading so many columns one by one
    layout = find_layout(grid, choices)
    body = _Body(layout, choices)
    named = 0 if choices.size else totals.named_rows(layout.body)
    channels, notes = body.channels(named)
    channels, marks = settle_marks(channels, body.rows, grid.separator, choices)
    summaries = totals.true_rows(layout.body, named, channels)
    samples = layout.body[: -summaries or None]
    notes += marks + layout.body[len(samples) :].skipped("as a summary")
    if choices.size is None:
        notes += totals.doubts(samples, channels) + _odd_keys(samples, channels)
        notes += _corner_doubt(layout, channels)
    channels = [column.without_last(summaries) for column in channels]
    part = slice(-summaries or None)
    table = tabulate(channels, body.rows[part], choices, body.empty[part], body.fault)
    return table.after(grid.notes + layout.notes + body.notes + notes)


class _Body:
    """The data rows: those that were kept as text and the bulk, in the file's order."""

    def __init__(self, layout: Layout, choices: Choices) -> None:
        self.grid, self.choices = grid, _ = layout.body, choices
        self.names, self.notes = _names(layout, choices)
        self.rows = Rows(np.sort(np.append(grid.rows.places, grid.bulk.places)), grid.rows.word)
        self.written = np.searchsorted(self.rows.places, grid.rows.places)
        self.crooked = _crooked_rows(grid, len(self.names))
        self.in_bulk, self.empty = (
            np.ones(len(self.rows.places), bool),
            np.zeros(len(self.rows.places), bool),
        )
        self.in_bulk[self.written] = False
        self.empty[self.written] = grid.filled() == 0

    def channels(self, named: int) -> tuple[list[Column], list[str]]:
        """The last `named` rows may be totals, so they have no say in what is a channel."""
        if self.choices.columns is not None:
            chosen, notes = named_columns(self.choices.columns, self.names)
            require_channels(len(self.rows.places), len(chosen))
        else:
            filled = (self.grid.cells[:, : len(self.names)] != "").any(axis=0)
            used = np.flatnonzero(filled | [bool(name) for name in self.names])
            chosen = list(range(used[0], used[-1] + 1))
        columns = [self._column(index) for index in chosen]
        evidence = [column.without_last(named) for column in columns]
        for column in evidence:
            self._require_computed(column)
        if self.choices.columns is not None:
            return columns, notes
        kept, notes = find_channels(evidence, self.choices)
        return [columns[k] for k in kept], notes

    def fault(self, row: int) -> str | None:
        """What is wrong with a row as a whole."""
        index = np.flatnonzero((self.written == row) & self.crooked)
        if not index.size:
            return None
        length, usual = self.grid.lengths[index[0]], commonest(_top(self.grid).lengths)
        lacking = f", so column {length + 1} is missing" if length < usual else ""
        return f" has {counted(length, 'cell')} where the others have {usual}{lacking}"

    def _column(self, index: int) -> Column:
        cells = self.grid.cells[:, index]
        if self.crooked.any():  # their cells may have slipped, so they say nothing about the column
            cells = np.where(self.crooked, "", cells)
        values = own = numbers(cells)
        if self.grid.bulk.places.size:
            bulk = self.grid.bulk.columns.pop(index, np.array(np.nan))  # and so free its memory
            bulk = bulk if bulk.imag.any() else bulk.real
            values = np.empty(len(self.in_bulk), np.result_type(own, bulk))
            values[self.written], values[self.in_bulk] = own, bulk
        place = f"{self.grid.columns.word} {self.grid.columns.places[index]}"
        return Column(index, self.names[index], place, values, cells, self.written)

    def _require_computed(self, column: Column) -> None:
        """Such cells are not missing data, so not even --drop-missing passes over them."""
        rows = column.written[column.cells == UNCOMPUTED]
        if rows.size and (np.isfinite(column.values).any() or not any(map(is_words, column.cells))):
            raise InputError(
                f"{self.rows.describe_one(rows[0])}, {column.title}: the cell is empty, as the "
                f"workbook has formulas without stored values; {NOT_COMPUTED}"
            )


def _top(body: Grid) -> Grid:
    """The rows above the bulk. Those among it are the odd ones, and must not outvote it."""
    return body[: np.searchsorted(body.rows.places, min(body.bulk.places[:1], default=np.inf))]


def _names(layout: Layout, choices: Choices) -> tuple[list[str], list[str]]:
    """A name, perhaps empty, for each column of the table, and notes."""
    body, header = _top(layout.body), layout.names or []
    width = commonest(body.lengths) if body.separator else int(body.filled().max())
    if header and len(header) == width - 1 and commonest(body.filled()) == width:
        # R's write.table leaves the row names without a header cell.
        first = [cell for cell in body.cells[:1000, 0].tolist() if cell]
        numbered = width > 2 and all(map(is_whole, first)) and len(set(first)) == len(first)
        unlike = not all(map(is_whole, body.cells[:10, 1:width].flat))
        if all(map(is_words, first)) or (numbered and (unlike or counts_up(first))):
            return ["", *header], []
        if choices.columns is None and (numbered or (body.separator != " " and width > 2)):
            raise InputError(
                f"the header names {width - 1} columns, but the rows have {width} cells"
                + choices.hint(f"if the first holds row names, pass --columns 2-{width}")
                + (", and if the header is a title, --header 0" if choices.size is None else "")
            )
        return [""] * width, [f"skipped {quoted(' '.join(header))}: too short for a header"]
    return header + [""] * (width - len(header)), []


def _crooked_rows(body: Grid, width: int) -> Mask:
    """Rows with too many or too few cells. In a sheet, cells cannot slip."""
    if not body.separator:
        return np.zeros(len(body), bool)
    filled, usual = body.filled(), commonest(_top(body).filled())
    if body.separator == " ":
        return np.asarray(filled != usual)
    return np.asarray((filled > width) | (body.lengths < usual))


def _odd_keys(samples: Grid, channels: list[Column]) -> list[str]:
    """A note on samples that have a word where the others have a date or a count."""
    cells = samples.cells[:, 0].tolist()
    if any(column.index == 0 for column in channels) or kind(cells[len(cells) // 2]) is Kind.WORD:
        return []
    odd = np.array([kind(cell) is Kind.WORD for cell in cells]) & np.isfinite(
        channels[0].values[channels[0].written[: len(cells)]]
    )
    if not odd.any():
        return []
    return [
        f"read {samples.rows[odd].listed()} as data, though {quoted(cells[odd.argmax()])} stands "
        "where the other rows have a date or a number; see --rows"
    ]


def _corner_doubt(layout: Layout, channels: list[Column]) -> list[str]:
    """pandas names the rows of a header in its first column, above the index."""
    if not layout.named_rows or channels[0].index > 0 or len(channels) < 3:
        return []
    return [
        f"{channels[0].title} is read as a channel; if it holds row names, pass "
        f"--columns {channels[1].index + 1}-{channels[-1].index + 1}"
    ]
