"""How many digits of an estimate are proved, for `estimate --prove`. The reference has no part."""

import math
import textwrap
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import mpmath
import numpy as np

from regcov import Estimate
from regcov.cli.estimation.judging import Judgement, diagnosed, progress_bar
from regcov.cli.estimation.problem import Problem
from regcov.cli.files.table import Array
from regcov.text import counted
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import U, exact
from regcov.verification.oracle.judge import Answer
from regcov.verification.oracle.verdict import (
    INCONCLUSIVE,
    MOST_DIGITS,
    UNHELD,
    WHITENED_FACTOR,
    Rule,
    Verdict,
    failure,
)
from regcov.verification.oracle.yardstick import Yardstick

if TYPE_CHECKING:
    from regcov.verification.proof.certificate import Certificate, Proof

WIDTH = 88  # of the summary's text, beside its labels


@dataclass(frozen=True)
class ProvedDigits:
    subject: str  # whose matrix it is
    certificate: "Certificate"
    most: int  # the digits that the matrix is shown with
    needed: int = 0
    other_rows: str = ""  # says which, if the matrix keeps other rows than ours

    @property
    def digits(self) -> int:
        bound = self.certificate.bound
        return int(min(self.most, max(0, mpmath.floor(-mpmath.log10(bound)))))

    @property
    def passed(self) -> bool:
        return self.certificate.proved and self.digits >= self.needed

    def form(self) -> dict[str, Any]:
        """For JSON."""
        return {
            "proved": self.certificate.proved,
            "bound": _as_float(self.certificate.bound),
            "whitened_bound": _as_float(self.certificate.whitened_bound),
            "reason": self.certificate.reason,
            "other_rows": self.other_rows or None,
        }

    def lines(self) -> list[tuple[str, str]]:
        """For the summary."""
        reason = self.certificate.reason
        if not self.certificate.proved:
            return [("proof", f"NOT PROVED for {self.subject}: {reason}")]
        word = "proved" if self.passed else "TOO FEW DIGITS"
        bound = mpmath.nstr(self.certificate.bound, 3)
        digits = counted(self.digits, "proved digit")
        whitened = (
            f"its whitened error is at most {mpmath.nstr(self.certificate.whitened_bound, 3)}"
        )
        if self.certificate.whitened_bound >= 1:
            whitened += ", so it is not proved to be positive definite"
        texts = whitened, self.other_rows, reason
        claims = [("", line) for text in texts for line in textwrap.wrap(text, WIDTH)]
        return [("proof", f"{word}: {self.subject} has {digits} (bound {bound})"), *claims]


def _as_float(bound: Any) -> float | None:
    """A bound below float64's range is raised to its least number, and one above it is None."""
    return max(float(bound), math.ulp(0)) if float(bound) < math.inf else None


def _prove(case: Case, answer: Any, digits: int) -> "Proof":
    from regcov.verification.proof.certificate import prove  # flint is slow to load

    with progress_bar("proof") as advance:
        return prove(case.function, answer, **case.args, digits=digits, progress=advance)


def prove_ours(case: Case, estimate: Estimate, digits: int | None) -> ProvedDigits:
    """Of the reference's answer if it has these `digits`, and else of fast's."""
    certificate = _prove(case, estimate, digits or MOST_DIGITS).certificate
    subject = "the reference's matrix" if digits else "fast's matrix"
    return ProvedDigits(subject, certificate, digits or MOST_DIGITS, digits or 0)


def prove_theirs(
    problem: Problem, theirs: Array, ours: Estimate, min_digits: int
) -> tuple[ProvedDigits, Judgement]:
    """The user's matrix passes if `min_digits` are proved, and its whitened error is in bounds."""
    # Where theirs is far from any solution, the proof starts from our whitener instead.
    proof = _prove(problem.case, Answer(theirs, ours.whitener), MOST_DIGITS)
    verdict = _by_digits(proof, min_digits)
    if verdict.passed:
        verdict = _by_whitened_error(
            proof, verdict, Yardstick(exact(ours.matrix), ours.whitener).rounding(U)
        )
    judgement = diagnosed(problem.case, theirs, verdict)
    proved = ProvedDigits("your matrix", proof.certificate, MOST_DIGITS)
    if proof.kept is not None and not np.array_equal(proof.kept, ours.kept):
        proved = replace(proved, other_rows=_other_rows(problem, proof.kept, np.array(ours.kept)))
    return proved, judgement


def _by_digits(proof: "Proof", min_digits: int) -> Verdict:
    bound, limit = float(proof.certificate.bound), 10.0**-min_digits
    if bound <= limit:
        return Verdict("pass", error=bound, limit=limit)
    if proof.least_error > limit:
        note = "without --prove, an ill-conditioned problem is allowed fewer"
        return failure(f"it has fewer than {min_digits} digits; {note}", bound, limit)
    reason = f"{min_digits} digits are not proved"
    return Verdict("inconclusive", "unproved", bound, limit, reason=reason)


def _by_whitened_error(proof: "Proof", passed: Verdict, sensitivity: float) -> Verdict:
    """Hold a matrix that has its digits to the rule for weak directions, in docs/accuracy.md."""
    bound, asked = proof.certificate.whitened_bound, Rule(passed.limit).whitened_floor
    limit = max(asked, WHITENED_FACTOR * sensitivity)
    if proof.least_whitened_error > limit:
        reason = f"it is wrong in its weak directions: its whitened error is over {limit:.1e}"
        return replace(passed, status="fail", reason=reason)
    if bound > asked and limit >= UNHELD:
        return replace(passed, status="inconclusive", kind="unheld", reason=INCONCLUSIVE["unheld"])
    if bound > limit:
        reason = f"its whitened error is not proved to be below {limit:.1e}"
        return replace(passed, status="inconclusive", kind="unproved", reason=reason)
    return passed


def _other_rows(problem: Problem, theirs: Array, ours: Array) -> str:
    added, missing = (
        problem.table.describe(problem.in_table(rows)) for rows in (theirs & ~ours, ours & ~theirs)
    )
    return (
        f"it keeps other rows than the paper's path does, and is judged as the solution for "
        f"those: it keeps {added}, and leaves out {missing}"
    )
