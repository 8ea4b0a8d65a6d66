"""The solver loop: damped Newton steps along geodesics, found by conjugate gradients."""

from functools import partial

import numpy as np

from regcov.fast.algebra import linalg
from regcov.fast.algebra.linalg import Array, U, adjoint, diagonal, inner
from regcov.fast.solving import existence
from regcov.fast.solving.equation import Solution
from regcov.fast.solving.estimator import Estimator
from regcov.fast.solving.iterate import Iterate
from regcov.fast.solving.local_model import LocalModel

ILL_CONDITIONED = 50  # past this norm of the inverse Hessian, the residual's rounding costs digits
SINGULAR = 1e15  # past this one, the Hessian is lost in its own rounding
SLIGHT = 1e-9  # below this `least_curvature`, assume that the Hessian is ill-conditioned
# The last step must be this short, since on the existence boundary the residual alone falls to 0.
SHORT_STEP = 0.05
STAGNATION = 1000  # a residual that fails to halve within this factor of its floor is rounding
FINAL_STEP = 1e-13  # the accuracy rule's floor
QUADRATIC_STEP = 1e-7  # a shorter step that fails to shrink any further is rounding
FLAT = 1e-6  # below this residual, a long step means that the Hessian is ill-conditioned
FORCING = 0.2  # the largest share of the residual that conjugate gradients may leave
DAMPING = 1 / 16  # times the residual: it keeps a step below 16, and convergence quadratic
FIRST_STEPS = 4  # these are long for any data, so they are no sign of a collapse
COLLAPSING = 0.5  # a later step whose log eigenvalues spread this far suggests a collapse
PROBE_DAMPING = 1e-14  # above the Hessian's rounding, so that a flat direction stays convex
PROBE_TARGET = 1e-5  # a random unit probe has more than this along any one direction
UNDERESTIMATE = 4  # the steps' estimate of the inverse Hessian's norm may be this much too low
UNDETERMINED = 1e12  # from this norm of the inverse Hessian, a wrong answer can have no residual


class _Progress:
    """For each item still being solved: its place in the batch, and how its last steps went."""

    def __init__(self, inverse_hessian_norm: Array) -> None:
        count = len(inverse_hessian_norm)
        self.items, self.inverse_hessian_norm = np.arange(count), inverse_hessian_norm.copy()
        self.residual, self.step = np.full(count, np.inf), np.zeros(count)
        self.exact_steps = np.full((count, 2), np.inf)  # the last two, newest first
        self.violation = np.zeros((count, 2), int)
        self.slow = np.zeros(count, bool)  # whether the residual has ever failed to halve

    def keep(self, chosen: Array) -> None:
        for name, values in vars(self).items():
            setattr(self, name, values[chosen])

    def ill_conditioned(self) -> Array:
        return self.inverse_hessian_norm > ILL_CONDITIONED

    def at_rounding(self, residual: Array, floor: float, ill: Array) -> Array:
        stuck = (residual < STAGNATION * floor) & (2 * residual > self.residual)
        reached: Array = (residual <= floor) | stuck
        if ill.any():  # there the steps measure the error, and the residual does not
            last, earlier = self.exact_steps[ill].T
            reached[ill] = (last < FINAL_STEP) | ((last < QUADRATIC_STEP) & (last >= earlier))
        return reached

    def record(self, residual: Array, step: Array, floor: float, ill: Array) -> None:
        self.residual, self.step = residual, step
        ratio = np.where((step < 1) | (residual < FLAT), step / residual, 0)
        self.inverse_hessian_norm = np.fmax(self.inverse_hessian_norm, ratio)
        if ill.any():
            # A step from a larger residual leaves out the flat directions, so it measures nothing.
            full = ill & (residual < np.maximum(0.1 / self.inverse_hessian_norm, 4 * floor))
            self.exact_steps[full] = np.stack([step, self.exact_steps[:, 0]], axis=1)[full]


def solve(
    estimator: Estimator,
    iterate: Iterate,
    tol: float,
    budget: Array,
    check_existence: bool = False,
    norm: Array | None = None,
) -> Solution:
    """Solve the iterate's equation, taking at most `budget` steps for each item.

    If `check_existence`, look for subspaces that rule out a solution. `norm` is an earlier solve's
    estimate of the inverse Hessian's norm.
    """
    solution = Solution.pending(iterate.base, iterate.equation.kept)
    norm = solution.inverse_hessian_norm if norm is None else norm
    if estimator.least_curvature < SLIGHT:
        norm = np.maximum(norm, 1 / max(estimator.least_curvature, 10 / SINGULAR))
    progress = _Progress(norm)
    floor = iterate.equation.residual_floor
    # A step found only as finely as `tol` asks would be short even where R is collapsing.
    goal = floor if check_existence else max(floor, tol)
    for count in range(budget.max() + 1):
        ill = progress.ill_conditioned()
        model = LocalModel(estimator, iterate, ill)
        residual = np.sqrt(inner(model.residual, model.residual))
        converged = progress.at_rounding(residual, floor, ill) | ((residual <= tol) & (count > 0))
        singular = progress.inverse_hessian_norm > SINGULAR
        if iterate.equation.seeks_shape and converged.any():
            singular |= _on_flat_stretch(model, progress, converged)
        infeasible = progress.violation[:, 1] > 0
        converged &= (progress.step < SHORT_STEP) & ~singular
        done = converged | singular | infeasible | (budget[progress.items] <= count)
        if done.any():
            stopped = (converged | singular) & ~infeasible
            if check_existence and stopped.any():
                progress.violation[stopped] = existence.check_converged(estimator, iterate, stopped)
            items = progress.items[done]
            solution.factor[items], solution.iterations[items] = iterate.factor(done), count
            solution.converged[items], solution.residual[items] = converged[done], residual[done]
            solution.violation[items] = progress.violation[done]
            solution.flat[items] = singular[done]
            solution.inverse_hessian_norm[items] = progress.inverse_hessian_norm[done]
            if done.all():
                break
            model.keep(~done)
            progress.keep(~done)
            residual, ill = residual[~done], ill[~done]
        step = _newton_step(model, progress, residual, ill, goal)
        progress.record(residual, np.sqrt(inner(step, step)), floor, ill)
        _advance(estimator, iterate, step, progress, check_existence and count >= FIRST_STEPS)
    return solution


def _on_flat_stretch(model: LocalModel, progress: _Progress, converged: Array) -> Array:
    """Which converged items have a flat direction that their steps did not resolve.

    If a critical share of the rows is huge in one subspace, any scale there between theirs and the
    others' fits to rounding. Whitened, the rows then fall into orthogonal groups.
    """
    equation = model.iterate.equation
    # A solver that starts at the prior walks into such a stretch. Any other may start inside it.
    doubtful: Array = converged & (progress.ill_conditioned() | (equation.prior is None))
    if doubtful.any():
        doubtful &= existence.has_orthogonal_rows(model.iterate)
    if not doubtful.any():
        return doubtful
    real, imaginary = np.random.default_rng(0).standard_normal((2, *model.s.shape[1:]))
    probe = real + 1j * imaginary if np.iscomplexobj(model.s) else real
    probe = np.broadcast_to(linalg.hermitian_part(probe), model.s.shape)
    hessian = model.hessian(np.full(len(doubtful), PROBE_DAMPING), rough=False)
    for _ in range(2):  # of inverse iteration: the first finds the direction, the second its norm
        probe = probe / np.sqrt(inner(probe, probe))[:, None, None]
        probe = linalg.conjugate_gradients(hessian, probe, np.where(doubtful, PROBE_TARGET, np.inf))
    known = np.maximum(UNDERESTIMATE * progress.inverse_hessian_norm, UNDETERMINED)
    if equation.prior is not None and model.estimator.least_curvature >= SLIGHT:
        # At a critical alpha or rho, steps on a curvature below the damping can stall early.
        known = np.minimum(known, 0.5 / PROBE_DAMPING)
    return np.asarray(doubtful & (np.sqrt(inner(probe, probe)) > known))


def _newton_step(
    model: LocalModel, progress: _Progress, residual: Array, ill: Array, goal: float
) -> Array:
    # Solving more finely than the step's own quadratic error, or far past the goal, is wasted.
    lowest = np.where(ill, U / np.maximum(progress.inverse_hessian_norm, 1), goal / 4)
    target = np.maximum(np.minimum(residual, FORCING) * residual, lowest)
    benign = not (ill.any() or (progress.step > ILL_CONDITIONED * progress.residual).any())
    damping = DAMPING * residual / (model.iterate.equation.d if benign else 1)
    hessian = model.hessian(damping, rough=benign)
    solve = partial(linalg.conjugate_gradients, hessian, target=target, well_conditioned=benign)
    progress.slow |= 2 * residual > progress.residual
    return model.estimator.newton_step(model.iterate, solve, model.residual, progress.slow)


def _advance(
    estimator: Estimator, iterate: Iterate, step: Array, progress: _Progress, check_existence: bool
) -> None:
    whitening, spread = _damped_exponential(step, progress.step)
    suspect = (spread > COLLAPSING) & check_existence
    before = iterate.whitened_lengths[suspect]
    iterate.move(whitening, spread, progress.ill_conditioned())
    if suspect.any():
        equation = iterate.equation.take(suspect)
        growth = iterate.whitened_lengths[suspect] / before
        progress.violation[suspect] = existence.check_below_gaps(estimator, equation, growth)


def _damped_exponential(step: Array, size: Array) -> tuple[Array, Array]:
    """A matrix that whitens exp(t Δ), and a bound on the spread of t Δ's eigenvalues.

    Along a geodesic the cost's third derivative is at most the spread ν times its second. So a
    step shortened to a spread of 0.6 + log(1 + ν) is sure to lower the cost, with no line search.
    """
    # A short step takes (I − Δ)^½ for exp(−Δ/2), as S is nearly linear in R⁻¹ when d is large.
    whitening = -(step @ step) / 8 - step / 2
    diagonal(whitening)[:] += 1
    spread = np.sqrt(2) * size
    long = size > 0.4
    if long.any():
        values, vectors = np.linalg.eigh(step[long])
        full = np.maximum(values[:, -1], 0) - np.minimum(values[:, 0], 0)
        spread[long] = np.minimum(full, 0.6 + np.log1p(full))
        values *= (spread[long] / full)[:, None]
        whitening[long] = np.exp(-values / 2)[:, :, None] * adjoint(vectors)
    return whitening, spread
