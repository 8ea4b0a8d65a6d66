"""The cells of a text file or a sheet, before anything is known of their meaning."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from regcov import InputError
from regcov.cli.files.cells import is_number, is_words
from regcov.cli.files.limits import require_entries
from regcov.cli.files.table import Mask, Places, Rows
from regcov.text import quoted

Cells = NDArray[Any]  # of TEXT, which takes a quarter of the memory of Python's strings
Record = tuple[int, list[str]]  # a row's place in the file, and its cells
TEXT = np.dtypes.StringDType()


@dataclass(frozen=True)
class Bulk:
    """The plain rows of a long file. They raise no question, so only their numbers are kept."""

    places: Places = field(default_factory=lambda: np.empty(0, np.intp))
    columns: dict[int, NDArray[Any]] = field(default_factory=dict)  # but those of labels


@dataclass(frozen=True)
class Grid:
    cells: Cells  # trimmed, and padded to one width
    lengths: Places  # of the rows as written
    rows: Rows
    columns: Rows
    separator: str = ""  # " " for any white space; "" for a sheet
    comments: dict[int, list[str]] = field(default_factory=dict)  # their cells, by line
    blanks: list[int] = field(default_factory=list)  # the lines with nothing on them
    bulk: Bulk = field(default_factory=Bulk)  # the rows that are not among `cells`
    notes: list[str] = field(default_factory=list)

    def __getitem__(self, part: slice | Mask) -> "Grid":
        return replace(
            self, cells=self.cells[part], lengths=self.lengths[part], rows=self.rows[part]
        )

    def __len__(self) -> int:
        return len(self.cells)

    def row(self, index: int) -> list[str]:
        return list(self.cells[index].tolist())

    def place(self, index: int) -> str:
        return f"{self.rows.word} {self.rows.places[index]}"

    def shown(self, index: int) -> str:
        return quoted((self.separator or ",").join(self.row(index)[: self.lengths[index]][:40]))

    def filled(self) -> Places:
        """Each row's length without the empty cells at its end."""
        used = self.cells != ""
        return np.where(used.any(axis=1), used.shape[1] - used[:, ::-1].argmax(axis=1), 0)

    def lacks_corner(self) -> bool:
        """The first row is pandas' 0, 1, 2 over an index, whose empty cell white space hides."""
        if self.separator != " " or len(self) < 2 or self.lengths[0] != self.lengths[1] - 1:
            return False
        return self.row(0)[: self.lengths[0]] == [str(k) for k in range(self.lengths[0])]

    def skipped(self, reason: str) -> list[str]:
        """A note that these rows are not read."""
        if not len(self):
            return []
        text = " ".join(filter(None, self.row(int((self.filled() > 0).argmax()))))
        return [f"skipped {self.rows.listed()} {reason}" + (f": {quoted(text)}" if text else "")]


def commonest(lengths: Places) -> int:
    """The commonest length but 0; of equals, the last, since titles come first."""
    lengths = lengths[lengths > 0] if lengths.any() else lengths
    counts = np.bincount(lengths)[lengths]
    return int(lengths[counts == counts.max()][-1])


def gather(records: Iterable[Record], word: str, separator: str = "") -> Grid:
    places: list[int] = []
    lengths: list[int] = []
    blocks = []
    width = 1
    remaining = iter(records)
    while chunk := list(islice(remaining, 500)):
        places += [place for place, _ in chunk]
        lengths += [len(row) for _, row in chunk]
        width = max(width, *lengths[-len(chunk) :])
        require_entries((len(places), width))
        padded = [row + [""] * (width - len(row)) for _, row in chunk]
        blocks.append(np.strings.strip(np.array(padded, dtype=TEXT)))
    cells = np.empty((len(places), width), dtype=TEXT)
    start = 0
    for block in blocks:
        cells[start : start + len(block), : block.shape[1]] = block
        start += len(block)
    rows, columns = Rows(np.array(places, np.intp), word), Rows(np.arange(1, width + 1), "column")
    return Grid(cells, np.array(lengths, np.intp), rows, columns, separator)


def transposed(grid: Grid) -> Grid:
    """Turn the table round, without the titles and sample names above it."""
    empty = grid.filled() == 0
    notes = grid.notes + grid[empty].skipped("as empty")
    grid = grid[~empty]
    filled = grid.filled()
    width = commonest(filled)

    def is_title(index: int) -> bool:
        row = grid.row(index)
        return bool(2 * filled[index] <= width and any(map(is_words, row[1:] or row)))

    def is_data(index: int) -> bool:
        numbers = any(map(is_number, grid.row(index)))
        return numbers and not is_title(index) and not grid[index:].lacks_corner()

    start = next(filter(is_data, range(len(grid))), 0)
    # A header of numbers, such as pandas' ,0,1,2, is still part of the table here.
    headings = [grid.row(k) for k in range(start + 1) if k < start or not grid.row(k)[0]]
    for index in range(start + 1, len(grid)):
        if grid.row(index) in headings or (filled[index] == 1 < width and not is_data(index)):
            raise InputError(
                f"the table ends above {grid.place(index)}, {grid.shown(index)}; read it with "
                f"--rows {grid.rows.places[0]}-{grid.rows.places[index - 1]}"
            )
    return _turned(grid[start:], notes + grid[:start].skipped("above the table"))


def _turned(body: Grid, notes: list[str]) -> Grid:
    if body.separator and (uneven := np.flatnonzero(body.lengths != body.lengths[0])).size:
        raise InputError(
            f"{body.place(uneven[0])} has {body.lengths[uneven[0]]:,} cells and {body.place(0)} "
            f"has {body.lengths[0]:,}, so the table cannot be transposed"
        )
    used = np.flatnonzero((body.cells != "").any(axis=0))
    span = slice(used[0], used[-1] + 1)
    cells = body.cells.T[span]
    lengths = np.full(len(cells), len(body))
    return Grid(cells, lengths, body.columns[span], body.rows, body.separator, notes=notes)
