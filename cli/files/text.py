"""Split a text file into rows: the first ones cell by cell, and then the plain ones in bulk."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import IO

import numpy as np

from regcov import InputError
from regcov.cli.files import limits
from regcov.cli.files.bulk import BulkParser
from regcov.cli.files.cells import is_number
from regcov.cli.files.dialect import COMMENT, find_dialect, find_encoding
from regcov.cli.files.grid import Grid, Record, gather
from regcov.cli.files.marks import only_mark
from regcov.cli.files.pattern import HEAD, find_pattern, top_of_table
from regcov.cli.files.source import size
from regcov.cli.files.table import END, Choices, Rows
from regcov.cli.files.unread import refuse_displays
from regcov.text import quoted

Line = tuple[int, str]  # its number, and its text
_SAMPLE_WIDTH = 20_000  # characters of a line that are enough to tell the dialect
_HEAD_CELLS = 50_000  # after which the first rows of a wide table have shown enough
_BLOCK_CELLS = 2**14  # for one call of the parser; one ragged line sends them all the slow way
_FEWEST_ROWS = 100  # in either


def read_text(stream: IO[bytes], choices: Choices) -> Grid:
    text = _Text(stream, choices)
    grid = text.grid(in_bulk=not choices.transpose)
    if text.parser:
        numeric = [grid.cells[:, k] for k in text.parser.numeric]
        if only_mark(numeric, grid.separator, choices) != text.parser.mark:
            return text.grid(in_bulk=False)  # a late 1,234 puts every 1.234 before it in doubt
    return grid


class _Text:
    def __init__(self, stream: IO[bytes], choices: Choices) -> None:
        self.size, self.choices = size(stream), choices
        encoding, self.notes = (choices.encoding, []) if choices.encoding else find_encoding(stream)
        self.file = io.TextIOWrapper(stream, encoding, "replace")
        self.parser: BulkParser | None = None
        self.comments: dict[int, list[str]] = {}
        self.blanks: list[int] = []
        self.marked: list[Line] = []  # rows that start as a comment does
        lines = (_clean(line[:_SAMPLE_WIDTH]) for _, line in self._lines(choices.rows))
        sample = self._sample(line.rstrip("\n") + "\n" for line in lines if line.strip())
        self.dialect = find_dialect(sample)
        refuse_displays(sample, filter(COMMENT.match, sample))
        if not choices.rows:
            self._require_few_entries(sample)

    @staticmethod
    def _sample(lines: Iterator[str]) -> list[str]:
        """A thousand lines, and the comments among them, however many those are."""
        sample, count = [], 0
        while count < 1000 and (line := next(lines, None)):
            sample.append(line)
            count += not COMMENT.match(line)
        return sample

    def grid(self, in_bulk: bool) -> Grid:
        self.comments, self.blanks, self.marked, self.parser = {}, [], [], None
        top = self._top() if self.choices.rows and not self.choices.transpose else []
        lines = self._lines(self.choices.rows)
        head = self._head(lines)
        if in_bulk and not self.dialect.loose:
            self.parser = BulkParser.fitting(self._gather(head), self.choices)
        rest = self._odd_records(lines, self.parser) if self.parser else self._records(lines)
        grid = self._gather(chain(top, head, rest))
        grid = replace(grid, comments=self.comments, blanks=self.blanks, notes=self._notes())
        return replace(grid, bulk=self.parser.bulk()) if self.parser else grid

    def _lines(self, spans: Iterable[tuple[int, int]]) -> Iterator[Line]:
        """The lines in these spans, or all of them."""
        self.file.seek(0)
        lines, done, parts = enumerate(self.file, 1), 0, []
        for first, last in spans or [(1, END)]:
            parts.append(islice(lines, first - 1 - done, last - done))
            done = last
        return chain(*parts)

    def _gather(self, records: Iterable[Record]) -> Grid:
        return gather(records, "line", self.dialect.separator)

    def _head(self, lines: Iterator[Line]) -> list[Record]:
        head, cells = [], 0
        for record in islice(self._records(lines), HEAD):
            head.append(record)
            cells += len(record[1])
            if cells > _HEAD_CELLS and len(head) >= _FEWEST_ROWS:
                break
        return head

    def _top(self) -> list[Record]:
        """The header that belongs to the lines of --rows, wherever it stands above them."""
        first, header = self.choices.rows[0][0], self.choices.header
        if header is not None:
            return (
                list(self._records(self._lines([(header, header)]))) if 0 < header < first else []
            )
        pattern = find_pattern(self._gather(self._head(self._lines(self.choices.rows))))
        self.comments, self.blanks, self.marked = {}, [], []
        # One at a time, so that a stray quote in a line that is not wanted does no harm.
        records = (record for line in self._lines([]) for record in self._records(iter([line])))
        return top_of_table(records, pattern, first) if pattern else []

    def _odd_records(self, lines: Iterator[Line], parser: BulkParser) -> Iterator[Record]:
        """Hand the lines to the parser, and split only those that it hands back."""
        while block := list(islice(lines, max(_FEWEST_ROWS, _BLOCK_CELLS // parser.width))):
            yield from self._records(iter(parser.take(block)), lines)

    def _records(self, lines: Iterator[Line], later: Iterable[Line] = ()) -> Iterator[Record]:
        following = (line for _, line in chain(lines, later))
        for place, line in lines:
            line = _clean(line)
            if not line.strip() and self.dialect.separator not in line.replace(" ", ""):
                self.blanks.append(place)
            elif self.dialect.is_comment(line):
                cells = self.dialect.split(COMMENT.sub("", line, count=1)[: _SAMPLE_WIDTH * 5])
                self.comments[place] = [cell.strip() for cell in cells]
            else:
                self.marked += [(place, line)] if COMMENT.match(line) else []
                yield place, self._split(place, line, following)

    def _split(self, place: int, line: str, following: Iterator[str]) -> list[str]:
        try:
            row = self.dialect.split(line, following)
        except csv.Error as error:
            raise InputError(
                f"line {place} cannot be split; is a quotation left open? {error}"
            ) from error
        if '"' in line and _swallows_a_row(row, self.dialect.separator):
            raise InputError(f"line {place} opens a quotation that it does not close")
        return row

    def _notes(self) -> list[str]:
        marked = dict(self.marked)
        rows = Rows(np.array(list(marked), np.intp), "line")
        if not (rows := rows[self.choices.selects(rows.places)]).places.size:
            return self.notes
        example = quoted(marked[rows.places[0]].strip())
        return [*self.notes, f"read {rows.listed()} as data, and not as a comment: {example}"]

    def _require_few_entries(self, sample: list[str]) -> None:
        """Where the first lines suggest too many entries, count them all without parsing any."""
        cells = sum(len(self.dialect.split(line)) for line in sample)
        if self.size * cells <= sum(map(len, sample)) * limits.MAX_ENTRIES // 2:
            return
        self.file.seek(0)
        entries = 0
        while chunk := self.file.read(2**20):
            codes = np.frombuffer(chunk.encode(errors="replace"), np.uint8)
            inside = (codes > ord(" ")) if self.dialect.separator == " " else (codes != ord("\n"))
            entries += int(np.count_nonzero(inside[:-1] & ~inside[1:]))  # ends of words or lines
            if self.dialect.separator != " ":
                entries += int(np.count_nonzero(codes == ord(self.dialect.separator)))
            limits.require_count(entries)


def _clean(line: str) -> str:
    return line.strip("\ufeff\x1a")  # a byte-order mark in mid-file, and DOS's end of file


def _swallows_a_row(row: list[str], separator: str) -> bool:
    """A quoted cell may hold a line break, but a stray quote takes in a row's worth of numbers."""
    outside = sum(is_number(cell.strip()) for cell in row)
    for cell in row:
        if "\n" in cell.rstrip("\n"):
            pieces = cell.replace("\n", separator).split(separator)
            numbers = sum(is_number(piece.strip()) for piece in pieces)
            if cell.count(separator) >= max(1, len(row) - 1) and numbers >= max(1, outside):
                return True
    return False
