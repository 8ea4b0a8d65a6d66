"""What a reader is told, and what it returns."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from regcov import InputError

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Choices:
    """What the user has settled, so that the reader need not infer it."""

    columns: str | None = None
    transpose: bool = False
    variable: str | None = None
    drop_missing: bool = False
    header: int | None = None  # its line; 0 for none
    decimal: str | None = None
    encoding: str | None = None
    size: int | None = None  # the file is to hold a matrix of this order, not samples
    variable_option: str = "--variable"

    def hint(self, advice: str) -> str:
        """The end of a message. The options that it names apply to the samples alone."""
        return f"; {advice}" if self.size is None else "; save the matrix as plain numbers"


@dataclass(frozen=True)
class Rows:
    """Where the file has each of its data rows."""

    places: NDArray[np.intp]  # counted from 1
    word: str  # what `places` counts: "line", "sheet row", "row" or "column"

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

    values: NDArray[Any]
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

    def without(self, faulty: Mask, first_fault: str, choices: Choices) -> "Table":
        """Drop the rows that lack a number if the user allows it, and else refuse them."""
        count = int(faulty.sum())
        if not choices.drop_missing:
            such = f"the {count:,} such rows" if count > 1 else "that row"
            raise InputError(first_fault + choices.hint(f"--drop-missing leaves out {such}"))
        if faulty.all():
            raise InputError(
                f"every row has a missing or unreadable cell; the first: {first_fault}"
            )
        note = f"dropped {count:,} with a missing or unreadable cell: {self.describe(faulty)}"
        return Table(
            self.values[~faulty], self.names, self.rows, self.spread(~faulty), [*self.notes, note]
        )


def complete(values: NDArray[Any], names: list[str] | None, rows: Rows) -> Table:
    return Table(values, names, rows, np.ones(len(values), bool), [])


def ranges(numbers: Iterable[int], most: int = 20) -> str:
    """Rising whole numbers as "1-3, 7", cut short after `most` runs."""
    values = np.fromiter(numbers, int)
    starts = np.flatnonzero(np.diff(values, prepend=values[0] - 2) != 1)
    ends = np.append(starts[1:], len(values)) - 1
    runs = zip(values[starts[:most]], values[ends[:most]], strict=True)
    text = ", ".join(f"{first}" if first == last else f"{first}-{last}" for first, last in runs)
    return text if len(starts) <= most else f"{text} and {len(values) - starts[most]:,} more"
