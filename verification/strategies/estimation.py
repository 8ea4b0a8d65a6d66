"""Whole estimation problems: samples, a prior, alpha and p."""

import math
from typing import Any

import numpy as np
from hypothesis import strategies as st

from regcov.arguments import require_choice, require_p
from regcov.catalogue import ESTIMATORS
from regcov.verification.strategies import matrices, parts
from regcov.verification.strategies.data import Dataset, datasets
from regcov.verification.strategies.parts import CONDITION, Array, Dimension, mark, pick

PARTIAL = st.sampled_from([0.75, 0.5, 0.55, 0.7, 0.8, 0.9, 0.3])


def problems(
    *,
    field: str | None = None,
    dimension: Dimension = None,
    condition: float = CONDITION,
    estimator: str = "reg_tyler",
    p: float | st.SearchStrategy[float] | None = None,
) -> st.SearchStrategy[dict[str, Any]]:
    """Dictionaries of `samples`, `prior`, `alpha` and `p`, to be passed as keywords.

    Alpha comes near 0, near 1 and near the boundary where `estimator` ceases to have a solution.
    A few problems lie on it or beyond, so expect `NoSolutionError` at times. `p` is a number or a
    strategy; by default half the problems are partial.
    """
    require_choice("estimator", estimator, list(ESTIMATORS))
    if p is None:
        p = st.just(1) | PARTIAL
    elif not isinstance(p, st.SearchStrategy):
        require_p(p)
        p = st.just(p)
    return _problems(parts.settings_of(field, dimension, condition), estimator, p)


@st.composite
def _problems(
    draw: st.DrawFn,
    settings: st.SearchStrategy[tuple[str, int, float]],
    estimator: str,
    shares: st.SearchStrategy[float],
) -> dict[str, Any]:
    field, d, condition = draw(settings)
    dataset, p = draw(datasets(field, d, condition)), draw(shares)
    prior = _prior(draw, dataset, field)
    if estimator == "reg_tyler" and parts.one_in(draw, 4):
        prior = prior / dataset.scale**2 * parts.scale(draw)  # Tyler ignores the prior's scale
    boundary = _boundary(dataset, p, estimator, field)
    alpha = _alpha(draw, boundary, is_slow=p < 1 and estimator != "reg_scm")
    return {"samples": dataset.rows, "prior": prior, "alpha": alpha, "p": p}


def _prior(draw: st.DrawFn, dataset: Dataset, field: str) -> Array:
    d = len(dataset.units)
    shape = pick(draw, "identity", "diagonal", "true", "other", "other", "other")
    if shape == "identity":  # blind to the units, as a first guess is
        matrix = np.eye(d)
    elif shape == "diagonal":
        matrix = np.diag(dataset.scatter.diagonal().real * dataset.units**2)
    elif shape == "true":
        matrix = matrices.in_units(dataset.scatter, dataset.units)
    else:
        other = matrices.covariance(draw, field, d, dataset.condition)
        matrix = matrices.in_units(other, dataset.units)
    level = pick(draw, 1, 1, 1, 1, 10, 0.1, 1e4, 1e-4)
    return np.asarray(matrix * level * dataset.scale**2, dtype=dataset.rows.dtype)


def _boundary(dataset: Dataset, p: float, estimator: str, field: str) -> float:
    """The alpha from which there may be no solution, for rows in general position but for copies.

    It is above 1 where every alpha has one.
    """
    rows = dataset.rows[np.any(dataset.rows != 0, axis=1)]
    m, d = max(1, math.ceil(p * len(rows) - 1e-9)), len(dataset.units)
    copies = sorted(np.unique(rows, axis=0, return_counts=True)[1].tolist(), reverse=True)
    inside = {k: m if k >= dataset.rank else min(m, sum(copies[:k])) for k in range(1, d)}
    if estimator != "reg_tyler":
        return 1 if m in inside.values() else math.inf
    weight: float = min(
        (k * m / (d * count) for k, count in inside.items() if count), default=math.inf
    )
    if field == "real" or weight >= 1:
        return weight
    return weight * (d - 1 / 2) / (d - 1 + weight / 2)


def _alpha(draw: st.DrawFn, boundary: float, is_slow: bool) -> float:
    top = min(1, boundary)
    place = pick(draw, *["inside"] * 9, "near 0", "near 0", "0", *["near top"] * 4, *["top"] * 3)
    if place == "inside":
        return top * pick(draw, 0.5, 0.25, 0.75, 0.125, 0.6, 0.9)
    if place in ("0", "near 0"):
        mark("alpha at or near 0")
        return 0.0 if place == "0" else top * 10.0 ** -draw(st.integers(2, 12))
    if boundary > 1:
        mark("alpha at or near 1")
        return 1.0 if place == "top" else 1 - 10.0 ** -draw(st.integers(2, 12))
    if place == "top":
        mark("alpha on or past the boundary")
        return float(pick(draw, 1, (1 + top) / 2, min(1, 1.02 * top), top))
    mark("alpha near the boundary")
    # A partial estimator's path takes about 1 / margin steps, and the reference must walk them all.
    return top * (1 - (pick(draw, 0.1, 0.05) if is_slow else 10.0 ** -draw(st.integers(1, 6))))
