"""The compiled engine. Each function yields rows, as in fast_speed.py."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from itertools import product
from statistics import median
from unittest import mock

import numpy as np
import rivals
from fast_speed import BATCH, data, heavy_data, one_by_one, race, tuned_loop

from regcov import fast
from regcov.fast import estimation
from regcov.fast.compiled import build, engine

CALLS = 10  # problems, solved one call at a time
UPDATES = 200  # of a stream
SIZES = [
    (2, 6),
    (2, 100),
    (2, 1000),
    (4, 12),
    (4, 400),
    (8, 14),
    (8, 22),
    (8, 100),
    (8, 300),
    (8, 1000),
]
SIZES += [(16, 32), (16, 64), (16, 200), (24, 48), (32, 64)]
PRIOR = np.eye(8)
compiled = partial(fast.reg_tyler, engine="numba")


def threads(count):
    return mock.patch.object(build, "thread_count", lambda: count)


def row(work, rival, ours, theirs):
    figure = f"{theirs / ours:.1f}× ({1e6 * ours:,.0f} µs against {1e6 * theirs:,.0f})"
    return f"compiled {work}", rival, figure


def cost(ours, theirs):
    return f"{ours / theirs:.2f}× the time ({1e6 * ours:,.0f} µs against {1e6 * theirs:,.0f})"


def one_at_a_time(problems, alpha, p, *solvers):
    """The seconds of one compiled call, and of one call of each rival."""
    truths = compiled(problems, PRIOR, alpha, p=p).matrix
    loops = [tuned_loop(solve, problems, truths) for solve in solvers]
    times = race(lambda: [compiled(x, PRIOR, alpha, p=p) for x in problems], *loops)
    return [seconds / len(problems) for seconds in times]


def compiled_calls():
    for p, label in ((1, "1"), (0.75, "3/4")):

        def listing(x, tol, p=p):
            return rivals.listing(x, PRIOR, 0.25, tol, p)[0]

        times = one_at_a_time(data((CALLS, 11, 8), "complex"), 0.25, p, listing)
        yield row(f"reg_tyler, the paper's problem, p = {label}", "the listing", *times)


def compiled_tyler():
    for n, field in ((11, "real"), (22, "real"), (22, "complex")):
        problems = data((CALLS, n, 8), field)
        peers = rivals.peers(problems)
        own, *times = one_at_a_time(problems, 1, 1, *peers)
        faster = peers[np.argmin(times)].__name__
        yield row(f"Tyler, α = 1, (8, {n}) {field}", faster, own, min(times))


def compiled_stream():
    for name, function in (("tyler", fast.reg_tyler), ("scm", fast.reg_scm)):
        batches = data((100, 11, 8), "complex")

        def stream(name=name, batches=batches):
            stream = fast.Stream(name, PRIOR, 0.25, engine="numba")
            for batch in batches:
                stream.update(batch)

        def calls(function=function, batches=batches):
            prior = PRIOR
            for batch in batches:
                prior = function(batch, prior, 0.25, engine="numba").matrix

        figure = cost(*np.array(race(stream, calls)) / len(batches))
        yield f"compiled `Stream.update`, {name}, one cell", function.__name__, figure


def jammed(shape, decibels):
    """White complex noise, and two jammers that are this far above it at each antenna."""
    *batch, d = shape
    real, imaginary = np.random.default_rng(0).standard_normal((2, *batch, d + 2))
    values, steering = real + 1j * imaginary, np.exp(1j * np.outer([1.5, -0.9], np.arange(d)))
    return values[..., 2:] + 10 ** (decibels / 20) * values[..., :2] @ steering


def under_jammers():
    """The paper's stream. Each row is the worst of jammers from 30 to 70 dB."""

    def follow(name, p, batches):
        stream, before = fast.Stream(name, PRIOR, 0.25, p=p, engine="numba"), engine.tally["solved"]
        for batch in batches:
            stream.update(batch)
        return (engine.tally["solved"] - before) / len(batches)

    scenes = [jammed((UPDATES, 11, 8), decibels) for decibels in (-np.inf, 30, 42, 50, 60, 70)]
    for name, p in product(("tyler", "scm", "cg"), (1, 0.75)):
        streams = [partial(follow, name, p, batches) for batches in scenes]
        share = min(stream() for stream in streams)
        quiet, *loud = np.array(race(*streams)) / UPDATES
        figure = f"{cost(max(loud), quiet)}; the kernel solves {share:.1%}"
        yield f"compiled stream, {name}, p = {p}, two jammers", "no jammers", figure


def compiled_neighbours():
    tables = data((CALLS, 22, 8))
    for tails, problems in (("Gaussian", tables), ("t₃", heavy_data(tables.shape))):
        calls = (
            partial(one_by_one, partial(function, engine="numba"), problems, *arguments)
            for function, *arguments in (
                (fast.reg_tyler, PRIOR, 1),
                (fast.tyler,),
                (fast.student_t, 3),
            )
        )
        usual, *others = np.array(race(*calls)) / CALLS
        for name, own in zip(("tyler", "student_t"), others, strict=True):
            yield f"compiled {name}, (8, 22), {tails}", "compiled reg_tyler", cost(own, usual)


def engines_differ(call):
    """Whether the compiled engine tries its kernel, or looks at the data before passing them on."""
    with (
        mock.patch.object(estimation, "_run_numpy", side_effect=LookupError),
        mock.patch.object(engine, "_kernel", side_effect=LookupError) as kernel,
        mock.patch.object(engine, "_is_ill_conditioned", side_effect=LookupError) as look,
        suppress(LookupError),
    ):
        call(engine="numba")
    return kernel.called or look.called


def engine_pairs(count):
    for (d, n), field in product(SIZES, ("real", "complex")):
        x, prior = data((count, n, d) if count > 1 else (n, d), field), np.eye(d)
        calls = {"tyler": partial(fast.tyler, x), "student_t": partial(fast.student_t, x, 3)}
        for name, alpha, p in product(("reg_tyler", "reg_scm", "reg_cg_cov"), (0.25, 1), (1, 0.75)):
            calls[f"{name}, α = {alpha}, p = {p}"] = partial(
                getattr(fast, name), x, prior, alpha, p=p
            )
        for name, call in calls.items():
            if engines_differ(call):
                yield f"{name}, ({d}, {n}) {field}", (partial(call, engine="numba"), call)


def either_engine():
    """The compiled engine's worst case against NumPy's, over estimators, sizes and fields."""
    for count in (1, 10, 50, 200):
        with threads(1):
            pairs = dict(engine_pairs(count))
            first = {work: np.divide(*race(*pair, rounds=1)) for work, pair in pairs.items()}
            # The worst of so many single rounds is mostly noise, so the slowest are timed again.
            times = {work: race(*pairs[work]) for work in sorted(first, key=first.get)[-4:]}
        worst = max(times, key=lambda work: np.divide(*times[work]))
        yield f"compiled, {count} at once, the worst: {worst}", "NumPy", cost(*times[worst])


def compiled_batches():
    paper = data((BATCH, 11, 8), "complex"), PRIOR, 0.25
    for function in (fast.reg_tyler, fast.reg_cg_cov):
        call = partial(function, *paper, p=0.75)
        with threads(1):
            times = np.array(race(partial(call, engine="numba"), call, rounds=3)) / BATCH
        yield row(f"partial {function.__name__}, an item of 10,000", "NumPy", *times)


def compiled_threads():
    """Wall time, so the machine should be otherwise idle."""
    call = partial(compiled, data((BATCH, 11, 8), "complex"), PRIOR, 0.25, p=0.75)
    times = {2: [], 1: []}
    for count in [*times] * 3:
        with threads(count):
            start = time.perf_counter()
            call()
            times[count].append((time.perf_counter() - start) / BATCH)
    work = "partial reg_tyler, an item of 10,000, two threads"
    yield row(work, "one thread", *map(median, times.values()))


def compilation():
    code = (
        "import time; from regcov import fast; start = time.process_time(); "
        "fast.reg_scm([[1]], [[1]], 0.5, engine='numba'); print(time.process_time() - start)"
    )
    with tempfile.TemporaryDirectory() as cache:
        for work in ("the first compiled call", "the first of a later process, from the cache"):
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            seconds = subprocess.check_output([sys.executable, "-c", code], env=environment)
            yield work, "", f"{float(seconds):.1f} s"


BENCHMARKS = [
    compiled_calls,
    compiled_tyler,
    compiled_stream,
    under_jammers,
    compiled_neighbours,
    either_engine,
    compiled_batches,
    compiled_threads,
    compilation,
]
