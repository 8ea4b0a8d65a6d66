"""The paper's closed form for anscm in the complex field, and its Respace step."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from regcov.errors import InputError
from regcov.fast.algebra.linalg import Array, U
from regcov.fast.batch import first_position, name_item, refuse, refuse_overflow, run
from regcov.fast.inputs import as_scalar, as_spectra


def respace(eigenvalues: ArrayLike, eps: float) -> Array:
    """Push positive eigenvalues (..., d) up until neighbours are a factor 1 + eps apart.

    In ascending order, ties by index, ν_k = max(λ_k, (1 + eps) ν_(k−1)). The answer is in the
    input's order.

    >>> respace([2, 1, 1], 0.25)
    array([2.  , 1.  , 1.25])
    """
    eps, spectra = as_scalar("eps", eps), as_spectra(eigenvalues)
    output = (spectra.shape[-1:], float)
    results = run(lambda stack: [_respace(stack, eps)], {"eigenvalues": (spectra, 1)}, [output])
    return results.require_all()[0]


def anscm_closed_form(eigenvalues: ArrayLike, *, eps: float = 0) -> Array:
    """μ_i = Σ_(j≠i) [log(λ_j/λ_i)/(λ_j/λ_i − 1) − λ_i/λ_j] Π_(k≠j) λ_j/(λ_j − λ_k).

    `eigenvalues` (..., d) must be positive, and distinct after `respace`. The sum cancels where
    they cluster, and a `UserWarning` says when that has cost half the digits. Prefer
    `anscm_eigenvalues`, which has no such limit.

    >>> anscm_closed_form([1, 2]).round(6)
    array([0.386294, 0.613706])
    """
    eps, spectra = as_scalar("eps", eps), as_spectra(eigenvalues)
    outputs = [(spectra.shape[-1:], float), ((), float)]
    results = run(lambda x: _closed_form(_respace(x, eps)), {"eigenvalues": (spectra, 1)}, outputs)
    mu, error = results.require_all()
    if (error > U**0.5).any():
        worst = first_position(error == error.max())
        warnings.warn(
            f"cancellation has cost the closed form more than half its digits"
            f"{' in ' + name_item(worst) if worst else ''}: its relative error may reach "
            f"{error.max():.1e}. Use anscm_eigenvalues, or a larger eps",
            stacklevel=2,
        )
    return mu


def _respace(values: Array, eps: float) -> Array:
    refuse(
        values <= 0,
        lambda i: InputError(
            f"eigenvalues must be positive, but the one at position [{values[i].argmin()}] is "
            f"{values[i].min():g}"
        ),
    )
    order = np.argsort(values, axis=1, kind="stable")
    spaced = np.take_along_axis(values, order, axis=1)
    for k in range(1, values.shape[1]):
        spaced[:, k] = np.maximum(spaced[:, k], spaced[:, k - 1] + eps * spaced[:, k - 1])
    refuse_overflow(spaced, "eigenvalues and eps")
    return np.take_along_axis(spaced, np.argsort(order, axis=1), axis=1)


def _closed_form(values: Array) -> list[Array]:
    """μ, and an estimate of its worst relative rounding error."""
    d = values.shape[1]
    if d == 1:
        return [np.ones_like(values), np.zeros(len(values))]
    apart = ~np.eye(d, dtype=bool)
    own, other = values[:, :, None], values[:, None, :]  # λ_i and λ_j
    equal = (own == other) & apart
    refuse(
        equal,
        lambda i: InputError(
            f"eigenvalues must be distinct for the closed form, but those at positions "
            f"{list(first_position(equal[i]))} are equal; pass a larger eps, or use "
            "anscm_eigenvalues"
        ),
    )
    c = np.where(apart, other / (other - own), 1).prod(axis=1, keepdims=True)
    rise = (other - own) / own
    logarithm = np.where(rise > -0.5, np.log1p(rise), np.log(other / own)) / rise
    mu = np.where(apart, (logarithm - own / other) * c, 0).sum(axis=2)
    refuse(
        ~np.isfinite(mu),
        lambda _: InputError(
            "the closed form overflows at these eigenvalues; use anscm_eigenvalues"
        ),
    )
    size = np.where(apart, (logarithm + own / other) * np.abs(c), 0).sum(axis=2)
    return [mu, (U * size / np.abs(mu)).max(axis=1)]
