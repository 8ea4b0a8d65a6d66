"""Samples, with the flaws of real data."""

from dataclasses import dataclass
from operator import itemgetter
from typing import Any, Self

import numpy as np
from hypothesis import strategies as st

from regcov.arguments import require_count
from regcov.catalogue import MATRIX_ARGUMENTS
from regcov.verification.models.algebra import Array, hermitian
from regcov.verification.oracle.formats import format_of, is_in_range, rounded
from regcov.verification.strategies import matrices, parts
from regcov.verification.strategies.parts import CONDITION, Dimension, mark, one_in, pick

Decibels = float | st.SearchStrategy[float] | None
FLOAT32_CONDITION = 1e4  # float32 keeps about three digits of the weakest direction there


def samples(
    *,
    field: str | None = None,
    dimension: Dimension = None,
    condition: float = CONDITION,
    dtype: Any = None,
    size: Dimension = None,
    jammer_db: Decibels = None,
) -> st.SearchStrategy[Array]:
    """(N, d) arrays, one sample a row, at any scale and in mixed units.

    They may have N < d, heavy tails, outliers, duplicated rows, a zero row or a deficient rank.
    `condition` bounds the population's covariance; the sample's own may be singular.
    """
    recording = Recording.of(dtype, size, jammer_db)
    settings = parts.settings_of(field, dimension, condition)
    drawn = settings.flatmap(lambda given: datasets(*given, recording=recording))
    return recording.held(drawn.map(lambda one: {"samples": one.rows})).map(itemgetter("samples"))


@dataclass(frozen=True)
class Recording:
    """The keywords that say how samples are recorded. A strategy draws None for one left open."""

    dtype: str
    size: st.SearchStrategy[int | None]
    jammer_db: st.SearchStrategy[float | None]

    @classmethod
    def of(cls, dtype: Any = None, size: Dimension = None, jammer_db: Decibels = None) -> Self:
        if not isinstance(size, st.SearchStrategy | None):
            require_count("size", size)
        if not isinstance(jammer_db, st.SearchStrategy | None):
            parts.require_decibels(jammer_db)
        sizes = size if isinstance(size, st.SearchStrategy) else st.just(size)
        powers = jammer_db if isinstance(jammer_db, st.SearchStrategy) else st.just(jammer_db)
        return cls(format_of(dtype), sizes, powers)

    def held(self, drawn: st.SearchStrategy[dict[str, Any]]) -> st.SearchStrategy[dict[str, Any]]:
        """The arguments in the format, and only those that it can hold."""
        if self.dtype == "float64":
            return drawn
        fitting = drawn.filter(lambda args: is_in_range(args, self.dtype))
        return fitting.map(lambda args: rounded(args, self.dtype)).filter(_is_definite)


def _is_definite(args: dict[str, Any]) -> bool:
    priors = [args[name].astype(complex) for name in args.keys() & MATRIX_ARGUMENTS]
    scaled = [matrices.in_units(one, one.diagonal().real ** -0.5) for one in priors]
    return all(np.linalg.eigvalsh(one)[0] > 1e-9 for one in scaled)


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
def datasets(
    draw: st.DrawFn,
    field: str,
    d: int,
    condition: float,
    ample: bool = False,
    recording: Recording | None = None,
) -> Dataset:
    """`ample` asks for more rows than channels, and for full rank."""
    recording = recording or Recording.of()
    is_narrow, decibels = recording.dtype != "float64", draw(recording.jammer_db)
    units, condition = matrices.units_and_rest(draw, d, condition)
    condition = min(condition, FLOAT32_CONDITION) if is_narrow else condition
    condition = condition if decibels is None else 1  # jammers stand in white noise
    values, vectors = matrices.spectrum(draw, d, condition), matrices.unitary(draw, field, d)
    rows = parts.noise(draw, (draw(recording.size) or _count(draw, d, ample), d), field)
    if values.tolist() != list(range(1, d + 1)) or not np.array_equal(vectors, np.eye(d)):
        rows = (rows * np.sqrt(values)) @ vectors.T  # else whole numbers stay readable
    else:
        values = np.ones(d)
    scatter = matrices.from_spectrum(values, vectors)
    if decibels is not None:
        rng = parts.generator(draw)
        steering = parts.jammers(rng, d, field, decibels)
        rows = rows + parts.gaussian(rng, (len(rows), len(steering)), field) @ steering
        scatter = hermitian(scatter + steering.T @ steering.conj())
    rows = rows * _amplitudes(draw, len(rows))[:, None]
    rows, rank = (rows, d) if ample else _lose_rank(draw, rows)
    rows, scale = _spoil_rows(draw, rows), parts.scale(draw, is_narrow)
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
