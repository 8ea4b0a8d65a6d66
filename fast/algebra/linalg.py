"""Linear algebra on stacks of matrices, shape (B, ·, ·), that keeps weak channels accurate.

A *factor* of R is a matrix F with R = F Fᴴ, lower triangular up to the order of its rows.
Only NumPy's LAPACK is called: alternating with SciPy's copy makes their thread pools fight.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

U = 2.0**-53  # the unit roundoff
TINY = 1e-308  # a divisor that stands in for zero, and whose inverse is finite
SMALLEST = 1e-305  # below this variance, a covariance's smaller entries lose digits to underflow
SAFE_SQUARE = 1e280  # a sum of squares within this factor of 1 has lost nothing to the range
MODERATE = 1e60  # ratios of sizes from 1/MODERATE to MODERATE can be squared in float64
BLOCK = 2**15  # entries that fit the cache beside their temporaries
LEAST_ROWS = 4096  # in a block: NumPy scales shorter rows at half the speed
STAGGER = 8  # more rows in a block: channels a power of two apart evict each other from the cache
SPLIT_FROM = 40  # NumPy has no triangular solver: past this dimension, halves and matmul beat LU
WIDE = 1500  # columns, from which substitution in a Python loop beats LU
MOST_PRODUCTS = 200  # in conjugate gradients; the caller's next step mends an unfinished solve


def adjoint(a: Array) -> Array:
    return a.conj().mT


def gram(a: Array) -> Array:
    """A Aᴴ."""
    return np.asarray(a @ adjoint(a))


def hermitian_part(a: Array) -> Array:
    half = a / 2  # first, so that the sum cannot overflow
    return np.asarray(half + adjoint(half))


def diagonal(a: Array) -> Array:
    """A view of the diagonal's real part, which is writeable where `a` is."""
    entries = a.diagonal(0, -2, -1)
    entries.flags.writeable = a.flags.writeable
    return entries.real


def identities(like: Array) -> Array:
    eye = np.zeros(like.shape, like.dtype)
    diagonal(eye)[:] = 1
    return eye


def compose(vectors: Array, values: Array) -> Array:
    """V diag(values) Vᴴ."""
    return np.asarray((vectors * values[:, None, :]) @ adjoint(vectors))


def inner(a: Array, b: Array) -> Array:
    """Re tr(Aᴴ B)."""
    return np.asarray(np.vecdot(a.reshape(len(a), -1), b.reshape(len(b), -1)).real)


def column_products(a: Array, b: Array) -> Array:
    """Re a_nᴴ b_n for each column, of stacks whose rows are contiguous."""
    if a.dtype.kind != "c":
        return np.asarray(np.einsum("bin,bin->bn", a, b))
    parts = column_products(a.view(a.real.dtype), b.view(b.real.dtype))
    return parts[:, ::2] + parts[:, 1::2]


def row_lengths(a: Array) -> Array:
    """Euclidean norms along the last axis, right even where their squares leave float64."""
    squares = np.einsum("...i,...i->...", a.conj(), a).real
    lengths: Array = np.sqrt(squares)
    if not (squares.min() > 1 / SAFE_SQUARE and squares.max() < SAFE_SQUARE):
        extreme = ~((squares > 1 / SAFE_SQUARE) & (squares < SAFE_SQUARE))
        lengths[extreme] = np.hypot.reduce(np.abs(a[extreme]), axis=-1)
    return lengths


def single(a: Array) -> Array:
    """In single precision, for products that only steer a solver's steps."""
    return a.astype(np.complex64 if a.dtype.kind == "c" else np.float32)


def power_of_two(size: Array) -> Array:
    """A power of two within a factor 2 below `size`: scaling by it does not round."""
    return np.asarray(np.ldexp(0.5, np.frexp(size)[1]))


def row_blocks(rows: Array) -> list[slice]:
    """Split the rows of (B, N, d) so that work on a long table needs no second copy of it."""
    _, n, d = rows.shape
    size = max(BLOCK // d, LEAST_ROWS) + STAGGER
    return [slice(start, start + size) for start in range(0, n, size)]


def subset(a: Array, chosen: Array) -> Array:
    """`a[chosen]` for a mask, without the copy where the mask is all true."""
    return a if chosen.all() else a[chosen]


def cholesky(a: Array) -> Array:
    """Cholesky factors, with NaN for each item that has none."""
    try:
        return np.linalg.cholesky(a)
    except np.linalg.LinAlgError:
        if len(a) == 1:
            return np.full_like(a, np.nan)
        # NumPy fails the whole stack without naming the item.
        return np.concatenate([cholesky(half) for half in np.array_split(a, 2)])


def solve_factor(factor: Array, b: Array) -> Array:
    """F⁻¹ B by substitution, which unlike a product with F⁻¹ is backward stable."""
    if len(factor) == 1 < len(b):  # one solve, with every item's columns
        count, d, n = b.shape
        return solve_factor(factor, b.mT.reshape(1, count * n, d).mT).mT.reshape(count, n, d).mT
    if _splits(factor):
        top, left, bottom = _quarters(factor)
        head = solve_factor(top, b[:, : top.shape[1]])
        tail = solve_factor(bottom, b[:, top.shape[1] :] - left @ head)
        return np.concatenate([head, tail], axis=1)
    if b.shape[2] >= WIDE and not np.triu(factor, 1).any():
        return substitute(factor, b)
    # With its columns reversed F is upper triangular, so LAPACK's LU has nothing to eliminate.
    return np.linalg.solve(factor[..., ::-1], b)[..., ::-1, :]


def substitute(lower: Array, b: Array) -> Array:
    """L⁻¹ B, a row at a time, in the precision of its arguments."""
    x = np.empty((max(len(lower), len(b)), *b.shape[1:]), np.result_type(lower, b))
    x[:] = b
    for k in range(lower.shape[1]):
        x[:, k] -= (lower[:, k, None, :k] @ x[:, :k])[:, 0]
        x[:, k] *= 1 / lower[:, k, k, None]
    return x


def invert_factor(factor: Array) -> Array:
    if _splits(factor):
        top, left, bottom = _quarters(factor)
        inverse, half = np.zeros_like(factor), top.shape[1]
        inverse[:, :half, :half] = invert_factor(top)
        inverse[:, half:, half:] = invert_factor(bottom)
        inverse[:, half:, :half] = solve_factor(bottom, -left @ inverse[:, :half, :half])
        return inverse
    return np.linalg.inv(factor[..., ::-1])[..., ::-1, :]


def _splits(factor: Array) -> bool:
    d = factor.shape[1]
    return d > SPLIT_FROM and not factor[:, : d // 2, d // 2 :].any()


def _quarters(factor: Array) -> tuple[Array, Array, Array]:
    half = factor.shape[1] // 2
    return factor[:, :half, :half], factor[:, half:, :half], factor[:, half:, half:]


def log_determinant(factor: Array) -> Array:
    """log |det F|."""
    return np.asarray(np.linalg.slogdet(factor[..., ::-1]).logabsdet)


def normalized(factor: Array, normalize: str) -> Array:
    """The factor of the multiple of R that has trace d, trace 1 or determinant 1."""
    d = factor.shape[1]
    if d == 1:
        return np.ones_like(factor)
    if normalize == "det":
        for _ in range(2):  # the first pass rounds a large logarithm
            factor = factor / np.exp(log_determinant(factor) / d)[:, None, None]
        return factor
    size = row_lengths(factor.reshape(len(factor), -1)) / math.sqrt(
        d if normalize == "trace" else 1
    )
    return np.asarray(factor / size[:, None, None])


def conjugate_gradients(
    operator: Callable[[Array], Array], b: Array, target: Array, well_conditioned: bool = False
) -> Array:
    """Solve operator(X) = B until the residual is within `target`, each item at its own pace.

    If `well_conditioned`, the last step's gain is predicted, which saves a product.
    """
    x, rest, search = np.zeros_like(b), b.copy(), b.copy()
    square, target = inner(b, b), target**2
    going = square > 0
    for _ in range(MOST_PRODUCTS):
        image = operator(search)
        curvature = inner(search, image)
        going &= curvature > 0
        length = np.where(going, square / curvature, 0)[:, None, None]
        x += length * search
        rest -= length * image
        square, earlier = inner(rest, rest), square
        # Where the operator is close to I, as a tenfold gain from a short step shows, a plain
        # step along the residual gains as much again. It is taken if that halves the target.
        gain = np.where(going, square / earlier, 0)
        if well_conditioned and (last := square * gain < target / 4).any():
            last &= going & (length[:, 0, 0] < 2) & (gain < 0.01)
            x += length * last[:, None, None] * rest
            going &= ~last
        going &= square > target
        if not going.any():
            break
        search *= gain[:, None, None]
        search += rest
    return x


def left_singular(a: Array) -> tuple[Array, Array]:
    """Singular values, ascending, and left vectors. The error is some 30 u of the largest value."""
    scale = power_of_two(np.abs(a).max(axis=(1, 2)))
    a = a / scale[:, None, None]
    squares, vectors = np.linalg.eigh(gram(a))
    values = np.sqrt(np.abs(squares))
    # eigh is the quicker, but squaring costs a small value the ratio of the values in digits.
    # A ratio of 10 is allowed, or 30 at a high dimension, where one value weighs less.
    spread = squares[:, 0] < (1e-2 if a.shape[1] <= 16 else 1e-3) * squares[:, -1]
    if spread.any():
        left, singular, _ = np.linalg.svd(a[spread])
        values[spread], vectors[spread] = singular[:, ::-1], left[:, :, ::-1]
    return values * scale[:, None], vectors
