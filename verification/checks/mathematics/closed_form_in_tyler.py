"""Measure reg_Tyler's finished estimate when it takes anscm from the closed form after Respace.

The samples are white and complex, and the prior is I, as in a stream whose prior is already good.
The listing runs as the paper has it, with no guard on its step. An error is the whitened one.
In float32, NumPy computes the eigenvectors in float64 and rounds them, so a port may do worse.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from regcov import fast
from regcov.verification.checks.mathematics import listings
from regcov.verification.models.algebra import Array
from regcov.verification.models.reg_tyler import tyler_weight
from regcov.verification.strategies.parts import gaussian

ALPHAS = (1 / 2, 1 / 4, 1 / 8, 1 / 32)
EPSILONS = (1e-6, 1e-4, 1e-3, 1e-2, 3e-2, 1e-1)
FORMATS = {"float64": np.complex128, "float32": np.complex64}
STEPS = 60  # enough for the listing to converge, as the run with the integral shows

Anscm = Callable[[Array], Array]  # from eigenvalues in ascending order to anscm's


def measure(rng: np.random.Generator, d: int, n: int, draws: int) -> Iterator[dict[str, Any]]:
    """A row for each α and format. Its lists have an entry for each ε."""
    samples = gaussian(rng, (draws, n, d), "complex").astype(np.complex64)  # both formats hold them
    for alpha, name in product([alpha for alpha in ALPHAS if alpha < n / d], FORMATS):
        whitener = fast.reg_tyler(samples.astype(complex), np.eye(d), alpha).whitener
        rows: Array = samples.astype(FORMATS[name])
        w = tyler_weight(alpha, d, "complex")
        eps = np.array(EPSILONS, rows.real.dtype)[:, None]
        closed_form = partial(_closed_form, eps)
        errors = _errors(_listing(np.stack([rows] * len(eps)), w, closed_form), whitener)
        spectra = np.linalg.eigvalsh(whitener @ whitener)  # the whitened prior's, at the solution
        at_solution = closed_form(np.stack([spectra.astype(eps.dtype)] * len(eps)))
        yield {
            "d": d,
            "n": n,
            "alpha": alpha,
            "format": name,
            "median": np.median(errors, axis=1).tolist(),
            "worst": errors.max(axis=1).tolist(),
            "at_solution": np.median(_largest(at_solution / _integral(spectra) - 1), 1).tolist(),
            "integral": float(np.median(_errors(_listing(rows, w, _integral), whitener))),
        }


def _closed_form(eps: Array, eigenvalues: Array) -> Array:
    """As printed, after Respace, and in the eigenvalues' own format."""
    spaced = eigenvalues.copy()
    for k in range(1, spaced.shape[-1]):
        spaced[..., k] = np.maximum(spaced[..., k], (1 + eps) * spaced[..., k - 1])
    return listings.closed_form(spaced)


def _integral(eigenvalues: Array) -> Array:
    return np.asarray(fast.anscm_eigenvalues(eigenvalues, field="complex"), eigenvalues.dtype)


@np.errstate(all="ignore")
def _listing(samples: Array, w: float, anscm: Anscm) -> Array:
    """R at trace d, for samples (..., N, d). It is NaN where the iteration broke down."""
    d = samples.shape[-1]
    identity = np.eye(d, dtype=samples.dtype)
    r = np.tile(identity, (*samples.shape[:-2], 1, 1))
    is_lost = np.zeros(r.shape[:-2], bool)

    def eigh(matrix: Array) -> tuple[Array, Array]:
        is_lost[~np.isfinite(matrix).all(axis=(-2, -1))] = True
        return np.linalg.eigh(np.where(is_lost[..., None, None], identity, matrix))

    for _ in range(STEPS):
        values, vectors = eigh(r)
        # In R's eigenbasis, taken in descending order, the whitened prior is diagonal.
        roots, vectors = np.sqrt(values[..., None, ::-1]), vectors[..., ::-1]
        whitened = samples @ vectors.conj() / roots
        u = whitened / np.linalg.norm(whitened, axis=-1, keepdims=True)
        s = (1 - w) * anscm(roots[..., 0, :] ** -2)[..., None] * identity
        s += w * u.mT @ u.conj() / u.shape[-2]
        logs, axes = eigh(_at_trace_d(s) - identity)
        factor = vectors * roots @ axes * np.exp(logs[..., None, :] / 2)
        r = _at_trace_d(factor @ factor.conj().mT)
    return np.where(is_lost[..., None, None], np.nan, r)


def _at_trace_d(matrix: Array) -> Array:
    return np.asarray(matrix / matrix.diagonal(0, -2, -1).real.mean(axis=-1)[..., None, None])


def _errors(matrices: Array, whitener: Array) -> Array:
    whitened = np.nan_to_num(whitener @ matrices @ whitener)  # a breakdown is an error of 1
    return _largest(np.linalg.eigvalsh(whitened) - 1)


def _largest(errors: Array) -> Array:
    """The largest size along the last axis, but at most 1, which is no digit."""
    return np.asarray(np.fmin(abs(errors).max(axis=-1), 1))
