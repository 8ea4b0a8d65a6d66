"""Whole estimation problems: samples, and whatever else the estimator takes."""

import math
from typing import Any

import numpy as np
from hypothesis import strategies as st

from regcov import InputError
from regcov.arguments import require_choice, require_p
from regcov.catalogue import ESTIMATORS, Function
from regcov.verification.models import model_of
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.case import Case
from regcov.verification.strategies import matrices, parts
from regcov.verification.strategies.classes import CASES, ORDINARY, ample
from regcov.verification.strategies.data import Dataset, Decibels, Recording, datasets
from regcov.verification.strategies.parts import CONDITION, Dimension, mark, pick
from regcov.verification.strategies.scalars import at_weight, boundary, needs_full_rank, scalars_of
from regcov.verification.strategies.scenes import Scene

PARTIAL = st.sampled_from([0.75, 0.5, 0.55, 0.7, 0.8, 0.9, 0.3])

Settings = st.SearchStrategy[tuple[str, int, float]]
Share = float | st.SearchStrategy[float] | None
Given = st.SearchStrategy[dict[str, float]]


def problems(
    *,
    field: str | None = None,
    dimension: Dimension = None,
    condition: float = CONDITION,
    estimator: str = "reg_tyler",
    p: Share = None,
    cases: str = "all",
    dtype: Any = None,
    size: Dimension = None,
    jammer_db: Decibels = None,
) -> st.SearchStrategy[dict[str, Any]]:
    """Dictionaries of `estimator`'s arguments, such as `samples`, `prior`, `alpha` and `p`.

    Alpha, or rho, q or nu, comes near its ends and near the boundary where a solution ceases.
    A few problems lie on it or beyond, so expect `NoSolutionError` at times. `p` is a number or a
    strategy; by default half the problems are partial.

    `cases="ordinary"` draws problems that a textbook fixed-point iteration solves: 3 to 5 channels
    of scale 1, with samples enough for any alpha. Their condition number stays below some 100,
    whatever `condition` allows. Give `jammer_db` for a higher one.
    """
    facts = ESTIMATORS[require_choice("estimator", estimator, list(ESTIMATORS))]
    if not facts.takes("p") and p not in (None, 1):
        raise InputError(f"p must be left out: {estimator} keeps every sample")
    if "complex" not in facts.fields:
        field = require_choice("field", field or "real", facts.fields)
    settings, given = parts.settings_of(field, dimension, condition), _given(facts, p)
    recording = Recording.of(dtype, size, jammer_db)
    if require_choice("cases", cases, CASES) == ORDINARY:
        drawn = ordinary_cases(facts, field, dimension, condition, p, recording)
        return recording.held(drawn.map(lambda case: case.args))
    return recording.held(_problems(settings, facts, given, recording))


@st.composite
def ordinary_cases(
    draw: st.DrawFn,
    facts: Function,
    field: str | None,
    dimension: Dimension,
    condition: float,
    p: Share,
    recording: Recording | None = None,
) -> Case:
    """Calls of any function, from the scenes of an audit's ordinary class."""
    recording = recording or Recording.of()
    dimension = st.integers(3, 5) if dimension is None else dimension
    field, d, condition = draw(parts.settings_of(field, dimension, condition))
    scalars = {name: pick(draw, *scalar.usual) for name, scalar in scalars_of(facts).items()}
    scalars |= draw(_given(facts, p))
    rows = draw(recording.size) or math.ceil(ample(d) / scalars.get("p", 1)) + pick(draw, 0, 1, 3)
    decibels = draw(recording.jammer_db)
    return Scene(
        facts.name,
        field,
        d,
        rows if facts.is_estimator else 0,
        prior="unrelated" if decibels is None else "earlier",
        scalars=scalars,
        jammer_db=decibels,
        condition_bound=condition,
        seed=draw(st.integers(0, 2**32)),
    ).draw()


def _given(facts: Function, p: Share) -> Given:
    if p is None:
        p = st.just(1) | PARTIAL
    elif not isinstance(p, st.SearchStrategy):
        require_p(p)
        p = st.just(p)
    return st.fixed_dictionaries({"p": p} if facts.takes("p") else {})


@st.composite
def _problems(
    draw: st.DrawFn, settings: Settings, facts: Function, given: Given, recording: Recording
) -> dict[str, Any]:
    field, d, condition = draw(settings)
    # Else over a third of such an estimator's problems would test only its refusal.
    is_ample = needs_full_rank(facts) and not parts.one_in(draw, 4)
    dataset, scalars = draw(datasets(field, d, condition, is_ample, recording)), draw(given)
    args: dict[str, Any] = {"samples": dataset.rows}
    if facts.takes("prior"):
        args["prior"] = _prior(draw, dataset, field)
        if facts.scale_is_free and parts.one_in(draw, 4):  # then the prior's scale is free too
            scale = parts.scale(draw, recording.dtype != "float64")
            args["prior"] = args["prior"] / dataset.scale**2 * scale
    if facts.takes("target") and parts.one_in(draw, 2):
        args["target"] = _prior(draw, dataset, field)
    if at_weight(facts, 0):
        limit = boundary(facts, args | scalars, field, _shares(facts, dataset, scalars, field))
        is_slow = scalars.get("p", 1) < 1 and facts.iterates
        args |= at_weight(facts, _weight(draw, facts, limit, is_slow))
    return args | scalars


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


def _shares(
    facts: Function, dataset: Dataset, scalars: dict[str, float], field: str
) -> dict[int, float]:
    """For each dimension, the largest share of the kept rows that can lie in one subspace.

    The rows are in general position, but for zeros, copies and the dataset's rank.
    """
    model = model_of(facts.name, {"samples": dataset.rows} | at_weight(facts, 0) | scalars, field)
    rows, m = dataset.rows[np.any(dataset.rows != 0, axis=1)], max(1, model.m)
    zeros = int(model.usable.sum()) - len(rows)
    copies = sorted(np.unique(rows, axis=0, return_counts=True)[1].tolist(), reverse=True)
    return {
        k: 1 if k >= dataset.rank else min(1, (zeros + sum(copies[:k])) / m) for k in range(model.d)
    }


def _weight(draw: st.DrawFn, facts: Function, limit: float, is_slow: bool) -> float:
    """A weight for the data. From `limit` on there is no solution."""
    top, name = min(1, limit), next(iter(at_weight(facts, 0)))
    places = ["inside"] * 9 + ["near 0", "near 0", "0"] + ["near top"] * 4 + ["top"] * 3
    if limit <= 1 and not facts.takes("prior"):  # their samples seldom give them a boundary
        places += ["near top"] * 4 + ["top"] * 9
    place = pick(draw, *places)
    if place == "inside":
        return top * pick(draw, 0.5, 0.25, 0.75, 0.125, 0.6, 0.9)
    if place in ("0", "near 0"):
        mark(f"{name} at or near {at_weight(facts, 0)[name]:g}")
        return 0.0 if place == "0" else top * 10.0 ** -draw(st.integers(2, 12))
    if limit > 1:
        mark(f"{name} at or near {at_weight(facts, 1)[name]:g}")
        return 1.0 if place == "top" else 1 - 10.0 ** -draw(st.integers(2, 12))
    if place == "top":
        mark(f"{name} on or past the boundary")
        return float(pick(draw, 1, (1 + top) / 2, min(1, 1.02 * top), top))
    mark(f"{name} near the boundary")
    # A partial estimator's path takes about 1 / margin steps, and the reference must walk them all.
    return top * (1 - (pick(draw, 0.1, 0.05) if is_slow else 10.0 ** -draw(st.integers(1, 6))))
