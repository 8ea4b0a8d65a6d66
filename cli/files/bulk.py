"""Give the long part of a text file to NumPy's parser.

It keeps only plain rows: finite numbers where the first rows have numbers, and labels or dates
where they have those. It hands back every other line, to be read as the first rows were. So a long
file gets the same answers and refusals as a short one.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import compress, islice
from typing import Any

import numpy as np

from regcov.cli.files.cells import Kind, is_odd_label, kind, number
from regcov.cli.files.grid import Row
from regcov.cli.files.limits import require_entries
from regcov.cli.files.marks import only_mark
from regcov.cli.files.pattern import Pattern
from regcov.cli.files.table import Array, Choices, Places

Line = tuple[int, str]  # its number, and its text
_BLOCK_CELLS = 2**14  # cells parsed at once; a ragged line slows only its own block
_SWAP_MARKS = str.maketrans(".,", ",.")


class Parser:
    def __init__(self, pattern: Pattern, separator: str, choices: Choices) -> None:
        self.pattern, self.separator, self.choices = pattern, separator, choices
        self.width, self.mark = len(pattern.kinds), self._mark(pattern.sample)
        cells = (row.cell(k) for row in pattern.sample for k in pattern.numeric)
        self.dtype = complex if any(isinstance(number(cell), complex) for cell in cells) else float
        others = set(range(self.width)) - set(pattern.numeric)
        self.labels: Any = {k: partial(self._label, pattern.kinds[k]) for k in others}
        self.careful = self.labels | dict.fromkeys(pattern.numeric, self._number)
        self.kept_places, self.kept = bytearray(), {k: bytearray() for k in pattern.numeric}

    def suits(self, rows: list[Row]) -> bool:
        """Whether these first rows settle the decimal mark and include the header."""
        sure = self.mark not in (None, self.separator) and self.mark == self._mark(rows)
        return sure and (self.choices.header or 0) < rows[-1].place

    def sift(self, lines: Iterator[Line]) -> Iterator[Iterator[Line]]:
        """Keep the plain lines, and yield the others of each block."""
        count = 0
        while block := list(islice(lines, 1 + _BLOCK_CELLS // self.width)):
            places, texts = [place for place, _ in block], [line for _, line in block]
            plain = ~np.fromiter(map(str.isspace, texts), bool)
            values = self._parse(list(compress(texts, plain.tolist())))
            # pandas' 0, 1, 2 may be the header of a second table.
            good = np.isfinite(values).all(axis=1) & (values != np.arange(self.width)).any(axis=1)
            plain[plain], values = good, values[good]
            require_entries((count := count + len(values), self.width))
            self.kept_places += np.array(places, np.intp)[plain].tobytes()
            for k, column in self.kept.items():
                column += values[:, k].tobytes()
            yield compress(block, (~plain).tolist())

    def places(self) -> Places:
        return np.frombuffer(self.kept_places, np.intp)

    def columns(self) -> dict[int, Array]:
        return {k: np.frombuffer(self.kept.pop(k), self.dtype) for k in self.pattern.numeric}

    def _mark(self, rows: list[Row]) -> str | None:
        cells = [row.cell(k) for row in rows if not row.comment for k in self.pattern.numeric]
        return only_mark(cells, self.separator, self.choices)

    def _parse(self, lines: list[str]) -> Array:
        """A row for each line. A line that is not plain gets NaN; if unsure, every line does."""
        shape, separator = (len(lines), self.width), self.separator.strip(" ") or None
        if self.mark == ",":
            lines = [line.translate(_SWAP_MARKS) for line in lines]
        # NumPy would read an accountant's (2.5) as a complex number.
        safe = self.dtype is float or all(s.count("(") == s.count("j)") for s in lines)
        if lines and not any(line.count('"') % 2 for line in lines if '"' in line):
            for converters in (self.labels, self.careful)[not safe :]:
                with suppress(ValueError):
                    values = np.loadtxt(
                        lines, self.dtype, None, separator, converters, ndmin=2, quotechar='"'
                    )
                    if values.shape == shape:
                        return values
        return np.full(shape, np.nan)

    def _number(self, cell: str) -> float | complex:
        with suppress(ValueError):
            return np.nan if "_" in cell else float(cell)
        value = None if self.dtype is float or "," in cell else number(cell.strip())
        return value if isinstance(value, complex) else np.nan

    def _label(self, usual: Kind, cell: str) -> float:
        """0 for an ordinary label, and NaN for a cell that the slow reader must examine."""
        cell = (cell.translate(_SWAP_MARKS) if self.mark == "," else cell).strip()
        plain = kind(cell) is usual and not (usual is Kind.WORD and is_odd_label(cell))
        return 0 if plain else np.nan
