"""How often there is a proof, and how sharp. Run: python tests/benchmarks/proof_reach.py"""

import sys
from collections import Counter
from pathlib import Path

from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from proof_support import drawn, true_error

from regcov import fast, reference
from regcov.catalogue import FUNCTIONS
from regcov.verification import certify
from regcov.verification.checks.certificates import examine_reference
from regcov.verification.oracle.judge import Answer

HARD, ORDINARY = 100, 20  # cases of each function


def ratios(function):
    """The bound over the true error, for each answer of `fast` that is not exact."""
    for case in drawn(function, ORDINARY, cases="ordinary"):
        if not isinstance(answer := case.attempt(fast), Exception):
            truth = Answer.of(case.call(reference, digits=40)).matrix
            if (error := true_error(case, Answer.of(answer).matrix, truth)) > 1e-35:
                yield float(certify(function, answer, **case.args).bound / error)


def main():
    print("| | the reference's answers | proved | ordinary cases | bound / error |")
    print("|---" * 5 + "|")
    for function in FUNCTIONS:
        verdicts = map(examine_reference, drawn(function, HARD))
        kinds = Counter("failed" if one.failed else one.kind for one in verdicts)
        answers, found = (
            kinds.total() - kinds["refused"] - kinds["declined"],
            list(ratios(function)),
        )
        cells = f"{answers} | {kinds['measured']} | {len(found)}"
        spread = f"{min(found):.3f} to {max(found):.3f}" if found else ""
        print(f"| `{function}` | {cells} | {spread} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
