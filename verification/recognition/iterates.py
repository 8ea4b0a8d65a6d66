"""Fit an answer to an iterate of R ← the equation's right-hand side, from one of the usual starts.

Code that stops at a tolerance of 0.01 misses its own equation by almost as much as it misses the
others. But it gives some iterate exactly, and that pins down both the equation and its constants.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from regcov.verification.models.algebra import Array, hermitian, moment
from regcov.verification.recognition.equations import MATCH, Fit, flattened

ROUNDING = 1e-13  # a smaller misfit is no sign of an early stop
STEPS_A_DIGIT = 25  # as many as an iteration of rate 0.9 needs
MOST_ROUNDS = 15  # of Gauss-Newton, which needs about five near a match
FAR = 0.01  # a search that stalls above this misfit is given up
DIFFERENCE_STEP = 1e-7  # in the logarithm of a constant
NORMAL_MAD = 0.6744897501960817  # the median of |x| for a standard normal x


def usual_starts(samples: Array) -> list[Array]:
    """Where public code starts its iteration, the commonest first."""
    n, d = samples.shape
    scm, centred = moment(samples), moment(samples - samples.mean(axis=0)) * n / max(1, n - 1)
    robust = np.median(abs(samples), axis=0) / NORMAL_MAD
    diagonals = [np.diag(scm.diagonal()), np.diag(robust**2)]
    return [np.eye(d), scm, _at_trace_d(scm), centred, _at_trace_d(centred), *diagonals]


def fit_iterate(fit: Fit, *, any_scale: bool, at_trace_d: bool = False) -> Fit | None:
    """The iterate that the answer is, if it is one, with the constants that make it so.

    With `any_scale` the answer may have been normalised at the end, and with `at_trace_d` each
    iterate is.
    """
    if not fit.equation.iterates or not ROUNDING < fit.misfit < math.inf:
        return None
    starts = usual_starts(fit.samples)
    # The two commonest come first, since after one step a start's scale passes for another knee.
    for some in (starts[:2], starts[2:]):
        with suppress(ValueError), np.errstate(all="ignore"):  # a path may become singular
            found = _Search(fit, np.array(some), any_scale, at_trace_d).run()
            if found.misfit <= max(ROUNDING, MATCH * min(1, fit.misfit)):
                return found
    return None


class _Search:
    """Gauss-Newton on the logarithms of (a, b, knee), from every start at once.

    Each round takes the step number at which the linearised misfit is least.
    """

    def __init__(self, fit: Fit, starts: Array, any_scale: bool, at_trace_d: bool) -> None:
        self.fit, self.starts, self.any_scale, self.at_trace_d = fit, starts, any_scale, at_trace_d
        self.whitener = np.linalg.inv(np.linalg.cholesky(hermitian(fit.answer)))
        self.steps = round(STEPS_A_DIGIT * max(0.5, -math.log10(fit.misfit)))
        equation = fit.equation
        free = [bool(equation.constants) and not at_trace_d, equation.is_loaded, equation.has_knee]
        self.directions = np.eye(3)[free]

    def run(self) -> Fit:
        constants = np.tile(self._first_guess(), (len(self.starts), 1))
        best, history = replace(self.fit, misfit=math.inf), []
        for _ in range(MOST_ROUNDS):
            shifts = np.exp(DIFFERENCE_STEP * np.vstack([np.zeros(3), self.directions]))
            residuals = self._residuals(constants[:, None] * shifts)
            sizes = np.linalg.norm(residuals[:, :, 0], axis=-1)
            step, start = np.unravel_index(sizes.argmin(), sizes.shape)
            if sizes.min() < best.misfit:
                a, b, knee = map(float, constants[start])
                misfit = float(sizes.min())
                best = replace(self.fit, misfit=misfit, a=a, b=b, knee=knee, steps=int(step) + 1)
            history.append(best.misfit)
            is_stuck = len(history) > 3 and best.misfit > max(FAR, history[-3] / 2)
            if best.misfit < ROUNDING / 10 or is_stuck or not len(self.directions):
                break
            correction = self._correction(residuals)
            if abs(correction).max() < ROUNDING:
                break
            constants = constants * np.exp(correction @ self.directions)
        # The equation's b is for the answer's own scale.
        size = self.fit.answer.trace().real / self.fit.d if self.at_trace_d else 1
        return replace(best, b=best.b * size)

    def _first_guess(self) -> Array:
        fit = self.fit
        if not fit.equation.constants:
            return np.array([1.0, 0, 1])
        a = max(fit.a, 0.01)
        if fit.equation.has_knee:  # after a step or two, the equation's own can be far off
            knee = float(np.clip(fit.knee, fit.d / 100, fit.d * 100))
            return np.array([a, 0, knee])
        size = fit.answer.trace().real / fit.d if self.any_scale else 1
        return np.array([a, max(fit.b / size, 1e-4), 1])

    def _residuals(self, constants: Array) -> Array:
        """Each whitened iterate less I, by step, start and variant of the constants."""
        samples, d = self.fit.samples, self.fit.d
        a, b, knee = (constants[..., k, None, None] for k in range(3))
        matrices, path = self.starts[:, None] + 0 * a, []
        for _ in range(self.steps):
            tau = (samples.T.conj() * (np.linalg.inv(matrices) @ samples.T)).real.sum(axis=-2)
            weights = self.fit.equation.weight(tau[..., None, :], knee, samples)
            matrices = a * (samples.T * weights) @ samples.conj() / len(samples) + b * np.eye(d)
            matrices = _at_trace_d(matrices) if self.at_trace_d else matrices
            path.append(matrices)
        white = self.whitener @ np.array(path) @ self.whitener.conj().T
        residuals = flattened((_at_trace_d(white) if self.any_scale else white) - np.eye(d))
        return np.asarray(np.nan_to_num(residuals, nan=1e3).clip(-1e3, 1e3))

    def _correction(self, residuals: Array) -> Array:
        """For each start, the change in the free logarithms."""
        here = residuals[:, :, 0, :, None]
        jacobian = (residuals[:, :, 1:].swapaxes(-1, -2) - here) / DIFFERENCE_STEP
        changes = (-np.linalg.pinv(jacobian, 1e-7) @ here).clip(-1, 1)
        steps = np.linalg.norm(here + jacobian @ changes, axis=(-1, -2)).argmin(axis=0)
        return np.asarray(changes[steps, np.arange(len(steps)), :, 0])


def _at_trace_d(matrices: Array) -> Array:
    traces = np.trace(matrices, axis1=-2, axis2=-1).real
    return np.asarray(matrices * matrices.shape[-1] / traces[..., None, None])
