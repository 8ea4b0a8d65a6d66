"""From an estimator's arguments to its `Estimate`."""

import warnings
from typing import Any

from regcov import ConvergenceWarning, Estimate, NoSolutionError
from regcov.arguments import RANGES
from regcov.reference.arithmetic.answers import exported, exported_matrix
from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import Real, mp, working
from regcov.reference.arithmetic.spectral import Spectrum, positive_eigh
from regcov.reference.inputs.arrays import read_dataset
from regcov.reference.inputs.scalars import read_setting
from regcov.reference.solving.equation import Equation, Kept, Whitening
from regcov.reference.solving.existence import Infeasible, check_rank
from regcov.reference.solving.newton import newton, plain
from regcov.reference.solving.path import MAX_PATH_STEPS, unsettled, walk
from regcov.reference.solving.selection import select
from regcov.reference.solving.steps import Iterate, OutOfSteps, Steps

DATA_ARGUMENTS = ("prior", "target", "p", "field")  # those that `read_dataset` takes
Answer = tuple[Matrix, Spectrum, Kept, Real, bool]  # the last two: the residual, and `converged`


def solve(
    function: str, kind: type[Equation], steps: Steps, samples: Any, **arguments: Any
) -> Estimate:
    """The estimator so named. Its `kind` of equation gets the data, and the other arguments."""
    of_data = {name: arguments.pop(name) for name in DATA_ARGUMENTS if name in arguments}
    with working(steps.digits):
        for name in arguments.keys() & RANGES:
            arguments[name] = read_setting(name, arguments[name])
        return _estimate(kind(read_dataset(function, samples, **of_data), **arguments), steps)


def _estimate(equation: Equation, steps: Steps) -> Estimate:
    data = equation.data
    try:
        solver = _by_formula if equation.has_formula else _by_iteration
        matrix, spectrum, kept, residual, converged = solver(equation, steps)
    except Infeasible as refusal:
        raise NoSolutionError(
            f"no unique solution: {refusal.cause}", advice=refusal.advice
        ) from None
    if not converged:
        message = f"stopped at max_iter = {steps.max_iter}, with residual {mp.nstr(residual, 3)}"
        warnings.warn(message, ConvergenceWarning, stacklevel=4)
    whitener = spectrum.apply(lambda value: 1 / mp.sqrt(value))
    # With these bits, rounding leaves even the weakest direction right, and the matrix definite.
    with mp.extraprec(spectrum.condition_bits):
        matrices = exported_matrix(matrix), exported_matrix(whitener)
    chosen = {data.rows[n] for n in kept}
    mask = [n in chosen for n in range(data.given_count)]
    steps.report(1.0)
    return Estimate(*matrices, mask, converged, steps.taken, exported(residual))


def _by_formula(equation: Equation, steps: Steps) -> Answer:
    """A partial estimator selects and applies the formula in turn, until the set repeats."""
    kept = tuple(range(len(equation.data.rows)))
    is_partial = equation.data.m < len(kept)
    if is_partial:
        kept = select(equation, equation.at(Whitening.of(equation.start())))[0]
    for _ in range(MAX_PATH_STEPS):
        steps.count()
        check_rank(equation, kept, len(kept))
        matrix = equation.formula(kept)
        spectrum = positive_eigh(matrix, "the estimate")
        point = equation.at(Whitening.of(spectrum)) if is_partial else None
        if point is None or (following := select(equation, point)[0]) == kept:
            return matrix, spectrum, kept, mp.zero, True
        if steps.taken == steps.max_iter:
            return matrix, spectrum, kept, equation.residual(point, following).norm(), False
        kept = following
    raise unsettled()


def _by_iteration(equation: Equation, steps: Steps) -> Answer:
    try:
        end, converged = _converge(equation, steps), True
    except OutOfSteps as stop:
        end, converged = stop.last, False
    found = end.point.whitening.spectrum()
    scale = equation.scale(end.point, found.values)
    spectrum = Spectrum([value / scale for value in found.values], found.basis)
    return spectrum.with_values(spectrum.values), spectrum, end.kept, end.residual_norm, converged


def _converge(equation: Equation, steps: Steps) -> Iterate:
    """Settle the kept set, and solve for it."""
    kept = tuple(range(len(equation.data.rows)))
    check_rank(equation, kept, equation.data.m)
    start = near = Whitening.of(equation.start())
    if equation.data.m < len(kept):
        point, rough = walk(equation, start, steps)
        start, near, kept = point.whitening, rough.point.whitening, rough.kept
    if steps.method == "newton":
        return newton(equation, near, kept, steps)
    return plain(equation, start, newton(equation, near, kept, Steps(steps.digits)), steps)
