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
from regcov.cli.files.table import Rows, ranges
from regcov.text import quoted

Cells = NDArray[Any]  # of StringDType, which takes a quarter of the memory of Python's strings
Record = tuple[int, list[str]]  # a row's place in the file, and its cells
_TEXT = np.dtypes.StringDType()


@dataclass(frozen=True)
class Grid:
    cells: Cells  # trimmed, and padded to one width; no row is empty
    lengths: NDArray[np.intp]  # of the rows as written
    rows: Rows
    columns: Rows
    separator: str = ""  # " " for any white space; "" for a sheet
    caption: list[str] = field(default_factory=list)  # a comment on top, which may hold the names
    notes: list[str] = field(default_factory=list)

    def __getitem__(self, part: slice) -> "Grid":
        rows = Rows(self.rows.places[part], self.rows.word)
        return replace(self, cells=self.cells[part], lengths=self.lengths[part], rows=rows)

    def __len__(self) -> int:
        return len(self.cells)

    def row(self, index: int) -> list[str]:
        return list(self.cells[index].tolist())

    def place(self, index: int) -> str:
        return f"{self.rows.word} {self.rows.places[index]}"

    def filled(self) -> NDArray[np.intp]:
        """Each row's length without the empty cells at its end."""
        return np.asarray(self.cells.shape[1] - (self.cells != "")[:, ::-1].argmax(axis=1))

    def lacks_corner(self) -> bool:
        """The first row is pandas' 0, 1, 2 over an index, whose empty cell white space hides."""
        if self.separator != " " or len(self) < 2 or self.lengths[0] != self.lengths[1] - 1:
            return False
        return self.row(0)[: self.lengths[0]] == [str(k) for k in range(self.lengths[0])]

    def skipping(self, indices: list[int], reason: str) -> list[str]:
        """A note that these rows are not read."""
        if not indices:
            return []
        text = " ".join(filter(None, self.row(indices[0])))
        word = self.rows.word + "s" * (len(indices) > 1)
        return [f"skipped {word} {ranges(self.rows.places[indices])} {reason}: {quoted(text)}"]


def commonest(lengths: NDArray[np.intp]) -> int:
    """The commonest length; of equals, the last, since titles come first."""
    counts = np.bincount(lengths)[lengths]
    return int(lengths[counts == counts.max()][-1])


def gather(records: Iterable[Record], word: str) -> Grid:
    places: list[int] = []
    lengths: list[int] = []
    blocks = []
    width = 0
    remaining = iter(records)
    while chunk := list(islice(remaining, 500)):
        places += [place for place, _ in chunk]
        lengths += [len(row) for _, row in chunk]
        width = max(width, *lengths[-len(chunk) :])
        require_entries((len(places), width))
        padded = [row + [""] * (width - len(row)) for _, row in chunk]
        blocks.append(np.strings.strip(np.array(padded, dtype=_TEXT)))
    cells = np.empty((len(places), width), dtype=_TEXT)
    start = 0
    for block in blocks:
        cells[start : start + len(block), : block.shape[1]] = block
        start += len(block)
    used = (cells != "").any(axis=1)
    return Grid(
        cells if used.all() else cells[used],
        np.array(lengths, dtype=np.intp)[used],
        Rows(np.array(places, dtype=np.intp)[used], word),
        Rows(np.arange(1, width + 1), "column"),
    )


def transposed(grid: Grid) -> Grid:
    """Turn the table round, without the titles and sample names above it."""
    filled = grid.filled()
    width = commonest(filled)

    def is_data(index: int) -> bool:
        row = grid.row(index)
        titled = 2 * filled[index] <= width and any(map(is_words, row[1:] or row))
        return any(map(is_number, row)) and not titled and not grid[index:].lacks_corner()

    start = next((index for index in range(len(grid)) if is_data(index)), 0)
    body = grid[start:]
    if grid.separator and (uneven := np.flatnonzero(body.lengths != body.lengths[0])).size:
        raise InputError(
            f"{body.place(uneven[0])} has {body.lengths[uneven[0]]:,} cells and {body.place(0)} "
            f"has {body.lengths[0]:,}, so the table cannot be transposed"
        )
    used = (body.cells != "").any(axis=0)
    return Grid(
        body.cells.T[used],
        np.full(used.sum(), len(body)),
        Rows(grid.columns.places[used], "column"),
        body.rows,
        grid.separator,
        notes=grid.notes + grid.skipping(list(range(start)), "above the table"),
    )
