"""Evidence that an estimate is an iterate short of the fixed point.

A small error is no evidence, since noise and a wrong constant give one too. Either the answer is
an iterate of a known iteration, or its residual has lost all but the modes that decay slowest.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from regcov import fast
from regcov.verification.auditing.equation import FaultHypothesis
from regcov.verification.models.algebra import Array, moment
from regcov.verification.models.model import LONGEST_STEP
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.truth import on_rows
from regcov.verification.recognition.equations import MATCH, Fit
from regcov.verification.recognition.iterates import usual_starts

MOST_STEPS = 500  # few programs allow more by default
CONVERGED = 1e-11  # a smaller residual may be rounding
LINEAR = 0.1  # at a larger residual the iteration is not linear, so it has no modes
FAST = 0.6  # a mode is fast if its rate is below this share of the slowest one's
LEFT = 0.005  # of the residual in the fast modes; a wrong constant leaves 0.05 or more there
DIFFERENCE_STEP = 1e-6  # for the iteration's Jacobian, of which a few digits are enough


def can_stop_early(case: Case) -> bool:
    return case.facts.iterates or case.args.get("p", 1) < 1


@dataclass(frozen=True)
class Stop:
    change: float  # the relative change that one more step would make
    steps: int | None = None  # where the answer is an iterate of a known iteration

    @classmethod
    def of(cls, fit: Fit) -> "Stop":
        return cls(fit.change, fit.steps)


def as_iterate(guess: FaultHypothesis) -> Stop | None:
    if can_stop_early(guess.case) and CONVERGED < guess.misfit < np.inf:
        with suppress(ValueError):  # the answer is all but singular
            if steps := _step_number(guess):
                return Stop(_change(guess), steps)
    return None


def by_its_modes(guess: FaultHypothesis) -> Stop | None:
    if guess.case.facts.iterates and CONVERGED < guess.misfit < LINEAR:
        with suppress(ValueError):
            return Stop(_change(guess)) if _has_only_slow_modes(guess) else None
    return None


def _change(guess: FaultHypothesis) -> float:
    factor, side = guess.right_side(guess.answer)
    change = factor @ side @ factor.conj().T - guess.answer
    return max(CONVERGED, float(np.linalg.norm(change) / np.linalg.norm(guess.answer)))


def _step_number(guess: FaultHypothesis) -> int | None:
    whitener, d = np.linalg.inv(np.linalg.cholesky(guess.answer)), len(guess.answer)
    allowed = max(1e-13, MATCH * min(1, guess.misfit))
    for path in _paths(guess):
        with suppress(ValueError):  # an unguarded path may leave the positive definite matrices
            for number, (matrix, residual) in enumerate(path, 1):
                white = whitener @ matrix @ whitener.conj().T
                scale = white.trace().real / d if guess.case.facts.scale_is_free else 1
                if np.linalg.norm(white / scale - np.eye(d)) <= allowed:
                    return number
                if residual < guess.misfit / 100:  # the path has long passed the answer
                    break
    return None


def _paths(guess: FaultHypothesis) -> Iterator[Iterator[tuple[Array, float]]]:
    """The plain step and the paper's, from the usual starts, and the solver of `regcov.fast`."""
    args = guess.case.args
    starts = usual_starts(args["samples"])
    guarded = []
    if "prior" in args:
        blend = (1 - args["alpha"]) * args["prior"] + args["alpha"] * moment(args["samples"])
        starts = [args["prior"], blend, *starts]
        guarded = starts[:4]
    yield from (_walk(guess, start, exponential=False) for start in starts)
    yield from (_walk(guess, start, exponential=True) for start in guarded)
    estimates = (guess.case.call(fast, max_iter=steps) for steps in range(1, 9))
    yield ((estimate.matrix, estimate.residual) for estimate in estimates)


def _walk(
    guess: FaultHypothesis, matrix: Array, exponential: bool
) -> Iterator[tuple[Array, float]]:
    """Each iterate, with the residual of the one before."""
    identity = np.eye(len(matrix))
    for _ in range(MOST_STEPS):
        factor, side = guess.right_side(matrix)
        size = float(np.linalg.norm(side - identity, 2))
        if exponential:
            side = scipy.linalg.expm((side - identity) * LONGEST_STEP / max(LONGEST_STEP, size))
        matrix = factor @ side @ factor.conj().T
        yield matrix, size


def _has_only_slow_modes(guess: FaultHypothesis) -> bool:
    if guess.case.args.get("p", 1) < 1 and "m" not in guess.changes:
        kept = guess.case.model.select(np.linalg.cholesky(guess.answer))
        guess = replace(guess, case=on_rows(guess.case, kept))
    factor, side = guess.right_side(guess.answer)
    identity = np.eye(len(side))
    basis = _directions(len(side), guess.case.field, guess.case.facts.scale_is_free)

    def coordinates(matrix: Array) -> Array:
        return np.asarray(np.einsum("kij,ji->k", basis, matrix).real)

    def response(direction: Array) -> Array:
        """The change in the next iterate, for a change of this one along `direction`."""
        nearby = factor @ (identity + DIFFERENCE_STEP * direction) @ factor.conj().T
        new_factor, new_side = guess.right_side(nearby)
        relative = np.linalg.solve(factor, new_factor)
        return coordinates(relative @ new_side @ relative.conj().T - side) / DIFFERENCE_STEP

    residual = coordinates(side - identity)
    if not residual.any() or np.linalg.norm(residual) < guess.misfit / 2:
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
