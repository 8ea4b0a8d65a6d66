"""Evidence that a row of numbers is a header. Two pieces settle it, and one leaves a doubt."""

from collections.abc import Sequence

import numpy as np

from regcov.cli.files.cells import Kind, counts_up, is_number, is_whole, is_words, kind, numbers
from regcov.cli.files.doubts import is_far
from regcov.cli.files.grid import Row
from regcov.cli.files.pattern import Pattern

_CHANCE = 0.03  # a row of whole numbers is evidence if a sample has less chance of being one
_ENOUGH = 5  # with fewer samples, a pattern may be a coincidence


class HeaderEvidence:
    """How a row differs from the samples. `above` is the header over it, if there is one."""

    def __init__(
        self, row: Row, samples: list[Row], pattern: Pattern, above: Row | None = None
    ) -> None:
        edge = pattern.edge
        side = [sample.cell(edge) for sample in samples]
        short = len(row.cells) == pattern.width - 1 and is_number(row.cell(0)) and not above
        if short and len(set(side)) == len(side) and (_is_index(side) or row.cell(0) == "0"):
            row = Row(row.place, ["", *row.cells])  # R writes no cell over its row names
        lead = next((k for k, cell in enumerate(row.cells) if is_number(cell)), pattern.width)
        columns = [k for k in pattern.numeric if k >= lead]
        self.cells = cells = [row.cell(k) for k in columns]
        self.others = others = [sample.cell(k) for sample in samples for k in columns]
        self.above, self.enough = above, len(samples) >= _ENOUGH
        fewest = 2 if lead > edge + 1 else 1  # one number among words or gaps says nothing
        self.all_numbers = len(cells) >= fewest and all(map(is_number, cells)) and bool(others)
        self.counting = self.all_numbers and counts_up(cells)
        self.from_zero = self.counting and cells[:2] == ["0", "1"]
        self.long_count = self.counting and len(cells) > 3  # a sample may well be 1, 2, 3
        self.whole = self.all_numbers and all(map(is_whole, cells))
        share = (sum(map(is_whole, others)) + 1) / (len(others) + 2)
        lone_zero = cells == ["0"] and not any(map(is_whole, others))  # pandas' name for a column
        self.only_whole = lone_zero or (self.whole and share ** len(cells) < _CHANCE)
        # Distinct whole numbers without a sign may be years, tickers or station numbers.
        self.codes = self.only_whole and len(set(cells)) == len(cells) and "-" not in "".join(cells)
        self.numbered = counts_up(side) and (side[:1] == ["0"] or not above)
        # The first cell is empty, or is a word where the samples have a date or a number.
        corner = kind(row.cell(edge))
        misplaced = corner is Kind.WORD and pattern.kinds[edge] in (Kind.DATE, Kind.NUMBER)
        self.odd_corner = lead > edge and (not row.cell(edge) or misplaced)
        self.over_index = self.all_numbers and self.odd_corner and _is_index(side)
        names = unmerged(above.cells) if above else []
        pairs = [(names[k], row.cell(k)) for k in columns if k < len(names)]
        # The names above repeat, and with this row under them they no longer do.
        self.tells_apart = len({name for name, _ in pairs}) < len(set(pairs)) == len(pairs)

    def is_header(self) -> bool:
        if self.over_index and (self.only_whole or self.numbered or self.tells_apart):
            return True
        numbers_columns = (self.from_zero or self.long_count) and self.only_whole
        by_count = (self.counting and self.odd_corner) or numbers_columns
        return by_count and not self.above  # under a header, the first sample is expected

    def is_in_doubt(self) -> bool:
        if self.above:
            return self.only_whole and self.tells_apart
        if self.from_zero or self.over_index or (self.codes and self.is_far()):
            return True
        unusual = self.only_whole or self.long_count
        return unusual and self.enough and _is_rising(self.cells)

    def is_far(self) -> bool:
        table = numbers(self.cells + self.others).reshape(-1, len(self.cells))
        return len(self.cells) > 1 and is_far(table[np.isfinite(table).all(axis=1)])


def unmerged(names: list[str]) -> list[str]:
    """Repeat each name over the empty cells after it, which a merged cell leaves."""
    last = ""
    return [last := name or last for name in names]


def _is_index(cells: list[str]) -> bool:
    keys = [cell for cell in cells if cell]  # a sheet's merged cells leave some empty
    rising = len(keys) >= _ENOUGH and _is_rising(keys)
    return all(map(is_words, keys)) or all(map(is_whole, keys)) or rising


def _is_rising(cells: Sequence[str]) -> bool:
    values = numbers(cells).real
    return len(values) > 1 and bool((values[1:] > values[:-1]).all())
