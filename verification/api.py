"""`audit`, which runs an audit and returns its report."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from regcov import InputError
from regcov.verification.auditing.result import Audit
from regcov.verification.auditing.run import MIN_DIGITS, Plan
from regcov.verification.auditing.unnamed import Code, run_unnamed
from regcov.verification.candidates.calls import call, call_on_samples
from regcov.verification.parallel import Workers
from regcov.verification.recognition.description import parameters
from regcov.verification.report.audit_json import as_json
from regcov.verification.report.audit_text import as_text, summary
from regcov.verification.vectors.filter import Filter


class AuditReport:
    """What `audit` returns. Print it for the whole story. It is true if the candidate passed.

    Attributes:
        function: The function that it was audited as, or None if it was not recognised.
        parameters: The parameters that it was recognised to have, by name.
        passed: Whether it passed every case that the verdict is on.
        diagnoses: The codes of the faults that the answers give evidence of.
    """

    def __init__(self, run: Audit) -> None:
        self._run = run
        self.function: str | None = run.function
        self.parameters: dict[str, float | None] = (
            parameters(run.recognition) if run.recognition and run.function else {}
        )
        self.passed: bool = run.passed
        self.diagnoses: list[str] = [finding.code for finding in run.diagnoses]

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
    function: str | None = None,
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
    """Find which estimator `candidate` is and check it, or check it as `function`.

    With no `function` it gets the samples alone, in rows or in columns, and may return the matrix
    inside a tuple, dict or object. Give it other arguments with `functools.partial`. The verdict is
    then on the ordinary cases, and the hard ones show where it breaks.

    >>> report = audit(lambda x: x.T @ x / len(x))
    >>> report.function, report.passed
    ('reg_scm', True)

    With a `function`, such as "reg_tyler", it gets that function's positional arguments, and `p`,
    `eps` and `field` as keywords where they matter; a case that needs a keyword which it lacks is
    skipped. It returns an array, or something with `.matrix`. A case passes within
    max(10^-min_digits, 100 × sensitivity).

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

    if function is None:
        return AuditReport(run_unnamed(plan, _code(candidate), _command, Workers()))
    vectors = plan.vectors(Workers())
    return AuditReport(plan.run(vectors, lambda vector: call(candidate, vector.case), _command))


def _code(candidate: Callable[..., Any]) -> Code:
    inner, keywords = candidate, {}
    if isinstance(candidate, partial):
        inner, keywords = candidate.func, candidate.keywords
        if inspect.isclass(inner) and not candidate.args:
            return Code(lambda _, x: call_on_samples(inner, x, keywords), inner.__name__, keywords)
    name = str(getattr(inner, "__name__", ""))
    return Code(lambda _, samples: call_on_samples(candidate, samples), name, keywords)


def _command(function: str | None, settings: Mapping[str, Any]) -> str:
    words = ["candidate", *[repr(function)] * bool(function)]
    return f"print(audit({', '.join([*words, *(f'{k}={v!r}' for k, v in settings.items())])}))"
