"""Small draws that the strategies share, and the record of the hard classes drawn.

Hypothesis shrinks a choice toward the first option, so the plainest option always comes first.
Entries come from a seeded generator: Hypothesis's own arrays repeat one value, and are degenerate.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real
from typing import TypeVar

import numpy as np
from hypothesis import event
from hypothesis import strategies as st

from regcov import InputError
from regcov.arguments import FIELDS, require_choice, require_count
from regcov.verification.models.algebra import Array

T = TypeVar("T")
Dimension = int | st.SearchStrategy[int] | None

CONDITION = 1e14
DIMENSIONS = st.sampled_from([2, 1, 2, 2, 3, 3, 3, 3, 4, 4, 4, 5, 5, 6, 7, 8])
FAR_EXPONENTS = (-15, 20, 80, -80, 120, -120)
MOST_DECIBELS = 150  # float64 loses the noise below a stronger jammer

_marks: ContextVar[set[str]] = ContextVar("marks")


def mark(label: str) -> None:
    """Note that the case being drawn is in this hard class."""
    event(label)
    _marks.get(set()).add(label)


@contextmanager
def recording_marks() -> Iterator[set[str]]:
    """Collect the hard classes of what is drawn inside the block."""
    labels: set[str] = set()
    token = _marks.set(labels)
    try:
        yield labels
    finally:
        _marks.reset(token)


def settings_of(
    field: str | None, dimension: Dimension, condition: float
) -> st.SearchStrategy[tuple[str, int, float]]:
    """Check the shared keywords now, and draw (field, d, condition) later."""
    fields = FIELDS if field is None else [require_choice("field", field, FIELDS)]
    if dimension is None:
        dimension = DIMENSIONS
    elif not isinstance(dimension, st.SearchStrategy):
        dimension = st.just(require_count("dimension", dimension))
    require_condition(condition)
    return st.tuples(st.sampled_from(fields), dimension, st.just(condition))


def require_condition(condition: object) -> None:
    if not isinstance(condition, Real) or not 1 <= float(condition) < math.inf:
        raise InputError(f"condition must be a finite number of at least 1, not {condition!r}")


def require_decibels(power: object) -> None:
    if not isinstance(power, Real) or not 0 <= float(power) <= MOST_DECIBELS:
        raise InputError(f"jammer_db must be a number from 0 to {MOST_DECIBELS}, not {power!r}")


def pick(draw: st.DrawFn, *options: T) -> T:
    return options[draw(st.integers(0, len(options) - 1))]


def one_in(draw: st.DrawFn, odds: int) -> bool:
    return draw(st.integers(1, odds)) == odds


def generator(draw: st.DrawFn) -> np.random.Generator:
    return np.random.default_rng(draw(st.integers(0, 255)))


def gaussian(rng: np.random.Generator, shape: tuple[int, ...], field: str) -> Array:
    real = rng.standard_normal(shape)
    return real if field == "real" else (real + 1j * rng.standard_normal(shape)) / math.sqrt(2)


def jammers(rng: np.random.Generator, d: int, field: str, decibels: float) -> Array:
    """Steering vectors, as rows: two, or one at d = 2. Each has this power in every channel."""
    angles = rng.uniform(0.1, 0.9, (min(2, max(1, d - 1)), 1)) * np.array([[1], [-1]])[: d - 1 or 1]
    steering = np.exp(1j * np.pi * angles * np.arange(d))  # of a uniform linear array
    if field == "real":
        steering = steering.real + steering.imag
    return np.asarray(10 ** (decibels / 20) * steering)


def noise(draw: st.DrawFn, shape: tuple[int, ...], field: str) -> Array:
    """Gaussian entries, which shrink to small whole numbers other than zero."""
    is_whole = draw(st.integers(0, 5)) == 0
    values = gaussian(generator(draw), shape, field)
    if not is_whole:
        return values
    whole = np.round(3 * values) + 0.0  # no negative zeros
    return np.where(whole == 0, 1, whole)


def scale(draw: st.DrawFn, is_narrow: bool = False) -> float:
    """A power of ten from 1e-120 to 1e120, or from 1e-6 to 1e3 for a narrow format."""
    exponent = pick(draw, 0, 0, 0, 0, 0, 0, 3, -6, *() if is_narrow else FAR_EXPONENTS)
    if abs(exponent) >= 80:
        mark("extreme scale")
    return float(f"1e{exponent}")


def units(draw: st.DrawFn, d: int, condition: float) -> Array:
    """A power of ten for each channel. Together they add `condition` at most to a covariance's."""
    decades = min(pick(draw, 0, 0, 0, 0, 0, 0, 3, 6, 20), int(math.log10(condition) / 2))
    if d == 1 or decades < 1:
        return np.ones(d)
    mark("mixed units")
    rng = generator(draw)
    exponents = rng.permutation([0, decades, *rng.integers(0, decades + 1, d - 2)]) - decades // 2
    return np.array([float(f"1e{exponent}") for exponent in exponents])
