"""Turn a grid of cells into a table of numbers."""

import numpy as np

from regcov import InputError
from regcov.cli.files.cells import counts_up, is_whole, is_words
from regcov.cli.files.columns import Column, find_channels, named_columns, read_column
from regcov.cli.files.grid import Grid, commonest, transposed
from regcov.cli.files.header import Layout, find_layout
from regcov.cli.files.limits import MAX_CHANNELS, require_channels
from regcov.cli.files.marks import settle_marks
from regcov.cli.files.table import Choices, Mask, Table, complete
from regcov.text import counted, quoted


def interpret(grid: Grid, choices: Choices) -> Table:
    if choices.transpose:
        grid = transposed(grid)
    if choices.columns is None and (usual := commonest(grid.filled())) > 2 * MAX_CHANNELS:
        require_channels(len(grid), usual)  # now, not after reading so many columns one by one
    layout = find_layout(grid, choices)
    body = layout.body
    names, notes = _names(layout, choices)
    crooked = _crooked_rows(body, len(names))

    def read(index: int) -> Column:
        cells = body.cells[:, index]
        if crooked.any():  # their cells may have slipped, so they say nothing about the column
            cells = np.where(crooked, "", cells)
        return read_column(cells, names[index], f"{body.columns.word} {body.columns.places[index]}")

    if choices.columns is None:
        named = np.array([bool(name) for name in names])
        used = np.flatnonzero((body.cells[:, : len(names)] != "").any(axis=0) | named)
        columns, left_out = find_channels([read(i) for i in range(used[0], used[-1] + 1)], choices)
    else:
        chosen = named_columns(choices.columns, names)
        require_channels(len(body), len(chosen))
        columns, left_out = [read(index) for index in chosen], []
    require_channels(len(body), len(columns))
    columns, marks = settle_marks(columns, body.rows, body.separator, choices)
    values = np.column_stack([column.values for column in columns])
    channels = [column.name for column in columns]
    table = complete(values, channels if any(channels) else None, body.rows)
    table = table.after(grid.notes + layout.notes + notes + left_out + marks)
    faulty = ~np.isfinite(values).all(axis=1)
    if faulty.any():
        fault = _fault(body, columns, crooked, int(faulty.argmax()), choices)
        return table.without(faulty, fault, choices)
    return table


def _names(layout: Layout, choices: Choices) -> tuple[list[str], list[str]]:
    """A name, perhaps empty, for each column of the table, and notes."""
    body, header = layout.body, layout.header or []
    width = commonest(body.lengths) if body.separator else int(body.filled().max())
    if header and len(header) == width - 1 and commonest(body.filled()) == width:
        # R's write.table leaves the row names without a header cell.
        first = body.cells[:1000, 0].tolist()
        numbered = width > 2 and all(map(is_whole, first)) and len(set(first)) == len(first)
        unlike = not all(map(is_whole, body.cells[:10, 1:width].flat))
        if all(map(is_words, first)) or (numbered and (unlike or counts_up(first))):
            return ["", *header], []
        if choices.columns is None and (numbered or (body.separator != " " and width > 2)):
            raise InputError(
                f"the header names {width - 1} columns, but the rows have {width} cells"
                + choices.hint(f"if the first holds row names, pass --columns 2-{width}")
                + (", and if the header is a title, --header 0" if choices.size is None else "")
            )
        return [""] * width, [f"skipped {quoted(' '.join(header))}: too short for a header"]
    return header + [""] * (width - len(header)), []


def _crooked_rows(body: Grid, width: int) -> Mask:
    """Rows with too many or too few cells. In a sheet, cells cannot slip."""
    if not body.separator:
        return np.zeros(len(body), bool)
    filled = body.filled()
    usual = commonest(filled)
    if body.separator == " ":
        return np.asarray(filled != usual)
    return np.asarray((filled > width) | (body.lengths < usual))


def _fault(body: Grid, columns: list[Column], crooked: Mask, row: int, choices: Choices) -> str:
    where = body.rows.describe_one(row)
    if crooked[row]:
        length, usual = body.lengths[row], commonest(body.lengths)
        lacking = f", so column {length + 1} is missing" if length < usual else ""
        return f"{where} has {counted(length, 'cell')} where the others have {usual}{lacking}"
    column = next(column for column in columns if not np.isfinite(column.values[row]))
    cell = column.cells[row]
    fault = f"{quoted(cell)} is not a finite number" if cell else "the cell is empty"
    if is_words(cell) and choices.size is None:
        if np.isnan(column.values).mean() > 0.5:
            fault += "; if the column holds labels, choose the others with --columns"
        elif row == 0 and choices.header is None:
            fault += f"; if this is the header, pass --header {body.rows.places[0]}"
    return f"{where}, {column.title}: {fault}"
