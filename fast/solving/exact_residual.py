"""S − I without its cancellation.

At a distance δ from the existence boundary an error in S − I moves the answer 1/δ times as far,
although rounding the input hardly moves it. So each direction is split into two pieces short enough
for sums of their products to be exact, and a remainder too small for its rounding to matter.
"""

import math
from fractions import Fraction

import numpy as np

from regcov.fast.algebra.linalg import Array, adjoint, column_products, diagonal, gram
from regcov.fast.solving.iterate import Iterate


def exact_residual(iterate: Iterate, prior: Array, chosen: Array) -> Array:
    """S − I for the chosen items, given the prior's part. Small entries are right to about u²."""
    equation = iterate.equation
    bits = (51 - math.ceil(math.log2(max(equation.rows.shape[1:])))) // 2  # so that sums are exact
    first, second, third = (np.zeros_like(prior) for _ in range(3))  # Σ z zᴴ/|z|², by size
    for block in iterate.directions:
        z = block[chosen]
        high, short = _head(z, bits), _head(z, 2 * bits)
        middle, low = short - high, z - short
        surplus = (column_products(high, high) - 1) + 2 * column_products(high, middle)
        surplus += column_products(middle, middle) + column_products(z + short, low)  # |z|² − 1
        first += gram(high)
        second += 2 * high @ adjoint(middle)
        third += gram(middle) + (z + short) @ adjoint(low) - (z * surplus[:, None, :]) @ adjoint(z)
    counts, total = equation.m[chosen], equation.estimator.total_weight
    level, rest = np.array([_split(int(m) / total) for m in counts]).T
    diagonal(first)[:] -= level[:, None]
    diagonal(third)[:] -= rest[:, None]
    data = (first + (second + adjoint(second)) / 2) + (third + adjoint(third)) / 2
    residual: Array = data / level[:, None, None] + prior
    if equation.prior is not None and equation.scale_is_free:
        # The true trace is 0, so the computed one is the rounding of the prior's largest entries.
        residual -= (
            prior * (diagonal(residual).sum(axis=1) / diagonal(prior).sum(axis=1))[:, None, None]
        )
    return residual


def _head(values: Array, bits: int) -> Array:
    head: Array = np.round(values * 2.0**bits) / 2.0**bits
    return head


def _split(value: Fraction) -> tuple[float, float]:
    return float(value), float(value - Fraction(float(value)))
