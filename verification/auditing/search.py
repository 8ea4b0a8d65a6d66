"""The one search for the simplest explanation of some answers.

An explanation is accepted if it leaves almost none of the residual that the answers had without
it. Explanations with fewer steps are tried first. Those that come near are then tried with a stop
or a fitted constant.
"""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations

import numpy as np

from regcov.verification.auditing import steps as table
from regcov.verification.auditing.explanation import Explanation, Reading, Step, read
from regcov.verification.auditing.families import FAMILIES
from regcov.verification.auditing.fit import Fit, Stop, fit
from regcov.verification.auditing.iterates import as_iterate, has_only_slow_modes, next_change
from regcov.verification.models.algebra import Array

MATCH = 1e-3  # an explanation may leave this share of the residual
NEAR = 0.05  # and this share, if nothing explains the rest
UNRELATED = 0.2  # the residual with which any answer starts. Another estimator leaves 0.04 or more
NOISE = 100  # roundings of the code's own format, times the answer's condition number
SLIGHT = 1e-3  # if few samples reach Huber's threshold, another one fits any residual this small
MOST_STEPS = 3  # in one explanation; the search grows exponentially with this
MOST_REPLAYED = (10_000, 600)  # entries of the samples, without and with constants to fit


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
        codes += ["stopped_early"] if self.explanation.stops else []
        return list(dict.fromkeys(codes))


def noise(answer: Array, roundoff: float) -> float:
    """The residual that rounding alone may leave."""
    if answer.ndim < 2:
        return NOISE * roundoff
    with np.errstate(all="ignore"):
        units = np.sqrt(abs(answer.diagonal()))
        condition = float(np.linalg.cond(np.nan_to_num(answer / np.outer(units, units))))
    return NOISE * roundoff * min(condition / 10 + 1, 1 / roundoff)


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
        entries = np.size(self.calls[k].case.args.get("samples", 0))
        if near.residual <= self.noises[k] or entries > MOST_REPLAYED[bool(explanation.constants)]:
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


def refinements(near: Explanation, constants: Sequence[Step]) -> list[list[Explanation]]:
    """Ways to explain what is left. An exact replay is the firmest evidence, so it comes first.

    `constants` are steps that change the estimator's own, and are tried alone and together.
    """
    stopped = replace(near, stops=True)
    return [
        [stopped],
        combined([near], [*table.ADDED, *constants], 1),
        combined([near], constants, 2),
        combined([stopped], constants, 1),
        combined([stopped], constants, 2),
    ]


def known_fault_in(
    call: Reading, roundoff: float, limit: float, known: Iterable[Explanation]
) -> Explained | None:
    """The first of these explanations that fits the answer to a known case."""
    search = Search([call], roundoff, Explanation())
    found = search.simplest([one] for one in known) if search.has_residual else []
    return _with_the_rest(found[0], search, limit) if found else None


def fault_in(
    call: Reading,
    roundoff: float,
    limit: float,
    steps: Sequence[Step] = table.FIXED,
    may_be_another: bool = True,
) -> Explained | None:
    """Why the answer to a known case is wrong. An error below `limit` needs no explanation.

    With `may_be_another`, it may be the right answer of another estimator.
    """
    search, exact = Search([call], roundoff, Explanation()), Explanation()
    if not search.has_residual:
        return None
    usable = [step for step in steps if applies(step, call)]
    constants = [s for s in (*table.OTHER_PARAMETERS, table.GAIN, table.FACTOR) if applies(s, call)]
    if call.case.facts.takes("q") and search.residuals[0] < SLIGHT:
        constants = [step for step in constants if step not in table.OTHER_PARAMETERS]
    levels = [combined([exact], usable, count) for count in range(1, MOST_STEPS + 1)]
    others = [exact.plus(step) for step in _other_models(call) if may_be_another]
    found = search.simplest([levels[0], others, *levels[1:]])
    near = search.nearest([exact, *levels[0], *levels[1]])[:1]
    for one in dict.fromkeys([exact, *near]):
        found = found or search.simplest(refinements(one, constants))
    found = found or list(filter(None, (search.within(one, NEAR) for one in near)))
    # In a narrow format, a wrong explanation may come below the noise beside the right one.
    least = max(10 * min((one.residual for one in found), default=0), search.noises[0] / NOISE)
    best = next((one for one in found if one.residual <= least), search.whatever(exact))
    best = _with_the_rest(_pruned(best, call), search, limit)
    return best if best.explanation != exact else None


def _pruned(found: Explained, call: Reading) -> Explained:
    """Without the steps that its constants make needless, as alpha = 0 makes any centring."""
    explanation, (near,) = found.explanation, found.fits
    if explanation.stops or not explanation.constants:
        return found
    for step in (step for step in explanation.steps if not step.constant):
        with suppress(ValueError):
            reading = read(call, explanation.less(step.slot).steps, near.values)
            if np.linalg.norm(reading.residuals()) <= 2 * near.residual:
                explanation, near = explanation.less(step.slot), replace(near, reading=reading)
    return Explained(explanation, [near])


def _with_the_rest(found: Explained, outer: Search, limit: float) -> Explained:
    """A second fault may hide in what the first leaves of the residual."""
    explanation, (near,) = found.explanation, found.fits
    least = max(outer.noises[0], limit if explanation.steps else 0)
    if explanation.stops or not least < near.residual < math.inf:
        return found
    if explanation.steps:
        search = Search(outer.calls, outer.roundoff, explanation)
        if more := search.simplest(refinements(explanation, [])):
            return more[0]
    # A poor fit of Huber's threshold looks like an early stop, so no stop is inferred there.
    if not any(one.is_bumpy for one in explanation.constants) and has_only_slow_modes(near):
        stopped = replace(near, stop=Stop(next_change(near.reading)))
        return Explained(replace(explanation, stops=True), [stopped])
    return found


def applies(step: Step, call: Reading) -> bool:
    try:
        return step.apply(call, step.constant.starts[0] if step.constant else 0) is not None
    except ValueError:  # the answer is singular
        return False


def is_diagonal(answer: Array) -> bool:
    """Any shrinkage fits such an answer, by ignoring the samples."""
    return bool(np.array_equal(answer, np.diag(answer.diagonal())))


def _other_models(call: Reading) -> list[Step]:
    facts = call.case.facts
    if not table.uses_samples(call.case) or is_diagonal(call.answer):
        return []
    # Where no sample reaches Huber's threshold, a wrong divisor can give the sample covariance.
    if facts.takes("q") and fit(Explanation((table.GAIN,)), call).residual < SLIGHT:
        return []
    # The two shrunk forms of Tyler's have the same shapes, so only the rho that was given counts.
    others = [f for f in FAMILIES if f.facts is not facts and not facts.takes(f.parameter or "")]
    return [*table.OTHER_ESTIMATORS, *others]
