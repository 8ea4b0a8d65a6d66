"""Find the fewest mistakes under which a wrong answer would be right."""

from collections import defaultdict
from collections.abc import Sequence

from regcov.verification.auditing import faults
from regcov.verification.auditing.early import stopped_early
from regcov.verification.auditing.equation import FaultHypothesis

MATCH = 1e-4  # a mistake explains an answer if assuming it leaves this share of the misfit
MOST_MISTAKES = 3  # in one answer; the search grows exponentially with this
MOST_WALKED = 9  # answers that are tested for an early stop, which takes longest


def votes(wrong: Sequence[FaultHypothesis]) -> dict[str, list[bool]]:
    """For each fault, whether it explains each of the answers that it could have caused."""
    causes = {guess: mistakes(guess) for guess in wrong}
    rest = sorted((one for one in wrong if not causes[one]), key=lambda one: one.case.digest)
    walked = {guess: _mistakes_with_early_stop(guess) for guess in rest[:MOST_WALKED]}
    if 2 * sum(map(bool, walked.values())) > len(walked):  # then they speak for the rest
        causes = {guess: codes for guess, codes in causes.items() if codes}
    marks = defaultdict(list)
    for guess, codes in (causes | walked).items():
        suspects = {*faults.possible(guess.case), *codes}
        for code in suspects | ({"stopped_early"} if guess in walked else set()):
            marks[code].append(code in codes)
    return marks


def mistakes(guess: FaultHypothesis, match: float = MATCH) -> tuple[str, ...]:
    """The codes of the mistakes that explain one answer, if any do."""
    allowed, level = match * min(1, guess.misfit), [guess]
    for _ in range(MOST_MISTAKES):
        level = [varied for one in level for varied in faults.variations(one)]
        if found := next((one for one in level if one.misfit < allowed), None):
            return found.codes
    return ()


def _mistakes_with_early_stop(guess: FaultHypothesis) -> tuple[str, ...]:
    if guess.case.facts.is_estimator:
        nearest = min([guess, *faults.variations(guess)], key=lambda one: one.misfit)
        for one in dict.fromkeys([guess, nearest]):
            if stopped_early(one):
                return (*one.codes, "stopped_early")
    return ()
