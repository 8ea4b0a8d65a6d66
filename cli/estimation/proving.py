"""How many digits of an estimate are proved, for `estimate --prove`. The reference has no part."""

import math
import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import mpmath
from numpy.typing import NDArray

from regcov import Estimate
from regcov.cli.estimation.exact import progress_bar
from regcov.cli.estimation.judging import Judgement, diagnosed
from regcov.text import counted
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.judge import Answer
from regcov.verification.oracle.verdict import MOST_DIGITS, Verdict, failure

if TYPE_CHECKING:
    from regcov.verification.proof.certificate import Certificate, Proof

WIDTH = 88  # of the summary's text, beside its labels


@dataclass(frozen=True)
class ProvedDigits:
    subject: str  # whose matrix it is
    certificate: "Certificate"
    most: int  # the digits that the matrix is shown with
    needed: int = 0

    @property
    def digits(self) -> int:
        bound = self.certificate.bound
        return int(min(self.most, max(0, mpmath.floor(-mpmath.log10(bound)))))

    @property
    def passed(self) -> bool:
        return self.certificate.proved and self.digits >= self.needed

    def form(self) -> dict[str, Any]:
        """For JSON. A bound below float64's range is raised to its least number."""
        proved, bound = self.certificate.proved, max(float(self.certificate.bound), math.ulp(0))
        return {
            "proved": proved,
            "bound": bound if proved and bound < math.inf else None,
            "reason": self.certificate.reason,
        }

    def lines(self) -> list[tuple[str, str]]:
        """For the summary."""
        reason = self.certificate.reason
        if not self.certificate.proved:
            return [("proof", f"NOT PROVED for {self.subject}: {reason}")]
        word = "proved" if self.passed else "TOO FEW DIGITS"
        bound = mpmath.nstr(self.certificate.bound, 3)
        digits = counted(self.digits, "proved digit")
        claims = [("", claim) for claim in textwrap.wrap(reason, WIDTH)]
        return [("proof", f"{word}: {self.subject} has {digits} (bound {bound})"), *claims]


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
    case: Case, theirs: NDArray[Any], ours: Estimate, min_digits: int
) -> tuple[ProvedDigits, Judgement]:
    """The user's matrix passes if `min_digits` are proved."""
    # Where theirs is far from any solution, the proof starts from our whitener instead.
    proof, limit = _prove(case, Answer(theirs, ours.whitener), MOST_DIGITS), 10.0**-min_digits
    bound, reason = float(proof.certificate.bound), f"{min_digits} digits are not proved"
    if bound <= limit:
        verdict = Verdict("pass", error=bound, limit=limit)
    elif proof.least_error > limit:
        note = "without --prove, an ill-conditioned problem is allowed fewer"
        verdict = failure(f"it has fewer than {min_digits} digits; {note}", bound, limit)
    else:
        verdict = Verdict("inconclusive", "unproved", bound, limit, reason=reason)
    proved = ProvedDigits("your matrix", proof.certificate, MOST_DIGITS)
    return proved, diagnosed(case, theirs, ours.matrix, verdict)
