"""Choose one of the named arrays or sheets in a file."""

import math
import re
from collections.abc import Mapping, Sequence

from regcov import InputError
from regcov.cli.files.table import Choices
from regcov.text import printable, quoted

Shapes = Mapping[str, Sequence[int] | None]  # None for what is not numeric
_MOST_LISTED = 30


def choose_variable(shapes: Shapes, choices: Choices, noun: str) -> tuple[str, list[str]]:
    """The one asked for, or else the only one that could be meant, with a note."""
    numeric = {name: tuple(shape) for name, shape in shapes.items() if shape is not None}
    # A scalar is taken for a setting, such as the sample rate, unless a 1 × 1 matrix is wanted.
    least = 1 if choices.size == 1 else 2
    sizes = {name: math.prod(shape) for name, shape in numeric.items() if math.prod(shape) >= least}
    listing = _listing(shapes, sizes)
    if (wanted := choices.variable) is not None:
        if wanted not in shapes:
            raise InputError(f"it has no {noun} {quoted(wanted)} of numbers, only {listing}")
        if wanted not in sizes:
            raise InputError(f"its {noun} {quoted(wanted)} is not a table of numbers")
        return wanted, []
    tables = [name for name in sizes if sum(length > 1 for length in numeric[name]) > 1]
    fitting = [name for name in sizes if numeric[name] == (choices.size, choices.size)]
    candidates = fitting or tables or list(sizes)
    if not candidates:
        only = f", only {listing}" if listing else ""
        raise InputError(f"it has no table: no {noun} of numbers{only}")
    outer = [name for name in candidates if not is_nested(name)] if noun == "variable" else []
    if len(outer) == 1 and all(sizes[name] < sizes[outer[0]] for name in {*candidates} - {*outer}):
        candidates = outer  # the smaller tables in a struct beside it are its settings
    if len(candidates) > 1:
        advice = f"choose with {choices.variable_option}"
        if not fitting and not tables:
            advice = f"if each is a channel, save them as the columns of one table; or {advice}"
        raise InputError(f"it has several {noun}s, {listing}; {advice}")
    others = _listing({name: shapes[name] for name in shapes if name != candidates[0]}, sizes, 5)
    if others or is_nested(candidates[0]):
        beside = f", and not {others}" if others else ""
        return candidates[0], [f"read the {noun} {_name(candidates[0])}{beside}"]
    return candidates[0], []


def is_nested(name: str) -> bool:
    """The name is a path into MATLAB's structs and cells, as run(2).rx{1} is."""
    return outermost(name) != name


def outermost(name: str) -> str:
    return re.split(r"[.({]", name)[0]


def _listing(shapes: Shapes, sizes: Mapping[str, int], most: int = _MOST_LISTED) -> str:
    """The largest first, as the table is likely to be among those."""
    names = sorted(shapes, key=lambda name: -sizes.get(name, 0))
    listed = [
        _name(name) + (f" ({' × '.join(map(str, shape))})" if (shape := shapes[name]) else "")
        for name in names[:most]
    ]
    return ", ".join(listed) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def _name(name: str) -> str:
    """The name is never shortened, since the user may have to type it."""
    return f'"{printable(name[:200])}"'


def refuse_variable(choices: Choices) -> None:
    if choices.variable is not None:
        raise InputError(f"it holds one table, so {choices.variable_option} does not apply")
