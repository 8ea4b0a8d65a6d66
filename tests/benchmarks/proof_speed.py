"""The cost of a proof, in CPU time. Run: python tests/benchmarks/proof_speed.py"""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from regcov import fast, reference
from regcov.verification import certify
from support import DATA, data_table, gaussian


def timed(call, repeats=1):
    """The least time, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = call()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def calls(x):
    prior = np.eye(8)
    yield "reg_tyler", (x, prior, 0.5), {}
    yield "reg_tyler", (x, prior, 0.5), {"p": 0.75}
    yield "reg_cg_cov", (x, prior, 0.5), {}
    yield "tyler", (x,), {}
    yield "student_t", (x, 3), {}
    yield "tyler_pcq", (x, 0.3), {}
    yield "tyler_cwh", (x, 0.3), {}
    yield "huber", (x,), {}
    yield "reg_scm", (x, prior, 0.5), {}
    yield "anscm", (x.T @ x.conj(),), {}
    yield "kl_angular", (x.T @ x.conj(), prior), {}


def share_of_the_reference(function, args, keywords, digits):
    solving, answer = timed(
        partial(getattr(reference, function), *args, **keywords, digits=digits), 5
    )
    proving, certificate = timed(partial(certify, function, answer, *args, **keywords), 5)
    assert certificate.bound < 10.0**-digits
    return proving / solving


def against_the_reference():
    print("| d = 8, N = 22 | real, 20 digits | real, 50 | complex, 20 | complex, 50 |")
    print("|---" * 5 + "|")
    data = [gaussian(np.random.default_rng(0), (22, 8), field) for field in ("real", "complex")]
    for row in zip(*map(calls, data), strict=True):
        shares = [share_of_the_reference(*call, digits) for call in row for digits in (20, 50)]
        name = f"`{row[0][0]}`{', p = 3/4' if row[0][2] else ''}"
        print(f"| {name} |", " | ".join(f"{share:.2f}" for share in shares), "|", flush=True)


def large_problems():
    print("\n| `fast.reg_tyler`, α = 0.8 | N × d | seconds | bound |\n|---|---|---|---|")
    rng = np.random.default_rng(0)
    problems = [("noise", gaussian(rng, shape)) for shape in [(1000, 256), (100_000, 8)]]
    if (DATA / "eeg_a.csv").is_file():
        problems.insert(0, ("`eeg_a.csv`", data_table("eeg_a.csv")))
    for name, x in problems:
        args = x, np.eye(x.shape[1]), 0.8
        seconds, certificate = timed(partial(certify, "reg_tyler", fast.reg_tyler(*args), *args))
        size = f"{len(x):,} × {x.shape[1]}"
        print(f"| {name} | {size} | {seconds:.1f} | {float(certificate.bound):.1e} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        against_the_reference()
        large_problems()
