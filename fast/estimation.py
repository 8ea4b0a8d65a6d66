"""What the estimators share: their arguments, the batch, the warnings and the result."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from regcov import ConvergenceWarning, Estimate, InputError, NoSolutionError
from regcov.arguments import require_count, require_samples, require_samples_fit
from regcov.catalogue import Function
from regcov.fast import batch
from regcov.fast.algebra.linalg import Array, hermitian_part, row_lengths
from regcov.fast.algebra.roots import inverse_root
from regcov.fast.batch import Results
from regcov.fast.compiled.engine import require_engine, run_compiled
from regcov.fast.inputs import as_array, as_scalar, common_type, in_field, positive_definite
from regcov.fast.labels import labels_of, warn_if_reordered
from regcov.fast.solving.equation import Equation
from regcov.fast.solving.estimator import Estimator, Options
from regcov.fast.solving.selection import kept_count

MAX_ITER = 10_000
MOST_ITERATIONS = 2**30  # so that sums of steps fit an integer
ONLY_ZEROS = "samples has only zero rows, so there are no samples"


def read_options(alpha: float, p: float, tol: float | None, max_iter: int) -> Options:
    alpha, p = as_scalar("alpha", alpha), as_scalar("p", p)
    tol = 0.0 if tol is None else as_scalar("tol", tol)
    return Options(alpha, p, tol, min(require_count("max_iter", max_iter), MOST_ITERATIONS))


def read_arrays(facts: Function, samples: ArrayLike, prior: Any) -> dict[str, Array]:
    """The samples, and the prior or target by its name. Without either, that is the identity."""
    rows, name = as_array("samples", samples), "prior" if facts.takes("prior") else "target"
    require_samples(rows.shape)
    absent = prior is None and not facts.takes("prior")
    matrices = np.eye(rows.shape[-1]) if absent else as_array(name, prior)
    require_samples_fit(rows.shape, matrices.shape, name)
    return {"samples": rows, name: matrices}


def run_estimator(
    kind: type[Estimator],
    samples: ArrayLike,
    prior: ArrayLike | None,
    options: Options,
    field: str | None = None,
    engine: str = "numpy",
    **settings: Any,
) -> Results:
    """For each item: the fields of `Estimate`, the count of dropped rows, and `Solution.flat`."""
    require_engine(engine)
    arrays = read_arrays(kind.facts, samples, prior)
    _, name = arrays
    warn_if_reordered({"samples": labels_of(samples), name: labels_of(prior)})
    field, (samples, prior) = in_field(field, **arrays)
    estimator = kind(samples.shape[-1], options, field, **settings)
    dtype = common_type(samples, prior) if "real" in kind.facts.fields else complex
    with_numpy = partial(_run_numpy, estimator, name, dtype)
    if engine == "numpy":
        return with_numpy(samples, prior)
    return run_compiled(estimator.terms(), options, samples, prior, dtype, with_numpy)


def _run_numpy(
    estimator: Estimator, name: str, dtype: type, samples: Array, prior: Array
) -> Results:
    facts, p = estimator.facts, estimator.options.p

    def kernel(rows: Array, prior: Array) -> list[Array]:
        prior, factor = positive_definite(name, prior.astype(dtype, copy=False))
        rows, prior, factor = batch.same_count(rows.astype(dtype, copy=False), prior, factor)
        lengths = row_lengths(rows)
        batch.refuse_overflow(lengths, "samples")
        usable = lengths > 0 if facts.drops_zero_rows else np.ones(lengths.shape, bool)
        n = usable.sum(axis=1)
        batch.refuse(n == 0, lambda _: InputError(ONLY_ZEROS))
        m = n if p == 1 else kept_count(p, n)
        equation = Equation(rows, lengths, usable, m, factor)
        matrix, solution = estimator.estimate(equation, prior)
        estimator.require_in_range(matrix)
        matrices = hermitian_part(matrix), inverse_root(solution.factor)
        progress = solution.converged, solution.iterations, solution.residual
        return [*matrices, solution.kept, *progress, rows.shape[1] - n, solution.flat]

    square = (prior.shape[-2:], dtype)
    scalars = [((), scalar) for scalar in (bool, int, float, int, bool)]
    outputs = [square, square, (samples.shape[-2:-1], bool), *scalars]
    return batch.run(kernel, {"samples": (samples, 2), name: (prior, 2)}, outputs)


def to_estimate(results: Results, remedy: str = "lower alpha") -> Estimate:
    """Warn the public function's caller of what needs it, and build the result."""
    matrix, whitener, kept, converged, iterations, residual, zeros, flat = results.require_all()
    if zeros.any():
        warnings.warn(
            f"dropped {zeros.sum()} sample(s) that are exactly zero and so have no direction"
            f"{_where(zeros > 0)}",
            stacklevel=3,
        )
    if not converged.all():
        first, where = batch.first_position(~converged), _where(~converged)
        why = unconverged(iterations[first], residual[first], flat[first], remedy, where)
        warnings.warn(str(why), ConvergenceWarning, stacklevel=3)
    if converged.ndim == 0:
        return Estimate(matrix, whitener, kept, bool(converged), int(iterations), float(residual))
    return Estimate(matrix, whitener, kept, converged, iterations, residual)


def unconverged(
    iterations: int, residual: float, flat: bool, remedy: str = "lower alpha", where: str = ""
) -> NoSolutionError:
    """Why the solver gave up, and what helps."""
    cause = f"not converged after {iterations} iterations{where}: the residual is {residual:.2e}"
    if flat:
        return NoSolutionError(
            f"{cause}, and the cost is too flat for float64 to find its minimum",
            advice=f"More iterations would not help: {remedy}, or use regcov.reference",
        )
    advice = f"Raise max_iter, or {remedy} if the problem is close to having no solution"
    return NoSolutionError(cause, advice=advice)


def _where(affected: Array) -> str:
    if affected.ndim == 0:
        return ""
    others = f" and {affected.sum() - 1} more" if affected.sum() > 1 else ""
    return f", in {batch.name_item(batch.first_position(affected))} of the batch{others}"
