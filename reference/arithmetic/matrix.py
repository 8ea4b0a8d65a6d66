"""Matrices whose sums and products are exact, so that rounding happens only where it is written."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gmpy2 import gcd, isqrt, lcm, mpq, mpz
from numpy.typing import NDArray

from regcov.reference.arithmetic.precision import Rational, Real, mp, rational, real

Integers = NDArray[Any]  # of mpz


@dataclass(frozen=True, eq=False)
class Matrix:
    """(re + i·im) · scale, with big integers in `re` and `im`, and a positive scale.

    A real matrix has no `im`. The operators are NumPy's: `@` is the matrix product, and `*` goes
    entry by entry.
    """

    re: Integers
    im: Integers | None
    scale: Rational

    @staticmethod
    def of(re: Any, im: Any = None) -> "Matrix":
        """From two-dimensional arrays of rationals, floats or mpfs."""
        parts = np.frompyfunc(rational, 1, 1)(np.array([re] if im is None else [re, im], object))
        common = lcm(*{value.denominator for value in parts.flat})
        whole = np.frompyfunc(lambda value: (value * common).numerator, 1, 1)(parts)
        return Matrix(whole[0], whole[-1] if whole[1:].any() else None, mpq(1, common))

    @staticmethod
    def diagonal(values: Sequence[Any]) -> "Matrix":
        row = Matrix.of([values])
        return Matrix(np.diag(row.re[0]) + mpz(0), None, row.scale)

    @staticmethod
    def identity(d: int) -> "Matrix":
        return Matrix(np.eye(d, dtype=object) + mpz(0), None, mpq(1))

    def __len__(self) -> int:
        return len(self.re)

    def __bool__(self) -> bool:
        return any(part.any() for part in self.parts)

    @property
    def parts(self) -> list[Integers]:
        return [self.re] if self.im is None else [self.re, self.im]

    @property
    def imag(self) -> Integers:
        return self.re * 0 if self.im is None else self.im

    def map(self, change: Any, scale: Rational) -> "Matrix":
        """Apply one change to the integers of both parts."""
        return Matrix(change(self.re), None if self.im is None else change(self.im), scale)

    def __getitem__(self, index: Any) -> "Matrix":
        return self.map(lambda part: part[index], self.scale)

    @property
    def T(self) -> "Matrix":
        return self.map(np.transpose, self.scale)

    def conj(self) -> "Matrix":
        return self if self.im is None else Matrix(self.re, -self.im, self.scale)

    @property
    def H(self) -> "Matrix":
        return self.T.conj()

    def hermitian(self) -> "Matrix":
        return (self + self.H) * 0.5

    def __add__(self, other: "Matrix") -> "Matrix":
        ratio = self.scale / other.scale
        mine, theirs = ratio.numerator, ratio.denominator
        is_real = self.im is None and other.im is None
        im = None if is_real else self.imag * mine + other.imag * theirs
        return Matrix(self.re * mine + other.re * theirs, im, other.scale / theirs)

    def __sub__(self, other: "Matrix") -> "Matrix":
        return self + other * -1

    def _product(self, other: "Matrix", times: Any) -> "Matrix":
        scale = self.scale * other.scale
        if self.im is None:
            return other.map(lambda part: times(self.re, part), scale)
        if other.im is None:
            return self.map(lambda part: times(part, other.re), scale)
        reals, imags = times(self.re, other.re), times(self.im, other.im)
        mixed = times(self.re + self.im, other.re + other.im)
        return Matrix(reals - imags, mixed - reals - imags, scale)

    def __matmul__(self, other: "Matrix") -> "Matrix":
        return self._product(other, np.dot)

    def __mul__(self, other: Any) -> "Matrix":
        return self._product(other, np.multiply) if isinstance(other, Matrix) else self.times(other)

    def times(self, number: Any) -> "Matrix":
        factor = rational(number)
        if not factor:
            return Matrix(self.re * 0, None, self.scale)
        if factor < 0:
            return self.map(np.negative, self.scale * -factor)
        return Matrix(self.re, self.im, self.scale * factor)

    def scatter(self, weights: "Matrix") -> "Matrix":
        """Σ w x xᴴ over the rows x, for a column of weights w."""
        return (self * weights).T @ self.conj()

    def trace(self) -> Rational:
        """The real part of the trace."""
        return self.re.trace() * self.scale

    def inner(self, other: "Matrix") -> Real:
        """Re tr(selfᴴ other)."""
        pairs = zip(self.parts, other.parts, strict=False)
        return real(sum(np.dot(a.ravel(), b.ravel()) for a, b in pairs) * self.scale * other.scale)

    def norm(self) -> Real:
        return mp.sqrt(self.inner(self))

    def row_squares(self) -> Integers:
        """Each row's squared length, in units of scale²."""
        return np.asarray((np.hstack(self.parts) ** 2).sum(axis=1))

    def unit_rows(self) -> "Matrix":
        """Each row over its length, to the working precision. Zero rows stay zero."""
        bits = mp.prec
        lengths = np.array([[isqrt(n << 2 * bits) or 1] for n in self.row_squares()], object)
        return self.map(lambda part: (part << 2 * bits) // lengths, mpq(1, 1 << bits))

    def rounded(self, bits: int) -> "Matrix":
        """With `bits` bits in the largest entry, and a power of two for a scale."""
        top, bottom = self.scale.numerator, self.scale.denominator
        size = max(abs(part).max() for part in self.parts).bit_length()
        shift = bits - (size + top.bit_length() - bottom.bit_length())
        top, bottom = top << max(shift, 0), bottom << max(-shift, 0)
        common = gcd(top, bottom)
        top, bottom = 2 * top // common, bottom // common
        return self.map(lambda part: (part * top // bottom + 1) >> 1, mpq(2) ** -shift)

    def floats(self) -> NDArray[Any]:
        """In float64, for a matrix whose largest entry is of ordinary size."""
        short = self.rounded(62)
        parts = [part.astype(float) * float(short.scale) for part in short.parts]
        return np.asarray(parts[0] if self.im is None else parts[0] + 1j * parts[1])
