"""Cut one table out of a grid, and say which lines are no part of it."""

from dataclasses import dataclass

import numpy as np

from regcov import InputError
from regcov.cli.files.cells import Kind, is_number, is_words, kind
from regcov.cli.files.grid import Grid
from regcov.cli.files.header import Header, find_header
from regcov.cli.files.pattern import Pattern, find_pattern, trimmed
from regcov.cli.files.signs import Signs
from regcov.cli.files.table import Choices, Mask, Places, Rows

_MOST_TABLES = 6  # that a message lists


@dataclass(frozen=True)
class Layout:
    body: Grid
    names: list[str] | None
    named_rows: bool  # the header has several rows, and its first column may name those
    notes: list[str]


def find_layout(grid: Grid, choices: Choices) -> Layout:
    chosen = choices.selects(grid.rows.places)
    if not (pattern := find_pattern(grid[chosen] if choices.rows else grid)):
        raise InputError(f"it has no rows of numbers; {grid.place(-1)} reads {grid.shown(-1)}")
    header = find_header(grid, pattern, choices)
    below = np.arange(len(grid)) >= header.start
    above = grid[chosen & ~below & ~np.isin(np.arange(len(grid)), header.used)]
    body = grid[chosen & below] if choices.rows else grid[header.start :]
    text = _text_rows(body, pattern, header)
    samples = _samples(body, text)
    if not samples.size:
        raise InputError("it has no data rows below its header")
    captions = [] if header.names or choices.header is not None else _captions(grid, pattern)
    breaks = np.union1d(body.rows.places[text], np.array(captions, np.intp))
    _require_one_table(body, samples, breaks, choices)
    if choices.header is None:
        _require_no_table_among(above, samples, choices)
    # Text above the first sample or below the last one ends the table there.
    first = max(breaks[breaks < samples[0]], default=0)
    last = samples[-1] if (breaks > samples[-1]).any() else np.inf
    early, late = body.rows.places <= first, body.rows.places > last
    notes = above.skipped("above the data") + body[early].skipped("above the data")
    notes += header.notes + body[late].skipped("below the data")
    caption = first if first in captions else None
    names = header.names if caption is None else grid.comments[caption]
    body = body[int(early.sum()) : len(body) - int(late.sum())]
    notes += _lines_without_rows(grid, samples, caption, choices)
    levels = [grid.row(row) for row in header.used]
    named_rows = min(len(levels), pattern.width) > 1
    named_rows &= all(row[0] and row[0] not in row[1:] for row in levels)
    if names and named_rows and not levels[-1][1]:  # over an index of several columns
        names = [name if k and levels[-1][k] else "" for k, name in enumerate(names)]
    return Layout(body, names, named_rows, notes)


def _text_rows(body: Grid, pattern: Pattern, header: Header) -> Mask:
    """The rows that are titles, headers or footers, as opposed to damaged samples."""
    empty = {*body.blanks, *body.rows.places[body.filled() == 0].tolist()}
    corners = {row[0] for row in header.rows}
    firsts, lasts = (body.cells[:, k].tolist() for k in (0, pattern.numeric[-1]))
    text = np.zeros(len(body), bool)
    for index, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
        if kind(first) is not pattern.kinds[0] or not is_number(last) or first in corners:
            row, apart = body.row(index), body.rows.places[index] - 1 in empty
            length = body.lengths[index] if body.separator else pattern.width
            text[index] = _is_title(row, length, apart, pattern) or _is_header(row, pattern, header)
    return text


def _is_title(row: list[str], length: int, apart: bool, pattern: Pattern) -> bool:
    """It starts with a word, and its length or an empty line sets it off from the samples."""
    cells = [cell for cell in row if cell]
    if not cells or kind(cells[0]) is not Kind.WORD or pattern.has_date(row):
        return False
    numbers, words = pattern.count(row)
    if len(cells) == 1 and not words:  # where a label belongs, so perhaps a sample with no values
        return apart or length < pattern.width
    if pattern.is_title(row):
        return not numbers or length != pattern.width
    return apart and words > 0 and numbers <= words and len(set(cells)) == len(cells)


def _is_header(row: list[str], pattern: Pattern, header: Header) -> bool:
    if pattern.is_names(row) and len(trimmed(row)) >= pattern.width - 1:
        return True
    signs = Signs(row, pattern.sample, pattern)
    if row in header.rows:  # but samples of whole numbers can equal a header of numbers
        return not is_number(row[0]) or not signs.all_numbers or signs.only_whole
    if any(is_words(row[0]) and row[0] == names[0] for names in header.rows):
        return pattern.kinds[0] is not Kind.WORD or not pattern.count(row)[0]
    odd_corner = signs.all_numbers and signs.odd_corner and signs.keyed
    return odd_corner and (signs.from_zero or (signs.codes and len(signs.cells) > 1))


def _samples(body: Grid, text: Mask) -> Places:
    """The places of the rows that have values, or say that they lack them."""
    return np.sort(np.append(body.rows.places[~text & (body.filled() > 0)], body.bulk.places))


def _captions(grid: Grid, pattern: Pattern) -> list[int]:
    """The comments that name the columns, as numpy.savetxt writes its header."""
    found = [
        place
        for place, cells in grid.comments.items()
        if len(cells) == pattern.width and not any(map(is_number, cells))
    ]
    found = [place for place in found if place + 1 not in grid.comments]
    return found if grid.rows.places[0] - 1 in found else []


def _require_one_table(body: Grid, samples: Places, breaks: Places, choices: Choices) -> None:
    inside = breaks[(samples[0] < breaks) & (breaks < samples[-1])]
    if not inside.size:
        return
    place = int(inside[0])
    if place in body.comments:
        shown = "a comment that names its columns"
    else:
        shown = body.shown(int(np.searchsorted(body.rows.places, place)))
    tables = np.split(samples, np.unique(np.searchsorted(samples, inside)))
    raise _second_table(f"{body.rows.word} {place}, {shown}", tables, body.rows, choices)


def _require_no_table_among(above: Grid, samples: Places, choices: Choices) -> None:
    """Rows of numbers above the header are a table too, unless they are few beside the data."""
    counts = [(sum(map(is_number, row)), sum(map(is_words, row))) for row in above.cells.tolist()]
    rows = [k for k, (numbers, words) in enumerate(counts) if numbers > 1 >= words]
    if len(rows) >= max(2, len(samples) / 10) and above.lengths[rows[0]] == above.lengths[rows[-1]]:
        places = above.rows.places[rows]
        where = f"{above.rows.word} {places[-1] + 1}"
        raise _second_table(where, [places, samples], above.rows, choices)


def _second_table(where: str, tables: list[Places], rows: Rows, choices: Choices) -> InputError:
    spans = [f"--rows {table[0]}-{table[-1]}" for table in tables[:_MOST_TABLES]]
    advice = f"choose one with {' or '.join(spans)}{', and so on' * (len(tables) > len(spans))}"
    if rows.word == "column":  # with --transpose, --rows still counts lines
        advice = "save each in a file of its own"
    return InputError(f"a second table starts at {where}{choices.hint(advice)}")


def _lines_without_rows(
    grid: Grid, samples: Places, caption: int | None, choices: Choices
) -> list[str]:
    blanks = [place for place in grid.blanks if samples[0] < place < samples[-1]]
    comments = [place for place in grid.comments if place != caption]
    notes = []
    for kind_of_line, places in (("comments", comments), ("blanks among the data", blanks)):
        lines = Rows(np.array(places, np.intp), "line")
        if (chosen := choices.selects(lines.places)).any():
            notes.append(f"skipped {kind_of_line} at {lines[chosen].listed()}")
    return notes
