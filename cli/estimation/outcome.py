"""Solve a problem as the user asked, and hold all that there is to tell."""

import math
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from regcov import Estimate, fast
from regcov.cli.estimation import judging
from regcov.cli.estimation.exact import decimal_form, solve_exactly
from regcov.cli.estimation.judging import Judgement
from regcov.cli.estimation.problem import Problem
from regcov.cli.files.document import FORMAT_VERSION
from regcov.verification.auditing.trial import MOST_DIGITS
from regcov.verification.oracle.arrays import encode


@dataclass(frozen=True)
class Request:
    check: bool
    digits: int | None
    theirs: NDArray[Any] | None
    min_digits: int
    max_iter: int | None


@dataclass(frozen=True)
class Outcome:
    problem: Problem
    estimate: Estimate  # the reference's if `digits` is set, and else fast's
    digits: int | None
    check: Judgement | None
    comparison: Judgement | None

    @property
    def passed(self) -> bool:
        judgements = filter(None, (self.check, self.comparison))
        return bool(self.estimate.converged) and all(one.passed for one in judgements)

    def matrix_form(self) -> dict[str, Any]:
        if self.digits is None:
            return encode(self.estimate.matrix)
        return decimal_form(self.estimate.matrix, self.digits, self.problem.case.field)

    def document(self, notes: list[str]) -> dict[str, Any]:
        """The object that --json prints and --out stores."""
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
            document["correct_digits"] = judged.correct_digits
        return document


def solve(problem: Problem, request: Request) -> Outcome:
    case = problem.case
    estimates = []
    if request.check or request.digits is None:
        options = {"max_iter": request.max_iter} if request.max_iter else {}
        estimates.append(getattr(fast, case.function)(**case.args, **options))
    check = comparison = None
    if request.check or request.digits or request.theirs is not None:
        estimates.append(solve_exactly(case, max(request.digits or 0, MOST_DIGITS)))
        truth = judging.truth_of(estimates[-1])
        if request.check:
            check = judging.check(case, estimates[0], truth)
        if request.theirs is not None:
            comparison = judging.compare(case, request.theirs, truth, request.min_digits)
    shown = estimates[-1] if request.digits else estimates[0]
    return Outcome(problem, shown, request.digits, check, comparison)


def _judgement_form(judgement: Judgement) -> dict[str, Any]:
    return {
        "passed": judgement.passed,
        "correct_digits": judgement.correct_digits,
        "error": _finite(judgement.error),
        "limit": judgement.limit,
        "diagnoses": list(judgement.diagnoses),
        "notes": list(judgement.remarks),
    }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
