"""Matrices of balls. Each result contains the exact one, and a comparison is true only if sure."""

from collections.abc import Sequence
from typing import Any

from flint import acb, acb_mat, arb, ctx
from numpy.typing import NDArray

Array = NDArray[Any]

SQUARINGS = 5  # with these, a spectral norm is overstated by a factor d^(1/128) at most
NORM_BITS = 96  # enough for the radii that the squarings add


class Unproved(Exception):
    """Says why there is no proof."""


def adjoint(matrix: acb_mat) -> acb_mat:
    return matrix.transpose().conjugate()


def congruence(w: acb_mat, matrix: acb_mat) -> acb_mat:
    return w * matrix * adjoint(w)


def in_field(w: acb_mat, c: int) -> acb_mat:
    """The real field's lemmas need a real whitening."""
    return acb_mat(w.real) if c == 1 else w


def inner(first: acb_mat, second: acb_mat) -> arb:
    """Re tr(A Bᴴ)."""
    return (acb_mat([first.entries()]) * adjoint(acb_mat([second.entries()])))[0, 0].real


def norm(matrix: acb_mat) -> arb:
    """The Frobenius norm."""
    return inner(matrix, matrix).nonnegative_part().sqrt()


def spectral_norm(matrix: acb_mat) -> arb:
    """From the Frobenius norms of two high powers of AᴴA (lemma 10)."""
    middle = matrix.mid()
    with ctx.workprec(NORM_BITS):
        power = adjoint(middle) * middle
        for _ in range(SQUARINGS):
            last, power = power, power * power
        most = norm(power).root(2 ** (SQUARINGS + 1))
        least = (norm(power) / norm(last)).root(2**SQUARINGS) if most > 0 else arb(0)
    return least.union(most) + at_most(norm(matrix - middle))


def diagonal(values: Sequence[Any]) -> acb_mat:
    matrix = acb_mat(len(values), len(values))
    for k, value in enumerate(values):
        matrix[k, k] = value
    return matrix


def diagonal_of(matrix: acb_mat) -> list[arb]:
    return [matrix[k, k].real for k in range(matrix.nrows())]


def at_most(size: arb) -> arb:
    """A ball of every number that is no larger than `size`, of either sign."""
    return arb(0, size.abs_upper())


def widened(matrix: acb_mat, size: arb) -> acb_mat:
    """Contains every matrix whose entries are within `size` of this one's."""
    rows, columns, error = matrix.nrows(), matrix.ncols(), at_most(size)
    return matrix + acb_mat(rows, columns, [acb(error, error)] * (rows * columns))


def exact_whitening(w: acb_mat, matrix: acb_mat) -> acb_mat:
    """Contains a W with W A Wᴴ = I exactly, near the suggested `w` (lemma 1)."""
    miss = norm(congruence(w, matrix) - 1)
    identity = diagonal([1] * w.nrows())
    return widened(identity, miss if miss < 0.5 else arb.pos_inf()) * w


def least_eigenvalue(w: acb_mat, matrix: acb_mat) -> arb:
    """A lower bound from a suggested whitening `w`, or 0 if it shows nothing (lemma 1)."""
    bound = (1 - norm(congruence(w, matrix) - 1)) / inner(w, w)
    return bound.lower() if bound > 0 else arb(0)


def nearly_diagonal(matrix: acb_mat) -> tuple[list[arb], arb]:
    """A positive D and an ε < 1 with (1 − ε) D ⪯ A ⪯ (1 + ε) D. Else ε is infinite."""
    values = [value.mid() for value in diagonal_of(matrix)]
    miss = norm(congruence(diagonal([value.rsqrt() for value in values]), matrix) - 1)
    return values, miss.upper() if miss < 1 else arb.pos_inf()
