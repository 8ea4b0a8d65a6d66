"""What a reader is told, and what it returns."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Mask = NDArray[np.bool_]
Places = NDArray[np.intp]
Spans = tuple[tuple[int, int], ...]  # rising ranges of lines, both ends included
END = 2**62  # stands for the open end of --rows A-
ALL: Spans = ((1, END),)


@dataclass(frozen=True)
class Choices:
    """What the user has settled, so that the reader need not infer it."""

    columns: str | None = None
    rows: Spans = ALL
    iq: bool = False
    transpose: bool = False
    variable: str | None = None
    drop_missing: bool = False
    header: int | None = None  # its line; 0 for none
    decimal: str | None = None
    encoding: str | None = None
    size: int | None = None  # the file is to hold a matrix of this order, not samples
    variable_option: str = "--variable"

    def hint(self, advice: str) -> str:
        """Advice to end a message. A matrix gets other advice, as the options are for samples."""
        return f"; {advice}" if self.size is None else "; save the matrix as plain numbers"

    @property
    def has_rows(self) -> bool:
        return self.rows != ALL

    def selects(self, place: int) -> bool:
        return self.rows is ALL or any(a <= place <= b for a, b in self.rows)

    def rows_from(self, place: int) -> str:
        """The user's --rows, without the lines above `place`."""
        spans = [(max(a, place), b) for a, b in self.rows if b >= place]
        return ",".join(f"{a}-{'' if b == END else b}" for a, b in spans)


@dataclass(frozen=True)
class Rows:
    """Where the file has each of its data rows."""

    places: Places  # counted from 1
    word: str  # what `places` counts: "line", "sheet row", "row" or "column"

    def __getitem__(self, part: slice | Mask) -> "Rows":
        return Rows(self.places[part], self.word)

    def listed(self) -> str:
        """For example "lines 2-4, 8"."""
        return f"{self.word}{'s' if len(self.places) > 1 else ''} {ranges(self.places)}"

    def describe(self, chosen: Mask, most: int = 20) -> str:
        """For example "data rows 1-3, 7 (lines 2-4, 8)"."""
        plural = "s" if chosen.sum() > 1 else ""
        numbers, places = np.flatnonzero(chosen) + 1, self.places[chosen]
        in_file = f"{self.word}{plural} {ranges(places, most)}"
        if np.array_equal(numbers, places):
            return in_file if self.word == "line" else f"{in_file} (counting from 1)"
        noun = "sample" if self.word == "column" else "data row"
        return f"{noun}{plural} {ranges(numbers, most)} ({in_file})"

    def describe_one(self, index: int) -> str:
        return self.describe(np.arange(len(self.places)) == index)


@dataclass(frozen=True)
class Table:
    """Finite float64 or complex128 numbers, with all that was decided in reading them."""

    values: Array
    names: list[str] | None
    rows: Rows
    present: Mask  # for each of `rows`: it is in `values`, and was not dropped
    notes: list[str]

    def spread(self, chosen: Mask) -> Mask:
        """A mask over `values`, as one over the file's data rows."""
        in_file = np.zeros_like(self.present)
        in_file[self.present] = chosen
        return in_file

    def describe(self, chosen: Mask, most: int = 20) -> str:
        return self.rows.describe(self.spread(chosen), most)

    def after(self, notes: Iterable[str]) -> "Table":
        return replace(self, notes=[*notes, *self.notes])


def ranges(numbers: Iterable[int], most: int = 20) -> str:
    """Rising whole numbers as "1-3, 7", cut short after `most` runs."""
    values = np.fromiter(numbers, int)
    starts = np.flatnonzero(np.diff(values, prepend=values[0] - 2) != 1)
    ends = np.append(starts[1:], len(values)) - 1
    runs = zip(values[starts[:most]], values[ends[:most]], strict=True)
    text = ", ".join(f"{first}" if first == last else f"{first}-{last}" for first, last in runs)
    return text if len(starts) <= most else f"{text} and {len(values) - starts[most]:,} more"
