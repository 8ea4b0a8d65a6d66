"""Find where a table starts and ends, and what its columns are called."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from regcov import InputError
from regcov.cli.files.cells import (
    counts_up,
    is_damaged_number,
    is_date,
    is_number,
    is_whole,
    is_words,
    unescape_name,
)
from regcov.cli.files.grid import Grid, commonest
from regcov.cli.files.table import Choices
from regcov.text import quoted

_SUMMARY = re.compile(r"(grand )?totals?:?|sum|summe|mean|average|median|std|stdev", re.IGNORECASE)
_TOP = 1000  # rows in which the table must start


@dataclass(frozen=True)
class Layout:
    body: Grid
    header: list[str] | None
    notes: list[str]


def find_layout(grid: Grid, choices: Choices) -> Layout:
    lower = grid[len(grid) // 2 :]
    sample = lower[:: max(1, len(lower) // 50)]
    numeric = _numeric_columns(sample)
    if not numeric:
        raise InputError(f"it has no rows of numbers; {grid.place(-1)} reads {_shown(grid, -1)}")
    width = commonest(sample.filled())
    header: int | None
    if choices.header:
        row = _row_at(grid, choices.header)
        header, start = row, row + 1
    else:
        header, start = _find_start(grid, numeric, width, choices)
    end = len(grid)
    while choices.size is None and end - 1 > start and _is_summary(grid[start:end]):
        end -= 1
    if start >= end:
        raise InputError("it has no data rows below its header")
    notes = grid.skipping([row for row in range(start) if row != header], "above the data")
    notes += grid.skipping(list(range(end, len(grid))), "as a summary")
    if header is None:
        captioned = len(grid.caption) == width and not any(map(is_number, grid.caption))
        names = grid.caption if captioned and choices.header is None else None
    else:
        names = [unescape_name(" ".join(cell.split())) for cell in grid.row(header)]
        names = names[: grid.lengths[header]] if grid.separator else names
        if not choices.header and any(map(is_number, grid.cells[header, numeric])):
            notes.append(f"took {grid.place(header)}, {_shown(grid, header)}, as the header")
    return Layout(grid[start:end], names, notes)


def _numeric_columns(sample: Grid) -> list[int]:
    counts = [
        (sum(map(is_number, column)), sum(map(is_words, column)))
        for column in sample.cells.T.tolist()
    ]
    mostly = [index for index, (numbers, words) in enumerate(counts) if numbers >= max(1, words)]
    return mostly or [index for index, (numbers, _) in enumerate(counts) if numbers]


def _row_at(grid: Grid, place: int) -> int:
    if place not in grid.rows.places:
        raise InputError(f"--header {place}: that {grid.rows.word} is empty, a comment or absent")
    return int(np.searchsorted(grid.rows.places, place))


def _find_start(
    grid: Grid, numeric: list[int], width: int, choices: Choices
) -> tuple[int | None, int]:
    """The header's row, if any, and the first row of data, which may be a damaged one."""
    if grid.lacks_corner() and choices.header is None:
        return 0, 1
    filled = grid[:_TOP].filled()
    wordy: list[int] = []
    start = 0
    for index in range(len(filled)):
        row = grid.row(index)
        numbers = sum(is_number(row[column]) for column in numeric)
        words = sum(is_words(row[column]) for column in numeric)
        if numbers and not words and 2 * numbers > len(numeric) and grid.lengths[index] >= width:
            break
        spoilt = bool(wordy) and filled[index] == width == filled[wordy[-1]] and _is_spoilt(row)
        if words and not numbers and not spoilt:
            wordy.append(index)
            start = index + 1
        elif start == index and _is_title(row[: filled[index]], width, grid.separator, words):
            start = index + 1
    if choices.header == 0:
        return None, start
    header = _choose_names(grid, wordy, numeric, width, choices)
    if header is not None:
        names = grid.cells[header, numeric].tolist()
        if all(is_damaged_number(name) and not name.startswith("'") for name in names):
            raise _doubt(grid[header:], choices)
    if header is None and start + 1 < len(grid) and _is_header(grid[start:], numeric, choices):
        return start, start + 1
    return header, start


def _is_spoilt(row: list[str]) -> bool:
    """Below a header, such a row is a damaged sample, and not a row of units."""
    return any(is_date(cell) or is_damaged_number(cell) for cell in row)


def _is_title(row: list[str], width: int, separator: str, misplaced_words: int) -> bool:
    """A line such as "Run 7" or "Rate, 256": it has no row's length, and is mostly words."""
    lone = len(row) == 1 and not is_date(row[0]) and separator != " " and " " in row[0]
    mostly_words = sum(map(is_words, row)) >= max(1, sum(map(is_number, row)))
    return len(row) != width and mostly_words and (misplaced_words > 0 or lone)


def _choose_names(
    grid: Grid, wordy: list[int], numeric: list[int], width: int, choices: Choices
) -> int | None:
    """Of the rows of words, the one that names the channels: not a title, not their units."""

    def merit(index: int) -> tuple[bool, int]:
        names = grid.cells[index, numeric].tolist()
        return grid.lengths[index] in (width - 1, width), len(set(names) - {""})

    if not wordy:
        return None
    best = max(wordy[-3:], key=merit)
    length = int(grid[best : best + 1].filled()[0])
    if length in (width - 1, width) or (length > width and grid.separator != " "):
        return best if length > 1 or width == 1 or grid.lengths[best] == 1 else None
    if length > 1 and grid.separator == "," and grid.lengths[best] < width:
        raise InputError(
            f"{grid.place(best)} names {length} columns, but the rows have {width} cells, perhaps "
            "from commas inside the numbers" + choices.hint("if it is a title, pass --header 0")
        )
    return best if 2 * length > width and grid.separator != " " else None


def _is_header(grid: Grid, numeric: list[int], choices: Choices) -> bool:
    """Whether a first row of numbers names the columns, as pandas' 0, 1, 2 does."""
    top, below = grid.row(0), grid[1:51].cells.tolist()
    corner, side = top[0], [row[0] for row in below]
    if not is_number(corner):
        numeric = [column for column in numeric if column > 0]
    cells = [top[column] for column in numeric]
    if not cells or not all(map(is_number, cells)) or len(grid) == choices.size:
        return False
    whole = [int(cell) for cell in cells if is_whole(cell) and len(cell) < 20]
    rising = len(whole) == len(cells) and all(a < b for a, b in pairwise(whole))
    counting, indexed = counts_up(cells), counts_up(side)
    odd_corner = not is_number(corner) and (
        corner == "" or indexed or (all(map(is_date, side)) and not is_date(corner))
    )
    if (odd_corner and (counting or indexed)) or (counting and choices.size):
        return True
    others = [row[column] for row in below for column in numeric]
    share = (sum(map(is_whole, others)) + 1) / (len(others) + 2)  # of cells written like the top's
    from_zero = counting and whole[0] == 0 and len(whole) > 1
    if from_zero and share < 0.2:
        return True
    unlike = rising and len(whole) > 1 and len(below) >= 5
    unlike = unlike and (share ** len(whole) < 0.03 or (counting and len(whole) > 3))
    if from_zero or unlike or (odd_corner and all(map(is_words, side))):
        raise _doubt(grid, choices)
    return False


def _doubt(grid: Grid, choices: Choices) -> InputError:
    advice = f"pass --header {grid.rows.places[0]} if it is a header, and --header 0 if not"
    return InputError(
        f"{grid.place(0)}, {_shown(grid, 0)}, may be a header or a sample{choices.hint(advice)}"
    )


def _is_summary(body: Grid) -> bool:
    """The last row is labelled "Total" or the like, and no row near it is."""
    return any(
        _SUMMARY.fullmatch(column[-1]) and column.count(column[-1]) == 1
        for column in body[-200:].cells.T.tolist()
    )


def _shown(grid: Grid, index: int) -> str:
    return quoted((grid.separator or ",").join(grid.row(index)[: grid.lengths[index]][:40]))
