"""Read a sheet of an .xlsx workbook as cells of text."""

import io
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from regcov.cli.files.cells import doubtful_mark, is_number
from regcov.cli.files.grid import Grid, Record, gather
from regcov.cli.files.table import Choices
from regcov.cli.files.variables import choose_variable

_LAST_ROW = 2**20  # the format's own limit


def read_sheet(data: bytes, choices: Choices) -> Grid:
    import openpyxl  # slow to import, and seldom needed

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it does not know
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        grids = {
            sheet.title: gather(_records(sheet), "sheet row")
            for sheet in book.worksheets
            if choices.variable in (None, sheet.title)
        }
    shapes = {name: _extent(grids[name]) if name in grids else None for name in book.sheetnames}
    name, notes = choose_variable(shapes, replace(choices, size=None), "sheet")
    return replace(grids[name], notes=notes)


def _records(sheet: Any) -> Iterator[Record]:
    sheet.reset_dimensions()  # the size that a sheet claims may be far too large, or too small
    for place, row in enumerate(islice(sheet.iter_rows(values_only=True), _LAST_ROW), 1):
        cells = [_text(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield place, cells


def _text(value: object) -> str:
    text = "" if value is None else str(value)
    # A stored 1.234 is beyond doubt, which a fourth decimal shows.
    return f"{text}0" if isinstance(value, float) and doubtful_mark(text) else text


def _extent(grid: Grid) -> tuple[int, int] | None:
    """The size of a sheet's block of numbers, judged by its top."""
    counts = [sum(map(is_number, row)) for row in grid[:1000].cells.tolist()]
    if not any(counts):
        return None
    return len(grid) - counts.count(0), max(counts)
