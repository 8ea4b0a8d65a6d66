"""The right answer to a case: the reference's, or for a first screening that of `fast`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from regcov import Estimate, InputError, NoSolutionError, PrecisionError, fast, reference
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import Exact, exact
from regcov.verification.oracle.yardstick import Yardstick

DIGITS = 20  # enough to see the effect of one float64 rounding to three digits

Kept = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Truth:
    """The exact answer, or why there is none.

    Attributes:
        parts: "value" (an estimator's matrix), and for an estimator perhaps "whitener".
        kept: An estimator's kept rows.
        refusal: `InputError` or `NoSolutionError` if that is the right answer, or
            `PrecisionError` if the reference cannot tell. Then there are no parts.
        sensitivity: For each part, and for an estimator under "whitened", if it is known already.
            Else the judge measures it.
        is_clear: The case is known to be far from the existence boundary, which spares a search.
        is_exact: It is the reference's. A failure against any other must still be confirmed.
    """

    parts: dict[str, Exact]
    kept: Kept | None = None
    refusal: Exception | None = None
    sensitivity: dict[str, float] | None = None
    is_clear: bool = False
    is_exact: bool = True

    @cached_property
    def yardstick(self) -> Yardstick:
        return Yardstick(self.parts["value"], self.parts.get("whitener"))

    def alike(self, case: Case) -> "Truth":
        """The truth of another case, from the same source as this one."""
        return solve(case) if self.is_exact else screen(case)


def solve(case: Case, digits: int = DIGITS) -> Truth:
    """Ask the reference. The case's arrays may hold mpmath numbers."""
    try:
        answer = case.call(reference, digits=digits)
    except (InputError, NoSolutionError, PrecisionError) as refusal:
        return Truth({}, refusal=refusal)
    return truth_of(answer)


def screen(case: Case) -> Truth:
    """Ask `fast`, and the reference only where that has no answer."""
    return _screened(case, case.attempt(fast))


def screen_all(cases: Sequence[Case]) -> list[Truth]:
    """`screen` for each case. Those that differ only in their entries are solved as one batch."""
    batches = defaultdict(list)
    for case in cases:
        arrays = {name: (array.shape, array.dtype) for name, array in case.arrays.items()}
        batches[case.function, *(case.args | arrays).items()].append(case)
    truths = {
        case: _screened(case, answer)
        for batch in batches.values()
        for case, answer in zip(batch, _answers(batch), strict=True)
    }
    return [truths[case] for case in cases]


def _answers(batch: list[Case]) -> list[Any]:
    if len(batch) == 1:
        return [batch[0].attempt(fast)]
    stacks = {name: np.stack([case.args[name] for case in batch]) for name in batch[0].arrays}
    answers = batch[0].replace(**stacks).attempt(fast)
    if isinstance(answers, Exception):  # one refused item fails a batch
        return _answers(batch[: len(batch) // 2]) + _answers(batch[len(batch) // 2 :])
    if not isinstance(answers, Estimate):
        return list(answers)
    return [Estimate(*fields) for fields in zip(*vars(answers).values(), strict=True)]


def _screened(case: Case, answer: Any) -> Truth:
    if isinstance(answer, Exception) or not getattr(answer, "converged", True):
        return solve(case)
    if not isinstance(answer, Estimate):
        return Truth({"value": np.asarray(answer)}, is_exact=False)
    parts = {"value": answer.matrix, "whitener": answer.whitener}
    return Truth(parts, np.asarray(answer.kept), is_exact=False)


def truth_of(answer: Any) -> Truth:
    """From what the reference returned."""
    if not isinstance(answer, Estimate):
        return Truth({"value": exact(answer)})
    if not answer.converged:
        return Truth({}, refusal=PrecisionError("the reference did not converge"))
    parts = {"value": exact(answer.matrix), "whitener": exact(answer.whitener)}
    return Truth(parts, np.array(answer.kept, dtype=bool))


def on_rows(case: Case, kept: Any) -> Case:
    """The problem at p = 1 on the kept rows. Its solution is the estimate for that kept set."""
    case = case.replace(samples=case.args["samples"][np.asarray(kept, dtype=bool)])
    return case.replace(p=1) if "p" in case.args else case
