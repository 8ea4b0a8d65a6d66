"""Samples, with the flaws of real data."""

from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st

from regcov.verification.models.algebra import Array
from regcov.verification.strategies import matrices, parts
from regcov.verification.strategies.parts import CONDITION, Dimension, mark, one_in, pick


def samples(
    *, field: str | None = None, dimension: Dimension = None, condition: float = CONDITION
) -> st.SearchStrategy[Array]:
    """(N, d) arrays, one sample a row, at any scale and in mixed units.

    They may have N < d, heavy tails, outliers, duplicated rows, a zero row or a deficient rank.
    `condition` bounds the population's covariance; the sample's own may be singular.
    """
    drawn = parts.settings_of(field, dimension, condition).flatmap(lambda given: datasets(*given))
    return drawn.map(lambda dataset: dataset.rows)


@dataclass(frozen=True)
class Dataset:
    """Samples, and what a problem needs to know of how they were made."""

    rows: Array
    scatter: Array  # the population's covariance, before `units` and `scale`
    units: Array
    scale: float
    condition: float  # what the units leave for a covariance's spectrum
    rank: int


@st.composite
def datasets(draw: st.DrawFn, field: str, d: int, condition: float, ample: bool = False) -> Dataset:
    """`ample` asks for more rows than channels, and for full rank."""
    units, condition = matrices.units_and_rest(draw, d, condition)
    values, vectors = matrices.spectrum(draw, d, condition), matrices.unitary(draw, field, d)
    rows = parts.noise(draw, (_count(draw, d, ample), d), field)
    if values.tolist() != list(range(1, d + 1)) or not np.array_equal(vectors, np.eye(d)):
        rows = (rows * np.sqrt(values)) @ vectors.T  # else whole numbers stay readable
    else:
        values = np.ones(d)
    rows = rows * _amplitudes(draw, len(rows))[:, None]
    rows, rank = (rows, d) if ample else _lose_rank(draw, rows)
    rows, scale = _spoil_rows(draw, rows), parts.scale(draw)
    scatter = matrices.from_spectrum(values, vectors)
    return Dataset(rows * units * scale, scatter, units, scale, condition, rank)


def _count(draw: st.DrawFn, d: int, ample: bool) -> int:
    if d > 1 and not ample and one_in(draw, 5):
        mark("N < d")
        return draw(st.integers(1, d - 1))
    return d + pick(draw, 1, d if ample else 0, 2, 3, 4, d + 2, d + 4, d + 7)


def _amplitudes(draw: st.DrawFn, count: int) -> Array:
    shape = pick(draw, "plain", "plain", "plain", "heavy tails", "outliers")
    amplitudes = np.ones(count)
    if shape == "plain" or count == 1:
        return amplitudes
    mark(shape)
    rng = parts.generator(draw)
    if shape == "heavy tails":
        return 1 / np.sqrt(rng.chisquare(1, count))  # makes the rows Cauchy
    amplitudes[rng.permutation(count)[: 1 + count // 6]] = pick(draw, 100, 1e6, 1e-6)
    return amplitudes


def _lose_rank(draw: st.DrawFn, rows: Array) -> tuple[Array, int]:
    d = rows.shape[1]
    if d == 1 or not one_in(draw, 8):
        return rows, d
    mark("deficient rank")
    shape = pick(draw, "dead channel", "copied channel", "average reference")
    if shape == "average reference":
        return rows - rows.mean(axis=1, keepdims=True), d - 1
    rows[:, -1] = 0 if shape == "dead channel" else rows[:, 0]
    return rows, d - 1


def _spoil_rows(draw: st.DrawFn, rows: Array) -> Array:
    if len(rows) > 1 and one_in(draw, 6):
        mark("duplicated rows")
        copies = draw(st.integers(2, min(4, len(rows))))
        chosen = parts.generator(draw).permutation(len(rows))[:copies]
        rows[chosen] = rows[chosen[0]]
    if len(rows) > 1 and one_in(draw, 12):
        mark("a zero row")
        rows[draw(st.integers(0, len(rows) - 1))] = 0
    return rows
