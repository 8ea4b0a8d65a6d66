"""An item of a batch gets the answer that it gets alone, whatever its neighbours are."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from hypothesis import strategies as st

from regcov import Estimate, InputError, NoSolutionError, fast
from regcov.arguments import FIELDS
from regcov.catalogue import ESTIMATORS, FUNCTIONS
from regcov.verification.checks.generated import generated
from regcov.verification.checks.properties.agreement import is_answer, worst_of
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import error
from regcov.verification.oracle.judge import judge
from regcov.verification.oracle.verdict import FLOOR, Verdict, failure
from regcov.verification.strategies.cases import cases
from regcov.verification.strategies.parts import DIMENSIONS, one_in

VECTORS = ("eigenvalues", "steering", "y")


@st.composite
def batches(draw: st.DrawFn, functions: list[str]) -> Case:
    """Unrelated cases, stacked under the first one's scalars. The last array may be shared."""
    function, field = draw(st.sampled_from(functions)), draw(st.sampled_from(FIELDS))
    one = cases(function, field, dimension=draw(DIMENSIONS))
    items = [draw(one) for _ in range(3)]
    stacks = {}
    for name in items[0].arrays:
        rows = min(len(item.args[name]) for item in items)  # only samples differ in length
        stacks[name] = np.stack([item.args[name][:rows] for item in items])
    if function == "reg_tyler" and one_in(draw, 4):  # the one prior that suits any scale
        stacks["prior"] = stacks["prior"][0]
    return items[0].replace(**stacks)


def independent_items(batch: Case) -> Verdict:
    stacked = {
        name: a for name, a in batch.arrays.items() if a.ndim > (1 if name in VECTORS else 2)
    }
    count = len(next(iter(stacked.values())))
    items = [batch.replace(**{name: a[k] for name, a in stacked.items()}) for k in range(count)]
    together, alone = batch.attempt(fast), [item.attempt(fast) for item in items]
    if isinstance(together, InputError | NoSolutionError):
        refused = [k for k in range(count) if isinstance(alone[k], InputError | NoSolutionError)]
        if not refused or together.items != [(k,) for k in refused]:
            return failure(f"it refuses {together.items}, but alone {refused}")
        rest = {name: np.delete(array, refused, axis=0) for name, array in stacked.items()}
        if len(refused) == count:
            return worst_of([judge(item, error) for item, error in zip(items, alone, strict=True)])
        return independent_items(batch.replace(**rest))
    if isinstance(together, Exception):
        raise together
    verdicts = [_compare(items[k], _item(together, k), alone[k]) for k in range(count)]
    worst = worst_of(verdicts)
    return replace(worst, reason=f"in a batch, {worst.reason}") if worst.failed else worst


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
    return worst_of([judge(item, alone), judge(item, in_batch)])


CHECKS = [
    generated(
        f"properties/batches/{name}",
        f"In a batch of {what}, an item's answer or refusal does not depend on its neighbours.",
        partial(batches, functions),
        independent_items,
    )
    for name, what, functions in [
        ("estimators", "estimation problems", list(ESTIMATORS)),
        ("others", "any other function", [name for name in FUNCTIONS if name not in ESTIMATORS]),
    ]
]
