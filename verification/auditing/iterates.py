"""Evidence that an estimate is an iterate that stops short of the solution.

A small error is no evidence, since noise and a wrong constant give one too. Either the answer is
an iterate of a known iteration, or its residual has lost all but the modes that decay slowest.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
import scipy.linalg

from regcov import fast
from regcov.verification.auditing.explanation import Explanation, Reading, flattened
from regcov.verification.auditing.fit import Fit, Stop, Unknowns
from regcov.verification.models.algebra import Array, apply, hermitian, moment
from regcov.verification.models.model import LONGEST_STEP
from regcov.verification.oracle.truth import on_rows

STEPS_A_DIGIT = 25  # as many as an iteration of rate 0.9 needs
PATIENCE = 6  # times as many are replayed where there are no constants to fit
MOST_ROUNDS = 12  # of Gauss-Newton, which needs about five near a match
NORMAL_MAD = 0.6744897501960817  # the median of |x| for a standard normal x
LINEAR = 0.1  # at a larger residual the iteration is not linear, so it has no modes
FAST_MODES = 0.4  # the share of the modes that count as fast
LEFT_IN_FAST_MODES = 0.01  # of the residual; other faults leave 0.05 or more there
MOST_MODES = 150  # each costs one evaluation of the equation

Path = Iterator[tuple[Array, float]]  # each iterate, with the residual of the one before


def as_iterate(explanation: Explanation, call: Reading, near: Fit, allowed: float) -> Fit:
    """The fit of the iterate that the answer is, to within `allowed`. If it is none, `near`."""
    if not (near.reading.case.needs_iteration and near.residual < math.inf):
        return near
    unknowns = Unknowns(explanation, call)
    for number, path in enumerate(_paths(near.reading)):
        with suppress(ValueError), np.errstate(all="ignore"):  # a path may become singular
            found = _fitted(unknowns, path, near)
            # One step from the identity is a formula of its own, such as the spatial sign.
            is_formula = explanation.at("model") and (number, found[2]) == (0, 1)
            if found[0] <= allowed and not is_formula:
                reading = unknowns.reading(found[1])
                stop = Stop(next_change(reading), found[2])
                return Fit(reading, found[0], unknowns.values(found[1]), stop)
    return near


def next_change(reading: Reading) -> float:
    root, side = reading.right_side(matrix := reading.matrix)
    return float(np.linalg.norm(root @ side @ root.conj().T - matrix) / np.linalg.norm(matrix))


def _fitted(
    unknowns: Unknowns, path: Callable[[Reading], Path], near: Fit
) -> tuple[float, Array, int]:
    """The least distance from the answer to an iterate, its constants, and its number.

    Each round of Gauss-Newton takes the iterate whose linearised distance is least.
    """

    def gaps(point: Array, count: int | None = None) -> Array:
        reading = unknowns.reading(point)
        whitener, rows = np.linalg.inv(np.linalg.cholesky(reading.matrix)), []
        for matrix, residual in islice(path(reading), count or most):
            white = whitener @ matrix @ whitener.conj().T
            scale = white.trace().real / len(white) if reading.case.facts.scale_is_free else 1
            rows.append(flattened(white / scale - np.eye(len(white))))
            if not count and residual < near.residual / 10:  # the path has passed the answer
                break
        return np.array(rows)

    point, digits = unknowns.point(near.values), max(0.4, -math.log10(near.residual))
    most = round(STEPS_A_DIGIT * digits * (1 if len(point) else PATIENCE))
    best = (math.inf, point, 0)
    for number in range(MOST_ROUNDS):
        sizes = np.linalg.norm(here := gaps(point), axis=1)
        is_stalled = number > 1 and sizes.min() > best[0] / 2
        best = min(best, (sizes.min(), point, int(sizes.argmin()) + 1), key=lambda one: one[0])
        if is_stalled or not len(point):
            break
        jacobian = unknowns.jacobian(partial(gaps, count=len(here)), point, here)
        steps = -np.linalg.pinv(jacobian, 1e-7) @ here[..., None]
        left = np.linalg.norm(here[..., None] + jacobian @ steps, axis=(1, 2))
        if left.min() > 0.7 * min(near.residual, sizes.min()):
            break
        point = unknowns.moved(point, steps[left.argmin(), :, 0])
    return best


def _starts(reading: Reading) -> list[Array]:
    """Where code starts its iteration, the commonest first."""
    args, samples = reading.case.args, reading.samples
    n, d = samples.shape
    scm, centred = moment(samples), moment(samples - samples.mean(axis=0)) * n / max(1, n - 1)
    robust = np.median(abs(samples), axis=0) / NORMAL_MAD
    starts = [np.eye(d), scm, centred, np.diag(scm.diagonal()), np.diag(robust**2)]
    if not reading.case.facts.scale_is_free:
        starts += [one * d / one.trace().real for one in (scm, centred)]
    if "prior" in args:
        return [args["prior"], (1 - args["alpha"]) * args["prior"] + args["alpha"] * scm, *starts]
    return starts


def _paths(reading: Reading) -> Iterator[Callable[[Reading], Path]]:
    """The plain step and the paper's, from the usual starts, and the solver of `regcov.fast`."""
    count = len(_starts(reading))
    yield from (partial(_walk, start=k, is_exponential=False) for k in range(count))
    if "prior" in reading.case.args:
        yield from (partial(_walk, start=k, is_exponential=True) for k in range(4))
    if reading.case.facts.iterates and not reading.changes and reading.factor == 1:
        yield _newton


def _walk(reading: Reading, start: int, is_exponential: bool) -> Path:
    matrix = _starts(reading)[start]
    while True:
        root, side = reading.right_side(matrix)
        size = float(np.linalg.norm(residual := hermitian(side) - np.eye(len(side)), 2))
        if is_exponential:
            side = apply(np.exp, residual * LONGEST_STEP / max(LONGEST_STEP, size))
        yield (matrix := root @ side @ root.conj().T), size


def _newton(reading: Reading) -> Path:
    for steps in range(1, 9):
        estimate = reading.case.call(fast, max_iter=steps)
        yield estimate.matrix, estimate.residual


def has_only_slow_modes(near: Fit) -> bool:
    """A linear iteration leaves its slowest modes, whatever its start."""
    reading = near.reading
    if not (reading.case.facts.iterates and near.residual < LINEAR):
        return False
    if reading.case.args.get("p", 1) < 1:
        kept = reading.model.select(np.linalg.cholesky(reading.matrix))
        changes = {name: value for name, value in reading.changes.items() if name != "m"}
        reading = replace(reading, case=on_rows(reading.case, kept), changes=changes)
    d = reading.case.dimension
    if d * d > MOST_MODES:
        return False
    root, side = reading.right_side(reading.matrix)
    basis = _directions(d, reading.case.field, reading.case.facts.scale_is_free)

    def coordinates(matrix: Array) -> Array:
        return np.asarray(np.einsum("kij,ji->k", basis, matrix).real)

    def response(direction: Array) -> Array:
        """The change in the next iterate, for a change of this one along `direction`."""
        nearby = root @ (np.eye(d) + 1e-6 * direction) @ root.conj().T
        new_root, new_side = reading.right_side(nearby)
        relative = np.linalg.solve(root, new_root)
        return coordinates(relative @ new_side @ relative.conj().T - side) / 1e-6

    residual = coordinates(side - np.eye(d))
    if not np.linalg.norm(residual) > near.residual / 2:
        return False
    jacobian = np.array([response(direction) for direction in basis]).T
    rates, modes = np.linalg.eigh(jacobian + jacobian.T)  # it is symmetric at the solution
    order = np.argsort(abs(rates))
    # Modes of rate 0 say nothing: a wrong weight for a sample leaves them empty too.
    order = order[abs(rates[order]) > 0.05 * abs(rates).max()]
    fastest = order[: int(FAST_MODES * len(order))]
    left = np.linalg.norm(modes[:, fastest].T @ residual) / np.linalg.norm(residual)
    return len(fastest) > 1 and bool(left < LEFT_IN_FAST_MODES)


def _directions(d: int, field: str, is_traceless: bool) -> Array:
    """An orthonormal basis of the Hermitian matrices in which the estimate can be wrong."""
    units = np.eye(d * d).reshape(d * d, d, d)
    units = units if field == "real" else np.concatenate([units, 1j * units])
    units = units + units.conj().swapaxes(1, 2)
    if is_traceless:
        units = units - np.einsum("kii->k", units)[:, None, None] * np.eye(d) / d
    basis = scipy.linalg.orth(units.reshape(len(units), -1).view(float).T).T
    return np.ascontiguousarray(basis).view(units.dtype).reshape(-1, d, d)
