"""The one search for the simplest explanation of some answers.

An explanation is accepted if it leaves almost none of the residual that the answers had without
it. Explanations with fewer steps are tried first. Those that come near are then tried with a stop
or a fitted constant.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations

import numpy as np

from regcov.verification.auditing import steps as table
from regcov.verification.auditing.explanation import Explanation, Reading, Step
from regcov.verification.auditing.families import FAMILIES
from regcov.verification.auditing.fit import Fit, Stop, fit
from regcov.verification.auditing.iterates import as_iterate, has_only_slow_modes, next_change

MATCH = 1e-3  # an explanation may leave this share of the residual
NEAR = 0.05  # and this share, if nothing explains the rest
UNRELATED = 0.2  # the residual with which any answer starts. Another estimator leaves 0.04 or more
NOISE = 100  # roundings of the code's own format, times the answer's condition number
MOST_STEPS = 3  # in one explanation; the search grows exponentially with this
MOST_REPLAYED = 2000  # entries of the samples; a replay of more would take seconds


@dataclass(frozen=True, eq=False)
class Explained:
    """An explanation, with its fit to each answer."""

    explanation: Explanation
    fits: list[Fit]

    @property
    def residual(self) -> float:
        return max(one.residual for one in self.fits)

    @property
    def codes(self) -> list[str]:
        codes = [step.code for step in self.explanation.steps if step.code]
        return list(dict.fromkeys([*codes, *["stopped_early"] * self.explanation.stops]))


def noise(answer: np.ndarray, roundoff: float) -> float:
    """The residual that rounding alone may leave."""
    if answer.ndim < 2:
        return NOISE * roundoff
    units = np.sqrt(abs(answer.diagonal()))
    scaled = np.nan_to_num(answer / np.outer(units, units))
    return NOISE * roundoff * min(float(np.linalg.cond(scaled)) / 10 + 1, 1 / roundoff)


class Search:
    """Over these calls. `start` is what is known of them already, and is None if nothing is."""

    def __init__(
        self, calls: Sequence[Reading], roundoff: float, start: Explanation | None = None
    ) -> None:
        self.calls, self.roundoff = calls, roundoff
        self.noises = [noise(call.answer, roundoff) for call in calls]
        self._plain = cache(lambda explanation, k: fit(explanation, calls[k]))
        self._replayed = cache(self._replay)
        self.residuals = [
            UNRELATED if start is None else min(self.fit(start, k).residual, 1)
            for k in range(len(calls))
        ]

    @property
    def has_residual(self) -> bool:
        """Whether there is anything to explain that this format's rounding does not hide."""
        return self.residuals[0] > self.noises[0] / 10

    def fit(self, explanation: Explanation, k: int) -> Fit:
        return (self._replayed if explanation.stops else self._plain)(explanation, k)

    def _replay(self, explanation: Explanation, k: int) -> Fit:
        near = self._plain(replace(explanation, stops=False), k)
        if near.residual <= self.noises[k] or near.reading.samples.size > MOST_REPLAYED:
            return near
        allowed = max(
            MATCH * min(near.residual, UNRELATED), min(self.noises[k], near.residual / 10)
        )
        return as_iterate(explanation, self.calls[k], near, allowed)

    def within(self, explanation: Explanation, share: float = MATCH) -> Explained | None:
        """The explanation, if it leaves at most this share of every residual, or only noise."""
        fits = []
        for k, (before, floor) in enumerate(zip(self.residuals, self.noises, strict=True)):
            fits.append(self.fit(explanation, k))
            is_spoiled = before > 10 * floor
            if not fits[-1].residual <= max(share * before, floor if is_spoiled else before * NEAR):
                return None
        return Explained(explanation, fits)

    def whatever(self, explanation: Explanation) -> Explained:
        return Explained(explanation, [self.fit(explanation, k) for k in range(len(self.calls))])

    def simplest(self, levels: Iterable[Iterable[Explanation]]) -> list[Explained]:
        """Those of the first level at which any explains the answers, with the fewest constants."""
        for level in map(list, levels):
            for count in sorted({len(one.constants) for one in level}):
                peers = (one for one in level if len(one.constants) == count)
                if found := list(filter(None, map(self.within, peers))):
                    return found
        return []

    def nearest(self, explanations: Iterable[Explanation]) -> list[Explanation]:
        """Those that fit the first answer at all, the best first."""
        sizes = {one: self.fit(one, 0).residual for one in explanations}
        return sorted((one for one in sizes if sizes[one] < math.inf), key=sizes.__getitem__)


def combined(bases: Sequence[Explanation], steps: Sequence[Step], count: int) -> list[Explanation]:
    """Each base with `count` more steps, no two in one slot."""
    sets = [one for one in combinations(steps, count) if len({s.slot for s in one}) == count]
    return [base.plus(*one) for one in sets for base in bases]


def refinements(near: Explanation, parameters: Sequence[Step]) -> Iterator[list[Explanation]]:
    """Ways to explain what is left. An exact replay is the firmest evidence, so it comes first."""
    yield [replace(near, stops=True)]
    yield [near.plus(step) for step in (*table.ADDED, *parameters)]
    gains = [near.plus(table.GAIN, *step) for step in ([], *([one] for one in parameters))]
    yield gains
    yield [replace(one, stops=True) for one in gains[:1] + [near.plus(p) for p in parameters]]
    yield [replace(one, stops=True) for one in gains[1:]]


def known_fault_in(
    call: Reading, roundoff: float, known: Iterable[Explanation]
) -> Explained | None:
    """The first of these explanations that fits the answer to a known case."""
    search = Search([call], roundoff, Explanation())
    found = search.simplest([one] for one in known) if search.has_residual else []
    return _with_the_rest(found[0], search) if found else None


def fault_in(
    call: Reading, roundoff: float, steps: Sequence[Step] = table.FIXED
) -> Explained | None:
    """Why the answer to a known case is wrong."""
    search, exact = Search([call], roundoff, Explanation()), Explanation()
    if not search.has_residual:
        return None
    usable = [step for step in steps if applies(step, call)]
    parameters = [step for step in table.OTHER_PARAMETERS if applies(step, call)]
    levels = [combined([exact], usable, count) for count in range(1, MOST_STEPS + 1)]
    others = [exact.plus(step) for step in _other_models(call)]
    found = search.simplest([levels[0], others, *levels[1:], [exact.plus(table.FACTOR)]])
    near = search.nearest([exact, *levels[0], *levels[1]])[:1]
    for one in dict.fromkeys([exact, *near]):
        found = found or search.simplest(refinements(one, parameters))
    found = found or list(filter(None, (search.within(one, NEAR) for one in near)))
    best = _with_the_rest(found[0] if found else search.whatever(exact), search)
    return best if best.explanation != exact else None


def _with_the_rest(found: Explained, outer: Search) -> Explained:
    """A second fault may hide in what the first leaves of the residual."""
    explanation, (near,) = found.explanation, found.fits
    if explanation.stops or not outer.noises[0] < near.residual < math.inf:
        return found
    if explanation.steps:
        search = Search(outer.calls, outer.roundoff, explanation)
        if more := search.simplest(list(refinements(explanation, []))[:2]):
            return more[0]
    if has_only_slow_modes(near):
        stopped = replace(near, stop=Stop(next_change(near.reading)))
        return Explained(replace(explanation, stops=True), [stopped])
    return found


def applies(step: Step, call: Reading) -> bool:
    try:
        return step.apply(call, step.constant.starts[0] if step.constant else 0) is not None
    except ValueError:  # the answer is singular
        return False


def _other_models(call: Reading) -> list[Step]:
    """The two shrunk forms of Tyler's have the same shapes, so only the rho that was given counts."""
    facts = call.case.facts
    if not table.uses_samples(call.case):
        return []
    others = [f for f in FAMILIES if f.facts is not facts and not facts.takes(f.parameter or "")]
    return [*sorted(others, key=lambda one: bool(one.constant)), *table.OTHER_ESTIMATORS]
