"""How many wrong implementations does the audit fail, and how many right ones?

Run: python tests/benchmarks/mutation.py [PATTERN] [--sample 50] [--jobs 2]
After a change to the textbook code, the mutants or the comparison, run it with --rebuild.
"""

import argparse
import random
import sys
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits
from tqdm import tqdm

# The package tests/mutation must come before this script, which has the same name.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from mutation.mutants import DROPPED, Mutant, every_mutant, originals, wrong_mutants
from mutation.unusual import UNUSUAL

from regcov.verification import audit
from regcov.verification.auditing.examiner import Examiner
from regcov.verification.auditing.plan import Plan
from regcov.verification.auditing.trial import confirmed
from regcov.verification.candidates.calls import PythonCode
from regcov.verification.parallel import Workers

TARGET = 0.99


def fails_a_case(candidate, function):
    """One confirmed failure decides an audit, so the other cases and the diagnosis are spared."""
    examiner = Examiner(Plan.of(function), PythonCode(candidate), Workers())
    vectors = sorted(examiner.vectors(function), key=lambda one: one.case.args["samples"].size)
    for start in range(0, len(vectors), 10):
        trials = examiner.tried(vectors[start : start + 10])
        trials = confirmed(trials, examiner.plan.rule, examiner.workers, seconds=0)
        if any(trial.verdict.failed for trial in trials):
            return True
    return False


def outcome(entry, is_whole=False):
    """A crash of the audit is neither a pass nor a failure."""
    try:
        if not is_whole and fails_a_case(entry.build(), entry.function):
            return "fails"
        return "passes" if audit(entry.build(), entry.function).passed else "fails"
    except Exception as error:
        return f"ends the audit with {error!r}"


def results(task, entries, jobs):
    """Each entry with the task's result, as soon as that is known."""
    done = Parallel(jobs, return_as="generator")(delayed(task)(entry) for entry in entries)
    return zip(entries, tqdm(done, total=len(entries), leave=False, disable=None), strict=True)


def rebuild(jobs):
    mutants = every_mutant()
    dropped = [one.id for one, case in results(Mutant.difference, mutants, jobs) if case is None]
    DROPPED.write_text("".join(f"{name}\n" for name in dropped), encoding="utf-8")
    print(f"{len(dropped)} of {len(mutants)} mutants cannot be told from the original.")


def count(expected, entries, jobs, is_whole):
    """How many have the expected outcome. The others are printed."""
    total = 0
    for entry, found in results(partial(outcome, is_whole=is_whole), entries, jobs):
        if found == expected:
            total += 1
        else:
            evidence = f", but is wrong at {entry.difference()}" if found == "passes" else ""
            tqdm.write(f"  {entry.id} {found}{evidence}")
            sys.stdout.flush()
    return total


def choose(entries, pattern, sample):
    entries = [one for one in entries if pattern in one.id or fnmatchcase(one.id, pattern)]
    return random.Random(0).sample(entries, min(sample, len(entries))) if sample else entries


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pattern", nargs="?", default="", help="part of an id, or 'reg_scm/*64*'")
    parser.add_argument("--sample", type=int, metavar="N", help="at most N of each kind, seeded")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--rebuild", action="store_true", help=f"only rewrite {DROPPED.name}")
    parser.add_argument("--whole", action="store_true", help="go on after a mutant's first failure")
    options = parser.parse_args()
    if options.sample is not None and options.sample < 1:
        parser.error("--sample must be at least 1")
    if options.rebuild:
        return rebuild(options.jobs)

    # Unless the originals pass, a mutant's failure shows nothing.
    correct = choose([*originals(), *UNUSUAL], options.pattern, options.sample)
    wrong = choose(wrong_mutants(), options.pattern, options.sample)
    if not correct and not wrong:
        parser.error(f"no id matches {options.pattern!r}")
    passed = count("passes", correct, options.jobs, is_whole=True)
    print(f"The audit passes {passed} of {len(correct)} correct implementations.")
    failed = count("fails", wrong, options.jobs, options.whole)
    print(f"The audit fails {failed} of {len(wrong)} mutants.")
    return 0 if passed == len(correct) and failed >= TARGET * len(wrong) else 1


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
