"""The cost's slope and curvature at an iterate, along R ← R^½ exp(Δ) R^½."""

from collections.abc import Callable

import numpy as np

from regcov.fast.algebra.linalg import (
    Array,
    adjoint,
    column_products,
    diagonal,
    gram,
    row_lengths,
    single,
)
from regcov.fast.algebra.quadrature import anscm_integral, anscm_integrand
from regcov.fast.solving.exact_excess import exact_excess
from regcov.fast.solving.iterate import Iterate


class PriorPart:
    """The prior's part of S, as `matrix`, and its response to a step."""

    def __init__(self, iterate: Iterate) -> None:
        equation, d = iterate.equation, iterate.equation.d
        self.moments: Array | None = None
        if equation.prior is None:
            self.matrix = np.zeros_like(iterate.steps)
        elif equation.a is None:
            self.matrix = gram(iterate.prior)
        else:
            amplitudes = row_lengths(iterate.prior)
            if equation.hidden:
                amplitudes = np.pad(amplitudes, [(0, 0), (0, equation.hidden)], constant_values=1)
            shares, density = anscm_integrand(amplitudes, equation.a)
            self.matrix = np.zeros_like(iterate.steps)
            mu = anscm_integral(shares, density)
            diagonal(self.matrix)[:] = equation.anscm_weight * mu[:, :d]
            # For y the prior's direction, E|y_i|²|y_j|² = a (a + δ_ij) ∫ share_i share_j density.
            pairs = (shares[:, :d] * density[:, None, :]) @ shares[:, :d].mT
            self.moments, self.a = equation.anscm_weight * equation.a * pairs, equation.a

    def subtract_response(self, total: Array, step: Array) -> None:
        """Take d (1 − w) E[(yᴴ Δ y) y yᴴ] from `total`."""
        if self.moments is not None:
            total -= self.moments * step
            diagonal(total)[:] -= self.a * (self.moments @ diagonal(step)[:, :, None])[:, :, 0]


class LocalModel:
    """`excess` is S − I, which is minus the cost's gradient, and `curvature` its Hessian."""

    def __init__(self, iterate: Iterate, exactly: Array) -> None:
        self.directions = iterate.directions
        self.weight = iterate.equation.weight()
        self.prior = PriorPart(iterate)
        self.scale_is_free = iterate.equation.a is not None and not iterate.equation.hidden
        self.s = self.weight[:, None, None] * iterate.moment() + self.prior.matrix
        self.excess = self.s.copy()
        diagonal(self.excess)[:] -= 1
        if exactly.any():
            self.excess[exactly] = exact_excess(iterate, self.prior.matrix[exactly], exactly)
        if self.scale_is_free:
            diagonal(self.excess)[:] -= _mean_diagonal(self.excess)

    def keep(self, chosen: Array, iterate: Iterate) -> None:
        """Follow `iterate`, which has dropped the other items."""
        self.directions, self.weight = iterate.directions, self.weight[chosen]
        self.s, self.excess = self.s[chosen], self.excess[chosen]
        if self.prior.moments is not None:
            self.prior.moments = self.prior.moments[chosen]

    def curvature(self, damping: Array, rough: bool) -> Callable[[Array], Array]:
        """Δ ↦ (S Δ + Δ S)/2 − weight Σ_K (z_nᴴ Δ z_n) z_n z_nᴴ − the prior's response.

        `damping` is added to it, and bounds the step where the cost is flat. If `rough`, large
        products are taken in single precision. The curvature only steers the steps:
        where they end is decided by S − I alone.
        """
        s, weight, directions = self.s.copy(), self.weight[:, None], self.directions
        diagonal(s)[:] += damping[:, None]
        if rough and s.shape[1] >= 16:
            s, weight, directions = single(s), single(weight), [single(z) for z in directions]

        def apply(step: Array) -> Array:
            short = step.astype(s.dtype, copy=False)
            half = s @ short
            for z in directions:
                image = short @ z
                np.multiply(z, (weight * column_products(z, image))[:, None, :], out=image)
                half -= image @ adjoint(z)
            self.prior.subtract_response(half, short)
            total: Array = np.multiply(half + adjoint(half), 0.5, dtype=step.dtype)
            if self.scale_is_free:  # the cost is flat along I, where rounding would run away
                diagonal(total)[:] += _mean_diagonal(step)
            return total

        return apply


def _mean_diagonal(a: Array) -> Array:
    mean: Array = diagonal(a).sum(axis=1, keepdims=True) / a.shape[1]
    return mean
