"""Find where a table starts, and what its columns are called.

Above the first sample, a row of words is a title or a header. So is a row of numbers that has two
signs of being one. With one sign it is in doubt, which is refused or noted.
"""

from dataclasses import dataclass

import numpy as np

from regcov import InputError
from regcov.cli.files.cells import (
    Kind,
    is_damaged_number,
    is_number,
    is_words,
    kind,
    unescape_name,
)
from regcov.cli.files.grid import Grid
from regcov.cli.files.pattern import HEAD, Pattern, trimmed
from regcov.cli.files.signs import Signs
from regcov.cli.files.table import Choices

_BELOW = 50  # rows that a row of numbers is compared with


@dataclass(frozen=True)
class Header:
    start: int  # the first row of data, which may be a damaged one
    rows: list[list[str]]  # that name the columns or give their units, as written
    names: list[str] | None
    used: list[int]  # the rows that the names come from
    notes: list[str]


def find_header(grid: Grid, pattern: Pattern, choices: Choices) -> Header:
    if choices.header:
        row = _row_at(grid, choices.header)
        return Header(row + 1, [grid.row(row)], _cells(grid, row), [row], [])
    if grid.lacks_corner() and choices.header is None:
        rows, start = [0], 1
    else:
        rows, start = _rows_above_the_data(grid, pattern, choices)
    if choices.header == 0:
        return Header(start, [], None, [], [])
    names, used = _choose_names(grid, rows, pattern, choices)
    notes = [
        f"took {grid.place(row)}, {grid.shown(row)}, as the header"
        for row in used
        if pattern.count(grid.row(row))[0]
    ]
    notes += _doubt_first_row(grid, start, used[:1], pattern, choices)
    return Header(start, [grid.row(row) for row in rows], names, used, notes)


def _row_at(grid: Grid, place: int) -> int:
    if place not in grid.rows.places:
        raise InputError(f"--header {place}: that {grid.rows.word} is empty, a comment or absent")
    return int(np.searchsorted(grid.rows.places, place))


def _rows_above_the_data(grid: Grid, pattern: Pattern, choices: Choices) -> tuple[list[int], int]:
    """The rows that may hold the names, and the first row of data."""
    found: list[int] = []
    headers: list[list[str]] = []  # those of `found` that are as wide as the table
    start, at_top = 0, True  # until a row may be a damaged sample
    for index in range(min(len(grid), HEAD)):
        row = grid.row(index)
        length = len(trimmed(row))
        if at_top and len(headers) > 1 and not any(row[k] for k in pattern.numeric):
            start = index + 1  # pandas names the index here, below a header of several rows
        elif _is_wordy(row, headers, pattern) or (
            at_top and _is_header(grid, index, headers, pattern, choices)
        ):
            found.append(index)
            headers += [row] if length >= max(pattern.width - 1, min(2, pattern.width)) else []
            start, at_top = index + 1, True
        elif pattern.is_sample(row, grid.lengths[index]):
            break
        elif at_top and (pattern.is_title(row) or (not length and start > 0 and not headers)):
            start = index + 1
        elif length:
            at_top = False
    return found, start


def _is_wordy(row: list[str], headers: list[list[str]], pattern: Pattern) -> bool:
    """Words and no numbers. But below a header, a date or "2.5 V" marks a damaged sample."""
    numbers, words = pattern.count(row)
    full = bool(headers) and len(trimmed(row)) == len(trimmed(headers[-1])) == pattern.width
    damaged = full and any(kind(cell) in (Kind.DATE, Kind.DAMAGED) for cell in row)
    return words > 0 and not numbers and not damaged


def _signs(grid: Grid, index: int, pattern: Pattern, choices: Choices) -> Signs | None:
    """None where the row cannot be a header of numbers."""
    if choices.header == 0 or index + 1 >= len(grid) or len(grid) - index == choices.size:
        return None
    below = [row for row in grid[index + 1 : index + 1 + _BELOW].cells.tolist() if any(row)]
    signs = Signs(grid.row(index), below, pattern)
    return signs if signs.all_numbers and below else None


def _is_header(
    grid: Grid, index: int, headers: list[list[str]], pattern: Pattern, choices: Choices
) -> bool:
    """Whether a row of numbers has two signs of naming the columns, as pandas' ,0,1,2 has."""
    if not (signs := _signs(grid, index, pattern, choices)):
        return False
    if headers:  # the first sample is expected here, so it takes more to be another header
        counts_below = signs.indexed and signs.side[0] == "0"
        second = signs.only_whole or counts_below or _tells_apart(headers[-1], grid.row(index))
        return signs.odd_corner and signs.keyed and second
    if signs.whole and pattern.is_names(grid.row(index + 1)):  # 0, 0, 1, 1 over x, y, x, y
        return True
    if signs.odd_corner and (signs.counting or signs.indexed or (signs.only_whole and signs.keyed)):
        return True
    return (signs.from_zero and signs.only_whole) or (signs.counting and choices.size is not None)


def _tells_apart(names: list[str], row: list[str]) -> bool:
    """The names repeat, and with this row under them they no longer do."""
    pairs = [pair for pair in zip(_unmerged(names), row, strict=True) if is_number(pair[1])]
    return len({name for name, _ in pairs}) < len(set(pairs)) == len(pairs)


def _unmerged(names: list[str]) -> list[str]:
    """A name over several columns stands only in the first of them."""
    last = ""
    return [last := name or last for name in names]


def _doubt_first_row(
    grid: Grid, start: int, header: list[int], pattern: Pattern, choices: Choices
) -> list[str]:
    """Refuse a first row that may as well be a header, and note one that is merely unusual."""
    if header and all(_is_nearly_number(grid.cells[header[0], k]) for k in pattern.numeric):
        raise _doubt(grid, header[0], None, choices)
    signs = _signs(grid, start, pattern, choices)
    if not signs or not choices.selects(grid.rows.places[start : start + 1])[0]:
        return []
    if header:
        in_doubt = signs.only_whole and _tells_apart(grid.row(header[0]), grid.row(start))
    else:
        in_order = signs.only_whole or (signs.counting and len(signs.cells) > 3)
        in_doubt = signs.from_zero or (signs.odd_corner and signs.labelled)
        in_doubt |= (in_order and signs.is_rising()) or (signs.codes and signs.is_far())
    if in_doubt:
        raise _doubt(grid, start, header[0] if header else None, choices)
    if not signs.codes or signs.is_far() or choices.size:  # a far row gets a note of its own
        return []
    return [
        f"{grid.place(start)} alone has only whole numbers, but is read as a sample; if it is a "
        f"header, pass --header {grid.rows.places[start]}"
    ]


def _is_nearly_number(name: str) -> bool:
    return is_damaged_number(name) and not name.startswith("'")  # which --out puts before a name


def _doubt(grid: Grid, row: int, header: int | None, choices: Choices) -> InputError:
    other = 0 if header is None else grid.rows.places[header]
    advice = f"pass --header {grid.rows.places[row]} if it is a header, and --header {other} if not"
    return InputError(
        f"{grid.place(row)}, {grid.shown(row)}, may be a header or a sample{choices.hint(advice)}"
    )


def _choose_names(
    grid: Grid, rows: list[int], pattern: Pattern, choices: Choices
) -> tuple[list[str] | None, list[int]]:
    """Of the last rows above the data, the one that names the channels: no title, no units."""
    width = pattern.width

    def merit(row: int) -> tuple[bool, int, bool]:
        names = set(grid.cells[row, pattern.numeric].tolist()) - {""}
        return grid.lengths[row] in (width - 1, width), len(names), any(map(is_words, names))

    if not rows or not _fits(grid, best := max(rows[-3:], key=merit), width, choices):
        return None, []
    # A sheet's rows end with their last name, however many columns that stands over.
    shortest = grid.lengths[best] if grid.separator else 2
    levels = [row for row in rows if shortest <= grid.lengths[row] <= grid.lengths[best]]
    if merit(best)[1] < len(pattern.numeric) and len(levels) > 1:  # "Close" over "AAPL"
        upper = (_unmerged(_cells(grid, row)) for row in levels[:-1])
        columns = zip(*upper, _cells(grid, levels[-1]), strict=False)
        joined = [" ".join(filter(None, column)) for column in columns]
        if len({joined[k] for k in pattern.numeric if k < len(joined)}) == len(pattern.numeric):
            return joined, levels
    return _cells(grid, best), [best]


def _fits(grid: Grid, row: int, width: int, choices: Choices) -> bool:
    """Whether a row of words is about as long as a header of this table would be."""
    length, spaced = len(trimmed(grid.row(row))), grid.separator == " "
    if length in (width - 1, width) or (length > width and not spaced):
        return bool(length > 1 or width == 1 or grid.lengths[row] == 1)
    if length > 1 and grid.separator == "," and grid.lengths[row] < width:
        raise InputError(
            f"{grid.place(row)} names {length} columns, but the rows have {width} cells, perhaps "
            "from commas inside the numbers" + choices.hint("if it is a title, pass --header 0")
        )
    return 2 * length > width and not spaced


def _cells(grid: Grid, row: int) -> list[str]:
    names = [unescape_name(" ".join(cell.split())) for cell in grid.row(row)]
    return names[: grid.lengths[row]] if grid.separator else names
