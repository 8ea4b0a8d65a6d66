"""Put the channels of any format side by side: the last step of every reader."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress

import numpy as np

from regcov import InputError
from regcov.cli.files.cells import Kind, kind
from regcov.cli.files.columns import Column, columns_option, titles
from regcov.cli.files.doubts import doubts, iq_options
from regcov.cli.files.limits import require_channels
from regcov.cli.files.table import Choices, Mask, Rows, Table
from regcov.text import counted, quoted

_CHUNK = 2048  # rows that are copied at once, so that they stay in the cache
_MOST_LISTED = 30  # how many columns with gaps a message names


def tabulate(
    channels: list[Column], rows: Rows, choices: Choices, faults: Mapping[int, str] = {}
) -> Table:
    """Refuse a row that lacks a number, unless --drop-missing is given or the row is empty."""
    require_channels(count := len(rows.places), len(channels))
    is_complex = any(np.iscomplexobj(column.values) for column in channels)
    values = np.empty((count, len(channels)), complex if is_complex else float)
    present, filled = np.empty(count, bool), 0
    for start in range(0, count, _CHUNK):
        part = slice(start, start + _CHUNK)
        with np.errstate(over="ignore"):  # a long double may become infinite, and is then refused
            block = np.array([column.values[part] for column in channels], values.dtype)
        present[part] = finite = np.isfinite(block).all(axis=0)
        values[filled : (filled := filled + int(finite.sum()))] = block.T[finite]
    empty = np.zeros(count, bool)
    empty[[row for row, fault in faults.items() if not fault]] = True
    faulty = ~present & ~empty
    if faulty.any() and not (choices.drop_missing and filled):
        raise InputError(_refusal(channels, rows, faulty, faults, choices))
    if not filled:
        raise InputError("it has no data rows")
    notes = [
        f"dropped {lost.sum():,} with {what}: {rows.describe(lost)}"
        for lost, what in ((faulty, "a missing or unreadable cell"), (empty, "no cell filled"))
        if lost.any()
    ]
    names = [column.name for column in channels]
    table = Table(values[:filled], names if any(names) else None, rows, present, notes)
    if choices.size is None:
        notes += doubts(table, channels, choices)
    return _paired(table, channels, choices) if choices.iq else table


def _refusal(
    channels: list[Column], rows: Rows, faulty: Mask, faults: Mapping[int, str], choices: Choices
) -> str:
    """A message with the first fault, and advice that fits it."""
    row = int(faulty.argmax())
    such = f"the {faulty.sum():,} such rows" if faulty.sum() > 1 else "that row"
    advice = [] if faulty.all() else [f"--drop-missing leaves out {such}"]
    if not (fault := faults.get(row)):
        column = next(one for one in channels if not np.isfinite(complex(one.values[row])))
        cell = column.cell(row)
        fault = f"{quoted(cell)} is not a finite number" if cell else "the cell is empty"
        fault = f", {column.title}: {fault}"
        if kind(cell) is Kind.DAMAGED:  # dropping rows like (2.5) would drop every loss
            advice = ["write it as a plain number"]
        elif kind(cell) is Kind.GAP and faulty.mean() >= 0.5:  # dropping rows would lose too much
            advice.insert(0, _without_gaps(channels, faulty, choices))
        elif np.isnan(column.values).mean() > 0.5 and len(channels) > 1:
            advice = ["if the column is no channel, choose the others with --columns"]
        elif kind(cell) is not Kind.GAP and row == 0 and not column.name and rows.word != "row":
            advice.insert(0, f"if this is the header, pass --header {rows.places[0]}")
    lead = "every row has a missing or unreadable cell; the first: " if faulty.all() else ""
    hint = choices.hint("; or ".join(advice)) if advice else ""
    return f"{lead}{rows.describe_one(row)}{fault}{hint}"


def _without_gaps(channels: list[Column], faulty: Mask, choices: Choices) -> str:
    """Name the columns that have gaps, and the option that leaves them out."""
    gaps = np.array([not np.isfinite(column.values[faulty]).all() for column in channels])
    listed = titles(compress(channels, gaps), _MOST_LISTED)
    if choices.iq and len(gaps) % 2 == 0:  # a part is of no use without its partner
        gaps = gaps.reshape(-1, 2).any(axis=1).repeat(2)
    if gaps.all():
        return f"there are gaps in {listed}: fill them, or choose fewer channels with --columns"
    option = columns_option(list(compress(channels, ~gaps)), channels)
    return f"there are gaps in {listed}: fill them, or read the other channels with {option}"


def _paired(table: Table, channels: list[Column], choices: Choices) -> Table:
    """Read each channel and the next as a real and an imaginary part."""
    if np.iscomplexobj(table.values):
        raise InputError("its numbers are complex already, so --iq does not apply")
    if len(channels) % 2:
        left_out = "".join(f"; {note}" for note in table.notes)
        raise InputError(
            f"--iq needs pairs of columns, but there are {counted(len(channels), 'channel')}; "
            f"choose the pairs with --columns{left_out}"
        )
    if choices.columns is None and (options := iq_options(channels)) != "--iq":
        raise InputError(
            f"--iq pairs each column with the next, but their names pair otherwise; pass {options}"
        )
    pairs = zip(channels[::2], channels[1::2], strict=True)
    names = table.names and [f"{real.name}+j{imaginary.name}" for real, imaginary in pairs]
    note = f"read {channels[0].title} and {channels[1].title} as real and imaginary part"
    notes = [*table.notes, note + (", and so on" if len(channels) > 2 else "")]
    return replace(table, values=table.values.view(complex), names=names, notes=notes)
