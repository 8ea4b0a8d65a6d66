"""Assertions for other people's tests: against the reference, and of a symmetry."""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import hypothesis
import numpy as np
from numpy.typing import ArrayLike

from regcov import InputError
from regcov.arguments import require_choice
from regcov.catalogue import look_up
from regcov.verification.auditing.calling import Calling
from regcov.verification.auditing.plan import MIN_DIGITS, Plan
from regcov.verification.auditing.probing import first_calling, roundoff_of
from regcov.verification.auditing.symmetries import SYMMETRIES, Subject, mapped
from regcov.verification.auditing.trial import judge_reply
from regcov.verification.candidates.calls import PythonCode, Reply
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.case import Case, source
from regcov.verification.oracle.formats import is_in_range, widened
from regcov.verification.oracle.truth import Truth, solve


def assert_matches_reference(
    candidate: Callable[..., Any],
    function: str,
    *args: Any,
    min_digits: float = MIN_DIGITS,
    dtype: Any = None,
    returns: str = "matrix",
    **keywords: Any,
) -> None:
    """Assert that `candidate` is right on these arguments of `function`, by the rule of `audit`.

    `min_digits`, `dtype` and `returns` are those of `audit`. A Hypothesis test discards an example
    that is inconclusive or has no answer, and its deadline leaves out the reference's time.
    Anywhere else the first gives a warning, and the second raises the reference's error. Arguments
    that are not valid raise `InputError`.

    >>> assert_matches_reference(lambda s: s / s.sum(), "anscm_closed_form", [1, 3])
    Traceback (most recent call last):
    AssertionError: its answer is not accurate enough: error 2.3e-01, limit 1.0e-09
    anscm_closed_form(
        eigenvalues=np.array([1.0, 3.0]),
    )
    """
    __tracebackhide__ = True  # pytest then points at the caller's line
    plan = Plan.of(function, min_digits=min_digits, dtype=dtype, returns=returns)
    given = look_up(function).bind(args, keywords)
    if "normalize" in given:
        raise InputError("normalize is not an argument that a candidate gets: any scale passes")
    case = Case(function, {name: _in_float64(value) for name, value in given.items()})
    if plan.dtype != "float64" and not is_in_range(case.args, plan.dtype):
        return _inconclusive(f"the squares of the input leave the range of {plan.dtype}")
    case, calling = widened(case, plan.dtype), Calling(PythonCode(candidate), plan.dtype, returns)
    with _outside_the_deadline():
        truth = _truth(case)
    reply = calling.reply(function, case)
    if reply.lacks:
        raise InputError(f"this case needs the keyword {reply.lacks}, which the candidate lacks")
    if reply.needs:
        raise InputError(f"the candidate needs {reply.needs}, which is no argument of {function}")
    answer = calling.answer(reply, len(case.args["samples"]) if case.facts.is_estimator else None)
    with _outside_the_deadline():
        verdict = judge_reply(case, reply, answer, plan.rule, truth)
    if verdict.failed:
        raise AssertionError(
            f"{': '.join(filter(None, [verdict.reason, verdict.figures]))}\n{case}"
        )
    return _inconclusive(verdict.reason) if verdict.inconclusive else None


def assert_equivariant(candidate: Callable[..., Any], samples: ArrayLike, under: str) -> None:
    """Assert that any covariance code has a symmetry on these samples, as an audit's profile does.

    `under` is "row_order", "channel_order", "shift", "scale", "units", "rotation" or "affine". The
    candidate gets the samples alone. Its answer must follow the map to within a whitened error of
    2e-3, or within its own spread if it is random, and up to scale if it fixes its own.

    If it has no answer to the samples themselves, or rounding could change its answer that much,
    the example is inconclusive: Hypothesis discards it, and anywhere else there is a warning.

    >>> rows = np.random.default_rng(0).normal(size=(20, 3))
    >>> assert_equivariant(lambda x: np.cov(x.T), rows, under="shift")
    """
    __tracebackhide__ = True
    require_choice("under", under, SYMMETRIES)
    rows = np.asarray(samples)
    if (
        rows.dtype.kind not in "iufc"
        or rows.ndim != 2
        or not (rows.size and np.isfinite(rows).all())
    ):
        raise InputError("samples must be finite numbers of shape (N, d), one sample a row")
    dtype = "float32" if rows.real.dtype == np.float32 else "float64"
    rows, field = _in_float64(rows), "complex" if np.iscomplexobj(rows) else "real"
    with _outside_the_deadline():
        calling = first_calling(Calling(PythonCode(candidate), dtype), field)
    if calling is None:
        why = Calling(PythonCode(candidate), dtype).on_samples("", rows).problem
        raise InputError(f"the candidate gives no matrix for {field} samples alone: {why}")
    replies: list[Reply] = []

    def estimator(given: Array) -> Array | None:
        replies.append(calling.on_samples(under, given).at(calling.part, given.shape[1]))
        return calling.matrix(replies[-1])

    subject = Subject(estimator, rows)
    if subject.answer is None:
        return _inconclusive(replies[0].problem or "its answer is not finite")
    if subject.rounding(under, roundoff_of(calling, replies)) > subject.allowed:
        return _inconclusive("rounding could change its answer by more than a symmetry allows")
    if (change := subject.change_under(under)) > subject.allowed:
        what = replies[-1].problem or f"its answer changes by a whitened error of {change:.1e}"
        pair = {"samples": rows, "mapped": mapped(rows, under)[0]}
        shown = "".join(f"\n{name} = {source(array)}" for name, array in pair.items())
        raise AssertionError(f"it lacks the symmetry {under}: on the mapped samples {what}{shown}")
    return None


def _inconclusive(reason: str) -> None:
    _discard_in_hypothesis()
    warnings.warn(f"inconclusive, as {reason}: this is not a pass", stacklevel=3)


def _in_float64(value: Any) -> Any:
    if np.ndim(value) == 0 or np.ma.is_masked(value):  # the reference refuses a masked entry
        return value
    return np.array(value, complex if np.iscomplexobj(value) else float)


def _truth(case: Case) -> Truth:
    truth = solve(case)
    if truth.refusal is None:
        return truth
    if not isinstance(truth.refusal, InputError):
        _discard_in_hypothesis()
    raise truth.refusal


def _discard_in_hypothesis() -> None:
    if hypothesis.currently_in_test_context():
        hypothesis.reject()


@contextmanager
def _outside_the_deadline() -> Iterator[None]:
    """Book the block's time as garbage collection, which Hypothesis holds against no test.

    It has no public way to exempt time. If this private one goes, a test of ours fails.
    """
    clock: Any = sys.modules.get("hypothesis.internal.conjecture.junkdrawer")
    start, before = time.perf_counter(), getattr(clock, "_gc_cumulative_time", None)
    try:
        yield
    finally:
        if before is not None and hypothesis.currently_in_test_context():
            clock._gc_cumulative_time = before + time.perf_counter() - start
