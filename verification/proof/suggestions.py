"""Guessed whitenings and eigenvectors. Balls check them, so a fault here can only cost a proof."""

from collections.abc import Callable
from typing import Any

import numpy as np
from flint import acb_mat

from regcov.verification.proof.balls import Array, adjoint, congruence, diagonal_of, norm

# Two diagonal entries form a cluster, which float64's eigh splits, if their gap is at most this
# many times the entry that couples them.
CLUSTER_GAP = 10**6
ROUNDS = 12  # of rotations. Nested clusters take two each, and the rest converges quadratically


def floats(matrix: acb_mat) -> Array:
    array = np.array(list(map(complex, matrix.entries()))).reshape(matrix.nrows(), matrix.ncols())
    return array if array.imag.any() else array.real


def _objects(matrix: acb_mat) -> Array:
    return np.array(matrix.entries(), dtype=object).reshape(matrix.nrows(), matrix.ncols())


def whitening(matrix: acb_mat) -> acb_mat:
    """The inverse Cholesky factor, by halves. It has a NaN unless the matrix is definite."""
    half = matrix.nrows() // 2
    if not half:
        return acb_mat([[matrix[0, 0].real.mid().rsqrt().mid()]])
    rows = matrix.tolist()
    first = whitening(acb_mat([row[:half] for row in rows[:half]]))
    cross = acb_mat([row[:half] for row in rows[half:]]) * adjoint(first)
    second = whitening(acb_mat([row[half:] for row in rows[half:]]) - cross * adjoint(cross))
    top = [row + [0] * second.nrows() for row in first.tolist()]
    bottom = zip((-second * cross * first).tolist(), second.tolist(), strict=True)
    return acb_mat(top + [left + right for left, right in bottom]).mid()


def diagonalizing(
    w: acb_mat,
    matrix: acb_mat,
    bits: int,
    *,
    definite: bool = True,
    tick: Callable[[], object] = int,
) -> acb_mat:
    """U w, for a unitary U that makes (U w) A (U w)ᴴ diagonal to `bits`.

    An entry counts against its own row and column if A is definite, and else against the largest.
    `tick` is called after each round.
    """
    for _ in range(ROUNDS + bits // 50):
        turned = congruence(w, matrix).mid()
        if not norm(turned).is_finite():
            break
        b, values = _objects(turned), np.array(diagonal_of(turned), dtype=object)
        sizes = abs(values) if definite else [norm(turned)] * len(b)
        roots = np.array([size.sqrt() / 2 ** (bits // 2) for size in sizes], dtype=object)
        couplings, gaps = abs(b), values[:, None] - values
        large = (couplings > np.outer(roots, roots)) & ~np.eye(len(b), dtype=bool)
        if not large.any():
            break
        close = large.copy()
        close[large] = ~(CLUSTER_GAP * couplings[large] < abs(gaps[large]))
        turn = np.eye(len(b), dtype=object)
        if close.any():
            for cluster in _clusters(close):
                block = acb_mat(b[cluster].tolist()) - b[cluster][0, 0]
                turn[cluster] = np.linalg.eigh(floats(block / norm(block)))[1].conj().T
        else:
            turn[large] = b[large] / gaps[large]
        u = acb_mat(turn.tolist()).mid()
        w = (whitening(u * adjoint(u)) * u * w).mid()
        tick()
    return w


def _clusters(close: Array) -> list[Any]:
    """The diagonal blocks that chains of close pairs make."""
    linked = close | close.T | np.eye(len(close), dtype=bool)
    for _ in range(len(close).bit_length()):
        linked = linked @ linked.astype(float) > 0
    return [np.ix_(row, row) for k, row in enumerate(linked) if row.argmax() == k and row.sum() > 1]
