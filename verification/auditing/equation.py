"""Hold an answer against its formula, as written or with a mistake in it. All in float64."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import scipy.linalg

from regcov import fast
from regcov.catalogue import ESTIMATORS
from regcov.verification.auditing.calls import Array
from regcov.verification.models.reg_tyler import tyler_weight
from regcov.verification.oracle.case import Case


@dataclass(frozen=True, eq=False)
class Reading:
    """A guess at what a candidate computed: `answer` solves `case`, with these changes."""

    case: Case
    answer: Array
    codes: tuple[str, ...] = ()  # the faults that the guess assumes
    other_field: bool = False
    unmapped: bool = False
    floored: bool = False
    conjugate_scatter: bool = False

    def given(self, **args: Any) -> Self:
        return replace(self, case=self.case.replace(**args))

    @property
    def field(self) -> str:
        """The field of the anscm that is used."""
        return "real" if (self.case.field == "real") != self.other_field else "complex"


def misfit(reading: Reading) -> float:
    """How far the answer is from what the reading says: a residual, or else a relative error.

    A residual needs no solver, and is zero at every self-consistent optimum.
    """
    try:
        with np.errstate(all="ignore"):
            if reading.case.function in ESTIMATORS:
                size = _residual(reading)
            else:
                value = _value(reading)
                size = float(np.linalg.norm(reading.answer - value) / np.linalg.norm(value))
    except (ValueError, IndexError):  # not positive definite, or no rows are left
        return math.inf
    return size if size < math.inf else math.inf


def whitened_side(reading: Reading, matrix: Array) -> tuple[Array, Array]:
    """L with LLᴴ = `matrix`, and S: the right-hand side of the equation there, whitened by L."""
    case, d = reading.case, len(matrix)
    factor = np.linalg.cholesky(matrix)
    whitener = np.linalg.inv(factor)
    samples, alpha = case.args["samples"][case.model.usable], case.args["alpha"]
    tau = np.sum(np.abs(samples @ whitener.T) ** 2, axis=1)
    m = math.floor(case.args["p"] * len(samples)) if reading.floored else case.model.m
    scores = tau - np.log(tau) / 2 if case.function == "reg_cg_cov" else tau
    kept = np.argsort(scores, kind="stable")[:m]
    rows, tau = (samples.conj() if reading.conjugate_scatter else samples)[kept], tau[kept]
    white, prior = rows @ whitener.T, whitener @ case.args["prior"] @ whitener.conj().T
    if case.function == "reg_scm":
        return factor, (1 - alpha) * prior + alpha / m * white.T @ white.conj()
    if case.function == "reg_cg_cov":
        data = (white.T * (1 - 1 / (2 * tau))) @ white.conj() / m
        return factor, ((1 - alpha) * prior + alpha * data) / (1 - alpha / (2 * d))
    w = alpha if reading.unmapped else tyler_weight(alpha, d, case.field)
    side = w / m * (white.T / tau) @ white.conj()
    if w < 1:
        side = side + (1 - w) * _anscm(prior, reading.field)
    return factor, d * side / np.trace(side).real


def _residual(reading: Reading) -> float:
    answer = reading.answer
    skew = np.linalg.norm(answer - answer.conj().T) / np.linalg.norm(answer)
    return float(skew + np.linalg.norm(whitened_side(reading, answer)[1] - np.eye(len(answer))))


def _anscm(matrix: Array, field: str) -> Array:
    """Either field's formula, whatever the entries are."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * fast.anscm_eigenvalues(values, field=field)) @ vectors.conj().T)


def _value(reading: Reading) -> Any:
    case = reading.case
    if not reading.other_field:
        return case.call(fast)
    if case.function == "anscm":
        return _anscm(case.args["matrix"], reading.field)
    if case.function == "anscm_closed_form":
        spectrum = fast.respace(case.args["eigenvalues"], case.args["eps"])
        return fast.anscm_eigenvalues(spectrum, field=reading.field)
    if case.function == "anscm_eigenvalues":
        return case.call(fast, field=reading.field)
    # In the basis that makes both matrices diagonal, they are real and either field is allowed.
    values, vectors = scipy.linalg.eigh(case.args["r0"], case.args["r"])
    value = case.call(fast, r0=np.diag(values), r=np.eye(len(values)), field=reading.field)
    basis = case.args["r"] @ vectors
    return basis @ value @ basis.conj().T if np.ndim(value) else value
