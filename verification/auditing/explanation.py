"""Find the fewest mistakes under which a wrong answer would be right."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from regcov.verification.auditing import early, faults
from regcov.verification.auditing.constants import has_constants, other_constants
from regcov.verification.auditing.early import Stop
from regcov.verification.auditing.equation import FaultHypothesis
from regcov.verification.recognition.equations import MATCH, Fit

MOST_MISTAKES = 3  # in one answer; the search grows exponentially with this
SLIGHT = 1e-5  # a mistake in the formula leaves a larger misfit in an ordinary case
SAMPLE = 9  # answers that speak for the rest, where a test takes long


@dataclass(frozen=True)
class Explanation:
    """Of one answer. `stop` and `constants` go with stopped_early and wrong_constants."""

    codes: tuple[str, ...] = ()
    stop: Stop | None = None
    constants: Fit | None = None
    is_walked: bool = False


def explain(wrong: Sequence[FaultHypothesis]) -> dict[FaultHypothesis, Explanation]:
    """An explanation, perhaps an empty one, for each answer that has a say."""
    wrong = sorted(wrong, key=lambda one: one.case.digest)  # an order that favours no setting
    causes = {guess: _by_mistakes(guess) for guess in wrong[:SAMPLE]}
    if any(one.codes for one in causes.values()):
        causes |= {guess: _by_mistakes(guess) for guess in wrong[SAMPLE:]}
    rest = [guess for guess, one in causes.items() if not one.codes][:SAMPLE]
    walked = {}
    for guess in rest:
        walked[guess] = _by_iterating(guess)
        if 2 * sum(not one.codes for one in walked.values()) >= len(rest):  # no majority is left
            return causes | walked
    return {guess: one for guess, one in causes.items() if one.codes} | walked


def votes(explained: Mapping[FaultHypothesis, Explanation]) -> dict[str, list[bool]]:
    """For each fault, whether it explains each of the answers that it could have caused."""
    marks = defaultdict(list)
    for guess, one in explained.items():
        tested = ("stopped_early", "wrong_constants") * one.is_walked
        for code in {*faults.possible(guess.case), *one.codes, *tested}:
            marks[code].append(code in one.codes)
    return marks


def mistakes(guess: FaultHypothesis, match: float = MATCH) -> tuple[str, ...]:
    """The codes of the mistakes that explain one answer, if any do."""
    allowed, level = match * min(1, guess.misfit), [guess]
    for _ in range(MOST_MISTAKES):
        level = [varied for one in level for varied in faults.variations(one)]
        if found := next((one for one in level if one.misfit < allowed), None):
            return found.codes
    return ()


def _by_mistakes(guess: FaultHypothesis) -> Explanation:
    return Explanation(mistakes(guess) if guess.misfit > SLIGHT else ())


def _by_iterating(guess: FaultHypothesis) -> Explanation:
    """The firmest evidence comes first: wrong constants leave a residual in the slow modes too."""
    if not guess.case.facts.is_estimator:
        return Explanation(is_walked=True)
    varied = [guess, *(faults.variations(guess) if guess.misfit > SLIGHT else ())]
    likely = list(dict.fromkeys([guess, min(varied, key=lambda one: one.misfit)]))
    for one in likely:
        if stop := early.as_iterate(one):
            return Explanation((*one.codes, "stopped_early"), stop, is_walked=True)
    for one in varied if has_constants(guess.case) else ():
        if not one.conjugate_scatter and (fit := other_constants(one)):
            stop = Stop.of(fit) if fit.steps and fit.change > early.CONVERGED else None
            codes = (*one.codes, "wrong_constants", *["stopped_early"] * bool(stop))
            return Explanation(codes, stop, fit, is_walked=True)
    for one in likely:
        if stop := early.by_its_modes(one):
            return Explanation((*one.codes, "stopped_early"), stop, is_walked=True)
    return Explanation(is_walked=True)
