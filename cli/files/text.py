"""Split a text file into rows: the first ones cell by cell, and then the plain ones in bulk."""

import csv
import io
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import IO

import numpy as np

from regcov import InputError
from regcov.cli.files import limits
from regcov.cli.files.bulk import Line, Parser
from regcov.cli.files.cells import COMMENT, is_number
from regcov.cli.files.dialect import find_dialect, find_encoding
from regcov.cli.files.grid import Grid, Row, gather
from regcov.cli.files.pattern import find_pattern, head, top_of_table
from regcov.cli.files.source import size
from regcov.cli.files.table import Choices, Spans
from regcov.cli.files.unread import refuse_displays

_SAMPLE_LINES, _SAMPLE_WIDTH = 1000, 20_000  # enough to tell the dialect


def read_text(stream: IO[bytes], choices: Choices) -> Grid:
    length = size(stream)
    encoding, notes = (choices.encoding, []) if choices.encoding else find_encoding(stream)
    with io.TextIOWrapper(stream, encoding, "replace") as file:
        return _grid(_Text(file, length, choices), choices, notes)


def _grid(text: "_Text", choices: Choices, notes: list[str]) -> Grid:
    top = top_of_table(text.single_rows, choices)
    lines = text.lines(choices.rows)
    rows = gather(head(text.rows(lines)))
    grid = Grid(top, "line", text.dialect.separator, notes)
    if pattern := None if choices.transpose or text.dialect.loose else find_pattern(rows):
        parser = Parser(pattern, grid.separator, choices)
        if parser.suits(rows):
            rows += gather(row for odd in parser.sift(lines) for row in text.rows(odd, lines))
            if parser.suits(rows):
                grid.bulk_places, grid.bulk = parser.places(), parser.columns()
            else:  # a late 1,234 puts every 1.234 before it in doubt
                rows, lines = [], text.lines(choices.rows)
    grid.rows += gather(chain(rows, text.rows(lines)))
    return grid


class _Text:
    def __init__(self, file: IO[str], length: int, choices: Choices) -> None:
        self.file, sample, count = file, [], 0
        for _, line in self.lines(choices.rows):
            if (line := _clean(line[:_SAMPLE_WIDTH])).strip():
                sample.append(line.rstrip("\n") + "\n")
                if (count := count + (not COMMENT.match(line))) == _SAMPLE_LINES:
                    break
        self.dialect = find_dialect(sample, choices.decimal)
        refuse_displays(sample)
        cells = sum(len(self.dialect.split(line)) for line in sample)
        likely = length * cells / max(1, sum(map(len, sample)))
        if likely > limits.MAX_ENTRIES / 2 and not choices.has_rows:
            self._count_entries()

    def lines(self, spans: Spans) -> Iterator[Line]:
        self.file.seek(0)
        lines, done, parts = enumerate(self.file, 1), 0, []
        for first, last in spans:
            parts.append(islice(lines, first - 1 - done, last - done))
            done = last
        return chain(*parts)

    def rows(self, lines: Iterator[Line], later: Iterable[Line] = ()) -> Iterator[Row]:
        """A quoted cell with a line break runs on through `lines`, and then into `later`."""
        dialect, following = self.dialect, (line for _, line in chain(lines, later))
        for place, line in lines:
            if comment := dialect.is_comment(line := _clean(line)):
                cells = dialect.split(COMMENT.sub("", line, count=1)[: _SAMPLE_WIDTH * 5])
            elif line.strip() or dialect.separator in line.replace(" ", ""):
                cells = self._split(place, line, following)
            else:
                cells = []
            yield Row(place, [cell.strip() for cell in cells], comment)

    def single_rows(self, spans: Spans) -> Iterator[Row]:
        """Line by line, so that a stray quote in a line that is not wanted does no harm."""
        return (row for line in self.lines(spans) for row in self.rows(iter([line])))

    def _split(self, place: int, line: str, following: Iterator[str]) -> list[str]:
        try:
            cells = self.dialect.split(line, following)
        except csv.Error as error:
            raise InputError(
                f"line {place} cannot be split; is a quotation left open? {error}"
            ) from error
        if '"' in line and _swallows_a_row(cells, self.dialect.separator):
            raise InputError(f"line {place} opens a quotation that it does not close")
        return cells

    def _count_entries(self) -> None:
        """Refuse too many of them without parsing any."""
        self.file.seek(0)
        entries, separator = 0, self.dialect.separator
        while chunk := self.file.read(2**20):
            codes = np.frombuffer(chunk.encode(errors="replace"), np.uint8)
            inside = codes > ord(" ") if separator == " " else codes != ord("\n")
            entries += int(np.count_nonzero(inside[:-1] & ~inside[1:]))  # ends of words or lines
            entries += 0 if separator == " " else int(np.count_nonzero(codes == ord(separator)))
            limits.require_entries([entries])


def _clean(line: str) -> str:
    return line.strip("\ufeff\x1a")  # a byte-order mark in mid-file, and DOS's end of file


def _swallows_a_row(cells: list[str], separator: str) -> bool:
    """Whether a quoted cell holds a whole row of numbers, as after a stray quote."""
    for cell in cells:
        if "\n" in cell.rstrip("\n") and cell.count(separator) >= max(1, len(cells) - 1):
            pieces = cell.replace("\n", separator).split(separator)
            inside, outside = (sum(is_number(c.strip()) for c in part) for part in (pieces, cells))
            if inside >= max(1, outside):
                return True
    return False
