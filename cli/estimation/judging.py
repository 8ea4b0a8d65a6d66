"""The reference's answer, and how many digits of an estimate it shows to be right."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import mpmath
import numpy as np
from tqdm import tqdm

from regcov import Estimate, InputError, PrecisionError, reference
from regcov.catalogue import PAPER_ESTIMATORS
from regcov.cli.files.table import Array
from regcov.fast.defaults.centre import spatial_median
from regcov.reference.arithmetic import precision
from regcov.reference.inputs.arrays import MAX_DIMENSION, MAX_ENTRIES
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import U
from regcov.verification.oracle.judge import Answer, judge
from regcov.verification.oracle.truth import Truth
from regcov.verification.oracle.verdict import Rule, Verdict

GUARD = 10  # digits beyond those shown, so that small entries have theirs too
MAX_DIGITS = precision.MAX_DIGITS - GUARD
_PROGRESS = partial(tqdm, desc="sensitivity", leave=False, delay=1, disable=None)
_OTHER_PATH = "it keeps other samples than the reference, and is judged as the solution for those"
_NO_PRIOR = "Your matrix has no prior. If that is meant, pass --estimator {} --alpha 1 --p 1."
# Unlike an audit, `estimate` can centre the samples as the user did.
_CENTRING = {
    "mean": "their mean. If that is meant, pass --center mean.",
    "coordinate_median": "their median. If that is meant, pass --center median.",
    "whitened_median": "regcov's spatial median. If that is meant, pass --center spatial.",
    "spatial_median": "their ordinary spatial median. --center spatial whitens them first, and so "
    "is another centre. To compare, subtract yours from the samples in the file.",
}


def require_within_reach(shape: tuple[int, ...]) -> None:
    count, d = shape
    if d > MAX_DIMENSION or count * d > MAX_ENTRIES:
        raise InputError(
            f"--check, --digits and --compare run the reference, whose limits are {MAX_DIMENSION} "
            f"channels and {MAX_ENTRIES:,} entries; the samples are {count:,} × {d:,}. "
            "--prove, alone or with --compare, has no such limits"
        )


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], object]]:
    """Yield a function to call with the share done."""
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(
        total=1.0, desc=label, bar_format=layout, leave=False, delay=1, miniters=0, disable=None
    ) as bar:
        yield lambda share: bar.update(max(0.0, min(share, 1.0) - bar.n))


def solve_exactly(case: Case, digits: int) -> Estimate:
    with progress_bar("reference") as advance:
        estimate: Estimate = case.call(reference, digits=digits + GUARD, progress=advance)
    if not estimate.converged:
        raise PrecisionError("the reference did not converge, so no digit is known to be right")
    return estimate


def decimal_form(matrix: mpmath.matrix, digits: int, field: str) -> dict[str, Any]:
    """The JSON form of a matrix that is right to `digits` + GUARD, against its diagonal.

    A part far smaller than the diagonal is known to fewer digits, and is given only those.
    """
    d = matrix.rows
    form: dict[str, Any] = {"shape": [d, d]}
    roots = [mpmath.sqrt(abs(matrix[i, i])) for i in range(d)]
    for part in ("real", "imag") if field == "complex" else ("real",):
        form[part] = [
            _decimal(getattr(matrix[i, j], part), digits, 10 * d * roots[i] * roots[j])
            for i in range(d)
            for j in range(d)
        ]
    return form


def _decimal(value: mpmath.mpf, digits: int, scale: mpmath.mpf) -> str:
    known = digits + GUARD + int(mpmath.floor(mpmath.log10(abs(value) / scale))) if value else 0
    return str(mpmath.nstr(value, min(digits, known), strip_zeros=False)) if known > 0 else "0.0"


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


def compare(case: Case, theirs: Array, truth: Truth, min_digits: int) -> Judgement:
    """Hold the user's matrix to an audit's rule, and name the mistakes that explain a failure."""
    rule = Rule(10.0**-min_digits, is_foreign=True, progress=_PROGRESS)
    return diagnosed(case, theirs, judge(case, theirs, rule, truth))


def diagnosed(case: Case, theirs: Array, verdict: Verdict) -> Judgement:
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
    plain = {name: _NO_PRIOR.format(name) for name in PAPER_ESTIMATORS}
    return Judgement(verdict, tuple(found.codes), tuple(words_for(found, centred | plain)))
