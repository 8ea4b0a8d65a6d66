"""The fast path against its rivals. Each function yields rows: work, rival and figure."""

import time
import tracemalloc
from functools import partial
from statistics import geometric_mean, mean, median

import numpy as np
import rivals

from regcov import fast
from regcov.fast.sklearn import RegularizedSCM, RegularizedTyler

BATCH = 10_000
SAMPLED = 40  # items of a batch that a rival's loop is timed on


def data(shape, field="real"):
    """Seeded Gaussian samples whose neighbouring channels have a correlation of 1/2."""
    rng, index = np.random.default_rng(0), np.arange(shape[-1])
    x = rng.standard_normal(shape)
    if field == "complex":
        x = x + 1j * rng.standard_normal(shape)
    return x @ np.linalg.cholesky(0.5 ** np.abs(index[:, None] - index)).T


def heavy_data(shape):
    """The same with t₃ tails, and channels whose units run from 1 to 100."""
    texture = np.random.default_rng(1).chisquare(3, (*shape[:-1], 1)) / 3
    return data(shape) / np.sqrt(texture) * np.logspace(0, 2, shape[-1])


def race(*calls, rounds=7):
    """The median CPU seconds of each call. They take turns, so that all meet the same machine."""
    times = [[] for _ in calls]
    for _ in range(rounds):
        for call, record in zip(calls, times, strict=True):
            start, count = time.process_time(), 0
            while count == 0 or time.process_time() - start < 0.03:
                call()
                count += 1
            record.append((time.process_time() - start) / count)
    return [median(record) for record in times]


def speedup(work, rival, ours, theirs):
    figure = f"{theirs / ours:.1f}× ({1e3 * ours:,.1f} ms against {1e3 * theirs:,.1f})"
    return work, rival, figure


def tuned_loop(solve, items, truths):
    """A loop over `items`, each with its own loosest tolerance."""
    pairs = zip(items, truths, strict=False)
    tuned = [(x, rivals.loosest_tolerance(partial(solve, x), truth)) for x, truth in pairs]
    return lambda: [solve(x, tol) for x, tol in tuned]


def against_peers(work, x, rounds=7):
    ours = partial(fast.reg_tyler, x, np.eye(x.shape[-1]), 1)
    items, truths = (x[:SAMPLED], ours().matrix) if x.ndim == 3 else ([x], [ours().matrix])
    peers = rivals.peers(x)
    own, *times = race(ours, *(tuned_loop(peer, items, truths) for peer in peers), rounds=rounds)
    theirs = min(times) * (len(x) / SAMPLED if x.ndim == 3 else 1)
    return speedup(work, peers[np.argmin(times)].__name__, own, theirs), theirs / own


def single_calls():
    sizes = [(8, 11), (8, 22), (8, 22, "complex"), (32, 64), (64, 2000), (256, 512), (16, 100_000)]
    ratios = []
    for d, n, *field in sizes:
        work = " ".join([f"Tyler, α = 1, ({d}, {n})", *field])
        row, ratio = against_peers(work, data((n, d), *field))
        ratios.append(ratio)
        yield row
    overall = geometric_mean(ratios)
    yield "the geometric mean of those", "", f"{overall:.1f}×"


def heavy_tails():
    for d, n in ((64, 2000), (16, 100_000)):
        yield against_peers(f"Tyler, α = 1, ({d}, {n}), t₃", heavy_data((n, d)))[0]


def huber_and_student():
    for count, n, d in ((10, 22, 8), (1, 2000, 64)):  # small tables differ in the steps they take
        tables, (own_q, q) = heavy_data((count, n, d)), rivals.same_huber(d)
        for function, setting, theirs in (
            (fast.huber, own_q, {"kind": "hub", "q": q}),
            (fast.student_t, 3, {"kind": "stu", "nu": 6}),  # its ν is a complex law's
        ):
            ours = partial(one_by_one, function, tables, setting)
            loop = tuned_loop(partial(rivals.pyriemann, **theirs), tables, ours())
            times = np.array(race(ours, loop, rounds=3)) / count
            yield speedup(f"{function.__name__}, ({d}, {n}), t₃", "pyriemann", *times)


def one_by_one(function, tables, *arguments):
    return [function(x, *arguments).matrix for x in tables]


def against_listing(work, x, p, each):
    """On the paper's problem. With `each`, regcov too is called once for each item."""
    ours = partial(fast.reg_tyler, prior=np.eye(8), alpha=0.25, p=p)
    items = x[:SAMPLED]
    loop = tuned_loop(
        lambda x, tol: rivals.listing(x, np.eye(8), 0.25, tol, p)[0], items, ours(items).matrix
    )
    own, theirs = race(lambda: one_by_one(ours, items) if each else ours(x), loop, rounds=3)
    own, theirs = (own / SAMPLED, theirs / SAMPLED) if each else (own, theirs * len(x) / SAMPLED)
    return speedup(work, "the listing", own, theirs)


def the_papers_problem():
    x = data((BATCH, 11, 8), "complex")
    for p, name in ((1, "1"), (0.75, "3/4")):
        work = f"reg_tyler, the paper's problem, p = {name}"
        yield against_listing(f"{work}, one call", x, p, each=True)
        yield against_listing(f"{work}, 10,000", x, p, each=False)


def detectors():
    for field, count, tests in (
        ("real", 1, 200_000),
        ("complex", 1, 200_000),
        ("complex", 200, 1000),
    ):
        y = data((tests, 8), field)
        covariance, steering = y[:22].T @ y[:22].conj(), y[-count:]
        for name in ("matched_filter", "normalized_matched_filter"):
            ours = partial(getattr(fast, name), covariance, steering[:, None], y)
            theirs = partial(getattr(rivals, name), covariance, steering, y)
            assert np.abs(ours() - theirs()).max() < rivals.ERROR * theirs().max()
            own, plain = race(ours, theirs)
            figure = f"{own / plain:.1f}× the time ({1e3 * own:.1f} ms against {1e3 * plain:.1f})"
            work = f"{name}, {field}, {count} × {tests:,}"
            yield work, "bare NumPy", figure


def batch_of_tyler():
    yield against_peers("Tyler, α = 1, 10,000 at (8, 22)", data((BATCH, 22, 8)), rounds=3)[0]


def high_dimension():
    x, prior = data((20, 400)), np.eye(400)
    ours = partial(fast.reg_tyler, x, prior, 0.04)
    truth = ours().matrix
    # A search for the tolerance would take a minute. This one is loose, which favours the listing.
    answers = []
    own, theirs = race(
        ours, lambda: answers.append(rivals.listing(x, prior, 0.04, 1e-11)), rounds=1
    )
    error = rivals.shape_error(answers[0][0], truth)
    work = "reg_tyler, α = 0.04, (400, 20)"
    yield speedup(work, f"the listing, to {error:.0e}", own, theirs)


def near_the_boundary():
    x, prior = data((8, 16)), np.eye(16)
    ours = fast.reg_tyler(x, prior, 0.49)
    tol = rivals.loosest_tolerance(lambda tol: rivals.listing(x, prior, 0.49, tol)[0], ours.matrix)
    figure = f"{ours.iterations} iterations against {rivals.listing(x, prior, 0.49, tol)[1]}"
    yield "reg_tyler, α = 0.49, (16, 8)", "the listing", figure


def batch_of_spectra():
    spectra = np.linalg.eigvalsh(np.einsum("bni,bnj->bij", *[data((BATCH, 22, 8))] * 2))
    own, theirs = race(
        partial(fast.anscm_eigenvalues, spectra, field="complex"),
        lambda: [rivals.adaptive_anscm(values) for values in spectra[:SAMPLED]],
    )
    work = "anscm_eigenvalues, 10,000 at d = 8"
    yield speedup(work, "quad_vec", own, theirs * BATCH / SAMPLED)


def cross_validation():
    for kind in (RegularizedTyler, RegularizedSCM):
        for d, n in ((64, 256), (200, 500)):
            x = data((n, d))
            tuned, plain = race(partial(kind(alpha="cv").fit, x), partial(kind().fit, x), rounds=3)
            figure = (
                f"{tuned / plain:.0f}× the time ({1e3 * tuned:,.0f} ms against {1e3 * plain:.0f})"
            )
            yield f'{kind.__name__}, `alpha="cv"`, ({d}, {n})', "the default alpha", figure


def memory_and_growth():
    for work, shape in (("N", (1_000_000, 16)), ("batch", (100_000, 22, 8))):
        x, prior = data(shape), np.eye(shape[-1])
        tracemalloc.start()
        estimate = fast.reg_tyler(x, prior, 1)
        peak = tracemalloc.get_traced_memory()[1] + x.nbytes
        tracemalloc.stop()
        ratio = peak / (x.nbytes + sum(np.asarray(a).nbytes for a in vars(estimate).values()))
        yield f"peak memory, {work} = {len(x):,}", "input plus output", f"{ratio:.1f}× the size"
        # All ten tenths, so that both sides run as long and see the same data.
        calls = [partial(fast.reg_tyler, part, prior, 1) for part in (x, *np.split(x, 10))]
        whole, *tenths = race(*calls, rounds=1 if x.ndim == 3 else 3)
        figure = f"{whole / mean(tenths):.1f}× the time"
        yield f"time, {work} = {len(x):,}", f"{len(x) // 10:,}", figure


BENCHMARKS = [
    the_papers_problem,
    single_calls,
    heavy_tails,
    batch_of_tyler,
    huber_and_student,
    high_dimension,
    near_the_boundary,
    batch_of_spectra,
    detectors,
    cross_validation,
    memory_and_growth,
]
