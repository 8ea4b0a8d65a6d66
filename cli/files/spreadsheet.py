"""Read a sheet of an .xlsx workbook as cells of text."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import IO, Any

import numpy as np

from regcov import InputError
from regcov.cli.files.cells import UNCOMPUTED, doubtful_mark, is_number
from regcov.cli.files.grid import Grid, Record, gather
from regcov.cli.files.interpret import NOT_COMPUTED
from regcov.cli.files.pattern import find_pattern, top_of_table, trimmed
from regcov.cli.files.table import Choices
from regcov.cli.files.variables import choose_variable

_LAST_ROW = 2**20  # the format's own limit


def read_sheet(stream: IO[bytes], choices: Choices) -> Grid:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it does not know
        book = _workbook(stream, values=False)
        grids = {
            sheet.title: _grid(sheet, stream)
            for sheet in book.worksheets
            if choices.variable in (None, sheet.title)
        }
    shapes = {name: _extent(grids[name]) if name in grids else None for name in book.sheetnames}
    name, notes = choose_variable(
        shapes, replace(choices, size=1 if choices.size == 1 else None), "sheet"
    )
    grid = grids[name]
    if not find_pattern(grid):
        raise InputError(f"it has formulas without stored values; {NOT_COMPUTED}")
    return replace(_within_rows(grid, choices), notes=notes + grid.notes)


def _workbook(stream: IO[bytes], values: bool) -> Any:
    """With `values`, a formula's cell holds its stored value, and without, the formula."""
    import openpyxl  # slow to import, and seldom needed

    return openpyxl.load_workbook(stream, read_only=True, data_only=values)


def _grid(sheet: Any, stream: IO[bytes]) -> Grid:
    """A sheet is read a second time only if it has formulas."""
    formulas: set[tuple[int, int]] = set()
    grid = gather(_records(sheet, formulas), "sheet row")
    if not formulas:
        return grid
    grid = gather(_records(_workbook(stream, values=True)[sheet.title], formulas), "sheet row")
    rows = dict(zip(grid.rows.places.tolist(), grid.cells, strict=True))
    if not all(row in rows and list(rows[row][k : k + 1]) == ["0"] for row, k in formulas):
        return grid
    # XlsxWriter stores 0 for a formula that it has not computed.
    return replace(
        grid, notes=[f"every formula has the stored value 0; if not meant, {NOT_COMPUTED}"]
    )


def _records(sheet: Any, formulas: set[tuple[int, int]]) -> Iterator[Record]:
    """The rows from the first one in use to the last. Any formula's place joins `formulas`."""
    sheet.reset_dimensions()  # the size that a sheet claims may be far too large, or too small
    last = 0
    for place, row in enumerate(islice(sheet.iter_rows(), _LAST_ROW), 1):
        formulas.update((place, k) for k, cell in enumerate(row) if cell.data_type == "f")
        cells = trimmed([_text(cell, (place, k) in formulas) for k, cell in enumerate(row)])
        if cells:
            yield from ((empty, [""]) for empty in range(last + 1 if last else place, place))
            yield (last := place), cells


def _text(cell: Any, is_formula: bool) -> str:
    if cell.value is None:  # which a formula whose value is "" has too, but marked as text
        return UNCOMPUTED if is_formula and cell.data_type == "n" else ""
    text = str(cell.value)
    # A stored 1.234 is beyond doubt, which a fourth decimal shows.
    return f"{text}0" if isinstance(cell.value, float) and doubtful_mark(text) else text


def _extent(grid: Grid) -> tuple[int, int] | None:
    """The size of a sheet's block of numbers, judged by its top."""
    rows = grid[:1000].cells.tolist()
    counts = [sum(map(is_number, row)) + row.count(UNCOMPUTED) for row in rows]
    if not any(counts):
        return None
    return len(grid) - counts.count(0), max(counts)


def _within_rows(grid: Grid, choices: Choices) -> Grid:
    """The rows of --rows, and the header that belongs to them."""
    places = grid.rows.places
    chosen = choices.selects(places)
    if choices.rows and not choices.transpose:
        if choices.header is not None:
            chosen |= places == choices.header
        elif pattern := find_pattern(grid[chosen]):
            records = zip(places.tolist(), grid.cells.tolist(), strict=True)
            top = top_of_table(records, pattern, choices.rows[0][0])
            chosen |= np.isin(places, [place for place, _ in top])
    return grid[chosen]
