"""Notes on what is read as data, but may not be."""

import re
from itertools import compress, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from regcov.cli.files.columns import Column
from regcov.cli.files.indices import resembles_index
from regcov.cli.files.table import Choices, Table, ranges

_FAR = 5  # times the distance from the median within which nine samples in ten lie
_LOOK = 1000  # rows that the first one is compared with
_PARTS = list(product(["real", "re", "i"], ["imag", "im", "q"]))  # as in I0 and Q0


def is_far(values: NDArray[Any]) -> bool:
    """Whether the first row is far out of line with the others, in the channels' mean square."""
    first, rest = values[:1], values[1 : _LOOK + 1]
    if len(rest) < 3:
        return False
    with np.errstate(all="ignore"):
        centre = np.median(rest, axis=0)
        distances = abs(rest - centre)
        usual = np.quantile(distances, 0.9, axis=0)
        usual = np.where(usual > 0, usual, distances.max(axis=0))  # a channel that mostly rests
        ratios = (abs(first - centre) / usual)[:, usual > 0]
        return bool(ratios.size and (ratios**2).mean() > _FAR**2)


def doubts(table: Table, channels: list[Column], choices: Choices) -> list[str]:
    notes = _first_row(table, choices) + _last_row(table)
    if choices.columns is None:
        notes += _indices(table, channels)
    if not (choices.iq or np.iscomplexobj(table.values)) and named_pairs(channels):
        options = iq_options(channels)
        notes.append(f"the names suggest real and imaginary parts; {options} reads them so")
    return notes


def _first_row(table: Table, choices: Choices) -> list[str]:
    if not is_far(table.values):
        return []
    places = table.rows.places[table.present]
    note = f"{table.rows.word} {places[0]} is far out of line, but is read as the first sample"
    if table.rows.word == "column":  # with --transpose, --rows still counts lines
        return [note]
    header = f" or --header {places[0]}" if table.rows.word != "row" and not table.names else ""
    return [f"{note}; if it is no sample, pass --rows {choices.rows_from(places[0] + 1)}{header}"]


def _last_row(table: Table) -> list[str]:
    """A total without a label, or with one in another language."""
    last, rest = table.values[-1], table.values[:-1]
    with np.errstate(all="ignore"):
        if len(rest) < 3 or not last.all() or not np.allclose(rest.sum(axis=0), last, 1e-6, 0):
            return []
    place = table.rows.places[table.present][-1]
    return [f"{table.rows.word} {place} is the sum of the others, but is read as a sample"]


def _indices(table: Table, channels: list[Column]) -> list[str]:
    odd = [resembles_index(table.values[:, k], column.name) for k, column in enumerate(channels)]
    if not (titles := [column.title for column in compress(channels, odd)]):
        return []
    listed = ", ".join(titles[:3]) + (f" and {len(titles) - 3:,} more" if len(titles) > 3 else "")
    others = [column.index + 1 for column, is_odd in zip(channels, odd, strict=True) if not is_odd]
    spans = ranges(others, len(others)).replace(" ", "") if others else "LIST"
    if any(column.name.isdecimal() for column in channels):  # a lone 5 could be taken for a name
        spans = re.sub(r"(?<![\d-])\d+(?![\d-])", r"\g<0>-\g<0>", spans)
    return [
        f"read as data what looks like an index or a clock: {listed}; to leave that out, pass "
        f"--columns {spans}"
    ]


def named_pairs(channels: list[Column]) -> list[int]:
    """The columns' numbers, each real part before its imaginary one, if all names pair up so."""
    numbers = {column.name.lower(): column.index + 1 for column in channels}
    order = [
        number
        for name in numbers
        for real, imaginary in _PARTS
        for found in re.finditer(real, name)
        if (partner := name[: found.start()] + imaginary + name[found.end() :]) in numbers
        for number in (numbers[name], numbers[partner])
    ]
    return order if len(order) == len(set(order)) == len(channels) else []


def iq_options(channels: list[Column]) -> str:
    """The options that pair the columns as their names say."""
    order = named_pairs(channels)
    if order in ([], [column.index + 1 for column in channels]):
        return "--iq"
    return f"--iq --columns {','.join(map(str, order))}"
