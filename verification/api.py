"""`audit`, which runs an audit and returns its report."""

from collections.abc import Callable
from typing import Any

from regcov import InputError
from regcov.verification.auditing.calls import call
from regcov.verification.auditing.filter import Filter
from regcov.verification.auditing.result import Audit
from regcov.verification.auditing.run import MIN_DIGITS, Plan
from regcov.verification.parallel import Workers
from regcov.verification.report.audit_json import as_json
from regcov.verification.report.audit_text import as_text, summary


class AuditReport:
    """What `audit` returns. Print it for the whole story. It is true if the candidate passed.

    Attributes:
        passed: Whether every case that was run passed.
        diagnoses: The codes of the faults that the answers give evidence of.
    """

    def __init__(self, run: Audit) -> None:
        self._run = run
        self.passed: bool = not run.failed
        self.diagnoses: list[str] = [finding.code for finding in run.findings]

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"<AuditReport {summary(self._run)} diagnoses={self.diagnoses}>"

    def __str__(self) -> str:
        return as_text(self._run)

    def to_json(self) -> dict[str, Any]:
        """The object that `regcov audit --json` prints."""
        return as_json(self._run)


def audit(
    candidate: Callable[..., Any],
    function: str,
    *,
    field: str | None = None,
    alpha: float | None = None,
    p: float | None = None,
    cases: str = "all",
    min_digits: float = MIN_DIGITS,
    fresh: int = 0,
    seed: int = 0,
    case: str | None = None,
) -> AuditReport:
    """Check `candidate` as an implementation of `function`, such as "reg_tyler".

    It gets that function's positional arguments, and `p`, `eps` and `field` as keywords where they
    matter; a case that needs a keyword which it lacks is skipped. It returns an array, or something
    with `.matrix`. A case passes within max(10^-min_digits, 100 × sensitivity).

    `field`, `alpha`, `p` and `cases` ("ordinary" or "all") filter the cases, and `case` picks one
    by its id. `fresh` adds that many cases, generated from `seed`. If no case is left to run, it
    raises `InputError`.

    >>> report = audit(lambda x, prior, alpha: x.T @ x / len(x), "reg_scm", field="real", alpha=1)
    >>> report.passed, report.diagnoses
    (True, [])
    """
    if not callable(candidate):
        raise InputError(f"candidate must be callable, not {candidate!r}")
    plan = Plan(function, Filter(field, alpha, p, cases), min_digits, fresh, seed, case)

    def repeat(name: str) -> str:
        keywords = "".join(f", {key}={value!r}" for key, value in plan.repeating(name).items())
        return f"print(audit(candidate, {function!r}{keywords}))"

    vectors = plan.vectors(Workers())
    return AuditReport(plan.run(vectors, lambda vector: call(candidate, vector.case), repeat))
