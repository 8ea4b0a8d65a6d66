"""Evidence that an estimate is an iterate short of the fixed point.

A small error is no evidence, since noise and a wrong constant give one too. Either the answer is
an iterate of a known iteration, or its residual has lost all but the modes that decay slowest.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.linalg

from regcov import fast
from regcov.verification.auditing.calls import Array
from regcov.verification.auditing.equation import Reading, misfit, whitened_side
from regcov.verification.auditing.trial import rescaled
from regcov.verification.oracle.kept import own_rows
from regcov.verification.oracle.truth import on_rows

MOST_STEPS = 500
MATCH = 1e-4  # of the answer's residual: nearer than this to an iterate, it is that iterate
FAST = 0.6  # a mode is fast if its rate is below this share of the slowest one's
LEFT = 0.005  # of the residual in the fast modes; a wrong constant leaves 0.05 or more there
NUDGE = 1e-6


def stopped_early(reading: Reading) -> bool:
    if reading.case.function == "reg_scm" and reading.case.args["p"] == 1:
        return False  # there is nothing to iterate
    residual = misfit(reading)
    if not 1e-11 < residual < np.inf:
        return False
    try:
        is_linear = residual < 0.1  # further off, the iteration has no modes to speak of
        return (is_linear and _has_only_slow_modes(reading)) or _is_an_iterate(reading, residual)
    except ValueError:  # the answer is all but singular
        return False


def _is_an_iterate(reading: Reading, residual: float) -> bool:
    whitener = np.linalg.inv(np.linalg.cholesky(rescaled(reading.case, reading.answer)))
    allowed = max(1e-13, MATCH * min(1, residual))
    for path in _paths(reading):
        with suppress(ValueError):  # an unguarded path may leave the positive definite matrices
            for matrix, left in path:
                white = whitener @ rescaled(reading.case, matrix) @ whitener.conj().T
                if np.linalg.norm(white - np.eye(len(white))) <= allowed:
                    return True
                if left < residual / 100:
                    break
    return False


def _paths(reading: Reading) -> Iterator[Iterator[tuple[Array, float]]]:
    """The plain step and the paper's, from each usual start, and the solver of `regcov.fast`."""
    samples, prior, alpha = (reading.case.args[name] for name in ("samples", "prior", "alpha"))
    scm = samples.T @ samples.conj() / len(samples)
    spreads = np.diag(np.median(np.abs(samples), axis=0) ** 2)
    for start in (prior, np.eye(len(prior)), scm, (1 - alpha) * prior + alpha * scm, spreads):
        yield _walk(reading, start, exponential=False)
        yield _walk(reading, start, exponential=True)
    estimates = (reading.case.call(fast, max_iter=steps) for steps in range(1, 9))
    yield ((estimate.matrix, estimate.residual) for estimate in estimates)


def _walk(reading: Reading, matrix: Array, exponential: bool) -> Iterator[tuple[Array, float]]:
    """Each iterate, with the residual of the one before."""
    identity = np.eye(len(matrix))
    for _ in range(MOST_STEPS):
        factor, side = whitened_side(reading, matrix)
        size = float(np.linalg.norm(side - identity, 2))
        if exponential:
            side = scipy.linalg.expm((side - identity) * 8 / max(8, size))
        matrix = factor @ side @ factor.conj().T
        yield matrix, size


def _has_only_slow_modes(reading: Reading) -> bool:
    if reading.case.function == "reg_scm":
        return False
    if (kept := own_rows(reading.case, reading.answer)) is not None:
        reading = replace(reading, case=on_rows(reading.case, kept))
    factor, side = whitened_side(reading, reading.answer)
    identity = np.eye(len(side))
    basis = _directions(len(side), reading.case.field, reading.case.function == "reg_tyler")

    def coordinates(matrix: Array) -> Array:
        return np.asarray(np.einsum("kij,ji->k", basis, matrix).real)

    def response(direction: Array) -> Array:
        """The change in the next iterate, for a change of this one along `direction`."""
        moved, new = whitened_side(
            reading, factor @ (identity + NUDGE * direction) @ factor.conj().T
        )
        moved = np.linalg.solve(factor, moved)
        return coordinates(moved @ new @ moved.conj().T - side) / NUDGE

    residual = coordinates(side - identity)
    if not residual.any() or np.linalg.norm(residual) < misfit(reading) / 2:
        return False
    jacobian = np.array([response(direction) for direction in basis]).T
    rates, modes = np.linalg.eigh(jacobian + jacobian.T)  # it is symmetric at the fixed point
    rates, parts = np.abs(rates), np.abs(modes.T @ residual)
    # Modes of rate 0 say nothing: a wrong weight for a sample leaves them empty too.
    is_fast = (rates > 0.05 * rates.max()) & (rates < FAST * rates.max())
    return bool(is_fast.sum() > 1 and np.linalg.norm(parts[is_fast]) < LEFT * np.linalg.norm(parts))


def _directions(d: int, field: str, traceless: bool) -> Array:
    """An orthonormal basis of the Hermitian matrices in which the estimate can be wrong."""
    units = np.eye(d * d).reshape(d * d, d, d)
    units = units if field == "real" else np.concatenate([units, 1j * units])
    units = units + units.conj().swapaxes(1, 2)
    if traceless:
        units = units - np.einsum("kii->k", units)[:, None, None] * np.eye(d) / d
    basis = scipy.linalg.orth(units.reshape(len(units), -1).view(float).T).T
    return np.ascontiguousarray(basis).view(units.dtype).reshape(-1, d, d)
