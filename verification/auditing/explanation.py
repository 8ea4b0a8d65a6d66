"""What code may be doing: steps on its input, a model, a stop, and steps on its output."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.linalg

from regcov import fast
from regcov.verification.models import model_of
from regcov.verification.models.algebra import Array, hermitian, solve, whiten
from regcov.verification.models.model import Model
from regcov.verification.oracle.case import Case


@dataclass(frozen=True, eq=False)
class Reading:
    """One way to read a call: `answer` is `factor` times the solution of `case`.

    Attributes:
        changes: Attributes of the model that the code has otherwise.
        ridge: The multiple of the identity that it adds in every step.
        conjugates_sum: It conjugates the sum of x xᴴ, but not τ.
        added: The constant that a step has found added, for the report.
    """

    case: Case
    answer: Array
    factor: float = 1
    changes: Mapping[str, Any] = field(default_factory=dict)
    ridge: float = 0
    conjugates_sum: bool = False
    added: float = 0

    @property
    def samples(self) -> Array:
        return np.asarray(self.case.args["samples"])

    @property
    def matrix(self) -> Array:
        return hermitian(self.answer) / self.factor

    @cached_property
    def model(self) -> Model:
        model = model_of(self.case.function, self.case.args, self.case.field)
        vars(model).update(self.changes)
        return model

    def given(self, **args: Any) -> Self:
        return replace(self, case=self.case.replace(**args))

    def changed(self, **attributes: Any) -> Self:
        return replace(self, changes={**self.changes, **attributes})

    def right_side(self, matrix: Array) -> tuple[Array, Array]:
        """L with L Lᴴ = `matrix`, and S: the equation's right-hand side there, whitened by L."""
        model, root = self.model, np.linalg.cholesky(matrix)
        keeps_all = model.m == model.usable.sum()
        side = model.right_side(root, model.usable if keeps_all else model.select(root))
        if self.conjugates_sum:
            prior, turn = model.prior_term(root), solve(root, root.conj())
            side = prior + turn @ (side - prior).conj() @ turn.conj().T
        if self.ridge:
            side = side + whiten(root, self.ridge * np.eye(model.d))
        return root, side * (model.d / side.trace().real if model.facts.scale_is_free else 1)

    def residuals(self) -> Array:
        """Real numbers that are all zero if the reading is right.

        For an estimate they are S − I, which needs no solver and is zero at every kept set that
        agrees with its own solution. Raises ValueError if the answer is not positive definite.
        """
        if not self.case.facts.is_estimator:
            value = self.factor * self._value()
            return flattened((self.answer - value) / np.linalg.norm(value))
        side = self.right_side(self.matrix)[1]
        skew = np.linalg.norm(self.answer - self.answer.conj().T) / np.linalg.norm(self.answer)
        return np.append(flattened(side - np.eye(len(side))), skew)

    def _value(self) -> Any:
        """A function's value, by the formula of the field that `changes` may name."""
        case, other = self.case, self.changes.get("field")
        if not other:
            return case.call(fast)
        if case.facts.takes("eigenvalues"):
            spectrum = fast.respace(case.args["eigenvalues"], case.args.get("eps", 0))
            return fast.anscm_eigenvalues(spectrum, field=other)
        # In the basis that makes the matrices diagonal, they are real and either field is allowed.
        identity = np.eye(case.dimension)
        first, r = case.args[case.facts.positional[0]], case.args.get("r", identity)
        values, vectors = scipy.linalg.eigh(first, r)
        diagonals = dict(zip(case.facts.positional, (np.diag(values), identity), strict=False))
        value, basis = case.call(fast, **diagonals, field=other), r @ vectors
        return basis @ value @ basis.conj().T if np.ndim(value) else value


def flattened(array: Array) -> Array:
    return np.concatenate([array.real.ravel(), array.imag.ravel()])


@dataclass(frozen=True)
class Constant:
    """A number that a step leaves to be fitted, between `low` and `high`."""

    name: str
    starts: tuple[float, ...]  # first guesses, the likeliest first
    low: float
    high: float
    is_log: bool = False  # it is fitted on a logarithmic scale
    is_bumpy: bool = False  # the residual has local minima in it, so every start may be needed


class Stage(IntEnum):
    """The order in which steps are applied to a reading."""

    UNDO = 0  # from what the code returned to its estimate
    INPUT = 1
    MODEL = 2
    DETAIL = 3


@dataclass(frozen=True, eq=False)
class Step:
    """One thing that code may do: a row of the table in steps.py.

    Attributes:
        slot: An explanation has at most one step of each slot.
        apply: Takes a reading and the value of `constant`. Returns None if it does not apply.
        code: The diagnosis, where the step is a fault. One without a code gets only a note.
        is_convention: It is no fault in code that is audited as it is.
    """

    name: str
    slot: str
    stage: Stage
    apply: Callable[[Reading, float], Reading | None]
    code: str | None = None
    is_convention: bool = False
    constant: Constant | None = None


@dataclass(frozen=True)
class Explanation:
    """With `stops`, the answer is an iterate on the way to the solution."""

    steps: tuple[Step, ...] = ()
    stops: bool = False

    @property
    def constants(self) -> list[Constant]:
        return [step.constant for step in self.steps if step.constant]

    def at(self, slot: str) -> Step | None:
        return next((step for step in self.steps if step.slot == slot), None)

    def plus(self, *steps: Step) -> Self:
        """With these steps, in place of any that it has in their slots."""
        slots = {step.slot for step in steps}
        merged = [*(step for step in self.steps if step.slot not in slots), *steps]
        return replace(self, steps=tuple(sorted(merged, key=lambda step: step.stage)))

    def less(self, slot: str) -> Self:
        return replace(self, steps=tuple(step for step in self.steps if step.slot != slot))


def read(reading: Reading, steps: Iterable[Step], values: Mapping[str, float]) -> Reading:
    """The reading after these steps. Raises ValueError if one of them does not apply."""
    for step in steps:
        result = step.apply(reading, values[step.constant.name] if step.constant else 0)
        if result is None:
            raise ValueError(f"the step {step.name} does not apply")
        reading = result
    return reading
