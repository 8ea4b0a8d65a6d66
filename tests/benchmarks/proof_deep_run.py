"""A long run of proofs for `fast`. Run: python tests/benchmarks/proof_deep_run.py LOG [ROUNDS]

It holds `fast` to the accuracy rule with proved errors, as `verify` does, but goes on after a
failure. LOG gets a line of JSON for each batch, with every case that does not pass, and a second
run goes on from there. With 0 ROUNDS it only prints the table.
"""

import hashlib
import json
import sys
import time
from collections import Counter
from itertools import count, product
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

from regcov.verification.checks.certificates import ACCURATE, examine_fast
from regcov.verification.checks.harness.check import Settings
from regcov.verification.checks.harness.search import describe_crash, search
from regcov.verification.oracle.verdict import INCONCLUSIVE, Verdict, failure
from regcov.verification.strategies.cases import cases
from regcov.verification.strategies.parts import DIMENSIONS

ROUNDS = 27
LARGE_ROUNDS = 7  # the first so many draw from every band, and the rest up to d = 8
# The cases of each function in a round. One at d = 64 costs a hundred times one at d = 4.
BANDS = {
    "1 to 8": (DIMENSIONS, 230),
    "9 to 16": (st.integers(9, 16), 16),
    "17 to 32": (st.integers(17, 32), 3),
    "33 to 64": (st.sampled_from([33, 40, 48, 56, 64, 64]), 1),
}


def batch(number, function, band, seen):
    """Examine cases that are not in `seen`, and add them to it."""
    (dimension, wanted), results, start = BANDS[band], [], time.process_time()

    def examine(case):
        key = hashlib.sha256(str(case).encode()).hexdigest()[:12]
        if len(results) == wanted or key in seen:
            return Verdict("pass")
        seen.add(key)
        try:
            verdict = examine_fast(case)
        except Exception as error:
            verdict = failure(describe_crash(error))
        kind = "failed" if verdict.failed else verdict.kind
        result = {"key": key, "d": case.dimension, "kind": kind}
        result |= {"error": verdict.error, "limit": verdict.limit}
        results.append(
            result | ({} if verdict.passed else {"why": verdict.reason, **case.to_json()})
        )
        return verdict if verdict.passed else Verdict("pass")

    attempts = count()
    while len(results) < wanted:
        settings = Settings(number, max(3, wanted - len(results)))
        search(
            cases(function, dimension=dimension),
            examine,
            settings,
            f"{function}{band}{next(attempts)}",
        )
    seconds = time.process_time() - start
    return {
        "round": number,
        "function": function,
        "band": band,
        "seconds": seconds,
        "results": results,
    }


def row(name, batches):
    results = [result for one in batches for result in one["results"]]
    kinds = Counter(result["kind"] for result in results)
    proved = [result for result in results if result["kind"] == "measured"]
    undecided = sum(kinds[kind] for kind in INCONCLUSIVE)
    counts = [len(results), len(proved), kinds["refused"], undecided, kinds["failed"]]
    median = np.median([result["error"] for result in proved])
    minutes = sum(one["seconds"] for one in batches) / 60
    cells = [*(f"{n:,}" for n in counts), f"{median:.1e}", f"{minutes:.1f}"]
    return f"| {name} | {' | '.join(cells)} |"


def print_table(batches):
    heads = "cases | proved | refused | inconclusive | failed | median bound"
    print(f"| | {heads} | CPU minutes |\n{'|---' * 8}|")
    for function in ACCURATE:
        print(row(f"`{function}`", [one for one in batches if one["function"] == function]))
    for band in BANDS:
        print(row(f"d = {band}", [one for one in batches if one["band"] == band]))
    print(row("all", batches))


def main(log, rounds=ROUNDS):
    with Path(log).open("a+") as file:
        file.seek(0)
        batches = list(map(json.loads, file))
        done = {(one["round"], one["function"], one["band"]) for one in batches}
        seen = {result["key"] for one in batches for result in one["results"]}
        for task in product(range(int(rounds)), ACCURATE, BANDS):
            number, _, band = task
            if task not in done and (number < LARGE_ROUNDS or BANDS[band][0] is DIMENSIONS):
                batches.append(batch(*task, seen))
                print(json.dumps(batches[-1]), file=file, flush=True)
    print_table(batches)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*sys.argv[1:] or sys.exit(__doc__))
