"""What the rows of a table look like, and so which rows are no part of it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from regcov.cli.files.cells import Kind, is_number, is_words, kind
from regcov.cli.files.grid import Grid, Record, commonest

HEAD = 2000  # rows that settle the layout; titles and headers may take up half of them
_SAMPLE = 50  # rows that stand for the table


@dataclass(frozen=True)
class Pattern:
    sample: list[list[str]]
    width: int
    kinds: list[Kind]  # what each column usually holds
    numeric: list[int]  # the columns of numbers
    dated: list[int]  # the columns of dates
    separator: str

    def count(self, row: list[str]) -> tuple[int, int]:
        """How many numbers a row has where numbers belong, and how many words out of place."""
        row = row + [""] * (len(self.kinds) - len(row))
        numbers = sum(is_number(row[k]) for k in self.numeric)
        words = sum(is_words(row[k]) for k in self.numeric)
        return numbers, words + sum(kind(row[k]) is Kind.WORD for k in self.dated)

    def is_sample(self, row: list[str], length: int) -> bool:
        """The row is surely one of the table's, though it may have a gap."""
        numbers, words = self.count(row)
        return not words and 2 * numbers > len(self.numeric) and length >= self.width

    def is_title(self, row: list[str]) -> bool:
        """A line such as "Run 7" or "Rate, 256": it has no row's length, and is mostly words."""
        cells = trimmed(row)
        phrase = len(cells) == 1 and kind(cells[0]) is not Kind.DATE and " " in cells[0]
        mostly_words = sum(map(is_words, cells)) >= max(1, sum(map(is_number, cells)))
        out_of_place = self.count(row)[1] > 0 or (phrase and self.separator != " ")
        return len(cells) != self.width and mostly_words and out_of_place

    def is_names(self, row: list[str]) -> bool:
        """A row of words that cannot be a missing sample, which has its date or says ND, ND."""
        cells = trimmed(row)
        found = [cells[k] for k in self.numeric + self.dated if k < len(cells)]
        if any(kind(cell) in (Kind.NUMBER, Kind.DAMAGED) for cell in found) or self.has_date(row):
            return False
        words = set(filter(is_words, found))
        return len(words) > 1 or (bool(words) and not cells[0] and len(cells) == self.width)

    def has_date(self, row: list[str]) -> bool:
        return any(k < len(row) and kind(row[k]) is Kind.DATE for k in self.dated)


def find_pattern(grid: Grid) -> Pattern | None:
    """Judge by the later of the first rows that hold numbers, which lie below any title."""
    end = np.searchsorted(grid.rows.places, grid.bulk.places[0]) if grid.bulk.places.size else None
    holders = (k for k in range(len(grid[:end])) if any(map(is_number, grid.row(k))))
    if not (rows := list(islice(holders, HEAD))):
        return None
    lower = rows[len(rows) // 2 :]
    sample = grid[np.isin(np.arange(len(grid)), lower[:: max(1, len(lower) // _SAMPLE)])]
    counts = [Counter(map(kind, column)) for column in sample.cells.T.tolist()]
    if grid.separator:  # a row with a cell too many makes no column
        length = commonest(sample.lengths)
        counts[length:] = [Counter()] * len(counts[length:])
    kinds = [_usual(count) for count in counts]
    numeric = [k for k, usual in enumerate(kinds) if usual is Kind.NUMBER]
    numeric = numeric or [k for k, count in enumerate(counts) if count[Kind.NUMBER]]
    dated = [k for k, usual in enumerate(kinds) if usual is Kind.DATE and k not in numeric]
    width = commonest(sample.filled())
    return Pattern(sample.cells.tolist(), width, kinds, numeric, dated, grid.separator)


def _usual(count: Counter[Kind]) -> Kind:
    """Gaps do not count, and numbers win a tie."""
    if count[Kind.NUMBER] >= max(1, count.total() - count[Kind.NUMBER] - count[Kind.GAP]):
        return Kind.NUMBER
    others = [one for one in count if one not in (Kind.NUMBER, Kind.GAP)]
    return max(others, key=count.__getitem__, default=Kind.GAP)


def trimmed(row: list[str]) -> list[str]:
    """A row without the empty cells at its end."""
    length = len(row)
    while length and not row[length - 1]:
        length -= 1
    return row[:length]


def top_of_table(records: Iterable[Record], pattern: Pattern, first: int) -> list[Record]:
    """The first rows of the table that line `first` is in, as far as they lie above that line.

    With these, a part chosen by --rows has the header that the whole table has.
    """
    top: list[Record] = []
    in_header = False
    for place, cells in records:
        row = [cell.strip() for cell in cells]
        if place >= first and any(map(is_number, row)):
            break
        if abs(len(trimmed(row)) - pattern.width) > 1:
            continue
        after_header, in_header = in_header, pattern.is_names(row)
        if in_header and not after_header:
            top.clear()
        if place < first and len(top) < _SAMPLE:
            top.append((place, cells))
    return top
