"""Find where a table starts, and what its columns are called.

Above the first sample, a row of words is a title or a header. A row of numbers may be a header too,
which evidence.py decides.
"""

from dataclasses import dataclass, field
from itertools import islice

from regcov import InputError
from regcov.cli.files.cells import Kind, counts_up, is_whole, is_words, kind, unescape_name
from regcov.cli.files.evidence import HeaderEvidence, unmerged
from regcov.cli.files.grid import Grid, Row
from regcov.cli.files.pattern import HEAD, SAMPLE, Pattern
from regcov.cli.files.table import Choices


@dataclass
class Header:
    start: int = 0  # the data come after this line; their first row may be damaged
    rows: list[Row] = field(default_factory=list)  # the rows with names or units
    used: list[Row] = field(default_factory=list)  # the rows that the names are taken from
    notes: list[str] = field(default_factory=list)

    @property
    def names_its_rows(self) -> bool:
        """Whether the first column names the rows of the header, as pandas writes it."""
        corners = [row.cell(0) and row.cell(0) not in row.cells[1:] for row in self.used]
        return len(corners) > 1 and all(corners) and self.used[0].filled > 1

    def names(self, width: int) -> list[str]:
        """A name, perhaps empty, for each column of the table."""
        names = _joined(self.used)
        if self.names_its_rows and not self.used[-1].cell(1):  # an index of several columns
            names = [name if k and self.used[-1].cell(k) else "" for k, name in enumerate(names)]
        return names + [""] * (width - len(names))


def find_header(grid: Grid, pattern: Pattern, choices: Choices) -> Header:
    rows = list(islice((row for row in grid.rows if row.cells and not row.comment), HEAD + SAMPLE))
    if place := choices.header:
        if not (named := [row for row in grid.rows if row.place == place and row.cells]):
            raise InputError(f"--header {place}: that {grid.word} is empty or absent")
        return Header(place, named, [_with_corner(named[0], pattern)])
    header = _above_the_data(rows, pattern, grid.separator, choices)
    if choices.header == 0:
        return Header(header.start)
    data = [row for row in rows if row.place > header.start]
    header.used = _choose_names(header.rows, pattern)
    if header.used and not _fits(grid, header.used[-1], data, pattern, choices):
        header.used = []
    header.used = [_with_corner(row, pattern) for row in header.used]
    numbered = [row for row in header.used if pattern.count(row)[0]]
    header.notes = [f"took {grid.shown(row)}, as the header" for row in numbered]
    above = next(iter(header.used), None)
    if above and _may_be_damaged_sample(above, pattern):
        raise _doubt(grid, above, None, choices)
    data = [row for row in data if choices.selects(row.place)]
    if evidence := _evidence(data, pattern, above, choices):
        if evidence.is_in_doubt():
            raise _doubt(grid, data[0], above, choices)
        # A far row gets a note of its own later.
        if evidence.codes and not evidence.is_far() and not choices.size:
            header.notes.append(
                f"{grid.word} {data[0].place} alone has only whole numbers, but is read as a "
                f"sample; if it is a header, pass --header {data[0].place}"
            )
    return header


def _above_the_data(rows: list[Row], pattern: Pattern, separator: str, choices: Choices) -> Header:
    header, full = Header(), list[Row]()  # `full` has the rows as wide as the table
    at_top = True  # no row so far could be a damaged sample
    for index, row in enumerate(rows[:HEAD]):
        above = full[-1] if full else None
        if at_top and len(full) > 1 and not any(map(row.cell, pattern.numeric)):
            header.start = row.place  # pandas names the index here, below a header of several rows
        elif _is_wordy(row, above, pattern) or (
            at_top and _is_header(rows[index:], pattern, above, choices)
        ):
            header.rows.append(row)
            full += [row] if _is_full(row, pattern.width, separator) else []
            header.start, at_top = row.place, True
        elif pattern.is_sample(row):
            break
        elif at_top and (pattern.is_title(row) or (header.start and not row.filled and not full)):
            header.start = row.place
        elif row.filled:
            at_top = False
    return header


def _is_wordy(row: Row, above: Row | None, pattern: Pattern) -> bool:
    """Words and no numbers. But below a header, a date or "2.5 V" marks a damaged sample."""
    numbers, words = pattern.count(row)
    full = above and row.filled == above.filled == pattern.width
    damaged = full and any(kind(cell) in (Kind.DATE, Kind.DAMAGED) for cell in row.cells)
    return words > 0 and not numbers and not damaged


def _evidence(
    rows: list[Row], pattern: Pattern, above: Row | None, choices: Choices
) -> HeaderEvidence | None:
    """The evidence on the first row; None if --header 0 or a matrix's size makes it data."""
    if choices.header == 0 or len(rows) in (0, choices.size):
        return None
    samples = [row for row in rows[1 : 1 + SAMPLE] if row.filled]
    return HeaderEvidence(rows[0], samples, pattern, above)


def _is_header(rows: list[Row], pattern: Pattern, above: Row | None, choices: Choices) -> bool:
    if not (evidence := _evidence(rows, pattern, above, choices)):
        return False
    over_names = evidence.whole and pattern.is_names(rows[1])  # 0, 0, 1, 1 over x, y, x, y
    over_matrix = evidence.counting and choices.size is not None
    return evidence.is_header() or (not above and (over_names or over_matrix))


def _may_be_damaged_sample(row: Row, pattern: Pattern) -> bool:
    """The row has a cell like "3 mV" for each number, and a date if the samples have one."""
    names = map(row.cell, pattern.numeric)
    # --out puts an apostrophe before such a name.
    damaged = all(kind(name) is Kind.DAMAGED and not name.startswith("'") for name in names)
    return damaged and (pattern.has_date(row) or not pattern.dated)


def _doubt(grid: Grid, row: Row, above: Row | None, choices: Choices) -> InputError:
    other = above.place if above else 0
    advice = f"pass --header {row.place} if it is a header, and --header {other} if not"
    return InputError(f"{grid.shown(row)}, may be a header or a sample{choices.hint(advice)}")


def _choose_names(rows: list[Row], pattern: Pattern) -> list[Row]:
    """Pick the rows that name the channels, and not a title or a row of units."""

    def repeat(names: list[str]) -> bool:
        names = [names[k] for k in pattern.numeric if k < len(names) and names[k]]
        return len(set(names)) < len(names)

    def merit(row: Row) -> tuple[bool, int, bool, bool]:
        names = set(map(row.cell, pattern.numeric)) - {""}
        lack = pattern.width - len(row.cells)
        return lack in (0, 1), len(names), any(map(is_words, names)), not lack

    if not (best := max(rows[-3:], key=merit, default=None)):
        return []
    levels = [row for row in rows if len(row.cells) == len(best.cells) and not row.is_lone]
    # "Close" over "AAPL": neither row tells the columns apart, but both together do.
    joint = levels and repeat(unmerged(best.cells)) and not repeat(_joined(levels))
    return levels if joint else [best]


def _is_full(row: Row, width: int, separator: str) -> bool:
    """The row fills every column, or all but one. A longer one between spaces is prose."""
    too_long = row.filled > width and separator == " "
    return row.filled >= width - (not row.is_lone) and not too_long


def _fits(grid: Grid, row: Row, data: list[Row], pattern: Pattern, choices: Choices) -> bool:
    """Whether a row is as long as a header of this table would be, or else is a title."""
    length, width, spaced = len(row.cells), pattern.width, grid.separator == " "
    cause, advice = ", perhaps from commas inside the numbers", ""
    if length + 1 == width == len(pattern.kinds):  # R writes no cell over its row names
        keys = [sample.cell(0) for sample in data if sample.cell(0)]
        numbered = width > 2 and all(map(is_whole, keys)) and len(set(keys)) == len(keys)
        whole = all(is_whole(one.cell(k)) for one in data[:10] for k in pattern.numeric)
        if 0 not in pattern.numeric or pattern.count(row)[0]:
            return True
        if numbered and (not whole or counts_up(keys)):
            return True
        if choices.columns is not None or not (numbered or (width > 2 and not spaced)):
            return False
        cause, advice = "", f"if the first holds row names, pass --columns 2-{width}, and "
    elif _is_full(row, width, grid.separator):
        return True
    elif row.is_lone or grid.separator != "," or length >= width:
        return 2 * row.filled > width and not spaced and not row.is_lone
    raise InputError(
        f"{grid.word} {row.place} names {row.filled} columns, but the rows have {width} cells"
        + cause
        + choices.hint(f"{advice}if it is a title, pass --header 0")
    )


def _with_corner(row: Row, pattern: Pattern) -> Row:
    short = len(row.cells) + 1 == pattern.width == len(pattern.kinds)
    return Row(row.place, ["", *row.cells]) if short else row


def _joined(rows: list[Row]) -> list[str]:
    """A name for each column, from the cells above one another."""
    levels = [unmerged(row.cells) for row in rows[:-1]] + [row.cells for row in rows[-1:]]
    columns = zip(*levels, strict=True)
    return [" ".join(" ".join(map(unescape_name, column)).split()) for column in columns]
