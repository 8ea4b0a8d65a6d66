"""The compiled engine. Each function yields rows, as in fast_speed.py."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from statistics import median
from unittest import mock

import numpy as np
import rivals
from fast_speed import BATCH, data, race, tuned_loop

from regcov import fast
from regcov.fast.compiled import build

CALLS = 10  # problems, solved one call at a time
PRIOR = np.eye(8)
compiled = partial(fast.reg_tyler, engine="numba")


def threads(count):
    return mock.patch.object(build, "thread_count", lambda: count)


def row(work, rival, ours, theirs, target=0):
    figure = f"{theirs / ours:.1f}× ({1e6 * ours:,.0f} µs against {1e6 * theirs:,.0f})"
    return (
        f"compiled {work}",
        rival,
        figure,
        f"{target}×" if target else "",
        theirs / ours >= target,
    )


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
        yield row(f"reg_tyler, the paper's problem, p = {label}", "the listing", *times, 25)


def compiled_tyler():
    for n, field in ((11, "real"), (22, "real"), (22, "complex")):
        problems = data((CALLS, n, 8), field)
        peers = rivals.peers(problems)
        own, *times = one_at_a_time(problems, 1, 1, *peers)
        faster = peers[np.argmin(times)].__name__
        yield row(f"Tyler, α = 1, (8, {n}) {field}", faster, own, min(times), 10)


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

        ours, theirs = race(stream, calls)
        figure = f"{ours / theirs:.2f}× the time ({1e4 * ours:.0f} µs against {1e4 * theirs:.0f})"
        work = f"compiled `Stream.update`, {name}, one cell"
        yield work, function.__name__, figure, "within 1.5×", ours <= 1.5 * theirs


def compiled_batches():
    paper = data((BATCH, 11, 8), "complex"), PRIOR, 0.25
    for work, call, target in (
        ("partial reg_tyler", partial(fast.reg_tyler, *paper, p=0.75), 2),
        ("partial reg_cg_cov", partial(fast.reg_cg_cov, *paper, p=0.75), 0),
        ("reg_scm", partial(fast.reg_scm, *paper), 0),
        (
            "Tyler, α = 1, (8, 22) real",
            partial(fast.reg_tyler, data((BATCH, 22, 8)), PRIOR, 1),
            0,
        ),
    ):
        with threads(1):
            ours, theirs = race(partial(call, engine="numba"), call, rounds=3)
        yield row(f"{work}, an item of 10,000", "NumPy", ours / BATCH, theirs / BATCH, target)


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
    yield row(work, "one thread", *map(median, times.values()), 1.7)


def compilation():
    code = (
        "import time; from regcov import fast; start = time.process_time(); "
        "fast.reg_scm([[1]], [[1]], 0.5, engine='numba'); print(time.process_time() - start)"
    )
    with tempfile.TemporaryDirectory() as cache:
        for work in ("the first compiled call", "the first of a later process, from the cache"):
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            seconds = subprocess.check_output([sys.executable, "-c", code], env=environment)
            yield work, "", f"{float(seconds):.1f} s", "", True


BENCHMARKS = [
    compiled_calls,
    compiled_tyler,
    compiled_stream,
    compiled_batches,
    compiled_threads,
    compilation,
]
