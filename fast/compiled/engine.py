"""Run the kernel over a batch, on threads, and let NumPy answer the items that it leaves."""

import importlib.util
import math
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from regcov.arguments import ENGINES, require_choice
from regcov.errors import InputError
from regcov.fast.algebra.linalg import Array
from regcov.fast.batch import Index, Results, batch_shape
from regcov.fast.solving.estimator import Options
from regcov.fast.solving.selection import kept_count

LARGEST_D, LARGEST_N, LARGEST_WORK = 32, 1000, 2**16  # past this d, N or N d², NumPy is quicker
LEAST_ALPHA = 1e-30  # below it the data's weights could underflow
CHUNK = 2**16  # of (N + d) d², in a thread's task: some milliseconds, so that Ctrl-C is heard
# The kernel's steps are close to NumPy's but not the same. It answers only if max_iter leaves so
# much room that NumPy would converge too.
STEP_RATIO, SPARE_STEPS = 3, 10

tally: Counter[str] = Counter()  # of the items that this process's kernel has "solved"


class Terms(NamedTuple):
    """An estimator as the kernel sees it: see `equation.Problem`."""

    linear: float
    angular: float
    prior_weight: float
    a: float = 0.0
    trace: float = 0.0  # of the answer, where the scale is free; 0 for a determinant of 1


class Compilable(Protocol):
    def terms(self) -> Terms: ...


class Vouched(Results):
    """Results that are all the kernel's: converged, well conditioned, and without a zero row."""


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
    small = count and d <= LARGEST_D and n <= LARGEST_N and n * d * d <= LARGEST_WORK
    fits = np.can_cast(samples.dtype, complex) and np.can_cast(prior.dtype, complex)
    if not (small and fits and options.alpha > LEAST_ALPHA):
        return with_numpy(samples, prior)

    # Real items go through complex arithmetic too, so that there is one kernel to compile.
    kernel, most = _kernel(), (options.max_iter - SPARE_STEPS) // STEP_RATIO
    settings = (_kept_count(options.p, n), most, *terms, options.alpha, options.tol)
    matrices = [np.empty((count, d, d), complex), np.empty((count, d, d), complex)]
    vouched = np.empty(count, bool)
    rest = np.empty((count, n), bool), vouched, np.empty(count, int), np.empty(count)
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
    outputs += [*rest, np.zeros(count, int)]  # in the order of `run_estimator`
    shaped = [a[0, ...] if single else a.reshape(shape + a.shape[1:]) for a in outputs]
    if solved == count:
        return Vouched(shaped, {})
    left = np.flatnonzero(~vouched)
    others = with_numpy(*stacks(left))
    for output, values in zip(outputs, others.outputs, strict=True):
        output[left] = values
    return Results(shaped, {_index(left[i], shape): why for (i,), why in others.refused.items()})


@cache
def _kernel() -> Callable[..., int]:
    from regcov.fast.compiled.build import build  # Numba is loaded here, on the first call

    return build()


@lru_cache(maxsize=256)
def _kept_count(p: float, n: int) -> int:
    return int(kept_count(p, np.array([n]))[0])


def _sum_on_threads(solve: Callable[[int], int], starts: range) -> int:
    """The threads end with the call, so that the process can fork afterwards."""
    if len(starts) == 1:
        return solve(0)
    from regcov.fast.compiled.build import thread_count

    with ThreadPoolExecutor(thread_count()) as pool:
        return sum(pool.map(solve, starts))


def _index(item: int, shape: Index) -> Index:
    return tuple(map(int, np.unravel_index(item, shape)))
