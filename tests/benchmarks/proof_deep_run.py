"""The deep run of docs/proofs.md. Run: python tests/benchmarks/proof_deep_run.py [CASES [SEED]]

It holds `fast` to the accuracy rule with proved errors, as `verify` does, but goes on after a
failure. Each case that does not pass is printed to the standard error, as a line of JSON.
"""

import json
import math
import sys
import time
from collections import Counter, defaultdict
from itertools import count

import numpy as np
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

from regcov.verification.checks.certificates import ACCURATE, examine_fast
from regcov.verification.checks.harness.check import Settings
from regcov.verification.checks.harness.search import describe_crash, search
from regcov.verification.oracle.verdict import Verdict, failure
from regcov.verification.strategies.cases import cases
from regcov.verification.strategies.parts import DIMENSIONS

# A case at d = 64 costs a hundred times one at d = 4, so most are small.
BANDS = {
    "1 to 8": (DIMENSIONS, 0.92),
    "9 to 16": (st.integers(9, 16), 0.065),
    "17 to 32": (st.integers(17, 32), 0.012),
    "33 to 64": (st.sampled_from([33, 40, 48, 56, 64, 64]), 0.003),
}


def examine_distinct(function, dimension, wanted, seed):
    verdicts = {}

    def examine(case):
        if len(verdicts) < wanted and (key := hash(str(case))) not in verdicts:
            try:
                verdicts[key] = verdict = examine_fast(case)
            except Exception as error:
                verdicts[key] = verdict = failure(describe_crash(error))
            if not verdict.passed:
                print(json.dumps({"verdict": repr(verdict), **case.to_json()}), file=sys.stderr)
        return Verdict("pass")

    for attempt in count():
        if len(verdicts) == wanted:
            return list(verdicts.values())
        settings = Settings(seed, max(10, wanted - len(verdicts)))
        search(cases(function, dimension=dimension), examine, settings, f"{function}/{attempt}")


def row(name, verdicts):
    proved = [one for one in verdicts if one.passed and one.kind == "measured"]
    kinds = Counter("failed" if one.failed else one.kind for one in verdicts)
    counts = [len(verdicts), len(proved), kinds["refused"], kinds["wide"]]
    counts += [kinds["borderline"] + kinds["declined"] + kinds["unproved"], kinds["failed"]]
    median = np.median([one.error for one in proved])
    nearest = max(one.error / one.limit for one in proved)
    return f"| {name} | {' | '.join(f'{n:,}' for n in counts)} | {median:.1e} | {nearest:.2f} |"


def main(total=100_000, seed=2029):
    print("| | cases | proved | refused | wide | no proof | failed | median | bound / limit |")
    print("|---" * 9 + "|")
    by_band = defaultdict(list)
    for function in ACCURATE:
        own = []
        for band, (dimension, share) in BANDS.items():
            wanted = math.ceil(total * share / len(ACCURATE))
            verdicts = examine_distinct(function, dimension, wanted, seed)
            own += verdicts
            by_band[band] += verdicts
        print(row(f"`{function}`", own), flush=True)
    for band, verdicts in by_band.items():
        print(row(f"d = {band}", verdicts))
    print(row("all", [one for verdicts in by_band.values() for one in verdicts]))
    print(f"\n{time.process_time() / 60:.1f} CPU minutes")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(int, sys.argv[1:]))
