"""The public ways to run an audit: `audit`, `audit_log` and `parametrize_with_checks`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from importlib import import_module
from typing import Any

from regcov import InputError
from regcov.catalogue import look_up
from regcov.verification.auditing.examiner import Examiner
from regcov.verification.auditing.plan import MIN_DIGITS, Plan
from regcov.verification.auditing.result import Audit
from regcov.verification.auditing.run import run, run_on
from regcov.verification.candidates.calls import PythonCode
from regcov.verification.candidates.log import Log
from regcov.verification.parallel import Workers
from regcov.verification.report import audit_text
from regcov.verification.report.audit_json import as_json, parameters
from regcov.verification.report.audit_notes import require_verdict, why_not_judged
from regcov.verification.vectors.vector import Vector


class AuditReport:
    """What `audit` returns. Print it for the whole story. It is true if the candidate passed.

    Attributes:
        function: The function that it was audited as, or None if it was not recognised.
        parameters: The parameters that it was recognised to have, by name.
        passed: Whether it passed every case that the verdict is on.
        diagnoses: The codes of the faults that the answers give evidence of.
    """

    def __init__(self, result: Audit) -> None:
        self._result = require_verdict(result)
        self.function: str | None = result.function
        self.parameters: dict[str, float | None] = parameters(result)
        self.passed: bool = result.passed
        self.diagnoses: list[str] = [one.code for one in audit_text.diagnoses(result) if one.code]

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"<AuditReport {audit_text.summary(self._result)} diagnoses={self.diagnoses}>"

    def __str__(self) -> str:
        return audit_text.as_text(self._result)

    def to_json(self) -> dict[str, Any]:
        """The object that `regcov audit --json` prints."""
        return as_json(self._result)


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
    dtype: Any = None,
    returns: str = "matrix",
    scale: float = 1,
    dimension: Any = None,
    samples: Any = None,
    jammer_db: Any = None,
    condition: Any = None,
) -> AuditReport:
    """Find which estimator `candidate` is and check it, or check it as `function`.

    With no `function` it gets the samples alone, in rows or in columns, and may return the matrix
    inside a tuple, dict or object. Give it other arguments with `functools.partial`. The verdict is
    then on the ordinary cases, and the hard ones show where it breaks.

    >>> report = audit(lambda x: x.T @ x / len(x), cases="ordinary")
    >>> report.function, report.passed
    ('reg_scm', True)

    With a `function`, such as "reg_tyler", it gets that function's positional arguments, and `p`,
    `eps` and `field` as keywords where they matter; a case that needs a keyword which it lacks is
    skipped. It returns an array, or something with `.matrix`. Code that takes the samples alone
    is audited as the nearest form of that function.

    >>> report = audit(lambda x, prior, alpha: x.T @ x / len(x), "reg_scm", field="real", alpha=1)
    >>> report.passed, report.diagnoses
    (True, [])

    `dtype="float32"` gives it float32 input and judges it by that format's rounding. `min_digits`
    is then 4 by default. `returns="whitener"` says that it returns some V with Vᴴ V = R⁻¹, and
    `scale` that it multiplies R by that number on purpose.

    `field`, `alpha`, `p` and `cases` ("ordinary" or "all") filter the cases, and `case` picks one
    by its id. `fresh` adds that many cases, generated from `seed`. The lists `dimension`,
    `samples`, `jammer_db` and `condition` replace the cases with `fresh` problems, or four, for
    each combination of their values. If no case gets a verdict, it raises `InputError`.
    """
    options = {
        key: value for key, value in locals().items() if key not in ("candidate", "function")
    }
    return AuditReport(run(_examiner(candidate, function, options), _command))


def audit_log(
    function: str,
    results: Any,
    *args: Any,
    dtype: Any = None,
    returns: str = "matrix",
    min_digits: float | None = None,
    **keywords: Any,
) -> AuditReport:
    """Judge recorded calls of `function`, given what they returned and then their arguments.

    Leading axes are a batch and broadcast, as in `regcov.fast`. The id of a cell is log/INDEX,
    counted from 0 in row-major order. `dtype` is by default that of the results.

    >>> import numpy as np
    >>> samples = np.random.default_rng(0).normal(size=(5, 20, 3))
    >>> results = samples.mT @ samples / 20
    >>> results[3] *= 1.01
    >>> report = audit_log("reg_scm", results, samples, np.eye(3), 1)
    >>> [failure["id"] for failure in report.to_json()["failures"]]
    ['log/3']
    """
    facts = look_up(function)
    log = Log(facts, results, facts.bind(args, keywords))
    plan = Plan.of(function, dtype=dtype or log.dtype, returns=returns, min_digits=min_digits)

    def command(function: str | None, settings: Mapping[str, Any]) -> str:
        return f"audit_log({function!r}, ...) on the cell {settings.get('case', '')}"

    return AuditReport(run(Examiner(plan, log, Workers()), command))


def parametrize_with_checks(
    candidate: Callable[..., Any],
    function: str | None = None,
    *,
    expected_failures: Mapping[str, str] | None = None,
    **audit_options: Any,
) -> Any:
    """A pytest decorator that gives one test for each case of `audit`, named by the case's id.

        @parametrize_with_checks(my_tyler, "tyler", expected_failures={"*/zero-row/*": "no guard"})
        def test_my_tyler(check):
            check()

    `expected_failures` maps a pattern of ids to a reason. Such a test fails if its case passes.
    An inconclusive case is skipped. With no `function`, a failure in a hard class is an expected
    one, since it would not fail the audit. The candidate is not called until a test runs.
    """
    pytest = import_module("pytest")
    examiner = _examiner(candidate, function, audit_options)
    plan, expected = examiner.plan, dict(expected_failures or {})
    vectors = plan.vectors(function) if function else plan.any_estimators_cases()
    ids = [vector.id for vector in vectors]
    if unused := [one for one in expected if not any(fnmatchcase(name, one) for name in ids)]:
        raise InputError(f"expected_failures has {unused[0]!r}, which no case matches")
    checks = []
    for vector in vectors:
        reasons = [why for one, why in expected.items() if fnmatchcase(vector.id, one)][:1]
        marks = [
            pytest.mark.xfail(reason=why, strict=True, raises=AssertionError) for why in reasons
        ]
        checks.append(pytest.param(_Check(examiner, vector), id=vector.id, marks=marks))
    return pytest.mark.parametrize("check", checks)


@dataclass(frozen=True, repr=False)
class _Check:
    examiner: Examiner
    vector: Vector

    def __repr__(self) -> str:
        return f"<check {self.vector.id}>"

    def __call__(self) -> None:
        __tracebackhide__ = True  # pytest then points at the caller's line
        pytest, examiner = import_module("pytest"), self.examiner
        result = run_on(examiner, [self.vector] if examiner.function else [], _command)
        if result.everything and (reason := why_not_judged(result.everything[0])):
            pytest.skip(reason)
        if result.hard and result.hard[0].verdict.failed:
            pytest.xfail(audit_text.breaks_in(result.hard[0]))
        if not (result.passed or result.hard):
            raise AssertionError(audit_text.as_text(result))


def _examiner(candidate: Any, function: str | None, options: Mapping[str, Any]) -> Examiner:
    if not callable(candidate):
        raise InputError(f"candidate must be callable, not {candidate!r}")
    return Examiner(Plan.of(function, **options), PythonCode(candidate), Workers())


def _command(function: str | None, settings: Mapping[str, Any]) -> str:
    words = ["candidate", *([repr(function)] if function else [])]
    return f"print(audit({', '.join([*words, *(f'{k}={v!r}' for k, v in settings.items())])}))"
