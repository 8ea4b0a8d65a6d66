"""Give the long part of a text file to NumPy's parser.

It keeps only plain rows: finite numbers where the first rows have numbers, and labels or dates
where they have those. It hands back every other line, to be read as the first rows were. So a long
file gets the same answers and refusals as a short one.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from regcov.cli.files.cells import Kind, kind, number
from regcov.cli.files.dialect import COMMENT
from regcov.cli.files.grid import Bulk, Grid
from regcov.cli.files.limits import require_entries
from regcov.cli.files.marks import only_mark
from regcov.cli.files.pattern import Pattern, find_pattern
from regcov.cli.files.table import Choices
from regcov.cli.files.totals import SUMMARY

_SWAP_MARKS = str.maketrans(".,", ",.")


class BulkParser:
    @staticmethod
    def fitting(head: Grid, choices: Choices) -> "BulkParser | None":
        """A parser for rows like these, unless they leave the decimal mark in doubt."""
        if not (pattern := find_pattern(head)) or (choices.header or 0) >= head.rows.places[-1]:
            return None
        mark = only_mark((head.cells[:, k] for k in pattern.numeric), head.separator, choices)
        if mark in (None, head.separator) or head.lengths[-1] < pattern.width:
            return None
        return BulkParser(pattern, int(np.median(head.lengths[len(head) // 2 :])), str(mark))

    def __init__(self, pattern: Pattern, width: int, mark: str) -> None:
        self.width, self.mark, self.separator = max(width, pattern.width), mark, pattern.separator
        self.numeric = [k for k in pattern.numeric if k < self.width]
        cells = (row[k] for row in pattern.sample for k in self.numeric)
        self.dtype = complex if any(isinstance(number(cell), complex) for cell in cells) else float
        self.labels: dict[Any, Callable[[str], Any]] = {
            k: partial(self._label, pattern.kinds[k]) for k in range(self.width)
        }
        self.careful: dict[Any, Callable[[str], Any]] = self.labels | dict.fromkeys(
            self.numeric, self._number
        )
        self.labels = {k: read for k, read in self.labels.items() if k not in self.numeric}
        self.places, self.columns = bytearray(), {k: bytearray() for k in self.numeric}

    def take(self, block: list[tuple[int, str]]) -> list[tuple[int, str]]:
        """Keep the plain ones of these numbered lines, and return the others."""
        plain = np.array([not line.isspace() for _, line in block])
        values = self._parse([line for _, line in compress(block, plain.tolist())])
        if values is None:
            return block
        # pandas' 0, 1, 2 may be the header of a second table.
        good = np.isfinite(values).all(axis=1) & (values != np.arange(self.width)).any(axis=1)
        plain[plain] = good
        self.places += np.array([place for place, _ in block], np.intp)[plain].tobytes()
        require_entries((len(self.places) // np.dtype(np.intp).itemsize, self.width))
        values = values[good]
        for k, column in self.columns.items():
            column += values[:, k].tobytes()
        return list(compress(block, (~plain).tolist()))

    def bulk(self) -> Bulk:
        """Hand over what was kept."""
        columns = {k: np.frombuffer(self.columns.pop(k), self.dtype) for k in self.numeric}
        return Bulk(np.frombuffer(self.places, np.intp), columns)

    def _parse(self, lines: list[str]) -> NDArray[Any] | None:
        """A row for each line, with NaN in the odd ones; None if they cannot be told apart."""
        if not lines or any(line.count('"') % 2 for line in lines if '"' in line):
            return None
        if self.mark == ",":
            lines = [line.translate(_SWAP_MARKS) for line in lines]
        # NumPy would read an accountant's (2.5) as a complex number.
        safe = self.dtype is float or all(s.count("(") == s.count("j)") for s in lines)
        for converters in (self.labels, self.careful)[not safe :]:
            with suppress(ValueError):
                values = np.loadtxt(
                    lines,
                    self.dtype,
                    comments=None,
                    delimiter=self.separator.strip(" ") or None,
                    converters=converters,
                    ndmin=2,
                    quotechar='"',
                )
                return values if values.shape == (len(lines), self.width) else None
        return None

    def _number(self, cell: str) -> float | complex:
        with suppress(ValueError):
            return np.nan if "_" in cell else float(cell)
        value = None if self.dtype is float or "," in cell else number(cell.strip())
        return value if isinstance(value, complex) else np.nan

    def _label(self, usual: Kind, cell: str) -> float:
        """0 for a cell like those above it, and NaN for one that needs a look."""
        cell = (cell.translate(_SWAP_MARKS) if self.mark == "," else cell).strip()
        found = kind(cell)
        if found is Kind.WORD and (SUMMARY.fullmatch(cell) or COMMENT.match(cell)):
            return np.nan
        return 0 if found is usual else np.nan
