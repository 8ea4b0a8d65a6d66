"""Guesses, which ball arithmetic then checks. A fault here can cost a proof, but not falsify it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from flint import acb_mat, arb
from numpy.typing import NDArray

from regcov.verification.proof.balls import adjoint, congruence, diagonal_of, norm

Array = NDArray[Any]
Hessian = Callable[[Array], Array]

CLOSE = 10**6  # eigenvalues this many couplings apart, or fewer, are split by float64's eigh
ROUNDS = 12  # of rotations. Nested clusters take two each, and the rest converges quadratically
LONGEST_STEP = 0.5  # in the spectral norm, as Newton's model holds only near its start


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
        close[large] = ~(CLOSE * couplings[large] < abs(gaps[large]))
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


def data_hessian(residual: acb_mat, v: Array, kappa: float, scale_is_free: bool) -> Hessian:
    """Δ → (SΔ + ΔS)/2 − κ Σ v vᴴ (vᴴΔv). A free scale is given a curvature of 1."""
    identity, conjugate = np.eye(v.shape[1]), v.conj()
    s = floats(residual) + identity

    def hessian(delta: Array) -> Array:
        forms = (conjugate @ delta * v).sum(axis=1).real
        image = (s @ delta + delta @ s) / 2 - kappa * (v.T * forms) @ conjugate
        return np.asarray(image + scale_is_free * np.trace(delta) / len(s) * identity)

    return hessian


def prior_hessian(prior: acb_mat, a: float, gamma: float) -> Hessian:
    """Δ → γ E[u uᴴ (uᴴΔu)], for u angular Gaussian with this diagonal scatter."""
    logs = np.array([float(value.log()) for value in diagonal_of(prior)])
    # The trapezoid rule in log t, whose step and range leave an error below float64's.
    exponents = logs + np.arange(-logs.max() - 25, -logs.min() + 40, 0.2)[:, None]
    growth = np.logaddexp(0, exponents)
    q = np.exp(exponents - growth - a / 2 * growth.sum(axis=1, keepdims=True))
    c = gamma * 0.2 * q.T @ q
    return lambda delta: a * c * delta + a * a * np.diag(c @ delta.diagonal())


def newton_step(w: acb_mat, hessian: Hessian, gradient: acb_mat) -> tuple[acb_mat, float]:
    """The whitening after Newton's step in log R⁻¹, and the step's length."""
    size = norm(gradient.mid()).mid()
    step = _conjugate_gradients(hessian, -floats(gradient / size))
    if not np.isfinite(step).all():
        return w, np.inf
    length = size * float(np.linalg.norm(step, 2))
    half = size / 4 / (length / LONGEST_STEP).max(arb(1))
    change = acb_mat((step + step.conj().T).tolist()) * half + 1
    return (change * w).mid(), min(float(length), LONGEST_STEP)


def _conjugate_gradients(hessian: Hessian, unit: Array) -> Array:
    """H⁻¹ times a matrix of norm 1, as far as float64 goes."""
    solution, rest, direction, square = 0 * unit, unit, unit, 1.0
    for _ in range(200):
        image = hessian(direction)
        curvature = np.vdot(direction, image).real
        if not curvature > 0 or square < 1e-28:
            break
        solution = solution + square / curvature * direction
        rest = rest - square / curvature * image
        square, last = float(np.vdot(rest, rest).real), square
        direction = rest + square / last * direction
    return solution
