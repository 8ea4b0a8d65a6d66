"""Split a text file into cells: its encoding, its comments and its separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

from regcov import InputError
from regcov.cli.files.cells import IMAGINARY, SHEET_ERROR, is_damaged_number, is_number
from regcov.cli.files.grid import Grid, Record, gather
from regcov.cli.files.table import ranges

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SEPARATORS = "\t;|, "  # the later ones also occur inside cells
# A row that starts with a spreadsheet's #DIV/0! or ##### is data.
_COMMENT = re.compile(rf"\s*(?!{SHEET_ERROR}|##+[,;\t])(?:[#%]+|//|```|sep=.\s*$)")
_OCTAVE_TYPE = re.compile(r"# type: (.*)")
_PAIR = re.compile(r"\(\s*([^\s,()]+)\s*,\s*\+?([^\s,()]+)\s*\)")  # of Fortran, C++ and Octave
_SPACED_SIGN = re.compile(rf"(?<=[\d.]) *([+-]) +(?={IMAGINARY})")
_LOOSE_PART = re.compile(rf"(?<=[\d.]) +([+-])(?={IMAGINARY})")
_SPACED_THOUSANDS = re.compile(r"-?\d{1,3}( \d{3})+([.,]\d+)?")
_WORD = re.compile(r'"([^"]*)"|(\([^()]*\)(?!\S)|\S+)')


def find_encoding(data: bytes) -> tuple[str, list[str]]:
    """The encoding, and a note if it is a guess. Digits are the same in every code page."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding, []
    start = data[:1000]
    for encoding, high in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high.count(0) > 0.8 * len(high) and start.count(0) <= len(high) + 2:
            return encoding, []
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > 2 + len(start) // 50:
        raise InputError("it is not text, .npy, .npz, .mat or .xlsx")
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252", ["not UTF-8, so read as Windows-1252; if names look wrong, see --encoding"]
    return "utf-8", []


def read_text(data: bytes, encoding: str | None) -> Grid:
    encoding, notes = (encoding, []) if encoding else find_encoding(data)
    comments: dict[int, str] = {}

    def lines() -> Iterator[str]:
        """The lines, with comments blanked so that the others keep their numbers."""
        for place, line in enumerate(io.TextIOWrapper(io.BytesIO(data), encoding, "replace"), 1):
            line = line.strip("\ufeff\x1a")
            if _COMMENT.match(line):
                comments[place] = line
                line = "\n"
            yield line

    sample = list(islice((line for line in lines() if line.strip()), 1000))
    _refuse_displays(sample, comments.values())
    separator = _find_separator(sample[len(sample) // 2 :][-30:])
    loose = any(match[1] == "+" for line in sample for match in _LOOSE_PART.finditer(line[:999]))
    grid = gather(_split(lines(), separator, loose), "line")
    if not len(grid):
        raise InputError("it is empty")
    first, last = grid.rows.places[[0, -1]]
    if inside := [place for place in comments if first < place < last]:
        notes.append(f"skipped comments at line{'s' * (len(inside) > 1)} {ranges(inside)}")
    above = _COMMENT.sub("", comments.get(first - 1, ""), count=1)
    caption = [cell.strip() for _, row in _split([above], separator) for cell in row]
    return replace(grid, separator=separator, caption=caption, notes=notes)


def _refuse_displays(sample: list[str], comments: Iterable[str]) -> None:
    """Refuse text that looks like one table but is not."""
    kinds = [match[1].strip() for line in comments if (match := _OCTAVE_TYPE.match(line))]
    if len(kinds) > 1 or (kinds and re.search("diagonal|sparse|range|cell|struct|int", kinds[0])):
        raise InputError("it is in Octave's text format, with no single full matrix: use save -v7")
    if any(re.fullmatch(r"\s*1\.0+e[+-]\d+ \*\s*", line) for line in sample):
        raise InputError("it is MATLAB's display, with a common factor: save it with writematrix")


def _find_separator(sample: list[str]) -> str:
    """The first that splits the lines into numbers and leaves few of them in pieces."""
    sample = [line[:2000] for line in sample]
    found: dict[str, int] = {}
    for separator in _SEPARATORS:
        if separator != " " and 2 * sum(separator in line for line in sample) < len(sample):
            continue
        rows = (row for line in sample for _, row in _split([line], separator))
        cells = [cell.strip() for row in rows for cell in row]
        runs = [cell for cell in cells if " " in cell and all(map(is_number, cell.split()))]
        if separator == "\t" and runs:  # spaces separate too, unless they set off thousands
            return "\t" if any(map(_SPACED_THOUSANDS.fullmatch, runs)) else " "
        unsplit = sum(
            is_damaged_number(c) or any(other in c for other in found)
            for c in cells
            if not is_number(c)
        )
        found[separator] = sum(map(is_number, cells))
        if found[separator] > 4 * unsplit:
            return separator
    return max(found, key=found.__getitem__)


def _split(lines: Iterable[str], separator: str, loose: bool = False) -> Iterator[Record]:
    if separator == " ":
        for place, line in enumerate(lines, 1):
            if row := _words(line, loose):
                yield place, row
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    place = 1
    try:
        for row in reader:
            if reader.line_num > place and _swallows_rows(row, separator):
                raise InputError(f"line {place} opens a quotation that it does not close")
            if row:
                yield place, row
            place = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"line {place} cannot be split; is a quotation left open? {error}"
        ) from error


def _swallows_rows(row: list[str], separator: str) -> bool:
    """A quoted cell may hold a line break, but a stray quote takes in the rows below it."""
    later = (line.split(separator) for cell in row for line in cell.split("\n")[1:])
    return any(len(cells) > 1 and any(is_number(cell.strip()) for cell in cells) for cells in later)


def _words(line: str, loose: bool) -> list[str]:
    """Split at white space, but not inside quotes or a complex number."""
    if "(" in line and "," in line and not _PAIR.sub("", line).strip():
        return [f"{real}+{imaginary}j" for real, imaginary in _PAIR.findall(line)]
    if "+ " in line or "- " in line:
        line = _SPACED_SIGN.sub(r"\1", line)
    if loose:  # the file writes "1 +2i", so its "1 -2i" is one number too
        line = _LOOSE_PART.sub(r"\1", line)
    if '"' in line or "( " in line or " )" in line:
        return [inside or word for inside, word in _WORD.findall(line)]
    return line.split() if line.isascii() else re.findall(r"\S+(?:[\xa0\u202f]\d{3}\S*)*", line)
