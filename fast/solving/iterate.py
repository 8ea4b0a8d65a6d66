"""A solver's current R, held as the data that it whitens.

R itself is never formed, since that would lose u × condition. A step multiplies the whitened
samples and prior by a well-conditioned matrix. Once the steps add up to a long distance, both are
whitened afresh from the input, which discards the rounding errors made so far.
"""

import numpy as np

from regcov.fast.algebra import linalg
from regcov.fast.algebra.linalg import MODERATE, TINY, Array, adjoint, gram, row_lengths
from regcov.fast.algebra.moment import Moment
from regcov.fast.algebra.roots import jacobi
from regcov.fast.solving.equation import Equation

REFRESH = 7.0  # steps whose log eigenvalues spread this far in all magnify rounding 30 times
# Turning the steps into a factor loses u × their size × the base's condition. So past a condition
# of DELICATE the base is renewed once more, when a step is short enough to be among the last.
DELICATE, NEARLY_THERE = 1e3, 1e-3
PIVOTED_FROM = 1e4  # R's condition, from which the order of the channels can cost digits
PIVOTED_UP_TO = 32  # channels: with more, elimination is slow, and each entry weighs less
BENIGN = 16  # up to this condition, a product with F⁻¹ is as good as substitution, and quicker


class Iterate:
    """R = F G⁻¹ G⁻ᴴ Fᴴ, with F the `base` factor last whitened by and G the `steps` since."""

    def __init__(self, equation: Equation, factor: Array) -> None:
        self.equation = equation
        self.base = factor.copy()
        self.steps = linalg.identities(factor)
        self.drift, self.base_condition = np.zeros((2, len(factor)))
        self.finishing = np.zeros(len(factor), bool)
        self.prior = np.zeros_like(factor)  # C, whitened
        self.blocks = linalg.row_blocks(equation.rows)
        # The unit vectors z_n as columns (B, d, n), and √τ_n / |x_n|. Both are zero outside K.
        self.directions: list[Array] = [np.empty(0) for _ in self.blocks]
        self.whitened_lengths = np.empty(equation.kept.shape)
        self._whiten(np.ones(len(factor), bool))

    def factor(self, chosen: Array) -> Array:
        inverse = np.linalg.inv(self.steps[chosen])
        triangle = np.asarray(np.linalg.qr(adjoint(inverse), mode="r"))
        return np.asarray(self.base[chosen] @ adjoint(triangle))

    def amplitudes(self) -> Array:
        """√τ_n, (B, N), which stays within float64 where τ_n would not."""
        return np.asarray(self.whitened_lengths * self.equation.lengths)

    def prior_amplitudes(self) -> Array:
        """The square roots of the whitened prior's diagonal, which is 1 outside the span."""
        amplitudes, more = row_lengths(self.prior), self.equation.outside_span
        return np.pad(amplitudes, [(0, 0), (0, more)], constant_values=1) if more else amplitudes

    def align(self) -> None:
        """Diagonalise the prior, as `move` does. A start at the prior does not need this."""
        if self.equation.prior is not None:
            self.move(linalg.identities(self.steps), np.zeros(len(self.steps)))

    def move(self, step: Array, spread: Array, exactly: Array | None = None) -> None:
        """Go to the R that `step` whitens. `spread` is that of the change's log eigenvalues."""
        self.drift += spread
        last = (self.base_condition > DELICATE) & (spread < NEARLY_THERE) & ~self.finishing
        last &= self.drift > NEARLY_THERE
        self.finishing |= last
        far = (self.drift > REFRESH) | last
        if far.any():
            step = step.copy()
            self.steps[far] = step[far] @ self.steps[far]
            self.base[far], self.drift[far] = self.factor(far), 0
            self.steps[far] = step[far] = np.eye(self.equation.d)
            if self.equation.prior is not None and self.equation.d <= PIVOTED_UP_TO:
                self.base[far] = _pivoted(self.base[far])
            self._whiten(far)
        if self.equation.prior is not None:
            if exactly is not None and exactly.any():
                step = np.where(exactly[:, None, None], _lower_triangular(step), step)
            self.prior = step @ self.prior
            if self.equation.seeks_shape:  # those estimators' prior terms need a diagonal prior
                self.prior, step = _diagonalized(self.prior, step, exactly)
        self.steps = step @ self.steps
        for index, block in enumerate(self.blocks):
            columns = self.directions[index] = step @ self.directions[index]
            growth = np.sqrt(linalg.column_products(columns, columns))
            columns *= (1 / np.maximum(growth, TINY))[:, None, :]
            self.whitened_lengths[:, block] *= growth

    def _whiten(self, chosen: Array) -> None:
        equation, factor = self.equation.take(chosen), linalg.subset(self.base, chosen)
        if equation.prior is not None:
            self.prior[chosen] = linalg.solve_factor(factor, equation.prior)
        inverse = linalg.invert_factor(factor)
        units = row_lengths(factor)
        condition = row_lengths(inverse * units[:, None, :]).max(axis=1)
        self.base_condition[chosen] = condition
        benign = condition.max() < BENIGN and _moderate(equation.lengths) and _moderate(units)
        for index, block in enumerate(self.blocks):
            columns, scale = equation.rows[:, block].mT, equation.inverse_lengths(block)
            if benign:
                whitened = inverse @ columns
                lengths = np.sqrt(linalg.column_products(whitened, whitened)) * scale
            else:
                whitened = linalg.solve_factor(factor, columns * scale[:, None, :])
                scale = np.ones_like(scale)
                lengths = row_lengths(whitened.mT)
            whitened *= np.where(lengths > 0, scale / lengths, 0)[:, None, :]
            self.whitened_lengths[chosen, block] = lengths
            if chosen.all():
                self.directions[index] = np.ascontiguousarray(whitened)
            else:
                self.directions[index][chosen] = whitened

    def keep(self, chosen: Array) -> None:
        """Drop the other items."""
        self.equation = self.equation.take(chosen)
        for name, values in vars(self).items():
            if isinstance(values, np.ndarray):
                setattr(self, name, values[chosen])
        self.directions = [z[chosen] for z in self.directions]

    def moment(self, weights: Array) -> Array:
        """Σ_n weights_n z_n z_nᴴ, for weights (B, N), or (B, 1) if the rows share one."""
        if weights.shape[1] == 1:
            return np.asarray(weights[:, :, None] * sum(gram(z) for z in self.directions))
        pairs = zip(self.directions, self.blocks, strict=True)
        return np.asarray(sum((z * weights[:, None, block]) @ adjoint(z) for z, block in pairs))

    def quadratic(self, matrix: Array) -> Array:
        """z_nᴴ M z_n for each row, (B, N)."""
        by_block = [linalg.column_products(z, matrix @ z) for z in self.directions]
        return np.concatenate(by_block, axis=1)


def _diagonalized(prior: Array, step: Array, exactly: Array | None) -> tuple[Array, Array]:
    """Both, rotated so that the prior is diagonal. Where `exactly`, weak entries stay accurate."""
    rotation = adjoint(linalg.left_singular(prior)[1])
    prior, step = rotation @ prior, rotation @ step
    if exactly is not None and exactly.any():
        prior[exactly], rotation = jacobi(prior[exactly])
        step[exactly] = rotation @ step[exactly]
    return prior, step


def _pivoted(factor: Array) -> Array:
    """The factor with strong channels first, where its rounding could drown R's weak directions."""
    moment = Moment(factor.mT, np.ones(factor.shape[:2]))
    poor = moment.condition > PIVOTED_FROM
    if poor.any():
        factor = factor.copy()
        factor[poor] = moment.take(poor).factor()
    return factor


def _lower_triangular(step: Array) -> Array:
    """A step to the same R that adds no row of the prior to a weaker one, which it would swamp.

    The aligned prior's rows come in ascending order of length.
    """
    return np.asarray(np.linalg.qr(step[:, ::-1, ::-1], mode="r"))[:, ::-1, ::-1]


def _moderate(sizes: Array) -> bool:
    return bool(sizes.max() < MODERATE and sizes.min(where=sizes > 0, initial=1) > 1 / MODERATE)
