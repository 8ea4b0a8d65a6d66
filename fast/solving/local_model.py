"""The cost's gradient and Hessian at an iterate, along R ← R^½ exp(Δ) R^½."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from regcov.fast.algebra.linalg import (
    TINY,
    Array,
    adjoint,
    column_products,
    diagonal,
    gram,
    hermitian_part,
    single,
)
from regcov.fast.solving.estimator import Estimator, PriorTerm, Response
from regcov.fast.solving.iterate import Iterate

SINGLE_FROM = 16  # below this dimension, converting to single precision costs more than it saves


class LocalModel:
    """`residual` is S − I, which is minus the gradient: in extra precision where `exactly`."""

    def __init__(self, estimator: Estimator, iterate: Iterate, exactly: Array) -> None:
        self.estimator, self.iterate = estimator, iterate
        self.prior = estimator.prior_term(iterate)
        # Rounding's skew part lies outside the Hessian's range, so no step could remove it.
        self.s = hermitian_part(iterate.moment(estimator.direction_weights(iterate)))
        self.s += self.prior.matrix
        self.residual = self.s.copy()
        diagonal(self.residual)[:] -= 1
        if exactly.any():
            self.residual[exactly] = _exact_residual(estimator, iterate, self.prior, exactly)
        if iterate.equation.scale_is_free:
            diagonal(self.residual)[:] -= _mean_diagonal(self.residual)

    def keep(self, chosen: Array) -> None:
        """Drop the other items, from the iterate too."""
        self.iterate.keep(chosen)
        self.s, self.residual = self.s[chosen], self.residual[chosen]
        matrix, moments = self.prior
        self.prior = PriorTerm(matrix[chosen], None if moments is None else moments[chosen])

    def hessian(self, damping: Array, rough: bool) -> Response:
        """The Hessian plus `damping`, which bounds the step where the cost is flat.

        If `rough`, large products are taken in single precision. That costs no digit, since the
        Hessian only steers the steps, and S − I alone decides where they end.
        """
        equation, s, directions = self.iterate.equation, self.s.copy(), self.iterate.directions
        weights, response = self.estimator.curvature(self.iterate, self.prior)
        diagonal(s)[:] += damping[:, None]
        if rough and equation.d >= SINGLE_FROM:
            s, weights, directions = single(s), single(weights), [single(z) for z in directions]
        parts = [weights if weights.shape[1] == 1 else weights[:, b] for b in self.iterate.blocks]

        def apply(step: Array) -> Array:
            short = step.astype(s.dtype, copy=False)
            half = s @ short
            for z, part in zip(directions, parts, strict=True):
                image = short @ z
                np.multiply(z, (part * column_products(z, image))[:, None], out=image)
                half -= image @ adjoint(z)
            if response is not None:
                half -= response(short)
            total: Array = np.multiply(half + adjoint(half), 0.5, dtype=step.dtype)
            if equation.scale_is_free:  # the cost is flat along I, so rounding would grow there
                diagonal(total)[:] += _mean_diagonal(step)
            return total

        return apply


def _mean_diagonal(a: Array) -> Array:
    return np.asarray(a.trace(0, 1, 2).real[:, None] / a.shape[1])


def _exact_residual(
    estimator: Estimator, iterate: Iterate, prior: PriorTerm, chosen: Array
) -> Array:
    """S − I for the chosen items, without its cancellation. Small entries are right to about u².

    At a distance δ from the existence boundary an error in S − I moves the answer 1/δ times as far,
    although rounding the input hardly moves it. So each direction is split into two pieces short
    enough for sums of their products to be exact, and a remainder too small for its rounding to
    matter.
    """
    equation = iterate.equation
    level, rest = full_rows(equation.m[chosen], estimator.total_weight)
    weights, missing = (
        np.broadcast_to(values, equation.kept.shape)[chosen]
        for values in (estimator.direction_weights(iterate), estimator.missing_weight(iterate))
    )
    bits = (51 - math.ceil(math.log2(max(equation.rows.shape[1:])))) // 2  # so that sums are exact
    first, second, third = (np.zeros_like(iterate.steps[chosen]) for _ in range(3))  # by size
    for directions, block in zip(iterate.directions, iterate.blocks, strict=True):
        # Each z should have |z|² = whole − less, where `less` is the smaller of the two parts of 1.
        whole = missing[:, block] < 0.5
        less = np.where(whole, missing[:, block], -weights[:, block] * level)
        share: Array = whole - less
        z = directions[chosen] * np.sqrt(share)[:, None, :]
        high, short = _head(z, bits), _head(z, 2 * bits)
        middle, low = short - high, z - short
        head = _head(less, 2 * bits)
        surplus = (column_products(high, high) - whole + head) + 2 * column_products(high, middle)
        surplus += less - head
        surplus += column_products(middle, middle) + column_products(z + short, low)
        surplus /= np.maximum(share, TINY)
        first += gram(high)
        second += 2 * high @ adjoint(middle)
        third += gram(middle) + (z + short) @ adjoint(low) - (z * surplus[:, None, :]) @ adjoint(z)
    diagonal(first)[:] -= level
    diagonal(third)[:] -= rest
    data = (first + hermitian_part(second)) + hermitian_part(third)
    residual: Array = data / level[:, :, None] + prior.matrix[chosen]
    if equation.scale_is_free:  # the true trace is 0, so the computed one is this part's rounding
        part = estimator.scale_response(iterate, prior)[chosen]
        trace = np.maximum(diagonal(part).sum(axis=1), TINY)
        residual -= part * (diagonal(residual).sum(axis=1) / trace)[:, None, None]
    return residual


def full_rows(counts: Array, total_weight: Fraction) -> tuple[Array, Array]:
    """counts / total_weight, (B, 1), as a float and what its rounding left out."""
    distinct = {count: _quotient(count, total_weight) for count in set(counts.tolist())}
    parts = np.array([distinct[count] for count in counts.tolist()])
    return parts[:, :1], parts[:, 1:]


@lru_cache(maxsize=256)
def _quotient(count: int, divisor: Fraction) -> tuple[float, float]:
    value = count / divisor
    return float(value), float(value - Fraction(float(value)))


def _head(values: Array, bits: int) -> Array:
    return np.asarray(np.round(values * 2.0**bits) / 2.0**bits)
