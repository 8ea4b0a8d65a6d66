"""Hold an answer against its formula, as written or with mistakes in it. All in float64."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.linalg

from regcov import fast
from regcov.verification.models import model_of
from regcov.verification.models.algebra import Array, solve
from regcov.verification.models.model import Model
from regcov.verification.oracle.case import Case


@dataclass(frozen=True, eq=False)
class FaultHypothesis:
    """A guess at what a candidate computed: `answer` solves `case`, with these changes."""

    case: Case
    answer: Array
    codes: tuple[str, ...] = ()  # the faults that the guess assumes
    changes: Mapping[str, Any] = field(default_factory=dict)  # to the model's attributes
    conjugate_scatter: bool = False  # the sum of x xᴴ is conjugated, and τ is not

    def given(self, **args: Any) -> Self:
        return replace(self, case=self.case.replace(**args))

    def changed(self, **attributes: Any) -> Self:
        return replace(self, changes={**self.changes, **attributes})

    @cached_property
    def model(self) -> Model:
        model = model_of(self.case.function, self.case.args, self.case.field)
        vars(model).update(self.changes)
        return model

    @cached_property
    def misfit(self) -> float:
        """How far the answer is from the guess: an estimate's residual, or a relative error.

        A residual needs no solver, and is zero at every self-consistent optimum.
        """
        try:
            with np.errstate(all="ignore"):
                size = self._residual() if self.case.facts.is_estimator else self._error()
        except (ValueError, IndexError):  # not positive definite, or no rows are left
            return math.inf
        return size if size < math.inf else math.inf

    def right_side(self, matrix: Array) -> tuple[Array, Array]:
        """L with LLᴴ = `matrix`, and S: the equation's right-hand side there, whitened by L."""
        model, factor = self.model, np.linalg.cholesky(matrix)
        keeps_all = model.m == model.usable.sum()
        side = model.right_side(factor, model.usable if keeps_all else model.select(factor))
        if self.conjugate_scatter:
            prior, turn = model.prior_term(factor), solve(factor, factor.conj())
            side = prior + turn @ (side - prior).conj() @ turn.conj().T
        return factor, side * (model.d / side.trace().real if model.facts.scale_is_free else 1)

    def _residual(self) -> float:
        answer = self.answer
        skew = np.linalg.norm(answer - answer.conj().T) / np.linalg.norm(answer)
        return float(skew + np.linalg.norm(self.right_side(answer)[1] - np.eye(len(answer))))

    def _error(self) -> float:
        other = self.changes.get("field")
        value = _in_field(self.case, other) if other else self.case.call(fast)
        return float(np.linalg.norm(self.answer - value) / np.linalg.norm(value))


def _in_field(case: Case, field: str) -> Any:
    """The function's value by this field's formula, whatever the entries are."""
    if case.facts.takes("eigenvalues"):
        spectrum = fast.respace(case.args["eigenvalues"], case.args.get("eps", 0))
        return fast.anscm_eigenvalues(spectrum, field=field)
    # In the basis that makes the matrices diagonal, they are real and either field is allowed.
    identity = np.eye(case.dimension)
    first, r = case.args[case.facts.positional[0]], case.args.get("r", identity)
    values, vectors = scipy.linalg.eigh(first, r)
    diagonals = dict(zip(case.facts.positional, (np.diag(values), identity), strict=False))
    value, basis = case.call(fast, **diagonals, field=field), r @ vectors
    return basis @ value @ basis.conj().T if np.ndim(value) else value
