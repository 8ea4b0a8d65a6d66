"""How many digits of an estimate are right: of fast's, or of the user's own."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import mpmath
from numpy.typing import NDArray
from tqdm import tqdm

from regcov import Estimate
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import Exact, at_best_scale, error
from regcov.verification.oracle.judge import Answer, judge
from regcov.verification.oracle.truth import Truth
from regcov.verification.oracle.verdict import Rule, Verdict

_PROGRESS = partial(tqdm, desc="sensitivity", leave=False, delay=1)
_OTHER_PATH = "it keeps other samples than the reference, and is judged as the solution for those"
_MENDS = {
    "conjugated": "it looks like the conjugate: with samples as rows, use X.T @ X.conj()",
    "inverse_returned": "it looks like the inverse of the estimate: invert it",
    "whitener_returned": "it looks like the whitener W, as the paper returns it: use inv(W @ W)",
}


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    mend: str = ""
    diagnoses: tuple[str, ...] = ()

    @property
    def remarks(self) -> list[str]:
        other = [_OTHER_PATH] if self.verdict.kind == "other_path" else []
        return list(filter(None, [self.mend or self.verdict.reason, *other]))


def check(case: Case, estimate: Estimate | Exception, truth: Truth) -> Judgement:
    """Hold fast's matrix, or its refusal, to the accuracy rule."""
    answer = (
        Answer(estimate.matrix, kept=estimate.kept) if isinstance(estimate, Estimate) else estimate
    )
    return Judgement(judge(case, answer, Rule(progress=_PROGRESS), truth))


def compare(case: Case, theirs: NDArray[Any], truth: Truth, min_digits: int) -> Judgement:
    """Hold the user's matrix to an audit's rule, and name a mix-up that explains a failure."""
    rule = Rule(10.0**-min_digits, is_foreign=True, progress=_PROGRESS)
    verdict = judge(case, theirs, rule, truth)
    for code, lookalike in _lookalikes(truth).items() if verdict.failed else ():
        scaled = at_best_scale(theirs, lookalike) if case.facts.scale_is_free else theirs
        if error(case, scaled, lookalike) < 1e-3 * min(verdict.error, 1):
            return Judgement(verdict, _MENDS[code], (code,))
    return Judgement(verdict)


def _lookalikes(truth: Truth) -> dict[str, Exact]:
    whitener = truth.parts["whitener"]
    with mpmath.workdps(30):
        return {
            "conjugated": truth.parts["value"].T,
            "inverse_returned": whitener @ whitener,
            "whitener_returned": whitener,
        }
