"""Newton's steps, which move the centre of a proof. Any centre gives a true bound."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from flint import acb_mat, arb

from regcov.errors import InputError
from regcov.verification.proof.balls import Array, adjoint, congruence, diagonal_of, inner, norm
from regcov.verification.proof.effort import Effort
from regcov.verification.proof.equation import Centre, Implicit
from regcov.verification.proof.exact import read_array
from regcov.verification.proof.suggestions import floats, whitening

Hessian = Callable[[Array], Array]
Solver = Callable[[Array], Array]

MAX_STEPS = 30  # one or two are usual
# A step this short should gain many digits. If several such steps gain none, the Hessian is too
# near singular for float64, and more steps would only take time.
SHORT_STEP, MAX_STALLS = 1e-3, 4
LONGEST_STEP = 0.5  # in the spectral norm, as Newton's model holds only near its start
FARTHEST = 6  # the steps' total length, past which the answer is just wrong


def starts(answer: Any, matrix: acb_mat) -> Iterator[acb_mat]:
    """Whitenings of the answer. Its own whitener helps where rounding has spoilt the matrix."""
    w = whitening((matrix + adjoint(matrix)) / 2)
    if norm(w).is_finite():
        yield w
    with suppress(InputError):
        whitener = read_array("whitener", getattr(answer, "whitener", None))
        if whitener.re.shape == (matrix.nrows(), matrix.nrows()):
            yield whitener.balls().mid()


def centres(build: Callable[[], Implicit], w: acb_mat, effort: Effort) -> Iterator[Centre]:
    """Centres ever nearer the solution, if one lies near the R that `w` whitens."""
    steps, stalls, travelled, expected = 0, 0, 0.0, arb.pos_inf()
    for bits in effort.precisions():
        equation = build()
        while steps <= MAX_STEPS and stalls < MAX_STALLS and travelled < FARTHEST:
            centre = equation.at(w, bits)
            is_lost = _is_lost_in_rounding(centre.residual, bits)
            # The curvature is only a crude bound, so a sharp ball needs a centre that is better
            # than the answer. Take at least one step, unless the residual is already rounding.
            if steps or is_lost:
                yield centre
            if is_lost:
                break
            w, length = _step(centre.w, _solver(centre), centre.residual)
            size = norm(centre.residual)
            steps, stalls, travelled = steps + 1, stalls + (size > expected), travelled + length
            expected = size / 10 if length < SHORT_STEP else arb.pos_inf()
        else:
            return


def _is_lost_in_rounding(residual: acb_mat, bits: int) -> bool:
    middle = residual.mid()
    return not norm(middle) > 4 * norm(residual - middle).upper() + arb(2) ** -bits


def _solver(centre: Centre) -> Solver:
    """The inverse of the residual's derivative."""
    hessian, constant = _hessian(centre), centre.equation.constant
    if constant is None or not centre.equation.fixes_trace:
        return partial(_conjugate_gradients, hessian)
    # Chen, Wiesel and Hero's equation holds up to scale, so solve it among trace-free matrices.
    # Its C grows with tr R. That adds a term of rank one, for the Sherman-Morrison formula.
    factor = centre.w.inv(nonstop=True)
    trace_slope = floats(adjoint(factor) * factor / inner(factor, factor))
    solve = partial(_conjugate_gradients, lambda delta: _trace_free(hessian(_trace_free(delta))))
    response = solve(_trace_free(floats(congruence(centre.w, constant))))

    def solver(target: Array) -> Array:
        step = solve(_trace_free(target))
        share = np.vdot(trace_slope, step).real / (1 - np.vdot(trace_slope, response).real)
        return np.asarray(step + share * response)

    return solver


def _trace_free(matrix: Array) -> Array:
    return np.asarray(matrix - matrix.trace() / len(matrix) * np.eye(len(matrix)))


def _hessian(centre: Centre) -> Hessian:
    equation = centre.equation
    scale_is_free = equation.constant is None and not equation.shift
    kappa = min(float(arb(equation.kappa)), 1e300)  # past that, its term is far below rounding
    data = _data_hessian(centre.residual, centre.v, kappa, scale_is_free)
    if centre.whitened_prior is None:
        return data
    prior = _prior_hessian(centre.whitened_prior, equation.c / 2, float(equation.gamma))
    return lambda delta: data(delta) - prior(delta)


def _data_hessian(residual: acb_mat, v: Array, kappa: float, scale_is_free: bool) -> Hessian:
    """Δ → (SΔ + ΔS)/2 − κ Σ v vᴴ (vᴴΔv). A free scale is given a curvature of 1."""
    identity, conjugate = np.eye(v.shape[1]), v.conj()
    s = floats(residual) + identity

    def hessian(delta: Array) -> Array:
        forms = (conjugate @ delta * v).sum(axis=1).real
        image = (s @ delta + delta @ s) / 2 - kappa * (v.T * forms) @ conjugate
        return np.asarray(image + scale_is_free * np.trace(delta) / len(s) * identity)

    return hessian


def _prior_hessian(prior: acb_mat, a: float, gamma: float) -> Hessian:
    """Δ → γ E[u uᴴ (uᴴΔu)], for u angular Gaussian with this diagonal scatter."""
    logs = np.array([float(value.log()) for value in diagonal_of(prior)])
    # The trapezoid rule in log t, whose step and range leave an error below float64's.
    exponents = logs + np.arange(-logs.max() - 25, -logs.min() + 40, 0.2)[:, None]
    growth = np.logaddexp(0, exponents)
    q = np.exp(exponents - growth - a / 2 * growth.sum(axis=1, keepdims=True))
    c = gamma * 0.2 * q.T @ q
    return lambda delta: a * c * delta + a * a * np.diag(c @ delta.diagonal())


def _step(w: acb_mat, solver: Solver, gradient: acb_mat) -> tuple[acb_mat, float]:
    """The whitening after Newton's step in log R⁻¹, and the step's length."""
    size = norm(gradient.mid()).mid()
    step = solver(-floats(gradient / size))
    if not np.isfinite(step).all():
        return w, np.inf
    length = size * float(np.linalg.norm(step, 2))
    half = size / 4 / (length / LONGEST_STEP).max(arb(1))
    change = acb_mat((step + step.conj().T).tolist()) * half + 1
    return (change * w).mid(), min(float(length), LONGEST_STEP)


def _conjugate_gradients(hessian: Hessian, target: Array) -> Array:
    """H⁻¹ times a matrix whose norm is not far above 1, as far as float64 goes."""
    solution, rest, direction = 0 * target, target, target
    square = float(np.vdot(target, target).real)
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
