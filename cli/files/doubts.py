"""Notes on what is read as data, but may not be."""

import re
from itertools import compress, product

import numpy as np

from regcov.cli.files.columns import Column, columns_option, titles
from regcov.cli.files.indices import resembles_index
from regcov.cli.files.table import Array, Choices, Table

_FAR = 5  # a far row is this many times further from the median than 90% of the samples
_LOOK = 1000  # how many rows the first ones are compared with
_MOST_FAR = 4  # how many rows at the top may be axes or settings
_PARTS = list(product(["real", "re", "i"], ["imag", "im", "q"]))  # as in I0 and Q0


def is_far(values: Array, count: int = 1) -> bool:
    """Whether each of the first `count` rows is far from the rest, in the channels' mean square."""
    first, rest = values[:count], values[count : _LOOK + count]
    if len(rest) < 3 * count:
        return False
    with np.errstate(all="ignore"):
        centre = np.median(rest, axis=0)
        distances = abs(rest - centre)
        usual = np.quantile(distances, 0.9, axis=0)
        usual = np.where(usual > 0, usual, distances.max(axis=0))  # if mostly constant
        ratios = (abs(first - centre) / usual)[:, usual > 0]
        return bool(ratios.size and (ratios**2).mean(axis=1).min() > _FAR**2)


def doubts(table: Table, channels: list[Column], choices: Choices) -> list[str]:
    notes = _first_rows(table, choices) + _last_row(table)
    if choices.columns is None:
        notes += _indices(table, channels)
    if not (choices.iq or np.iscomplexobj(table.values)) and named_pairs(channels):
        options = iq_options(channels)
        notes.append(f"the names suggest real and imaginary parts; {options} reads them so")
    return notes


def _first_rows(table: Table, choices: Choices) -> list[str]:
    if not (count := next((k for k in range(_MOST_FAR, 0, -1) if is_far(table.values, k)), 0)):
        return []
    far = table.rows[table.present][:count]
    if count == 1:
        note, doubt = "is far out of line, but is read as the first sample", "it is no sample"
    else:
        note, doubt = "are far out of line, but are read as samples", "they are no samples"
    if far.word == "column":  # with --transpose, --rows still counts lines
        return [f"{far.listed()} {note}"]
    last = far.places[-1]
    header = f" or --header {last}" if far.word != "row" and not table.names else ""
    return [f"{far.listed()} {note}; if {doubt}, pass --rows {choices.rows_from(last + 1)}{header}"]


def _last_row(table: Table) -> list[str]:
    """A note if the last row may be a total that has no label, or one in another language."""
    last, rest = table.values[-1], table.values[:-1]
    with np.errstate(all="ignore"):
        if len(rest) < 3 or not last.all() or not np.allclose(rest.sum(axis=0), last, 1e-6, 0):
            return []
    place = table.rows.places[table.present][-1]
    return [f"{table.rows.word} {place} is the sum of the others, but is read as a sample"]


def _indices(table: Table, channels: list[Column]) -> list[str]:
    odd = [resembles_index(table.values[:, k], column.name) for k, column in enumerate(channels)]
    if not any(odd):
        return []
    others = [column for column, is_odd in zip(channels, odd, strict=True) if not is_odd]
    return [
        f"read as data what looks like an index or a clock: {titles(compress(channels, odd), 3)}; "
        f"to leave that out, pass {columns_option(others, channels)}"
    ]


def named_pairs(channels: list[Column]) -> list[int]:
    """The columns' numbers in pairs of real and imaginary parts, if all the names pair up."""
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
