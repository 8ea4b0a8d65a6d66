"""Measure the closed form's float64 error over dimension, cluster size and Respace's ε.

Errors are the largest relative error of an eigenvalue. Rounding is erratic, so each is the worst
over many multiples of the spectrum: they share one exact answer, but round differently.
"""

from typing import Any

import numpy as np

from regcov import fast, reference
from regcov.verification.checks.mathematics import listings
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.closed_form import closed_form_rounding
from regcov.verification.oracle.error import Exact, entry_error, exact
from regcov.verification.oracle.truth import Truth
from regcov.verification.strategies.parts import gaussian

DIGITS = 20
HUGE = 1e300  # stands for an overflow, which JSON cannot hold


def clustered(d: int, size: int) -> Array:
    """`size` eigenvalues at 1, the rest at 1/2, 1/4 and so on. Larger ones would damp the error."""
    return np.concatenate([np.ones(size), 0.5 ** np.arange(1, d - size + 1)])


def measure_cluster(d: int, size: int, scales: Array, coarse: Array, fine: Array) -> dict[str, Any]:
    """The error's parts at each ε of `coarse`, and the whole error at each ε of `fine`."""
    spectrum = clustered(d, size)
    copies = scales[:, None] * spectrum
    truth = exact(reference.anscm_eigenvalues(spectrum, field="complex", digits=DIGITS))
    parts = [_split(spectrum, copies, truth, eps) for eps in coarse.tolist()]
    totals = [_worst(_closed_form(copies, eps), truth) for eps in fine.tolist()]
    return {
        "d": d,
        "size": size,
        **{name: [part[name] for part in parts] for name in parts[0]},
        "total": totals,
        "best_eps": float(fine[np.argmin(totals)]),
        "best": min(totals),
        "best_typed": min(_worst(_typed(copies, eps), truth) for eps in fine.tolist()),
        "integral": _worst(fast.anscm_eigenvalues(copies, field="complex"), truth),
    }


def measure_noise(rng: np.random.Generator, d: int, count: int) -> dict[str, Any]:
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
