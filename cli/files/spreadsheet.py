"""Read a sheet of an .xlsx workbook as the cells of the CSV that it would be saved as."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import IO, Any

from regcov import InputError
from regcov.cli.files.cells import UNCOMPUTED, doubtful_mark, is_number
from regcov.cli.files.grid import Grid, Row, gather
from regcov.cli.files.interpret import NOT_COMPUTED
from regcov.cli.files.pattern import top_of_table
from regcov.cli.files.table import Choices, Spans
from regcov.cli.files.variables import choose_variable

_LAST_ROW = 2**20  # the format's own limit


def read_sheet(stream: IO[bytes], choices: Choices) -> Grid:
    import openpyxl  # slow to import, and seldom needed

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it does not know
        book = openpyxl.load_workbook(stream, read_only=True)
        wanted = [sheet for sheet in book.worksheets if choices.variable in (None, sheet.title)]
        formulas: dict[str, set[tuple[int, int]]] = {sheet.title: set() for sheet in wanted}
        sheets = {sheet.title: gather(_rows(sheet, formulas[sheet.title])) for sheet in wanted}
        shapes = {name: _extent(sheets.get(name, [])) for name in book.sheetnames}
        size = 1 if choices.size == 1 else None  # a sheet's extent is too rough to match a size
        name, notes = choose_variable(shapes, replace(choices, size=size), "sheet")
        rows = sheets[name]
        if formulas[name]:  # their stored values take a second reading
            sheet = openpyxl.load_workbook(stream, read_only=True, data_only=True)[name]
            rows = gather(_rows(sheet, formulas[name]))
    if not any(row.has_numbers for row in rows):
        raise InputError(f"it has formulas without stored values; {NOT_COMPUTED}")
    by_place = {row.place: row for row in rows}
    # XlsxWriter stores 0 for a formula that it has not computed.
    if {place in by_place and by_place[place].cell(k) for place, k in formulas[name]} == {"0"}:
        notes.append(f"every formula has the stored value 0; if not meant, {NOT_COMPUTED}")
    width = max(row.filled for row in rows)
    rows = gather(Row(row.place, row.cells + [""] * (width - row.filled)) for row in rows)

    def within(spans: Spans) -> list[Row]:
        return [row for row in rows if any(a <= row.place <= b for a, b in spans)]

    return Grid(top_of_table(within, choices) + within(choices.rows), "sheet row", notes=notes)


def _rows(sheet: Any, formulas: set[tuple[int, int]]) -> Iterator[Row]:
    """The rows from the first one in use to the last. Any formula's place joins `formulas`."""
    sheet.reset_dimensions()  # the size that a sheet claims may be far too large, or too small
    last = 0
    for place, cells in enumerate(islice(sheet.iter_rows(), _LAST_ROW), 1):
        formulas.update((place, k) for k, cell in enumerate(cells) if cell.data_type == "f")
        row = Row(place, [_text(cell, (place, k) in formulas) for k, cell in enumerate(cells)])
        if row.filled:
            yield from (Row(empty, []) for empty in range(last + 1 if last else place, place))
            yield Row(last := place, row.cells[: row.filled])


def _text(cell: Any, is_formula: bool) -> str:
    # A formula whose value is "" has None too, but marked as text.
    if cell.data_type == "f" or (is_formula and cell.value is None and cell.data_type == "n"):
        return UNCOMPUTED
    text = "" if cell.value is None else str(cell.value).strip()
    # Add a fourth decimal, so that a stored 1.234 is not taken for 1234.
    return f"{text}0" if isinstance(cell.value, float) and doubtful_mark(text) else text


def _extent(rows: list[Row]) -> tuple[int, int] | None:
    """The size of a sheet's block of numbers, judged by its top."""
    counts = [sum(map(is_number, row.cells)) + row.cells.count(UNCOMPUTED) for row in rows[:1000]]
    return (len(rows) - counts.count(0), max(counts)) if any(counts) else None
