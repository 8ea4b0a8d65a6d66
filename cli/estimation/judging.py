"""How many digits of an estimate are right: of fast's, or of the user's own."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from regcov import Estimate
from regcov.verification.auditing.findings import REMEDIES
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import estimate_error, exact
from regcov.verification.oracle.judge import Answer, judge
from regcov.verification.oracle.truth import Truth
from regcov.verification.oracle.verdict import Rule, Verdict

_PROGRESS = partial(tqdm, desc="sensitivity", leave=False, delay=1, disable=None)
_OTHER_PATH = "it keeps other samples than the reference, and is judged as the solution for those"
# A saved matrix has often lost digits, so a mistake need not explain it as fully as in an audit.
MATCH = 1e-3
# Unlike an audit, `estimate` can centre the samples as the user did.
_REMEDIES = REMEDIES | {
    "mean_subtracted": "Your matrix is of the samples less their mean. If that is meant, pass "
    "--center mean.",
    "median_subtracted": "Your matrix is of the samples less their median. If that is meant, pass "
    "--center median, or --center spatial for the spatial median.",
}


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    diagnoses: tuple[str, ...] = ()

    @property
    def remarks(self) -> list[str]:
        other = [_OTHER_PATH] if self.verdict.kind == "other_path" else []
        causes = [_REMEDIES[code] for code in self.diagnoses] or [self.verdict.reason]
        return list(filter(None, [*causes, *other]))


def check(case: Case, estimate: Estimate | Exception, truth: Truth) -> Judgement:
    """Hold fast's estimate, or its refusal, to the accuracy rule."""
    answer: Answer | Exception = (
        Answer(estimate.matrix, estimate.whitener, estimate.kept)
        if isinstance(estimate, Estimate)
        else estimate
    )
    return Judgement(judge(case, answer, Rule(progress=_PROGRESS), truth))


def compare(case: Case, theirs: NDArray[Any], truth: Truth, min_digits: int) -> Judgement:
    """Hold the user's matrix to an audit's rule, and name the mistakes that explain a failure."""
    rule = Rule(10.0**-min_digits, is_foreign=True, progress=_PROGRESS)
    return diagnosed(case, theirs, truth.parts.get("value"), judge(case, theirs, rule, truth))


def diagnosed(case: Case, theirs: NDArray[Any], right: Any, verdict: Verdict) -> Judgement:
    """`right` is the right matrix. Where there is none, no error is measured."""
    if not verdict.failed or verdict.error == math.inf:
        return Judgement(verdict)
    # These are slow to load, and only a failure needs them.
    from regcov.verification.auditing.equation import FaultHypothesis
    from regcov.verification.auditing.explanation import mistakes

    with np.errstate(all="ignore"):  # a wrong matrix may be of any size
        if codes := mistakes(FaultHypothesis(case, theirs), MATCH):
            return Judgement(verdict, codes)
    return Judgement(replace(verdict, reason=_as_multiple(case, theirs, right) or verdict.reason))


def _as_multiple(case: Case, theirs: NDArray[Any], right: Any) -> str:
    """A sentence on the factor, if their matrix is the right one but for that."""
    factor, n = (exact(theirs).trace() / exact(right).trace()).real, len(case.args["samples"])
    if case.facts.scale_is_free or not factor:
        return ""
    if not estimate_error(exact(theirs) / factor, right) < MATCH * min(1, abs(factor - 1)):
        return ""
    is_unbiased = abs((factor - 1) * (n - 1) - 1) < MATCH
    why = ", which is N/(N - 1): it divides by N - 1, and this estimator by N" * is_unbiased
    return f"Your matrix is the right one times {float(factor):.12g}{why}."
