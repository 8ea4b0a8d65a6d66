"""A call of any function, as a `Case` for the judge."""

from typing import Any

import numpy as np
from hypothesis import strategies as st

from regcov.arguments import NORMALIZATIONS
from regcov.catalogue import FUNCTIONS, MATRIX_ARGUMENTS, Function
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.case import Case
from regcov.verification.strategies import matrices, parts
from regcov.verification.strategies.classes import ORDINARY
from regcov.verification.strategies.estimation import Share, ordinary_cases, problems
from regcov.verification.strategies.parts import Dimension, mark, one_in, pick
from regcov.verification.strategies.space import reads_real_as_complex

CONDITION = 1e54  # 1e14 in the spectrum, with channels up to 1e20 apart
LONG_SPECTRA = parts.DIMENSIONS | st.integers(1, 40)


@st.composite
def cases(
    draw: st.DrawFn,
    function: str,
    field: str | None = None,
    *,
    dimension: Dimension = None,
    condition: float = CONDITION,
    p: Share = None,
    cases: str = "all",
) -> Case:
    """Calls of `function`. In the complex field a few have real arrays, and name the field.

    The keywords are those of `problems`, but `p` is ignored where the function has none.
    """
    facts = FUNCTIONS[function]
    field = field if "complex" in facts.fields else "real"
    if cases == ORDINARY:
        return draw(ordinary_cases(facts, field, dimension, condition, p))
    if dimension is None and facts.takes("eigenvalues") and not facts.cancels:
        dimension = LONG_SPECTRA
    field, d, _ = draw(parts.settings_of(field, dimension, condition))
    if facts.takes("eigenvalues"):
        return Case(function, _spectral(draw, facts, field, d, condition))
    is_real = field == "complex" and reads_real_as_complex(facts) and one_in(draw, 8)
    entries = "real" if is_real else field
    if facts.is_estimator:
        keywords: dict[str, Any] = {"dimension": d, "condition": condition}
        keywords["p"] = p if facts.takes("p") else None
        args = draw(problems(field=entries, estimator=function, **keywords))
        for name in args.keys() & MATRIX_ARGUMENTS:  # users pass np.eye(d) with complex samples
            args[name] = args[name] if args[name].imag.any() else args[name].real
    else:
        build = {"matrix": _matrix, "r0": _pair, "covariance": _detector}[facts.positional[0]]
        args = build(draw, facts, entries, *matrices.units_and_rest(draw, d, condition))
    if is_real and facts.takes("field"):
        args["field"] = field
    if facts.takes("normalize") and one_in(draw, 3):
        args["normalize"] = pick(draw, *NORMALIZATIONS[1:])
    return Case(function, args)


def _spectral(
    draw: st.DrawFn, facts: Function, field: str, d: int, condition: float
) -> dict[str, Any]:
    values = matrices.spectrum(draw, d, condition) * parts.units(draw, d, condition / 1e14 + 1) ** 2
    values *= parts.scale(draw) ** 2
    if not facts.takes("eps"):
        return {"eigenvalues": _with_zeros(draw, values), "field": field}
    if not facts.cancels:
        return {"eigenvalues": values, "eps": pick(draw, 0.1, 1e-3, 1e-8, 1e-14, 1, 0)}
    # Mostly a spacing at which the largest cluster that d allows leaves the closed form a digit.
    eps = 10.0 ** -draw(st.integers(1, max(1, 10 // max(1, d - 1))))
    return {"eigenvalues": values, "eps": pick(draw, eps, eps, eps, eps, 0)}


def _with_zeros(draw: st.DrawFn, values: Array) -> Array:
    if len(values) > 1 and one_in(draw, 6):
        mark("zero eigenvalues")
        values[: draw(st.integers(1, len(values) - 1))] = 0
    return values


def _matrix(
    draw: st.DrawFn, _: Function, field: str, units: Array, condition: float
) -> dict[str, Any]:
    values = _with_zeros(draw, matrices.spectrum(draw, len(units), condition))
    matrix = matrices.from_spectrum(values, matrices.unitary(draw, field, len(units)))
    return {"matrix": matrices.in_units(matrix, units * parts.scale(draw))}


def _pair(
    draw: st.DrawFn, facts: Function, field: str, units: Array, condition: float
) -> dict[str, Any]:
    d = len(units)
    values, vectors = matrices.spectrum(draw, d, condition), matrices.unitary(draw, field, d)
    r = r0 = matrices.from_spectrum(values, vectors)
    shape = pick(draw, "apart", "apart", "apart", "apart", "apart", "near", "near", "equal")
    if shape == "apart":
        r0 = matrices.covariance(draw, field, d, condition)
    else:
        mark("R at or near R0")
    if shape == "near":
        # No nearer than leaves the input a few digits of the difference.
        most = max(1, 11 - int(np.log10(values.max() / values.min())))
        step = 10.0 ** -draw(st.integers(1, most)) * parts.noise(draw, (d, d), field) / (4 * d)
        factor = (vectors * np.sqrt(values)) @ (np.eye(d) + step)
        r0 = matrices.from_spectrum(np.ones(d), factor)
    units = units * parts.scale(draw)
    r0, r = matrices.in_units(r0, units), matrices.in_units(r, units)
    if facts.uses_anscm and one_in(draw, 3):  # the angular laws ignore scale
        r0 = np.ldexp(1.0, -np.frexp(np.abs(r0).max())[1]) * r0  # exactly, to a scale of its own
    return {"r0": r0, "r": r}


def _detector(
    draw: st.DrawFn, _: Function, field: str, units: Array, condition: float
) -> dict[str, Any]:
    d, scale = len(units), parts.scale(draw)
    covariance = matrices.in_units(matrices.covariance(draw, field, d, condition), units * scale)
    steering, y = parts.noise(draw, (2, d), field) * units
    y = y + pick(draw, 0, 0, 3, 1e6) * steering
    return {"covariance": covariance, "steering": steering * parts.scale(draw), "y": y * scale}


@st.composite
def path_cases(draw: st.DrawFn, estimator: str, field: str) -> Case:
    """Partial problems whose kept set depends on each detail of the path.

    The data are well conditioned, with few rows kept and a weak, wrong prior: many sets are
    consistent. In some each row has a mirror image and an odd number are kept, so that two rows
    tie for the last place.
    """
    d, rng = pick(draw, 2, 3, 3, 4), parts.generator(draw)
    rows = parts.gaussian(rng, (pick(draw, 4, 5, 6) * d + 1, d), field)
    kept = pick(draw, 2 * d + 1, 2 * d + 3)
    if one_in(draw, 3):
        mark("a tie at the trimming threshold")
        rows = rng.permutation(np.concatenate([rows, -rows]))
        kept = 2 * kept - 1
    vectors = matrices.rotation(rng, field, d)
    prior = matrices.from_spectrum(np.geomspace(1, pick(draw, 10, 100, 1e4), d), vectors)
    alpha, p = pick(draw, 1.0, 0.95, 0.8), (kept - 0.5) / len(rows)
    return Case(estimator, {"samples": rows, "prior": prior, "alpha": alpha, "p": p})
