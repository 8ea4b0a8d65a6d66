"""The signs that a row of numbers is a header and no sample."""

from itertools import pairwise

import numpy as np

from regcov.cli.files.cells import Kind, counts_up, is_number, is_whole, is_words, kind, number
from regcov.cli.files.doubts import is_far
from regcov.cli.files.pattern import Pattern

_CHANCE = 0.03  # under which it is no accident that one row alone has only whole numbers


class Signs:
    """The ways in which a row of numbers is unlike the samples, as a header would be."""

    def __init__(self, row: list[str], samples: list[list[str]], pattern: Pattern) -> None:
        lead = next((k for k, cell in enumerate(row) if is_number(cell)), len(row))
        columns = [k for k in pattern.numeric if k >= lead]
        self.cells = cells = [row[k] for k in columns]
        self.others = [[sample[k] for k in columns] for sample in samples]
        self.side = side = [sample[0] for sample in samples]
        self.all_numbers = len(cells) > (lead > 1) and all(map(is_number, cells))
        self.counting, self.indexed = counts_up(cells), counts_up(side)
        self.from_zero = self.counting and cells[:2] == ["0", "1"]
        keys = [cell for cell in side if cell]  # a sheet's merged cells leave some empty
        self.labelled = bool(keys) and all(map(is_words, keys))
        self.keyed = self.labelled or all(map(is_whole, keys)) or _is_clock(keys)
        # The first cell is empty, or is a word where the samples have a date or a count.
        undated = 0 in pattern.dated and kind(row[0]) is not Kind.DATE
        self.odd_corner = lead > 0 and (not row[0] or self.indexed or undated)
        self.whole = all(map(is_whole, cells))
        flat = [cell for sample in self.others for cell in sample]
        share = (sum(map(is_whole, flat)) + 1) / (len(flat) + 2)
        self.only_whole = self.whole and share ** len(cells) < _CHANCE
        # As tickers, years and station numbers are.
        self.codes = self.only_whole and len(set(cells)) == len(cells) and "-" not in "".join(cells)

    def is_rising(self) -> bool:
        rising = all(float(a) < float(b) for a, b in pairwise(self.cells))
        return rising and len(self.cells) > 1 and len(self.others) >= 5

    def is_far(self) -> bool:
        values = [[number(cell) for cell in row] for row in (self.cells, *self.others)]
        table = np.array(values, dtype=complex)  # where None becomes NaN
        return len(self.cells) > 1 and is_far(table[np.isfinite(table).all(axis=1)])


def _is_clock(cells: list[str]) -> bool:
    values = np.array([number(cell) for cell in cells], dtype=complex).real
    return len(values) >= 5 and bool((np.diff(values) > 0).all())
