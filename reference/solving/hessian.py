"""The Hessian as a function of a Hermitian direction E, and Newton's equation for it.

The same lines run on NumPy's float64 arrays and, where the Hessian is too near singular for that,
on `Matrix`.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import mp

# Conjugate gradients end in d² steps but for rounding, which these allow for.
CG_STEPS_PER_UNKNOWN, CG_SPARE_STEPS, MAX_CG_STEPS = 4, 20, 2000


@dataclass(frozen=True)
class Hessian:
    """E ↦ the Hermitian part of E S + Σ slope_n (u_nᴴ E u_n) u_n u_nᴴ, less the prior's parts."""

    directions: Any  # the u_n, as rows
    slopes: Any  # a column
    s: Any
    identity: Any
    is_scale_free: bool  # then E = I is given curvature 1, as the cost leaves it none
    entrywise: Any = None  # a B, for the prior's part B ∘ E
    diagonal: Any = None  # a symmetric C, for the prior's part diag(C · diag E)
    rank_one: tuple[Any, Any] | None = None  # (A, B), to add A tr(B E), which is not symmetric

    def floats(self) -> "Hessian":
        exact = {name: part for name, part in vars(self).items() if isinstance(part, Matrix)}
        rounded: dict[str, Any] = {name: part.floats() for name, part in exact.items()}
        if self.rank_one:
            rounded["rank_one"] = tuple(part.floats() for part in self.rank_one)
        return replace(self, **rounded)

    def solve(self, shift: Any, target: Any, tolerance: float) -> tuple[Any, bool]:
        """E with hessian(E) + shift · E = target, and whether the tolerance was met."""
        solution, is_solved = self._conjugate_gradients(shift, target, tolerance)
        if self.rank_one is None:
            return solution, is_solved
        left, right = self.rank_one  # by the Sherman-Morrison formula
        image, is_also_solved = self._conjugate_gradients(shift, left, tolerance)
        share = _inner(right, solution) / (1 + _inner(right, image))
        return _tidy(solution - image * share), is_solved and is_also_solved

    def _symmetric_part(self, e: Any) -> Any:
        u, column = self.directions, _row_sums(e * self.identity)
        image = e @ self.s + u.T @ (u.conj() * (quadratic_forms(u, e) * self.slopes))
        if self.entrywise is not None:
            image = image - self.entrywise * e
        if self.diagonal is not None:
            image = image - self.identity * (self.diagonal @ column)
        if self.is_scale_free:
            image = image + self.identity * _row_sums(column.T) * (1 / len(e))
        return image

    def _conjugate_gradients(self, shift: Any, target: Any, tolerance: float) -> tuple[Any, bool]:
        solution, rest = target * 0, target
        direction, square = rest, _inner(rest, rest)
        goal = square * tolerance**2
        for _ in range(min(CG_STEPS_PER_UNKNOWN * len(target) ** 2 + CG_SPARE_STEPS, MAX_CG_STEPS)):
            if square <= goal:
                break
            image = _tidy(self._symmetric_part(direction) + direction * shift)
            curvature = _inner(direction, image)
            if curvature <= 0:
                break
            length = square / curvature
            solution, rest = _tidy(solution + direction * length), _tidy(rest - image * length)
            previous, square = square, _inner(rest, rest)
            direction = _tidy(rest + direction * (square / previous))
        return solution, bool(square <= goal)


def quadratic_forms(u: Any, e: Any) -> Any:
    """uᴴ E u for each row, as a column."""
    return _row_sums(u.conj() @ e * u)


def _tidy(e: Any) -> Any:
    """The Hermitian part, rounded."""
    return e.hermitian().rounded(mp.prec) if isinstance(e, Matrix) else (e + e.conj().T) / 2


def _inner(a: Any, b: Any) -> Any:
    return a.inner(b) if isinstance(a, Matrix) else np.vdot(a, b).real


def _row_sums(a: Any) -> Any:
    if isinstance(a, Matrix):
        return a.map(lambda part: part.sum(axis=1, keepdims=True), a.scale)
    return a.sum(axis=1, keepdims=True)
