"""Respace's own properties, and the error of the closed form after it, alone and in reg_Tyler."""

import math
from collections.abc import Iterator
from typing import Any

import mpmath
import numpy as np
from hypothesis import strategies as st

from regcov import fast, reference
from regcov.verification import strategies
from regcov.verification.checks.harness.check import CheckResult, Settings, at_most, conclude, worst
from regcov.verification.checks.harness.generated import Group
from regcov.verification.checks.mathematics import closed_form_in_tyler, listings
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.closed_form import closed_form_rounding
from regcov.verification.oracle.error import Exact, U, entry_error, exact
from regcov.verification.oracle.truth import Truth
from regcov.verification.oracle.verdict import Verdict
from regcov.verification.strategies.parts import gaussian

SIZES = {2: 0, 3: 0, 4: 0, 6: 200, 8: 0, 12: 200, 16: 20}  # each d, and the examples that it needs
MARGIN = 100  # rounding may exceed its model by this factor, as it may the sensitivity elsewhere
COARSE = 10.0 ** -np.arange(12, -1, -1)
FINE = 10.0 ** -(np.arange(48, -1, -1) / 4)
SHAPES = ((2, 3), (4, 6), (8, 4), (8, 11), (8, 32), (16, 32))  # d and N, inside reg_Tyler
CHECKS = Group()
DIGITS = 20
HUGE = 1e300  # stands for an overflow, which JSON cannot hold


def cases() -> st.SearchStrategy[Case]:
    eps = st.sampled_from([0.5, 1e-3, 1e-8, 1e-14, 0.0]) | st.floats(1e-15, 10)
    arguments = st.fixed_dictionaries({"eigenvalues": strategies.spectra(), "eps": eps})
    return arguments.map(lambda args: Case("respace", dict(args)))


@CHECKS.for_all("respace/properties", cases)
def examine(case: Case) -> Verdict:
    """Respace keeps the order, spaces by eps, raises no more than it must, and is idempotent."""
    with mpmath.workdps(60):
        return worst([*_properties(case, fast, 4 * U), *_properties(case, reference, 1e-48)])


def _properties(case: Case, module: Any, rounding: float) -> Iterator[Verdict]:
    once = case.call(module)
    twice = module.respace(once, case.args["eps"])
    order = np.argsort(case.args["eigenvalues"], kind="stable")
    old, new = exact(case.args["eigenvalues"])[order], exact(once)[order]
    spaced = np.array([0, *new[:-1]]) * (1 + mpmath.mpf(case.args["eps"]))
    faults = {
        "lowers an eigenvalue": max(old / new) - 1,
        "changes the order": float(any(new[1:] < new[:-1])),
        "leaves a gap below eps": max(spaced / new) - 1,
        "raises an eigenvalue further than it must": max(new / np.maximum(old, spaced)) - 1,
        "changes its own result": entry_error(twice, once) / len(old),  # each link may round
    }
    for fault, size in faults.items():
        yield at_most(max(float(size), 0), rounding, f"{module.__name__}.respace {fault}")


@CHECKS.check("respace/error-model")
def error_model(settings: Settings) -> CheckResult:
    """On a cluster of m, the closed form has a bias of about ε, and rounding of about u/ε^(m−1)."""
    rng = np.random.default_rng(settings.seed)
    sizes = [d for d, needs in SIZES.items() if settings.examples >= needs]
    scales = rng.uniform(1, 2, max(64, settings.examples))
    clusters = [_measure_cluster(d, size, scales) for d in sizes for size in sizes if size <= d]
    noise = [_measure_noise(rng, d, len(scales)) for d in (*sizes, 32, 64)]
    verdicts = [verdict for cluster in clusters for verdict in _against_model(cluster)]
    grids = {"coarse": COARSE.tolist(), "fine": FINE.tolist(), "scales": len(scales)}
    return conclude(verdicts, len(clusters) * len(COARSE), clusters=clusters, noise=noise, **grids)


def _against_model(cluster: dict[str, Any]) -> Iterator[Verdict]:
    """Bounds on both sides, since a model that is far too wide would pass anything."""
    d, size = cluster["d"], cluster["size"]
    where = f"at the spectrum {_clustered(d, size).tolist()}"
    yield at_most(cluster["integral"], 1e-13, f"the integral is inexact {where}")
    for k, eps in enumerate(COARSE.tolist()):
        bias, rounding, model = (cluster[name][k] for name in ("bias", "rounding", "model"))
        bounds = {
            "the bias exceeds Respace's change": (bias, math.expm1((size - 1) * math.log1p(eps))),
            "the bias is far below eps": (eps / 10, bias),
            "rounding exceeds its model": (rounding, MARGIN * model),
            "rounding is far below its model": (model, MARGIN * rounding),
            "the paper's typing exceeds its model": (
                cluster["rounding_typed"][k],
                MARGIN * cluster["model_typed"][k],
            ),
        }
        for fault, (error, limit) in bounds.items():
            yield at_most(error, limit, f"{fault} {where}, eps = {eps:g}")
    # The paper's typing loses one more 1/ε, but only in the μ of eigenvalues outside the cluster.
    for name, expected in (("rounding", size - 1), ("rounding_typed", size - (size == d))):
        small = COARSE <= 1e-3
        order = -np.polyfit(np.log(COARSE[small]), np.log(cluster[name])[small], 1)[0]
        text = f"{name} grows as 1/eps^{order:.2f}, not 1/eps^{expected}, {where}"
        yield at_most(abs(order - expected), 0.25, text)


@CHECKS.check("respace/inside-tyler")
def inside_tyler(settings: Settings) -> CheckResult:
    """At the best ε, reg_Tyler is as accurate as the closed form is at the solution's spectrum."""
    rng, draws = np.random.default_rng(settings.seed), max(3, settings.examples // 10)
    rows = [row for d, n in SHAPES for row in closed_form_in_tyler.measure(rng, d, n, draws)]
    verdicts = [verdict for row in rows for verdict in _against_solution(row)]
    epsilons = list(closed_form_in_tyler.EPSILONS)
    return conclude(verdicts, len(rows) * draws, estimates=rows, epsilons=epsilons, draws=draws)


def _against_solution(row: dict[str, Any]) -> Iterator[Verdict]:
    where = "at d = {d}, N = {n} and alpha = {alpha}, in {format}".format(**row)
    rounding = MARGIN * row["d"] * float(np.finfo(row["format"]).eps)
    yield at_most(row["integral"], rounding, f"the listing is inexact with the integral {where}")
    found, expected = min(row["median"]), min(row["at_solution"])
    yield at_most(found, MARGIN * expected + rounding, f"the estimate is less accurate {where}")
    yield at_most(expected, MARGIN * found, f"the estimate is more accurate {where}")


def _clustered(d: int, size: int) -> Array:
    """`size` eigenvalues at 1, the rest at 1/2, 1/4 and so on. Larger ones would damp the error."""
    return np.concatenate([np.ones(size), 0.5 ** np.arange(1, d - size + 1)])


def _measure_cluster(d: int, size: int, scales: Array) -> dict[str, Any]:
    """The float64 error's parts at each ε of `COARSE`, and the whole error at each ε of `FINE`.

    Errors are the largest relative error of an eigenvalue. Rounding is erratic, so each is the
    worst over many multiples of the spectrum: they share one exact answer, but round differently.
    """
    spectrum = _clustered(d, size)
    copies = scales[:, None] * spectrum
    truth = exact(reference.anscm_eigenvalues(spectrum, field="complex", digits=DIGITS))
    parts = [_split(spectrum, copies, truth, eps) for eps in COARSE.tolist()]
    totals = [_worst(_closed_form(copies, eps), truth) for eps in FINE.tolist()]
    return {
        "d": d,
        "size": size,
        **{name: [part[name] for part in parts] for name in parts[0]},
        "total": totals,
        "best_eps": float(FINE[np.argmin(totals)]),
        "best": min(totals),
        "best_typed": min(_worst(_typed(copies, eps), truth) for eps in FINE.tolist()),
        "integral": _worst(fast.anscm_eigenvalues(copies, field="complex"), truth),
    }


def _measure_noise(rng: np.random.Generator, d: int, count: int) -> dict[str, Any]:
    """The error with no Respace on spectra that chance keeps apart: the SCM of 2d white samples.

    The yardstick is the float64 integral, so that errors below about 1e-15 do not show.
    """
    samples = gaussian(rng, (count, 2 * d, d), "complex")
    spectra = np.linalg.svd(samples, compute_uv=False) ** 2
    truth = fast.anscm_eigenvalues(spectra, field="complex")
    errors = np.abs(_closed_form(spectra, 0) / truth - 1).max(axis=1)
    return {"d": d, "median": float(np.median(errors)), "worst": float(errors.max())}


def _split(spectrum: Array, copies: Array, truth: Exact, eps: float) -> dict[str, float]:
    case = Case("anscm_closed_form", {"eigenvalues": spectrum, "eps": eps})
    respaced = Truth({"value": exact(case.call(reference, digits=DIGITS))})
    value = respaced.parts["value"]
    return {
        "bias": entry_error(value, truth),
        "rounding": _worst(_closed_form(copies, eps), value),
        "model": closed_form_rounding(case, respaced),
        "rounding_typed": _worst(_typed(copies, eps), value),
        "model_typed": closed_form_rounding(case, respaced, as_printed=True),
    }


def _closed_form(spectra: Array, eps: float) -> Any:
    return Case("anscm_closed_form", {"eigenvalues": spectra, "eps": eps}).call(fast)


def _typed(spectra: Array, eps: float) -> Array:
    return listings.closed_form(fast.respace(spectra, eps))


def _worst(answers: Array, truth: Exact) -> float:
    rounded = truth.astype(float)
    remainder = (truth - rounded).astype(float)
    worst = float(np.abs((answers - rounded - remainder) / rounded).max())
    return worst if worst < HUGE else HUGE
