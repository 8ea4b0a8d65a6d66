"""What one cell of text holds: a number, a gap, or words."""

import re
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from regcov.cli.files.table import Array

_REAL = r"(?:\d++(?:[.,]\d*+)?|[.,]\d++)(?:[eEdD][+-]?\d++)?"  # possessive, for speed
IMAGINARY = rf"{_REAL}\*?[ijIJ]m?"
_PLAIN = re.compile(rf"[+-]?{_REAL}")
_COMPLEX = re.compile(rf"(?:([+-]?{_REAL})\s*(?=[+-]))?(\+?\s*-?)\s*({_REAL})\*?[ijIJ]m?")
_GROUPED = re.compile(
    r"(?P<whole>[+-]?[1-9]\d{0,2}(?P<group>[,.'’\xa0\u202f\u2009])\d{3}(?:(?P=group)\d{3})*)"
    r"(?:(?!(?P=group))(?P<mark>[.,])(?P<fraction>\d+))?"
)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_SIGNS = str.maketrans("−–－＋．（）", "---+.()")

_ERROR = r"#(?:N/A|NV|[A-Z/0]+[!?])"  # in a spreadsheet
UNCOMPUTED = "#FORMULA!"  # stands for a sheet's formula that has no stored value
# A row that starts with a spreadsheet's #DIV/0! or ##### is data.
COMMENT = re.compile(rf"\s*(?!{_ERROR}|##+[,;\t])(?:[#%]+|//|```|sep=.\s*$)")
# Labels of summary rows. A group is named for the NumPy functions that compute its rows.
SUMMARY = re.compile(
    r"(?i)(?:(?P<sum>(?:grand |sub)?totals?|sum|summe)|(?P<mean>mean|average)|(?P<sum_mean>all)"
    r"|(?P<median>median)|(?P<std>std|stdev)|(?P<min>min)|(?P<max>max)):?"
)
# Case matters: Na is sodium, and nA a unit.
_GAP = re.compile(rf"|[?.]|NA|N/A|n/a|<NA>|NULL|null|None|{_ERROR}|[+-]?(?i:nan|inf|infinity)")
_DATE = re.compile(r"\d+(?:[-/:]\d+)+(?:[ T:.,+Z-].*)?|\d{1,4}\.\d\d?\.\d{2,4}(?:[ T,].*)?")
_NEARLY_NUMBER = re.compile(
    r"(?!\[\d*,\d*\]$)"  # how R prints the number of a row or a column
    r"[-+(\[{<>~'\s]*(?:"
    r"[$€£¥]\s*-?\d.*"  # money
    r"|\d*[.,]\d.*"  # a fraction, then anything
    r"|\d+(?:\s*[%$€£¥]|\s[^\W\d]{1,3})"  # a whole number with a unit
    r"|\d[-+\d\s.,;|()\[\]{}*eEijI]*"  # numbers run together
    r")"
)


class Kind(Enum):
    NUMBER = auto()
    GAP = auto()  # empty, NA and the like
    DATE = auto()  # or a time of day
    DAMAGED = auto()  # nearly a number, as "$1.50" is
    WORD = auto()


def kind(text: str) -> Kind:
    """What a trimmed cell holds."""
    if _DATE.fullmatch(text) and text[-1] not in "ijIJm":  # 1-2.5i is no date
        return Kind.DATE
    if is_gap(text):
        return Kind.GAP
    if is_number(text):
        return Kind.NUMBER
    return Kind.DAMAGED if _NEARLY_NUMBER.fullmatch(text) else Kind.WORD


def number(text: str) -> float | complex | None:
    """The number in a trimmed cell. A lone comma or point is taken as the decimal mark.

    Brackets go round complex numbers only: "(2.5)" is an accountant's −2.5, and is not read.
    """
    if not text.isascii():
        text = text.translate(_SIGNS)
    if _PLAIN.fullmatch(text):
        return _float(text)
    inner = text[1:-1].strip() if text[:1] == "(" and text[-1:] == ")" else text
    if match := _COMPLEX.fullmatch(inner):
        real, sign, imaginary = match.groups("0")
        return complex(_float(real), -_float(imaginary) if "-" in sign else _float(imaginary))
    if match := _GROUPED.fullmatch(text):
        return float(f"{match['whole'].replace(match['group'], '')}.{match['fraction'] or 0}")
    return None


def numbers(cells: Sequence[str]) -> Array:
    """The number in each cell, or NaN."""
    try:
        if "_" in "".join(cells):
            raise ValueError("Python would read the label 1_2 as twelve")
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return np.array([np.nan if value is None else value for value in map(number, cells)])


def _float(text: str) -> float:
    return float(text.replace(",", ".").replace("d", "e").replace("D", "e"))


def is_number(text: str) -> bool:
    return number(text) is not None


def is_gap(text: str) -> bool:
    """The cell is empty, or says that it has no finite value."""
    return _GAP.fullmatch(text) is not None


def is_words(text: str) -> bool:
    return not is_gap(text) and not is_number(text)


def is_whole(text: str) -> bool:
    """The cell is a whole number, written with no decimal mark."""
    return text.removeprefix("-").isdecimal()


def counts_up(cells: Sequence[str]) -> bool:
    """The cells are 0, 1, 2 … or 1, 2, 3 …"""
    return any(list(cells) == [str(first + k) for k in range(len(cells))] for first in (0, 1))


def is_odd_label(text: str) -> bool:
    """A row with this label may be a total or a comment, and not a sample."""
    return bool(SUMMARY.fullmatch(text) or COMMENT.match(text))


def is_damaged_number(text: str) -> bool:
    """The cell cannot be read, but is surely no label: "$1.50", "2.5 mV", "1;2"."""
    return kind(text) is Kind.DAMAGED


def doubtful_mark(text: str) -> str | None:
    """The mark in "1,234" or "1.234", which may be a decimal mark or a thousands separator."""
    match = _AMBIGUOUS.fullmatch(text.translate(_SIGNS))
    return match[1] if match else None


def proven_mark(text: str) -> str | None:
    """The decimal mark that a cell shows its writer to use."""
    if doubtful_mark(text) or not is_number(text):
        return None
    if match := _GROUPED.fullmatch(text.translate(_SIGNS)):
        return match["mark"] or {",": ".", ".": ","}.get(match["group"])
    return "," if "," in text else "." if "." in text else None


def escape_name(name: str) -> str:
    """Put an apostrophe before a name that would be taken for a formula or a number."""
    numeric = not is_words(name) or is_damaged_number(name)
    return f"'{name}" if numeric or name.startswith(tuple("=+-@'")) else name


def unescape_name(text: str) -> str:
    return text[1:] if escape_name(text[1:]) == text else text
