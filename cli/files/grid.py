"""The cells of a text file or a sheet, before anything is known of their meaning."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from regcov import InputError
from regcov.cli.files.cells import counts_up, is_number, is_words
from regcov.cli.files.limits import require_entries
from regcov.cli.files.table import Array, Places, Rows
from regcov.text import quoted


@dataclass(slots=True)
class Row:
    place: int  # in the file, from 1
    cells: list[str]  # trimmed; none for a blank line
    comment: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> int:
        """The length without the empty cells at the end."""
        length = len(self.cells)
        while length and not self.cells[length - 1]:
            length -= 1
        return length

    @property
    def is_lone(self) -> bool:
        return len(self.cells) - self.cells.count("") == 1

    @property
    def has_numbers(self) -> bool:
        return not self.comment and any(map(is_number, self.cells))


@dataclass
class Grid:
    rows: list[Row]
    word: str  # what their places count: "line", "sheet row" or "column"
    separator: str = ","  # " " for any white space
    notes: list[str] = field(default_factory=list)
    across: Rows | None = None  # where the file has the columns, if they were its rows
    # Of the plain rows of a long file, only the numbers are kept, by column.
    bulk_places: Places = field(default_factory=lambda: np.empty(0, np.intp))
    bulk: dict[int, Array] = field(default_factory=dict)

    def places(self, rows: Iterable[Row]) -> Rows:
        return Rows(np.array([row.place for row in rows], np.intp), self.word)

    def shown(self, row: Row) -> str:
        return f"{self.word} {row.place}, {quoted(self.separator.join(row.cells[:40]))}"

    def skipped(self, rows: list[Row], reason: str) -> list[str]:
        """A note that these rows are not read."""
        text = next((" ".join(filter(None, row.cells)) for row in rows if row.filled), "")
        example = f": {quoted(text)}" if text else ""
        return [f"skipped {self.places(rows).listed()} {reason}{example}"] if rows else []


def commonest(lengths: Iterable[int]) -> int:
    """The commonest length other than 0. The later one wins a tie, since titles come first."""
    counts = Counter(length for length in reversed(list(lengths)) if length)
    return max(counts, key=counts.__getitem__, default=0)


def gather(rows: Iterable[Row]) -> list[Row]:
    kept, entries = [], 0
    for row in rows:
        require_entries([entries := entries + len(row.cells)])
        kept.append(row)
    return kept


def transposed(grid: Grid) -> Grid:
    """Turn the table round, without the titles and sample names above it.

    --rows still counts the file's lines. --columns then counts its rows of numbers, and --header
    names one of its columns.
    """
    rows = [row for row in grid.rows if row.filled and not row.comment]
    width = commonest(row.filled for row in rows)

    def is_data(row: Row) -> bool:
        title = 2 * row.filled <= width and any(map(is_words, row.cells[1:] or row.cells))
        numbering = len(row.cells) == width - 1 and counts_up(row.cells)
        return row.has_numbers and not title and not numbering

    start = next((k for k, row in enumerate(rows) if is_data(row)), 0)
    first, body = rows[start], rows[start:]
    # A header of numbers, such as pandas' ,0,1,2, is still part of the table here.
    headings = [row.cells for row in rows[: start + (not first.cells[0])]]
    for row in body[1:]:
        if row.cells in headings or (row.filled == 1 < width and not is_data(row)):
            raise InputError(
                f"the table ends above {grid.shown(row)}; read it with "
                f"--rows {rows[0].place}-{row.place - 1}"
            )
        if len(row.cells) != len(first.cells):
            raise InputError(
                f"{grid.word} {row.place} has {len(row.cells):,} cells and {grid.word} "
                f"{first.place} has {len(first.cells):,}, so the table cannot be transposed"
            )
    used = {row.place for row in body}
    notes = grid.skipped([row for row in grid.rows if row.place not in used], "outside the table")
    columns = enumerate(zip(*(row.cells for row in body), strict=True), 1)
    turned = [Row(place, list(cells)) for place, cells in columns]
    filled = [k for k, row in enumerate(turned) if row.filled]
    turned = turned[filled[0] : filled[-1] + 1]
    return Grid(turned, "column", grid.separator, grid.notes + notes, grid.places(body))
