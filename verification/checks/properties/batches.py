"""An item of a batch gets the answer that it gets alone, whatever its neighbours are."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from hypothesis import strategies as st

from regcov import Estimate, fast
from regcov.arguments import FIELDS
from regcov.catalogue import ESTIMATORS, FUNCTIONS, VECTOR_ARGUMENTS
from regcov.errors import Refusal
from regcov.verification.checks.harness.check import worst
from regcov.verification.checks.harness.generated import Group
from regcov.verification.checks.properties.agreement import is_answer
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import error
from regcov.verification.oracle.judge import judge
from regcov.verification.oracle.verdict import FLOOR, Verdict, failure
from regcov.verification.strategies.cases import cases
from regcov.verification.strategies.parts import DIMENSIONS, one_in

NOT_ESTIMATORS = [name for name in FUNCTIONS if name not in ESTIMATORS]
CHECKS = Group()


@st.composite
def batches(draw: st.DrawFn, functions: list[str]) -> Case:
    """Unrelated cases, stacked under the first one's scalars. A prior may be shared."""
    function, field = draw(st.sampled_from(functions)), draw(st.sampled_from(FIELDS))
    one = cases(function, field, dimension=draw(DIMENSIONS))
    items = [draw(one) for _ in range(3)]
    stacks = {}
    for name, first in items[0].arrays.items():
        arrays = [item.arrays.get(name, first) for item in items]  # some arguments are optional
        rows = min(map(len, arrays))  # only samples differ in length
        stacks[name] = np.stack([array[:rows] for array in arrays])
    if "prior" in stacks and FUNCTIONS[function].scale_is_free and one_in(draw, 4):
        stacks["prior"] = stacks["prior"][0]  # only such a prior suits samples of any scale
    return items[0].replace(**stacks)


@CHECKS.for_all("properties/batches/others", partial(batches, NOT_ESTIMATORS))
@CHECKS.for_all("properties/batches/estimators", partial(batches, list(ESTIMATORS)))
def independent_items(batch: Case) -> Verdict:
    """In a batch, an item's answer or refusal does not depend on its neighbours."""
    stacked = {
        k: a for k, a in batch.arrays.items() if a.ndim > (1 if k in VECTOR_ARGUMENTS else 2)
    }
    count = len(next(iter(stacked.values())))
    items = [batch.replace(**{name: a[k] for name, a in stacked.items()}) for k in range(count)]
    together, alone = batch.attempt(fast), [item.attempt(fast) for item in items]
    if isinstance(together, Refusal):
        refused = [k for k in range(count) if isinstance(alone[k], Refusal)]
        if not refused or together.items != [(k,) for k in refused]:
            return failure(f"it refuses {together.items}, but alone {refused}")
        verdict = worst(judge(items[k], alone[k]) for k in refused)
        if verdict.failed or len(refused) == count:
            return verdict
        rest = {name: np.delete(array, refused, axis=0) for name, array in stacked.items()}
        return independent_items(batch.replace(**rest))
    if isinstance(together, Exception):
        raise together
    verdict = worst(_compare(items[k], _item(together, k), alone[k]) for k in range(count))
    return replace(verdict, reason=f"in a batch, {verdict.reason}") if verdict.failed else verdict


def _item(answer: Any, k: int) -> Any:
    if isinstance(answer, Estimate):
        return Estimate(**{name: value[k] for name, value in vars(answer).items()})
    return answer[k]


def _compare(item: Case, in_batch: Any, alone: Any) -> Verdict:
    """Two answers that differ by more than the floor must both keep to the accuracy rule."""
    size = math.inf
    if not isinstance(in_batch, Estimate):
        size = error(item, in_batch, alone) if is_answer(alone) else size
    elif is_answer(alone) and is_answer(in_batch) and np.array_equal(in_batch.kept, alone.kept):
        size = max(
            error(item, in_batch.matrix, alone.matrix),
            error(item, in_batch.whitener, alone.whitener),
        )
    if size <= FLOOR:
        return Verdict("pass", error=size)
    return worst([judge(item, alone), judge(item, in_batch)])
