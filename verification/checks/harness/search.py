"""Search generated cases for a failure, steer toward the worst error, and shrink what is found."""

import math
import traceback
import warnings
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Generic, TypeVar
from unittest import mock

import hypothesis
from hypothesis import Phase
from hypothesis import strategies as st
from hypothesis.internal.conjecture import engine, providers

from regcov.verification.checks.harness.check import Settings
from regcov.verification.oracle.verdict import Verdict, failure
from regcov.verification.strategies.parts import recording_marks

T = TypeVar("T")

ROUND = 100  # cases; each round draws afresh, then climbs from its worst case
STEERED_SHARE = 0.2  # of the cases, which climb towards a failure; the rest are independent
SHRINK_CALLS = 120  # a count and not a time, so that one seed gives one case on any machine
FAR = -30.0  # the closeness of a case that shows no error
KNOWN_HYPOTHESIS = "6.177.3"  # a version that has the private names below

# Hypothesis has two habits that no setting turns off, so these private names are replaced.
# It draws the constants of whichever local modules are loaded, which makes the cases depend on the
# process. And it follows a case with near copies, which would take up most of a short run.
PRIVATE_NAMES: list[tuple[object, str, object]] = [
    (providers, "_get_local_constants", lambda: vars(providers)["Constants"]()),
    (providers, "CONSTANTS_CACHE", {}),
    (engine.ConjectureRunner, "generate_mutations_from", lambda *_: None),
]


@dataclass
class Findings(Generic[T]):
    """The verdicts of a search, without those of the cases tried while shrinking."""

    independent: list[Verdict] = field(default_factory=list)
    steered: list[Verdict] = field(default_factory=list)
    drawn: Counter[str] = field(default_factory=Counter)  # cases in each hard class
    failure: tuple[T, Verdict] | None = None  # the smallest that was found


def search(
    strategy: st.SearchStrategy[T], examine: Callable[[T], Verdict], settings: Settings, name: str
) -> Findings[T]:
    """Examine up to `settings.examples` distinct cases, set by the seed and `name` alone."""
    findings: Findings[T] = Findings()
    seed = (settings.seed << 32 | zlib.crc32(name.encode())) << 32
    with _independent_draws(), warnings.catch_warnings():
        # Hypothesis takes the use of `random` by a Dask worker's other threads for a strategy's.
        warnings.filterwarnings("ignore", "Do not use the `random` module")
        for done in range(0, settings.examples, ROUND):
            if not findings.failure:
                cases = min(ROUND, settings.examples - done)
                _Round(examine, findings, cases).run(strategy, seed + done)
    return findings


class _Stop(BaseException):
    """Ends a round. Hypothesis would take an Exception for one more failure."""


class _Failed(Exception):
    pass


class _Round(Generic[T]):
    """One run of Hypothesis, which draws for half of its budget and then starts to climb."""

    def __init__(self, examine: Callable[[T], Verdict], findings: Findings[T], cases: int) -> None:
        self.examine, self.findings, self.cases_left = examine, findings, cases
        self.draws_left = cases - int(STEERED_SHARE * cases)
        self.seen: dict[str, Verdict] = {}  # a replay gets the same verdict, even if flaky

    def run(self, strategy: st.SearchStrategy[T], seed: int) -> None:
        @hypothesis.seed(seed)
        @hypothesis.settings(
            hypothesis.settings.get_profile("default"),  # not the one that the caller has loaded
            max_examples=2 * self.draws_left,
            phases=[Phase.generate, Phase.target, Phase.shrink],
            database=None,
            deadline=None,
            report_multiple_bugs=False,
            verbosity=hypothesis.Verbosity.quiet,
            suppress_health_check=[hypothesis.HealthCheck.too_slow],  # a busy machine is no fault
        )
        @hypothesis.given(_with_marks(strategy))
        def holds(drawn: tuple[T, set[str]]) -> None:
            hypothesis.target(_closeness(self._verdict_unless_failed(*drawn)))

        with suppress(_Stop, _Failed):
            holds()

    def _verdict_unless_failed(self, case: T, marks: set[str]) -> Verdict:
        key, findings = str(case), self.findings
        self.draws_left -= 1
        if key not in self.seen:
            if self.cases_left == 0:
                raise _Stop
            self.cases_left -= 1
            self.seen[key] = verdict = _examine_safely(self.examine, case)
            if not findings.failure:
                (findings.independent if self.draws_left >= 0 else findings.steered).append(verdict)
                findings.drawn.update(marks)
                self.cases_left = SHRINK_CALLS if verdict.failed else self.cases_left
        if self.seen[key].failed:
            findings.failure = case, self.seen[key]
            raise _Failed
        return self.seen[key]


@st.composite
def _with_marks(draw: st.DrawFn, strategy: st.SearchStrategy[T]) -> tuple[T, set[str]]:
    with recording_marks() as marks:
        return draw(strategy), marks


def _examine_safely(examine: Callable[[T], Verdict], case: T) -> Verdict:
    try:
        return examine(case)
    except Exception as error:
        return failure(describe_crash(error))


def describe_crash(error: Exception) -> str:
    return (
        f"{type(error).__name__} in {traceback.extract_tb(error.__traceback__)[-1].name}: {error}"
    )


def _closeness(verdict: Verdict) -> float:
    """The decades by which the error exceeds its limit. An inconclusive case has none."""
    if verdict.inconclusive or not verdict.error:
        return FAR
    return max(FAR, math.log10(verdict.error) - math.log10(verdict.limit))


@contextmanager
def _independent_draws() -> Iterator[None]:
    for owner, name, _ in [*PRIVATE_NAMES, (providers, "Constants", None)]:
        if not hasattr(owner, name):
            raise ImportError(
                f"Hypothesis {hypothesis.__version__} lacks {name}, which regcov needs for "
                f"repeatable cases; run pip install hypothesis=={KNOWN_HYPOTHESIS}"
            )
    with ExitStack() as patches:
        for owner, name, replacement in PRIVATE_NAMES:
            patches.enter_context(mock.patch.object(owner, name, replacement))
        yield
