"""What the rows of a table look like, and so which rows are no part of it."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import zip_longest

from regcov.cli.files.cells import Kind, is_number, is_words, kind
from regcov.cli.files.grid import Row, commonest
from regcov.cli.files.table import END, Choices, Spans

HEAD = 2000  # how many rows settle the layout; titles and headers may take half of them
SAMPLE = 50  # how many rows are examined for the types of the columns
_HEAD_CELLS = 50_000  # in a wide table, this many cells settle the layout


@dataclass(frozen=True)
class Pattern:
    sample: list[Row]
    width: int  # of a usual row, without the empty cells at its end
    kinds: list[Kind]  # what each of its cells holds
    numeric: list[int]  # the columns of numbers
    dated: list[int]  # the columns of dates
    edge: int  # the first column, past a sheet's margin

    def count(self, row: Row) -> tuple[int, int]:
        """How many numbers a row has where numbers belong, and how many words out of place."""
        cells = [row.cell(k) for k in self.numeric]
        undated = sum(kind(row.cell(k)) is Kind.WORD for k in self.dated)
        return sum(map(is_number, cells)), sum(map(is_words, cells)) + undated

    def is_sample(self, row: Row) -> bool:
        """The row is surely one of the table's, though it may have a gap."""
        numbers, words = self.count(row)
        return not words and 2 * numbers > len(self.numeric) and len(row.cells) >= self.width

    def is_title(self, row: Row) -> bool:
        """A line such as "Run 7" or "Rate, 256": it has no row's length, and is mostly words."""
        phrase = row.is_lone and " " in (text := max(row.cells)) and kind(text) is not Kind.DATE
        mostly_words = sum(map(is_words, row.cells)) >= max(1, sum(map(is_number, row.cells)))
        return row.filled != self.width and mostly_words and (phrase or self.count(row)[1] > 0)

    def is_names(self, row: Row) -> bool:
        """The row has only words. A missing sample differs: it has a date, or repeats "ND"."""
        cells = [row.cell(k) for k in self.numeric + self.dated]
        if any(kind(cell) in (Kind.NUMBER, Kind.DAMAGED) for cell in cells) or self.has_date(row):
            return False
        words = set(filter(is_words, cells))
        return len(words) > 1 or (bool(words) and not row.cell(0) and row.filled == self.width)

    def has_date(self, row: Row) -> bool:
        return any(kind(row.cell(k)) is Kind.DATE for k in self.dated)


def head(rows: Iterable[Row]) -> list[Row]:
    """The first rows, as many as settle the layout."""
    taken, count, cells = [], 0, 0
    for row in rows:
        taken.append(row)
        if row.has_numbers:
            count, cells = count + 1, cells + len(row.cells)
        if count >= HEAD or (cells > _HEAD_CELLS and count >= 2 * SAMPLE):
            break
    return taken


def find_pattern(rows: Iterable[Row]) -> Pattern | None:
    """Judge by the later half of the first rows of numbers, which lies below any title."""
    if not (rows := [row for row in head(rows) if row.has_numbers]):
        return None
    lower = rows[len(rows) // 2 :]
    sample = lower[:: max(1, len(lower) // SAMPLE)]
    voters = rows + 2 * lower  # the earlier half only breaks a tie
    columns = list(zip_longest(*(row.cells for row in sample), fillvalue=""))
    length = commonest(len(row.cells) for row in voters)
    counts = [Counter(map(kind, column)) for column in columns[:length]]
    kinds = [_usual(count) for count in counts]
    numeric = [k for k, usual in enumerate(kinds) if usual is Kind.NUMBER]
    numeric = numeric or [k for k, count in enumerate(counts) if count[Kind.NUMBER]] or [0]
    dated = [k for k, usual in enumerate(kinds) if usual is Kind.DATE and k not in numeric]
    width = min(len(kinds), commonest(row.filled for row in voters))
    edge = next((k for k, usual in enumerate(kinds) if usual is not Kind.GAP), 0)
    return Pattern(sample, width, kinds, numeric, dated, edge)


def _usual(count: Counter[Kind]) -> Kind:
    """Gaps do not count, and numbers win a tie."""
    if count[Kind.NUMBER] >= max(1, count.total() - count[Kind.NUMBER] - count[Kind.GAP]):
        return Kind.NUMBER
    others = [one for one in count if one not in (Kind.NUMBER, Kind.GAP)]
    return max(others, key=count.__getitem__, default=Kind.GAP)


def top_of_table(rows: Callable[[Spans], Iterable[Row]], choices: Choices) -> list[Row]:
    """The first rows of the table that --rows lies in, so that a part has the whole's header."""
    first, header = choices.rows[0][0], choices.header
    if first == 1 or choices.transpose:
        return []
    if header is not None:
        return list(rows(((header, header),))) if 0 < header < first else []
    if not (pattern := find_pattern(rows(choices.rows))):
        return []
    top, comments, in_header = list[Row](), [], False
    for row in rows(((1, END),)):
        if row.place >= first and row.has_numbers:
            break
        if row.comment:
            comments.append(row)
        elif row.cells and abs(row.filled - pattern.width) <= 1:
            after_header, in_header = in_header, pattern.is_names(row)
            if in_header and not after_header:
                top.clear()
            if len(top) < SAMPLE:
                top.append(row)
    return sorted((row for row in top + comments if row.place < first), key=lambda row: row.place)
