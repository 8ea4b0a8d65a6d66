"""One assertion against the reference, for other people's tests."""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import hypothesis
import numpy as np

from regcov import InputError
from regcov.catalogue import look_up
from regcov.verification.auditing.run import MIN_DIGITS, require_min_digits
from regcov.verification.auditing.trial import judge_reply
from regcov.verification.candidates.calls import call
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.truth import Truth, solve


def assert_matches_reference(
    candidate: Callable[..., Any],
    function: str,
    *args: Any,
    min_digits: float = MIN_DIGITS,
    **keywords: Any,
) -> None:
    """Assert that `candidate` is right on these arguments of `function`, by the rule of `audit`.

    A Hypothesis test discards an example that is inconclusive or has no answer, and its deadline
    leaves out the reference's time. Anywhere else the first gives a warning, and the second raises
    the reference's error. Arguments that are not valid raise `InputError`.

    >>> assert_matches_reference(lambda s: s / s.sum(), "anscm_closed_form", [1, 3])
    Traceback (most recent call last):
    AssertionError: its answer is not accurate enough: error 2.3e-01, limit 1.0e-09
    anscm_closed_form(
        eigenvalues=np.array([1.0, 3.0]),
    )
    """
    __tracebackhide__ = True  # pytest then points at the caller's line
    require_min_digits(min_digits)
    given = look_up(function).bind(args, keywords)
    if "normalize" in given:
        raise InputError("normalize is not an argument that a candidate gets: any scale passes")
    case = Case(function, {name: _in_float64(value) for name, value in given.items()})
    with _outside_the_deadline():
        truth = _truth(case)
    reply = call(candidate, case)
    if reply.lacks:
        raise InputError(f"this case needs the keyword {reply.lacks}, which the candidate lacks")
    if reply.needs:
        raise InputError(f"the candidate needs {reply.needs}, which is no argument of {function}")
    with _outside_the_deadline():
        verdict = judge_reply(case, reply, truth, min_digits)
    if verdict.failed:
        figures = f": error {verdict.error:.1e}, limit {verdict.limit:.1e}"
        raise AssertionError(f"{verdict.reason}{figures if verdict.error < np.inf else ''}\n{case}")
    if verdict.inconclusive:
        _discard_in_hypothesis()
        warnings.warn(f"inconclusive, as {verdict.reason}: this is not a pass", stacklevel=2)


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
