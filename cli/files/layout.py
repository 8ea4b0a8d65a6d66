"""Cut one table out of a grid, and say which lines are no part of it.

A title or a header is skipped if it stands above the first sample or below the last. Between two
samples it starts a second table.
"""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from regcov import InputError
from regcov.cli.files.cells import Kind, is_number, is_whole, is_words, kind
from regcov.cli.files.evidence import HeaderEvidence
from regcov.cli.files.grid import Grid, Row
from regcov.cli.files.header import Header, find_header
from regcov.cli.files.pattern import Pattern, find_pattern
from regcov.cli.files.table import END, Choices, Places

_MOST_TABLES = 6  # how many a message lists


@dataclass(frozen=True)
class Layout:
    body: list[Row]
    pattern: Pattern
    header: Header
    notes: list[str]


def find_layout(grid: Grid, choices: Choices) -> Layout:
    chosen = [row for row in grid.rows if choices.selects(row.place)]
    rows = [row for row in chosen if row.cells and not row.comment]
    if not (pattern := find_pattern(rows)):
        raise InputError(f"it has no rows of numbers; it ends with {grid.shown(rows[-1])}")
    header = find_header(grid, pattern, choices)
    breaks = _breaks([row for row in chosen if row.place > header.start], pattern, header)
    captions = [] if header.used or choices.header == 0 else _captions(grid, pattern, header)
    breaks |= {row.place: row for row in captions}
    filled = [row for row in rows if row.place > header.start and row.filled]
    samples = grid.places(row for row in filled if row.place not in breaks).places
    if not (samples := np.sort(np.append(samples, grid.bulk_places))).size:
        raise InputError("it has no data rows below its header")
    first, last = int(samples[0]), int(samples[-1])
    if inside := sorted(place for place in breaks if first < place < last):
        tables = np.split(samples, np.unique(np.searchsorted(samples, inside)))
        raise _second_table(grid.shown(breaks[inside[0]]), tables, grid, choices)
    start = max([header.start, *(place for place in breaks if place < first)])
    end = last if any(place > last for place in breaks) else END
    header.used += [row for row in captions if row.place == start and _names(row, pattern)]
    used = {row.place for row in header.used}
    above = [row for row in rows if row.place <= start and row.place not in used]
    if choices.header is None:
        _require_no_table_among(above, samples, grid, choices)
    notes = grid.skipped(above, "above the data") + header.notes
    notes += grid.skipped([row for row in rows if row.place > end], "below the data")
    notes += grid.skipped([r for r in chosen if r.comment and r.place not in used], "as comments")
    blanks = [row for row in chosen if not (row.cells or row.comment) and first < row.place < last]
    notes += grid.skipped(blanks, "as blank; if another table starts there, see --rows")
    return Layout([row for row in rows if start < row.place <= end], pattern, header, notes)


def _breaks(rows: list[Row], pattern: Pattern, header: Header) -> dict[int, Row]:
    """The rows that are titles, headers or footers, as opposed to damaged samples, by place."""
    corners = {row.cell(pattern.edge) for row in header.rows}
    found = {}
    for before, row in pairwise([Row(-1, []), *rows]):
        corner, apart = row.cell(pattern.edge), before.place == row.place - 1 and not before.filled
        if row.comment or not row.filled:
            continue
        usual = kind(corner) is pattern.kinds[pattern.edge] and is_number(
            row.cell(pattern.numeric[-1])
        )
        if (not usual or corner in corners) and (
            _is_title(row, apart, pattern) or _is_header(row, pattern, header)
        ):
            found[row.place] = row
    return found


def _is_title(row: Row, apart: bool, pattern: Pattern) -> bool:
    """The row starts with a word, and has an unusual length or follows an empty line."""
    cells = [cell for cell in row.cells if cell]
    if kind(cells[0]) is not Kind.WORD or pattern.has_date(row):
        return False
    numbers, words = pattern.count(row)
    if row.is_lone and not words:  # a label alone may be a sample with no values
        return apart or len(row.cells) < pattern.width
    if pattern.is_title(row):
        return not numbers or len(row.cells) != len(pattern.kinds)
    return apart and words > 0 and numbers <= words and len(set(cells)) == len(cells)


def _is_header(row: Row, pattern: Pattern, header: Header) -> bool:
    if pattern.is_names(row) and row.filled >= pattern.width - 1:
        return True
    corner, again = row.cell(pattern.edge), any(row.cells == names.cells for names in header.rows)
    if is_words(corner) and any(corner == names.cell(pattern.edge) for names in header.rows):
        return again or pattern.kinds[pattern.edge] is not Kind.WORD or not pattern.count(row)[0]
    if not again and not is_whole(row.cell(pattern.numeric[-1])):
        return False  # most damaged samples end here, which saves time
    evidence = HeaderEvidence(row, pattern.sample, pattern)
    if again:  # but samples of whole numbers can equal a header of numbers
        return not (is_number(corner) and evidence.all_numbers) or evidence.only_whole
    has_codes = evidence.codes and len(evidence.cells) > 1
    return evidence.over_index and (evidence.from_zero or has_codes)


def _captions(grid: Grid, pattern: Pattern, header: Header) -> list[Row]:
    """The comment just above the data, where numpy.savetxt puts names, and similar comments."""
    comments = {row.place: row for row in grid.rows if row.comment}
    data = (row.place for row in grid.rows if row.has_numbers and row.place > header.start)
    if not (first := comments.get(next(data, 0) - 1)):
        return []

    def wording(row: Row) -> str:  # the same for "Run 1" and "Run 2"
        return re.sub(r"[\W\d]", "", "".join(row.cells))

    def is_like(row: Row) -> bool:
        return "" != wording(row) == wording(first) or _names(row, pattern) & _names(first, pattern)

    return [row for place, row in comments.items() if place + 1 not in comments and is_like(row)]


def _names(comment: Row, pattern: Pattern) -> bool:
    return len(comment.cells) == pattern.width and not any(map(is_number, comment.cells))


def _require_no_table_among(rows: list[Row], samples: Places, grid: Grid, choices: Choices) -> None:
    """Refuse rows of numbers above the header as a second table, unless there are few."""
    rows = [r for r in rows if sum(map(is_number, r.cells)) > 1 >= sum(map(is_words, r.cells))]
    if len(rows) >= max(2, len(samples) / 10) and rows[0].filled == rows[-1].filled:
        where = f"{grid.word} {rows[-1].place + 1}"
        raise _second_table(where, [grid.places(rows).places, samples], grid, choices)


def _second_table(where: str, tables: list[Places], grid: Grid, choices: Choices) -> InputError:
    spans = [f"--rows {table[0]}-{table[-1]}" for table in tables[:_MOST_TABLES]]
    more = ", and so on" if len(tables) > len(spans) else ""
    advice = f"choose one with {' or '.join(spans)}{more}"
    if grid.across:  # with --transpose, --rows still counts lines
        advice = "save each in a file of its own"
    return InputError(f"a second table starts at {where}{choices.hint(advice)}")
