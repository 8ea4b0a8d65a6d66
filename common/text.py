"""Counts, users' words and tables, as text for a terminal."""

from collections.abc import Iterable


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """A user's text with its control characters spelled out, so that no terminal obeys them."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(text: str) -> str:
    return f'"{printable(text if len(text) <= 40 else text[:37] + "...")}"'


def columns(rows: Iterable[Iterable[object]], sides: str = ">") -> str:
    """Rows in aligned columns. `sides` has "<" or ">" for each column; its last one repeats."""
    cells = [list(map(str, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    styles = [f"{sides[min(k, len(sides) - 1)]}{width}" for k, width in enumerate(widths)]
    return "\n".join("  ".join(map(format, row, styles)).rstrip() for row in cells)
