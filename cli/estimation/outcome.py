"""Solve a problem as the user asked, and collect the results."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

from regcov import Estimate, NoSolutionError, fast
from regcov.cli.estimation import judging, proving
from regcov.cli.estimation.judging import Judgement, decimal_form, solve_exactly
from regcov.cli.estimation.problem import Problem
from regcov.cli.files.document import FORMAT_VERSION
from regcov.cli.files.table import Array
from regcov.verification.oracle.arrays import encode
from regcov.verification.oracle.truth import truth_of
from regcov.verification.oracle.verdict import MOST_DIGITS


@dataclass(frozen=True)
class Request:
    check: bool
    digits: int | None
    theirs: Array | None
    min_digits: int
    max_iter: int | None
    prove: bool = False

    @property
    def compares_with_reference(self) -> bool:
        return self.theirs is not None and not self.prove


@dataclass(frozen=True)
class Outcome:
    problem: Problem
    estimate: Estimate  # the reference's if `digits` is set, and else fast's
    digits: int | None
    check: Judgement | None
    comparison: Judgement | None
    proof: proving.ProvedDigits | None = None

    @property
    def passed(self) -> bool:
        judgements = filter(None, (self.check, self.comparison))
        passes = [one.verdict.passed for one in judgements] + [not self.proof or self.proof.passed]
        return bool(self.estimate.converged) and all(passes)

    def matrix_form(self) -> dict[str, Any]:
        if self.digits is None:
            return encode(self.estimate.matrix)
        return decimal_form(self.estimate.matrix, self.digits, self.problem.case.field)

    def document(self, notes: list[str]) -> dict[str, Any]:
        """The object that --json prints and --out stores.

        `kept` has an entry for each data row within --rows, and is false for a dropped row too.
        `correct_digits` is that of --check, or else of --compare. `passed` means exit status 0.
        """
        problem, estimate = self.problem, self.estimate
        document = {
            "format_version": FORMAT_VERSION,
            "matrix": self.matrix_form(),
            "channels": problem.table.names,
            "estimator": problem.settings.estimator,
            "field": problem.case.field,
            "alpha": float(problem.case.args["alpha"]),
            "p": problem.settings.p,
            "normalize": problem.case.args.get("normalize"),
            "center": None if problem.center is None else encode(problem.center),
            "digits": self.digits,
            "converged": bool(estimate.converged),
            "iterations": int(estimate.iterations),
            "residual": _finite(float(estimate.residual)),
            "kept": problem.table.spread(problem.in_table(estimate.kept)).tolist(),
            "notes": notes,
            "passed": self.passed,
        }
        if self.check:
            document["check"] = _judgement_form(self.check)
        if self.comparison:
            document["compare"] = _judgement_form(self.comparison)
        if judged := self.check or self.comparison:
            document["correct_digits"] = int(judged.verdict.digits)
        if self.proof:
            document |= {"proved_digits": self.proof.digits, "proof": self.proof.form()}
        return document


def solve(problem: Problem, request: Request) -> Outcome:
    outcome = _solved(problem, request)
    if not request.prove:
        return outcome
    case, estimate = problem.case, outcome.estimate
    if request.theirs is None:
        return replace(outcome, proof=proving.prove_ours(case, estimate, outcome.digits))
    proof, comparison = proving.prove_theirs(problem, request.theirs, estimate, request.min_digits)
    return replace(outcome, proof=proof, comparison=comparison)


def _solved(problem: Problem, request: Request) -> Outcome:
    case, digits = problem.case, request.digits
    ours = _fast_answer(problem, request) if request.check or digits is None else None
    if not (request.check or digits or request.compares_with_reference):
        assert isinstance(ours, Estimate)
        return Outcome(problem, ours, None, None, None)
    exact = solve_exactly(case, max(digits or 0, MOST_DIGITS))
    truth, check, comparison = truth_of(exact), None, None
    if request.check and ours is not None:
        check = judging.check(case, ours, truth)
    if request.theirs is not None and not request.prove:
        comparison = judging.compare(case, request.theirs, truth, request.min_digits)
    if isinstance(ours, Estimate) and digits is None:
        return Outcome(problem, ours, None, check, comparison)
    if isinstance(ours, Exception):
        warnings.warn(f"the matrix is the reference's, as fast refuses: {ours}", stacklevel=2)
    return Outcome(problem, exact, digits or MOST_DIGITS, check, comparison)


def _fast_answer(problem: Problem, request: Request) -> Estimate | NoSolutionError:
    if problem.fit and problem.fit.estimate.converged and not (request.check or request.max_iter):
        return problem.fit.estimate
    options: dict[str, Any] = {"engine": problem.settings.engine}
    options |= {"max_iter": request.max_iter} if request.max_iter else {}
    try:
        return getattr(fast, problem.case.function)(**problem.case.args, **options)  # type: ignore[no-any-return]
    except NoSolutionError as refusal:
        if not request.compares_with_reference:
            raise
        return refusal  # the exact problem may have a solution, and theirs still needs a verdict


def _judgement_form(judgement: Judgement) -> dict[str, Any]:
    verdict = judgement.verdict
    return {
        "passed": verdict.passed,
        "verdict": verdict.status,
        "correct_digits": int(verdict.digits),
        "error": _finite(verdict.error),
        "limit": _finite(verdict.limit),
        "whitened_error": _finite(
            math.inf if verdict.whitened_error is None else verdict.whitened_error
        ),
        "diagnoses": list(judgement.diagnoses),
        "notes": judgement.remarks,
    }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
