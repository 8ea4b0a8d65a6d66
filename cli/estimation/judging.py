"""How many digits of an estimate are right: of fast's, or of the user's own."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from regcov import Estimate
from regcov.verification.auditing.findings import REMEDIES
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.judge import Answer, judge
from regcov.verification.oracle.truth import Truth
from regcov.verification.oracle.verdict import Rule, Verdict

_PROGRESS = partial(tqdm, desc="sensitivity", leave=False, delay=1)
_OTHER_PATH = "it keeps other samples than the reference, and is judged as the solution for those"
# A saved matrix has often lost digits, so a mistake need not explain it as fully as in an audit.
MATCH = 1e-3


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    diagnoses: tuple[str, ...] = ()

    @property
    def remarks(self) -> list[str]:
        other = [_OTHER_PATH] if self.verdict.kind == "other_path" else []
        causes = [REMEDIES[code] for code in self.diagnoses] or [self.verdict.reason]
        return list(filter(None, [*causes, *other]))


def check(case: Case, estimate: Estimate | Exception, truth: Truth) -> Judgement:
    """Hold fast's matrix, or its refusal, to the accuracy rule."""
    answer = (
        Answer(estimate.matrix, kept=estimate.kept) if isinstance(estimate, Estimate) else estimate
    )
    return Judgement(judge(case, answer, Rule(progress=_PROGRESS), truth))


def compare(case: Case, theirs: NDArray[Any], truth: Truth, min_digits: int) -> Judgement:
    """Hold the user's matrix to an audit's rule, and name the mistakes that explain a failure."""
    rule = Rule(10.0**-min_digits, is_foreign=True, progress=_PROGRESS)
    return diagnosed(case, theirs, judge(case, theirs, rule, truth))


def diagnosed(case: Case, theirs: NDArray[Any], verdict: Verdict) -> Judgement:
    if not verdict.failed or verdict.error == math.inf:
        return Judgement(verdict)
    # These are slow to load, and only a failure needs them.
    from regcov.verification.auditing.equation import FaultHypothesis
    from regcov.verification.auditing.explanation import mistakes

    with np.errstate(all="ignore"):  # a wrong matrix may be of any size
        return Judgement(verdict, mistakes(FaultHypothesis(case, theirs), MATCH))
