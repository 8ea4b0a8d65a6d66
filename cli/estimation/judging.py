"""How many digits of an estimate are right: of fast's, or of the user's own."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from regcov import Estimate
from regcov.fast.defaults.centre import spatial_median
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import U
from regcov.verification.oracle.judge import Answer, judge
from regcov.verification.oracle.truth import Truth
from regcov.verification.oracle.verdict import Rule, Verdict

_PROGRESS = partial(tqdm, desc="sensitivity", leave=False, delay=1, disable=None)
_OTHER_PATH = "it keeps other samples than the reference, and is judged as the solution for those"
# Unlike an audit, `estimate` can centre the samples as the user did.
_CENTRING = {
    "mean": "their mean. If that is meant, pass --center mean.",
    "coordinate_median": "their median. If that is meant, pass --center median.",
    "whitened_median": "regcov's spatial median. If that is meant, pass --center spatial.",
    "spatial_median": "their ordinary spatial median. --center spatial whitens them first, and so "
    "is another centre. To compare, subtract yours from the samples in the file.",
}


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    diagnoses: tuple[str, ...] = ()
    causes: tuple[str, ...] = ()  # in words

    @property
    def remarks(self) -> list[str]:
        other = [_OTHER_PATH] if self.verdict.kind == "other_path" else []
        return list(filter(None, [*(self.causes or [self.verdict.reason]), *other]))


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
    return diagnosed(case, theirs, judge(case, theirs, rule, truth))


def diagnosed(case: Case, theirs: NDArray[Any], verdict: Verdict) -> Judgement:
    """The verdict, with the mistakes that explain a failure."""
    if not verdict.failed or verdict.error == math.inf:
        return Judgement(verdict)
    # These are slow to load, and only a failure needs them.
    from regcov.verification.auditing import search, steps
    from regcov.verification.auditing.explanation import Reading
    from regcov.verification.report.audit_causes import words_for

    own = steps.centre("whitened_median", lambda x: x - spatial_median(x), "median_subtracted")
    with np.errstate(all="ignore"):  # a wrong matrix may be of any size
        found = search.fault_in(Reading(case, theirs), U, verdict.limit, (*steps.FIXED, own))
    if found is None:
        return Judgement(verdict)
    centred = {name: f"Your matrix is of the samples less {_CENTRING[name]}" for name in _CENTRING}
    return Judgement(verdict, tuple(found.codes), tuple(words_for(found, centred)))
