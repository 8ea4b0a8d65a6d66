"""How a text file is written: its encoding, its comments and its separator."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain
from typing import IO

from regcov import InputError
from regcov.cli.files.cells import COMMENT, IMAGINARY, Kind, is_damaged_number, is_number, kind
from regcov.cli.files.source import beginning

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # first, since its mark begins with UTF-16's
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SEPARATORS = "\t;|, "  # the later ones also occur inside cells
_LABEL_OR_COMMENT = re.compile(r"\s*[#%][^\s#%]")
_BROKEN_CELL = re.compile(r'(?<![^\t;|, \n])"(?:[^"]|"")*+"')
_PAIR = re.compile(r"\(\s*([^\s,()]+)\s*,\s*\+?([^\s,()]+)\s*\)")  # of Fortran, C++ and Octave
_SPACED_SIGN = re.compile(rf"(?<=[\d.]) *(?:(\+) +(?=-?{IMAGINARY})|(-) +(?={IMAGINARY}))")
_LOOSE_PART = re.compile(rf"(?<=[\d.]) +([+-])(?={IMAGINARY})")
_SPACED_THOUSANDS = re.compile(r"-?\d{1,3}( \d{3})+([.,]\d+)?")
_DIGIT, _FRACTION = re.compile(r"\d"), re.compile(r"\s*(-0,\d|-?\d+,0\d)")
_WORD = re.compile(r'"([^"]*)"|(\([^()]*\)(?!\S)|\S+)')


@dataclass(frozen=True)
class Dialect:
    separator: str
    loose: bool = False  # the file writes "1 +2i", so its "1 -2i" is one number too
    labelled: tuple[bool, ...] = ()  # where the rows start with a label: which cells are numbers

    def split(self, line: str, later: Iterable[str] = ()) -> list[str]:
        """The cells of a line. A quoted cell with a line break takes lines from `later`."""
        if self.separator == " ":
            return _words(line, self.loose)
        if '"' not in line:
            return line.rstrip("\n").split(self.separator)
        lines = chain([line], later)
        return next(csv.reader(lines, delimiter=self.separator, skipinitialspace=True))

    def is_comment(self, line: str) -> bool:
        """A line like "#4,0.8,-1.1" is no comment if the samples too are a label and numbers."""
        if not COMMENT.match(line):
            return False
        if not self.labelled or not _LABEL_OR_COMMENT.match(line):
            return True
        kinds = [kind(cell.strip()) for cell in self.split(line)]
        pairs = zip(kinds, self.labelled, strict=False)
        fits = all(one is Kind.GAP or (one is Kind.NUMBER) == usual for one, usual in pairs)
        return not (fits and len(kinds) == len(self.labelled) and Kind.NUMBER in kinds)


def find_encoding(stream: IO[bytes]) -> tuple[str, list[str]]:
    """The encoding, and a note if it is a guess. Digits are the same in every code page."""
    start = beginning(stream)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding, []
    for encoding, high in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high.count(0) > 0.8 * len(high) and start.count(0) <= len(high) + 2:
            return encoding, []
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > 2 + len(start) // 50:
        raise InputError(
            "it is not text, nor any format that regcov knows; if it holds raw samples, run "
            'numpy.save("data.npy", numpy.fromfile(FILE, TYPE).reshape(-1, CHANNELS)) in Python'
        )
    try:
        for _ in codecs.iterdecode(iter(lambda: stream.read(2**18), b""), "utf-8"):
            pass
    except UnicodeDecodeError:
        return "cp1252", ["not UTF-8, so read as Windows-1252; if names look wrong, see --encoding"]
    finally:
        stream.seek(0)
    return "utf-8", []


def find_dialect(lines: list[str], decimal: str | None) -> Dialect:
    """Judge by the last of a file's first lines, which lie below any title."""
    rows = [line for line in lines if not COMMENT.match(line)]
    if sum(bool(_DIGIT.search(line)) for line in rows) < 2:  # every label may start with #
        rows = [line for line in lines if _LABEL_OR_COMMENT.match(line) or line in rows]
    whole = _BROKEN_CELL.sub(lambda cell: '"x"' if "\n" in cell[0] else cell[0], "".join(rows))
    rows = whole.split("\n")[:-1] or rows
    rows = [line for line in rows if _DIGIT.search(line)]
    sample = rows[len(rows) // 2 :][-30:]
    loose = any(match[1] == "+" for line in rows for match in _LOOSE_PART.finditer(line[:999]))
    # One column with decimal commas, since whole numbers are not written as -0 or 05.
    whole_lines = 2 * sum(is_number(line.strip()) for line in sample) > len(sample)
    single = whole_lines and (decimal == "," or any(map(_FRACTION.match, rows)))
    dialect = Dialect(";" if single else _find_separator(sample), loose)
    cells = [[cell.strip() for cell in dialect.split(line)] for line in sample]
    labelled = [tuple(map(is_number, row)) for row in cells if row and kind(row[0]) is Kind.WORD]
    labelled = [row for row in labelled if any(row)]
    if 2 * len(labelled) <= sum(any(map(is_number, row)) for row in cells):
        return dialect
    return replace(dialect, labelled=Counter(labelled).most_common(1)[0][0])


def _find_separator(sample: list[str]) -> str:
    """The first separator that splits the lines into numbers, with few cells left unsplit."""
    found: dict[str, int] = {}
    for separator in _SEPARATORS:
        if separator != " " and 2 * sum(separator in line for line in sample) < len(sample):
            continue
        cells = [cell.strip() for line in sample for cell in Dialect(separator).split(line[:2000])]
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


def _words(line: str, loose: bool) -> list[str]:
    """Split at white space, but not inside quotes or a complex number."""
    if "(" in line and "," in line and not _PAIR.sub("", line).strip():
        return [f"{real}+{imaginary}j" for real, imaginary in _PAIR.findall(line)]
    if "+ " in line or "- " in line:
        line = _SPACED_SIGN.sub(r"\1\2", line)
    if loose:
        line = _LOOSE_PART.sub(r"\1", line)
    if '"' in line or "( " in line or " )" in line:
        return [inside or word for inside, word in _WORD.findall(line)]
    return line.split() if line.isascii() else re.findall(r"\S+(?:[\xa0\u202f]\d{3}\S*)*", line)
