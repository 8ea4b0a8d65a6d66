"""Hold covariance code to a symmetry: map the samples, and see whether the answer follows."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import hadamard

from regcov.verification.auditing.search import noise
from regcov.verification.models.algebra import Array, hermitian

Estimator = Callable[[Array], Array | None]  # None stands for no answer

SYMMETRIES = ("row_order", "channel_order", "shift", "scale", "units", "rotation", "affine")
HELD = 2e-3  # a smaller change keeps a symmetry. Where there is none, the maps below cause 0.03
REPEATS = 4  # calls on the same samples, which show how random the code is
TIMES_SPREAD = 3  # random code keeps a symmetry if it changes by at most this many of its spreads


def distance(answer: Array | None, other: Array | None, any_scale: bool = False) -> float:
    """The whitened error of `answer` against `other`, which need not be positive definite."""
    if answer is None or other is None or answer.shape != other.shape:
        return math.inf
    if np.array_equal(answer, other):
        return 0
    with np.errstate(all="ignore"):
        roots = np.sqrt(abs(other.diagonal()))
        units = np.outer(*[np.where(roots > 0, roots, 1)] * 2)
        values, vectors = np.linalg.eigh(hermitian(other / units))
        whitener = vectors / np.sqrt(np.maximum(abs(values), 1e-8 * abs(values).max()))
        first, second = (whitener.conj().T @ (one / units) @ whitener for one in (answer, other))
        if any_scale:
            first = first * np.linalg.norm(second) / np.linalg.norm(first)
        if not np.isfinite(first - second).all():
            return math.inf
        return float(np.linalg.norm(first - second, 2))


def mapped(samples: Array, symmetry: str, seed: int = 0) -> tuple[Array, Array]:
    """The samples under a symmetry, and the matrix M by which each row x has become M x.

    The maps are made of powers of two, so they are exact on samples that have few bits.
    """
    rng, (n, d) = np.random.default_rng(seed), samples.shape
    matrix = np.eye(d)
    if symmetry == "row_order":
        return samples[np.roll(rng.permutation(n), 1)], matrix
    if symmetry == "shift":
        sizes = np.maximum(abs(samples).max(axis=0), np.finfo(float).tiny)
        return samples + 2.0 ** np.round(np.log2(sizes)) * rng.choice([-2, 1, 2], d), matrix
    if symmetry == "scale":
        matrix = 8 * matrix
    elif symmetry == "channel_order":
        matrix = np.roll(matrix, 1, axis=0)
    elif symmetry == "units":
        matrix = np.diag(2.0 ** np.resize([-2, 3, 0, 1], d))
    elif d >= 4:
        for start in sorted({*range(0, d - 3, 4), d - 4}):
            matrix[start : start + 4] = hadamard(4) / 2 @ matrix[start : start + 4]
    else:
        matrix = np.linalg.qr(rng.normal(size=(d, d))).Q
    if symmetry in ("rotation", "affine") and np.iscomplexobj(samples):
        matrix = matrix * np.resize([1, 1j, -1, 1j], d)
    if symmetry == "affine":
        matrix = (np.eye(d) + np.eye(d, k=1) / 2) * 2.0 ** np.resize([-1, 2, 0, 1], d) @ matrix
    return samples @ matrix.T, matrix


@dataclass(eq=False)
class Subject:
    """Code, and its answer to one set of samples."""

    estimator: Estimator
    samples: Array

    @cached_property
    def answer(self) -> Array | None:
        return self.estimator(self.samples)

    @cached_property
    def spread(self) -> float:
        """How far its answers to the same samples differ. It is zero unless the code is random."""
        return max(distance(self.estimator(self.samples), self.answer) for _ in range(REPEATS - 1))

    @property
    def allowed(self) -> float:
        return max(HELD, TIMES_SPREAD * self.spread)

    @cached_property
    def fixes_scale(self) -> bool:
        """Whether it fixes its own scale, or has none because it ignores the rows' lengths."""
        larger = self.estimator(8 * self.samples)
        if larger is None or self.answer is None:
            return False
        if abs(larger).max() < 8 * abs(self.answer).max():
            return True
        lengths = 2.0 ** np.resize([0, 3, 1, -2, 0], (len(self.samples), 1))
        return distance(self.estimator(lengths * self.samples), self.answer, True) < HELD

    def change(self, samples: Array, matrix: Array | float = 1) -> float:
        """How far the answer to these samples is from M R Mᴴ, where M is `matrix`.

        In MATLAB's convention the answer is conjugated, and so it follows the conjugate of M.
        """
        if (answer := self.estimator(samples)) is None:
            return math.inf
        with np.errstate(all="ignore"):
            inverse = np.linalg.inv(np.dot(matrix, np.eye(len(answer))))
            restored = [one @ answer @ one.conj().T for one in (inverse, inverse.conj())]
        return min(distance(one, self.answer, self.fixes_scale) for one in restored)

    def rounding(self, symmetry: str, roundoff: float) -> float:
        """How far rounding alone may move the answer, if the samples are not easy ones."""
        assert self.answer is not None
        samples, matrix = mapped(self.samples, symmetry)
        with np.errstate(all="ignore"):
            image = np.nan_to_num(matrix @ self.answer @ matrix.conj().T)
            # A shift rounds away the digits of the smaller rows.
            sizes = [abs(rows).max(axis=1) for rows in (samples, self.samples)]
            lost = (
                np.max(sizes[0] / sizes[1], where=sizes[1] > 0, initial=1)
                if symmetry == "shift"
                else 1
            )
        return float(lost * max(noise(one, roundoff) for one in (self.answer, image)))

    def change_under(self, symmetry: str) -> float:
        """Random code gets a second try, since one of its answers may be a rare one."""
        change = self.change(*mapped(self.samples, symmetry))
        if change > self.allowed or self.spread:
            change = min(change, self.change(*mapped(self.samples, symmetry)))
        return change
