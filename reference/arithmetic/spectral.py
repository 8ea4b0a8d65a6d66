"""Eigenvalues of Hermitian matrices, by Jacobi's rotations in fixed point.

`mpmath.eigh` gives the same, but is many times slower and gains nothing from a matrix that is
nearly diagonal, as the solvers' are.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from gmpy2 import isqrt, mpq

from regcov.errors import PrecisionError
from regcov.reference.arithmetic.elimination import schur_complement
from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import Real, affordable, mp, real

Rows = list[list[Any]]
NOISE_BITS = 10  # an off-diagonal entry this short is rounding
SPARE_BITS = 32  # cover that noise, in every entry and sweep
MAX_SWEEPS = 200  # convergence is quadratic, so this is never reached but for a fault


@dataclass(frozen=True)
class Spectrum:
    """A = basisᴴ diag(values) basis: the rows of `basis` are conjugated eigenvectors."""

    values: list[Real]
    basis: Matrix

    @property
    def condition_bits(self) -> int:
        return int(mp.mag(max(self.values) / min(self.values)))

    def with_values(self, values: list[Real]) -> Matrix:
        return self.basis.H @ (self.basis * Matrix.of([values]).T)

    def apply(self, function: Callable[[Real], Real]) -> Matrix:
        return self.with_values([function(value) for value in self.values])

    def whitening(self) -> Matrix:
        """W with W A Wᴴ = I."""
        return self.basis * Matrix.of([[1 / mp.sqrt(value)] for value in self.values])


def eigh(matrix: Matrix, bits: int) -> Spectrum:
    """The exact spectrum of a matrix within 2^-bits of the one given, in norm."""
    d, bits = len(matrix), affordable(bits) + SPARE_BITS
    start, unit = matrix.rounded(bits), Matrix.identity(d).re << bits
    # Each row holds a row of the matrix, then the same row of the rotations' product.
    re = np.hstack([start.re, unit]).tolist()
    im = None if start.im is None else np.hstack([start.im, unit * 0]).tolist()
    for _ in range(MAX_SWEEPS):
        if not sum(_rotate(re, im, p, q, bits) for p, q in combinations(range(d), 2)):
            break
    else:
        raise PrecisionError("an eigendecomposition did not settle")
    with mp.workprec(bits):
        values = [real(re[k][k] * start.scale) for k in range(d)]
    rows = Matrix(np.array(re, object), np.array(im, object) if im else None, mpq(1, 1 << bits))
    return Spectrum(values, rows[:, d:])


def positive_eigh(matrix: Matrix, name: str) -> Spectrum:
    """The spectrum, with even the least eigenvalue right to the working precision."""
    sizes = [entry.bit_length() for entry in matrix.re.diagonal()]
    # The diagonal's range bounds the condition number from below; 64 more bits mostly cover it.
    spare, is_proven = 64 + max(sizes) - min(sizes), False
    while True:
        spectrum = eigh(matrix, mp.prec + spare)
        least, largest = min(spectrum.values), max(map(abs, spectrum.values))
        if least > mp.ldexp(largest, -spare):
            return spectrum
        if not is_proven:
            schur_complement(matrix, len(matrix), name)
        spare, is_proven = 2 * spare, True


def semidefinite_eigh(matrix: Matrix) -> Spectrum:
    """The spectrum to twice the precision, with zero for an eigenvalue that is lost in rounding.

    anscm needs that much: in the real field, an error near λ = 0 enters it by its square root.
    """
    spectrum = eigh(matrix, 2 * mp.prec)
    noise = mp.ldexp(max(spectrum.values), -2 * mp.prec)
    return Spectrum([x if abs(x) > noise else mp.zero for x in spectrum.values], spectrum.basis)


def _rotate(re: Rows, im: Rows | None, p: int, q: int, bits: int) -> bool:
    """Clear entry (p, q) by the rotation [[c, −s], [s̄, c]], unless it is only rounding."""
    b_re, b_im = re[p][q], im[p][q] if im else 0
    square = b_re * b_re + b_im * b_im
    if square.bit_length() <= 2 * NOISE_BITS:
        return False
    total, gap = re[p][p] + re[q][q], re[q][q] - re[p][p]
    sign = 1 if gap >= 0 else -1
    split = isqrt(gap * gap + 4 * square << 2 * bits)
    side = (abs(gap) << bits) + split
    length = isqrt(side * side + (square << 2 * bits + 2))
    c = (side << bits) // length
    s, z = ((sign * b << 2 * bits + 1) // length for b in (b_re, b_im))  # s + iz
    if im:
        columns = list(zip(re[p], im[p], re[q], im[q], strict=True))
        re[p] = [c * x - s * u + z * v >> bits for x, _, u, v in columns]
        im[p] = [c * y - s * v - z * u >> bits for _, y, u, v in columns]
        re[q] = [c * u + s * x + z * y >> bits for x, y, u, _ in columns]
        im[q] = [c * v + s * y - z * x >> bits for x, y, _, v in columns]
        im[p][p] = im[p][q] = im[q][p] = im[q][q] = 0
        for k, row in enumerate(im):
            row[p], row[q] = -im[p][k], -im[q][k]
    else:
        pairs = list(zip(re[p], re[q], strict=True))
        re[p] = [c * x - s * u >> bits for x, u in pairs]
        re[q] = [c * u + s * x >> bits for x, u in pairs]
    split = sign * (split >> bits)
    re[p][p], re[q][q] = total - split >> 1, total + split >> 1
    re[p][q] = re[q][p] = 0 * c
    for k, row in enumerate(re):
        row[p], row[q] = re[p][k], re[q][k]
    return True
