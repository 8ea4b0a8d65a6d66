"""Tell counters and clocks from channels.

A column is left out if its values behave like a counter or a clock, and its name or position
agrees. Row numbers and ordered dates like 20240131 are left out under any name. With less evidence
the column is read, and gets a note.
"""

import re

import numpy as np

from regcov.cli.files.table import Array, Choices, Mask

_COUNTER = re.compile(
    r"(?i)(?=.)(row|sample|obs|case)?[ _.]?(names?|index|idx|id|no|nr|number|#)?\.?"
)
_SAVED_AGAIN = re.compile(r"Unnamed: \d+|\.\.\.1|__index_level_\d+__")  # by pandas, R and Arrow
_DATE = re.compile(r"(?i)date|datum|datetime|timestamp|unix|epoch")
_TIME = re.compile(r"(?i)(t|time|zeit|year|day|seconds?)([ _]?(s|ms|sec|[(\[].*[)\]]))?")
_SYMBOL = re.compile(r"T([ _]?[(\[].*)?|(?i:no)")  # T may be a temperature, and NO a gas
_ENOUGH = 5  # fewer rows may be in order by chance
_LOOK = 1000  # how many rows are examined for a note


def why_index(values: Array, name: str, unnamed: bool, choices: Choices) -> str | None:
    """Why a column is no channel, if so. `unnamed` means that the header starts after it."""
    if np.iscomplexobj(values):
        return None
    known = np.isfinite(values)
    if unnamed or _SAVED_AGAIN.fullmatch(name):
        is_key = _are_whole(values[known]) or _is_ordered(values[known]) or _repeat(values[known])
        return "row names, as R and pandas write them" if is_key or choices.size else None
    if known.sum() < 2:
        return None
    if _counts_rows(values, known, choices):
        return "row numbers"
    values = values if known.all() else values[known]
    if _SYMBOL.fullmatch(name) and not _is_steady(values):
        return None
    if _COUNTER.fullmatch(name) and _are_whole(values) and _is_counter(values):
        return "row numbers"
    if _DATE.fullmatch(name) and (_is_ordered(values) or _are_moments(values, serial=True)):
        return "dates"
    if _are_days(values[:_LOOK]) and _are_days(values) and _is_strict(values):
        return "dates"
    if _TIME.fullmatch(name) and len(values) >= _ENOUGH and np.ptp(values) and _is_ordered(values):
        return "times"
    return None


def resembles_index(values: Array, name: str) -> bool:
    """Whether the name suggests an index, or the values are ordered, evenly spaced or times."""
    named = any(names.fullmatch(name) for names in (_COUNTER, _DATE, _SAVED_AGAIN))
    if (named or name.lower() == "time") and not _SYMBOL.fullmatch(name):
        return True
    top, spread = values[:_LOOK], values[:: max(1, len(values) // _LOOK)]
    if np.iscomplexobj(values) or len(values) < 4 or spread.min() == spread.max():
        return False
    if _is_ordered(spread):
        return len(values) >= _ENOUGH + 3 or _is_steady(top) or _are_moments(spread)
    return len(values) >= _ENOUGH and (_is_steady(top) or (_are_moments(top) and _are_whole(top)))


def _counts_rows(values: Array, known: Mask, choices: Choices) -> bool:
    """The values count up from 0 or 1, apart from the rows that --rows leaves out."""
    first = values[known.argmax()]
    if not 0 <= first <= choices.rows[0][0] or first % 1:
        return False
    steps = np.diff(values[known])
    in_step = (steps == 1) | (steps == np.diff(np.flatnonzero(known)))
    jumps = (~in_step).sum()
    return jumps < len(choices.rows) and (known.sum() >= _ENOUGH or bool(choices.size))


def _is_counter(values: Array) -> bool:
    """No number repeats, and they are either in order or a shuffled range."""
    steps = np.diff(np.sort(values))
    return bool(steps.all() and (_is_ordered(values) or (steps == 1).all()))


def _are_whole(values: Array) -> bool:
    return bool((values == np.round(values)).all())


def _repeat(values: Array) -> bool:
    return 2 * len(np.unique(values)) <= len(values)


def _is_strict(values: Array) -> bool:
    return bool((values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all())


def _is_ordered(values: Array) -> bool:
    """At least nine in ten of the steps that are not zero have the same sign."""
    ups, downs = (values[1:] > values[:-1]).sum(), (values[1:] < values[:-1]).sum()
    return bool(10 * min(ups, downs) <= ups + downs)


def _is_steady(values: Array) -> bool:
    """Over two thirds of the steps are within 10% of the median step, as a clock's are."""
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        usual = np.median(steps)
        return bool(3 * (abs(steps - usual) < abs(usual) / 10).sum() > 2 * len(steps))


def _are_days(values: Array) -> bool:
    """All are written like 20240131."""
    if not 19_000_101 <= values.min() <= values.max() <= 21_001_231:
        return False
    month, day = values // 100 % 100, values % 100
    return _are_whole(values) and bool(((abs(month - 6.5) < 6) & (abs(day - 16) <= 15)).all())


def _are_moments(values: Array, serial: bool = False) -> bool:
    """Days like 20240131, or Unix times from 1990 to 2040 in s, ms, µs or ns.

    With `serial`, also a spreadsheet's count of days from 1950 to 2040.
    """
    spans = [(0.63e9 * 1000**k, 2.21e9 * 1000**k) for k in range(4)]
    spans += [(18e3, 51.2e3)] if serial else []
    return _are_days(values) or any(a < values.min() and values.max() < b for a, b in spans)
