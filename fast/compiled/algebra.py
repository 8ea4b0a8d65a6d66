"""Linear algebra on one small matrix, in plain loops.

At these sizes a call of LAPACK costs more than its work. Numba also compiles a loop several times
faster than an array expression. Loops over the samples index a table twice, as in a[n, k], since
taking a row costs a count of references, and that is slower than the row's arithmetic.

A Hermitian matrix H is held *packed*, as the real vector of the d² entries of Re H + Im H. One part
is symmetric and the other skew, so nothing is lost, and tr(G H) is the vectors' inner product.
"""

import math

import numpy as np

from regcov.fast.algebra.linalg import Array

BLOCK = 16
MOST_SWEEPS = 30  # Jacobi converges quadratically, in about six


def square(x: complex) -> float:
    return x.real * x.real + x.imag * x.imag


def inner(a: Array, b: Array) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


def add(a: Array, factor: float, b: Array) -> Array:
    """Add factor × b to a, in place."""
    for k in range(len(a)):
        a[k] += factor * b[k]
    return a


def filled(count: int, value: float) -> Array:
    a = np.empty(count)
    for k in range(count):
        a[k] = value
    return a


def scaled(factor: float, a: Array) -> Array:
    return add(filled(len(a), 0.0), factor, a)


def reciprocals(a: Array) -> Array:
    b = np.empty(len(a))
    for k in range(len(a)):
        b[k] = 1 / a[k]
    return b


def identity(d: int) -> Array:
    a = np.empty((d, d), np.complex128)
    for i in range(d):
        for j in range(d):
            a[i, j] = i == j
    return a


def trace(packed: Array, d: int) -> float:
    total = 0.0
    for i in range(d):
        total += packed[i * d + i]
    return total


def unpack(packed: Array, matrix: Array) -> Array:
    """Fill in the matrix, exactly Hermitian."""
    d = len(matrix)
    for i in range(d):
        for j in range(d):
            upper, lower = packed[i * d + j], packed[j * d + i]
            matrix[i, j] = complex((upper + lower) / 2, (upper - lower) / 2)
    return matrix


def outer_products(rows: Array) -> tuple[Array, Array]:
    """x xᴴ, packed, and |x|², for each row x."""
    count, d = rows.shape
    products, powers = np.empty((count, d * d)), filled(count, 0.0)
    for n in range(count):
        for i in range(d):
            x = rows[n, i] * (1 - 1j)
            for j in range(d):
                products[n, i * d + j] = x.real * rows[n, j].real + x.imag * rows[n, j].imag
            powers[n] += square(rows[n, i])
    return products, powers


def column_squares(a: Array) -> Array:
    """The squared length of each column."""
    squares = filled(a.shape[1], 0.0)
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            squares[j] += square(a[i, j])
    return squares


def weighted_sum(weights: Array, stack: Array) -> Array:
    """Added up in blocks, since the roundings of one long sum of like terms need not cancel."""
    count, size = stack.shape
    total, block = filled(size, 0.0), filled(size, 0.0)
    for n in range(count):
        weight = weights[n]
        for k in range(size):
            block[k] += weight * stack[n, k]
        if (n + 1) % BLOCK == 0:
            for k in range(size):
                total[k], block[k] = total[k] + block[k], 0.0
    return add(total, 1.0, block)


def gram(rows: Array) -> Array:
    """Σ x xᴴ over the rows x, packed."""
    return weighted_sum(filled(len(rows), 1.0), outer_products(rows)[0])


def product(a: Array, b: Array) -> Array:
    c = np.empty((a.shape[0], b.shape[1]), np.complex128)
    for i in range(a.shape[0]):
        for j in range(b.shape[1]):
            total = 0j
            for k in range(a.shape[1]):
                total += a[i, k] * b[k, j]
            c[i, j] = total
    return c


def cholesky(packed: Array, d: int) -> tuple[Array, Array]:
    """Lᵀ and L⁻¹, for the lower triangular factor L. NaNs show that there is none."""
    upper = unpack(packed, np.empty((d, d), np.complex128))
    inverse = np.empty((d, d), np.complex128)
    for i in range(d):
        for j in range(d):
            upper[i, j], inverse[i, j] = upper[i, j].conjugate() * (j >= i), i == j
            for k in range(i):
                upper[i, j] -= upper[k, i].conjugate() * upper[k, j] * (j >= i)
                inverse[i, j] -= upper[k, i] * inverse[k, j]
        scale = 1 / math.sqrt(upper[i, i].real) if upper[i, i].real > 0 else math.nan
        for j in range(d):
            upper[i, j] *= scale
            inverse[i, j] *= scale
    return upper, inverse


def inverse_columns(matrix: Array) -> Array:
    """The inverse's columns, as rows. Gauss-Jordan elimination is blind to the columns' units."""
    d = len(matrix)
    a, b = matrix.copy(), identity(d)
    for k in range(d):
        best = k
        for i in range(k + 1, d):
            best = i if square(a[i, k]) > square(a[best, k]) else best
        scale = a[best, k].conjugate() * (1 / square(a[best, k]))
        for j in range(d):
            a[best, j], a[k, j] = a[k, j], a[best, j] * scale
            b[j, best], b[j, k] = b[j, k], b[j, best] * scale
        for i in range(d):
            multiple = a[i, k] if i != k else 0j
            for j in range(d):
                a[i, j] -= multiple * a[k, j]
                b[j, i] -= multiple * b[j, k]
    return b


def exponential_times(t: float, packed: Array, w: Array, precision: float) -> Array:
    """exp(t H) W, by Taylor's series and Horner's rule. ‖t H‖ must be a few units at most."""
    d, size = len(w), abs(t) * math.sqrt(inner(packed, packed))
    terms, next_term = 1, size**2 / 2
    while next_term > precision:
        terms += 1
        next_term *= size / (terms + 1)
    h, total = unpack(packed, np.empty((d, d), np.complex128)), w
    for k in range(terms, 0, -1):
        total = product(h, total)
        for i in range(d):
            for j in range(d):
                total[i, j] = w[i, j] + t / k * total[i, j]
    return total


def orthogonalize(a: Array, companion: Array, cosine: float) -> Array:
    """Rotate pairs of A's rows until they are orthogonal within `cosine` (one-sided Jacobi).

    The same rows of `companion` turn with them. Returns the rows' squared lengths, or NaNs.
    """
    d = len(a)
    for _ in range(MOST_SWEEPS):
        squares, rotated = filled(d, 0.0), False
        for i in range(d):
            for k in range(d):
                squares[i] += square(a[i, k])
        for total in range(2 * d):  # pairs of one total share no row, so their work overlaps
            for i in range(max(0, total - d + 1), (total + 1) // 2):
                j, overlap = total - i, 0j
                for k in range(d):
                    overlap += a[i, k] * a[j, k].conjugate()
                if square(overlap) > cosine**2 * abs(squares[i] * squares[j]):
                    half = (squares[j] - squares[i]) / 2
                    root = math.sqrt(half**2 + square(overlap))
                    ratio = 1 / (half + math.copysign(root, half))  # the tangent over the overlap
                    cos = 1 / math.sqrt(1 + ratio**2 * square(overlap))
                    _rotate(a, i, j, cos, cos * ratio * overlap)
                    _rotate(companion, i, j, cos, cos * ratio * overlap)
                    squares[i] -= ratio * square(overlap)
                    squares[j] += ratio * square(overlap)
                    rotated = True
        if not rotated:
            return squares
    return filled(d, math.nan)


def _rotate(a: Array, i: int, j: int, cos: float, sin: complex) -> None:
    for k in range(a.shape[1]):
        x, y = a[i, k], a[j, k]
        a[i, k] = complex(cos * x.real, cos * x.imag) - sin * y
        a[j, k] = complex(cos * y.real, cos * y.imag) + sin.conjugate() * x
