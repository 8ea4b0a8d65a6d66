"""Run the kernel over a batch, on threads, and let NumPy answer the items that it leaves."""

import importlib.util
import math
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache

import numpy as np

from regcov.arguments import ENGINES, require_choice
from regcov.errors import InputError
from regcov.fast.algebra.linalg import Array, gram
from regcov.fast.batch import Results, batch_shape, unravel
from regcov.fast.solving.estimator import Options, Terms
from regcov.fast.solving.selection import kept_rows

LARGEST_N = 1000  # on a longer table, NumPy's overhead matters little
# In units of work, which are about 10 ns of the kernel's time: see `_kernel_is_quicker`.
LEAST_WORK, ITEM_WORK, CALL_WORK = 400, 17_000, 65_000
ILL_CONDITIONED = 1e3  # from about here on, NumPy needs its slow and careful factorisations
LEAST_ALPHA = 1e-30  # below it the data's weights could underflow
CHUNK = 2**16  # of (N + d) d², in a thread's task: some milliseconds, so that Ctrl-C is heard
# The kernel's steps are close to NumPy's but not the same. It answers only if max_iter leaves so
# much room that NumPy would converge too.
STEP_RATIO, SPARE_STEPS = 3, 10

tally: Counter[str] = Counter()  # of the items that this process's kernel has "solved"


class AllAccepted(Results):
    """Results that are all the kernel's: converged, fit to be a prior, and with no zero row."""


@cache
def is_installed() -> bool:
    return importlib.util.find_spec("numba") is not None


def require_engine(engine: object) -> str:
    name = require_choice("engine", engine, ENGINES)
    if name == "numba" and not is_installed():
        raise InputError("the engine 'numba' needs an extra: pip install 'regcov[numba]'")
    return name


def run_compiled(
    terms: Terms,
    options: Options,
    samples: Array,
    prior: Array,
    dtype: type,
    with_numpy: Callable[[Array, Array], Results],
) -> Results:
    """What `with_numpy(samples, prior)` gives, up to rounding and the count of steps."""
    n, d = samples.shape[-2:]
    single = samples.ndim == prior.ndim == 2
    shape = () if single else batch_shape({"samples": (samples, 2), "prior": (prior, 2)})
    count = math.prod(shape)
    fits = np.can_cast(samples.dtype, complex) and np.can_cast(prior.dtype, complex)
    solvable = count and fits and n <= LARGEST_N and options.alpha > LEAST_ALPHA
    if not (solvable and _kernel_is_quicker(terms, options, count, samples, prior, dtype)):
        return with_numpy(samples, prior)

    # Real items go through complex arithmetic too, so that there is one kernel to compile.
    kernel, most = _kernel(), (options.max_iter - SPARE_STEPS) // STEP_RATIO
    settings = (kept_rows(options.p, n), most, *terms, options.alpha, options.tol)
    matrices = [np.empty((count, d, d), complex), np.empty((count, d, d), complex)]
    accepted = np.empty(count, bool)
    rest = np.empty((count, n), bool), accepted, np.empty(count, int), np.empty(count)
    size = max(1, CHUNK // ((n + d) * d * d))

    def stacks(items: Array) -> list[Array]:
        index = np.unravel_index(items, shape)
        return [np.broadcast_to(a, shape + a.shape[-2:])[index] for a in (samples, prior)]

    def solve(start: int) -> int:
        rows, priors = stacks(np.arange(start, min(start + size, count)))
        answers = (a[start : start + size] for a in (*matrices, *rest))
        return kernel(rows.astype(complex, "C"), priors.astype(complex, "C"), settings, *answers)

    if single:  # the same, without the time that indexing takes
        given = samples[None].astype(complex, "C"), prior[None].astype(complex, "C")
        solved = kernel(*given, settings, *matrices, *rest)
    else:
        solved = _sum_on_threads(solve, range(0, count, size))
    tally["solved"] += solved
    if not solved:
        return with_numpy(samples, prior)

    outputs: list[Array] = matrices if dtype is complex else [a.real.copy() for a in matrices]
    outputs += [*rest, np.zeros(count, int), np.zeros(count, bool)]  # as `run_estimator` has them
    shaped = [a[0, ...] if single else a.reshape(shape + a.shape[1:]) for a in outputs]
    if solved == count:
        return AllAccepted(shaped, {})
    left = np.flatnonzero(~accepted)
    others = with_numpy(*stacks(left))
    for output, values in zip(outputs, others.outputs, strict=True):
        output[left] = values
    return Results(shaped, {unravel(left[i], shape): why for (i,), why in others.refused.items()})


def _kernel_is_quicker(
    terms: Terms, options: Options, count: int, samples: Array, prior: Array, dtype: type
) -> bool:
    """The kernel saves NumPy's overhead for each step, but its arithmetic is slower.

    So it takes any small call. It takes a large batch only if the items are small, and if NumPy
    would need many steps or slow ones. The choice is not timed, so that the bits can be repeated.
    """
    n, d = samples.shape[-2:]
    trimming = n * n // 20 if options.p < 1 else 0  # the kernel compares every pair of rows
    work = LEAST_WORK + (n + 3 * d) * (d * d + 16) + trimming
    if terms.angular or terms.a:  # NumPy has a shortcut for Tyler without a prior
        few_steps = options.p == 1 and terms.a and not terms.prior_weight
    else:
        few_steps = options.p == 1 or dtype is float
    if count * work <= (CALL_WORK if few_steps else 2 * CALL_WORK):
        return True
    small = d > 1 and work <= ITEM_WORK  # with one channel, NumPy needs hardly a step
    return small and (not few_steps or _is_ill_conditioned(samples, prior, options))


def _is_ill_conditioned(samples: Array, prior: Array, options: Options) -> bool:
    """Whether the first item's weighted mean is, as under a jammer."""
    rows, matrix = (a[(0,) * (a.ndim - 2)].astype(complex) for a in (samples, prior))
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        mean = (1 - options.alpha) * matrix + options.alpha / len(rows) * gram(rows.T)
        return bool(abs(mean * np.linalg.inv(mean)).diagonal().max() > ILL_CONDITIONED)
    return False  # the mean is singular, so the kernel would hand the item back


@cache
def _kernel() -> Callable[..., int]:
    from regcov.fast.compiled.build import build  # Numba is loaded here, on the first call

    return build()


def _sum_on_threads(solve: Callable[[int], int], starts: range) -> int:
    """The threads end with the call, so that the process can fork afterwards."""
    if len(starts) == 1:
        return solve(0)
    from regcov.fast.compiled.build import thread_count

    with ThreadPoolExecutor(thread_count()) as pool:
        return sum(pool.map(solve, starts))
