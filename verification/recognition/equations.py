"""Fit an answer to an equation of the form R = a · (1/N) Σ u(τ) x xᴴ + b I.

Given R, each τ is known. So the equation is linear in a and b, and only the one constant inside
u, if it has one, needs a search.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from regcov.verification.models.algebra import Array, hermitian, moment, solve, squared_norms

MATCH = 1e-4  # an assumption explains an answer if it leaves this share of the misfit
GRID = 120  # values of the knee that are tried before it is refined


@dataclass(frozen=True)
class Equation:
    """`weight(tau, knee, rows)` is u. The knee is the τ at which u turns from flat to falling."""

    weight: Callable[[Array, Any, Array], Array]
    has_knee: bool = False
    is_loaded: bool = False  # else b = 0
    iterates: bool = True

    @property
    def constants(self) -> int:
        """How many it has besides the scale a."""
        return self.has_knee + self.is_loaded


def _flat(tau: Array, knee: Any, rows: Array) -> Array:
    return np.ones_like(tau)


def _falling(tau: Array, knee: Any, rows: Array) -> Array:
    return np.asarray(rows.shape[1] / tau)


SCM = Equation(_flat, iterates=False)
LOADED_SCM = Equation(_flat, is_loaded=True, iterates=False)
SIGN = Equation(lambda tau, knee, rows: 1 / squared_norms(rows), iterates=False)
TYLER = Equation(_falling)
LOADED_TYLER = Equation(_falling, is_loaded=True)
HUBER = Equation(lambda tau, knee, rows: np.minimum(1, knee / tau), has_knee=True)
STUDENT = Equation(lambda tau, knee, rows: 1 / (knee + tau), has_knee=True)


@dataclass(frozen=True, eq=False)
class Fit:
    """The constants that best explain one answer.

    Attributes:
        samples: After centring.
        misfit: What they leave unexplained, as a norm in the coordinates that whiten the answer.
        steps: If the answer is an iterate and not the fixed point, its number.
    """

    equation: Equation
    samples: Array
    answer: Array
    misfit: float = math.inf
    a: float = math.nan
    b: float = 0.0
    knee: float = math.nan
    steps: int | None = None

    @property
    def d(self) -> int:
        return len(self.answer)

    @property
    def tau(self) -> Array:
        return squared_norms(solve(np.linalg.cholesky(hermitian(self.answer)), self.samples.T).T)

    @property
    def shows_knee(self) -> bool:
        """Huber's threshold needs two samples beyond it: any weight for one fits some threshold."""
        return self.equation is not HUBER or int((self.tau > self.knee).sum()) > 1

    @property
    def change(self) -> float:
        """The relative change that one more step would make."""
        side = self.a * moment(
            self.samples, self.equation.weight(self.tau, self.knee, self.samples)
        )
        side = side + self.b * np.eye(self.d)
        if not self.equation.has_knee:  # the code may normalise
            side = side * self.answer.trace() / side.trace()
        return float(np.linalg.norm(side - self.answer) / np.linalg.norm(self.answer))


def fit_equation(equation: Equation, samples: Array, answer: Array, knee: float = math.nan) -> Fit:
    """`knee` is a first guess. The misfit is infinite if the answer is not positive definite."""
    try:
        with np.errstate(all="ignore"):
            fit = _fit(equation, samples, answer, knee)
    except ValueError:
        return Fit(equation, samples, answer)
    return fit if fit.misfit < math.inf else Fit(equation, samples, answer)


def flattened(matrices: Array) -> Array:
    """Each matrix of a stack as one real vector."""
    entries = matrices.reshape(*matrices.shape[:-2], -1)
    return np.concatenate([entries.real, entries.imag], axis=-1)


def _fit(equation: Equation, samples: Array, answer: Array, knee: float) -> Fit:
    if not np.isfinite(answer).all():
        return Fit(equation, samples, answer)
    factor, d = np.linalg.cholesky(hermitian(answer)), len(answer)
    whitener = solve(factor, np.eye(d))
    rows = samples @ whitener.T
    tau = np.maximum(squared_norms(rows), np.finfo(float).tiny ** 0.5)  # a zero row adds nothing
    products = flattened(rows[:, :, None] * rows[:, None, :].conj()) / len(rows)
    identity = flattened(np.eye(d))
    loading = [flattened(whitener @ whitener.conj().T)] * equation.is_loaded

    def solved(knee: float) -> tuple[Array, Array]:
        """(a, b) for this knee, and the residual."""
        terms = np.array([np.nan_to_num(equation.weight(tau, knee, samples)) @ products, *loading])
        sizes = abs(terms).max(axis=1)
        if not np.isfinite(terms).all() or not sizes.all():
            raise ValueError("the equation cannot be evaluated at this answer")
        found = np.linalg.lstsq(terms.T / sizes, identity)[0] / sizes
        return found, found @ terms - identity

    if equation.has_knee and math.isnan(knee):
        grid = np.geomspace(np.median(tau) / 1e3, tau.max() * 1e3, GRID)
        sides = equation.weight(tau, grid[:, None], samples) @ products
        knee = grid[np.argmax(sides @ identity / np.linalg.norm(sides, axis=1))]
    knee = _refined(solved, knee) if equation.has_knee else math.nan
    found, residual = solved(knee)
    skew = np.linalg.norm(whitener @ (answer - hermitian(answer)) @ whitener.conj().T)
    a, b = map(float, (*found, 0)[:2])
    return Fit(equation, samples, answer, float(np.linalg.norm(residual) + skew), a, b, knee)


def _refined(solved: Callable[[float], tuple[Array, Array]], knee: float) -> float:
    def residual(change: Array) -> Array:
        return solved(knee * np.exp(np.clip(change[0], -10, 10)))[1]

    tightest: dict[str, Any] = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15)
    change = least_squares(residual, [0.0], method="lm", max_nfev=40, **tightest).x[0]
    return float(knee * np.exp(np.clip(change, -10, 10)))
