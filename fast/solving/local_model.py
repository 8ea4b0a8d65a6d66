"""The cost's gradient and Hessian at an iterate, along R ← R^½ exp(Δ) R^½."""

import numpy as np

from regcov.fast.algebra.linalg import (
    Array,
    adjoint,
    column_products,
    diagonal,
    hermitian_part,
    single,
)
from regcov.fast.solving.estimator import Estimator, PriorTerm, Response
from regcov.fast.solving.exact_residual import exact_residual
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
            self.residual[exactly] = exact_residual(estimator, iterate, self.prior, exactly)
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
