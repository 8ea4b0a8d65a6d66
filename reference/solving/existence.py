"""When an equation has no solution. Every refusal rests on a subspace that was found exactly."""

from collections.abc import Sequence
from typing import Any

from gmpy2 import mpq

from regcov.reference.arithmetic.elimination import growing_spans, rank
from regcov.reference.arithmetic.precision import Rational
from regcov.reference.solving.equation import Equation


class Infeasible(Exception):
    """The subspace that `rows` span violates the existence condition."""

    def __init__(self, cause: str, advice: str, rows: Sequence[int]) -> None:
        super().__init__(cause)
        self.cause, self.advice, self.rows = cause, advice, tuple(rows)


def check_rank(equation: Equation, rows: Sequence[int], m: int) -> None:
    """Refuse if, whichever m of these rows are kept, they span too little or too many are zero."""
    d, samples = equation.d, equation.data.samples
    if d > 1 and equation.existence_slack(1, mpq(1)) > 0:
        return
    r = min(m, rank(samples, rows))
    cause = f"the {m} kept samples span at most {r} of the {d} dimensions"
    _check(equation, r, mpq(1), cause, rows)
    if m == d:
        cause = f"there are {m} kept samples, and a solution needs more than d = {d}"
        _check(equation, 1, mpq(1, m), cause, rows[:1])
    zeros = m - sum(map(bool, samples[list(rows)].row_squares()))
    if zeros > 0:
        _check(equation, 0, mpq(zeros, m), f"{zeros} of the {m} kept samples are zero", rows)


def check_subspaces(equation: Equation, kept: Sequence[int], keys: list[list[Any]]) -> None:
    """After `check_rank`, try the spans of the first few samples in the order of each key."""
    d, m = equation.d, len(kept)
    if d == 1 or m == 1 or equation.existence_slack(1, mpq(m - 1, m)) > 0:
        return
    found = [
        (equation.existence_slack(k, mpq(len(inside), m)), k, sorted(inside))
        for order in {tuple(sorted(kept, key=key.__getitem__)) for key in keys}
        for k, inside in zip(range(1, d), growing_spans(equation.data.samples, order), strict=False)
    ]
    _, k, rows = min(found)
    cause = f"{len(rows)} of the {m} kept samples lie in a subspace of dimension {k} (of {d})"
    _check(equation, k, mpq(len(rows), m), cause, rows)


def _check(equation: Equation, k: int, share: Rational, cause: str, rows: Sequence[int]) -> None:
    if k < equation.d and equation.existence_slack(k, share) <= 0:
        raise Infeasible(cause, equation.advice(k, share), rows)
