"""The paper's listings: the loop around a model's step, and the misprints as variations of them.

They use neither implementation, and are for small, tame problems.
"""

from itertools import islice, pairwise

import numpy as np

from regcov.verification.models.algebra import Array, apply
from regcov.verification.models.model import Model, lowest
from regcov.verification.models.reg_cg_cov import RegCgCov
from regcov.verification.models.reg_scm import RegScm

MOST_STEPS = 5000
TOLERANCE = 1e-28  # the paper's ε, a bound on the squared size of a step
ROUNDING = 1e-22  # below this squared size, a step that is no smaller than the last is rounding


def run(model: Model, tolerance: float = TOLERANCE) -> tuple[Array, Array, Array]:
    """The last two iterates, and the rows that the last one keeps."""
    size = np.inf
    for (old, _), (new, kept) in islice(pairwise(model.path()), MOST_STEPS):  # noqa: B007
        whitener = inverse_root(old)
        last, size = size, float(np.linalg.norm(whitener @ (new - old) @ whitener)) ** 2
        if size <= tolerance or last <= size <= ROUNDING:
            break
    if model.facts.scale_is_free:
        old, new = (matrix * model.d / matrix.trace().real for matrix in (old, new))
    return old, new, kept


def inverse_root(matrix: Array) -> Array:
    return apply(lambda values: values**-0.5, matrix)


class StepStoredInR(RegCgCov):
    """Σ never moves."""

    def step(self, factor: Array, kept: Array) -> Array:
        return np.asarray(factor @ factor.conj().T)


class StepWithoutIdentity(RegCgCov):
    """exp(S), not exp(S − I)."""

    def step(self, factor: Array, kept: Array) -> Array:
        return np.asarray(factor @ apply(np.exp, self.right_side(factor, kept)) @ factor.conj().T)


class FirstSortsSamples(RegScm):
    """Vectors have no order, so the first step sorts them by their first entry."""

    def start(self) -> Array:
        return self.plain_step(np.eye(self.d), lowest(self.samples[:, 0].real, self.m))


def misprinted_respace(ascending: Array, eps: float) -> Array:
    """The inner line takes a difference, where it should take the maximum."""
    mu = ascending.copy()
    for k in range(len(mu) - 1):
        if mu[k + 1] / mu[k] - 1 < eps:
            for m in range(k + 1, len(mu)):
                mu[m] = (1 + eps) * mu[m - 1] - mu[m]
    return mu


def closed_form(eigenvalues: Array) -> Array:
    """μ = E c, typed as the paper has it, for eigenvalues of shape (..., d)."""
    ratio = eigenvalues[..., None, :] / eigenvalues[..., :, None]  # λ_j / λ_i
    apart = ~np.eye(eigenvalues.shape[-1], dtype=bool)
    with np.errstate(all="ignore"):
        e = np.where(apart, np.log(ratio) / (ratio - 1) - np.swapaxes(ratio, -1, -2), 0)
        c = np.prod(1 / (1 - ratio), axis=-1, where=apart)
        return np.asarray((e * c[..., None, :]).sum(axis=-1))
