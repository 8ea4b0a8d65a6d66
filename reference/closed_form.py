"""The paper's closed form of anscm in the complex field, and Respace."""

from itertools import pairwise
from typing import Any

from regcov.errors import InputError
from regcov.reference.arithmetic import precision
from regcov.reference.arithmetic.answers import exported
from regcov.reference.arithmetic.precision import Rational, Real, mp, real
from regcov.reference.inputs.arrays import read_eigenvalues
from regcov.reference.inputs.scalars import read_setting


def respace(eigenvalues: Any, eps: Any, *, digits: int = 50) -> list[Any]:
    """In ascending order, ties by index: ν₁ = λ₁ and ν_k = max(λ_k, (1 + ε) ν_(k−1)).

    The result is in the order of `eigenvalues`, (d,). Each entry is right to `digits` digits.

    >>> [float(nu) for nu in respace([2, 1, 1], "0.001")]
    [2.0, 1.0, 1.001]
    """
    with precision.working(digits):
        return [exported(real(nu)) for nu in _respaced(eigenvalues, eps)]


def anscm_closed_form(eigenvalues: Any, *, eps: Any = 0, digits: int = 50) -> list[Any]:
    """μ_i = Σ_(j≠i) [log(λ_j/λ_i) / (λ_j/λ_i − 1) − λ_i/λ_j] · Π_(k≠j) λ_j / (λ_j − λ_k).

    `eigenvalues`, (d,), must be positive, and distinct after Respace by `eps`. Each μ_i is right
    to `digits` digits however much cancels; Respace's bias is part of the answer.

    >>> round(float(anscm_closed_form([1, 2])[0]), 6)
    0.386294
    """
    with precision.working(digits):
        spectrum = _respaced(eigenvalues, eps)
        for k, value in enumerate(spectrum):
            if value in spectrum[:k]:
                raise InputError(
                    f"eigenvalues must be distinct, but entries {spectrum.index(value)} and {k} "
                    "are equal: pass eps > 0, or use anscm_eigenvalues"
                )
        if len(spectrum) == 1:
            return [exported(mp.one)]
        values = precision.despite_cancellation(lambda: _closed_form(spectrum))
        return [exported(mu) for mu in values]


def _respaced(eigenvalues: Any, eps: Any) -> list[Rational]:
    nu = read_eigenvalues(eigenvalues)
    spacing = read_setting("eps", eps)
    floor = 0
    for k in sorted(range(len(nu)), key=nu.__getitem__):
        if nu[k] <= 0:
            fault = "negative" if nu[k] else "0"
            raise InputError(f"eigenvalues must be positive, but eigenvalues[{k}] is {fault}")
        nu[k] = max(nu[k], floor)
        floor = (1 + spacing) * nu[k]
    return nu


def _closed_form(spectrum: list[Rational]) -> tuple[list[Real], Real]:
    # Differences of neighbours lose these bits, even before the terms cancel.
    gap = min(1 - low / high for low, high in pairwise(sorted(spectrum)))
    with mp.workprec(precision.affordable(mp.prec + 16 - mp.mag(real(gap)))):
        values = [real(value) for value in spectrum]
        logs = [mp.log(value) for value in values]
        c = [mp.fprod(j / (j - k) for k in values if k is not j) for j in values]
        mu, shares = [], []
        for i, log_i in zip(values, logs, strict=True):
            terms = []
            for j, log_j, c_j in zip(values, logs, c, strict=True):
                if j is not i:
                    terms += [(log_j - log_i) * i / (j - i) * c_j, -i / j * c_j]
            mu.append(mp.fsum(terms))
            shares.append(abs(mu[-1]) / mp.fsum(terms, absolute=True))
    return mu, min(shares)
