"""Find the fewest mistakes under which a wrong answer would be right."""

from collections import defaultdict
from collections.abc import Sequence

from regcov.catalogue import ESTIMATORS
from regcov.verification.auditing import faults
from regcov.verification.auditing.early import stopped_early
from regcov.verification.auditing.equation import Reading, misfit

MATCH = 1e-4  # a mistake explains an answer if assuming it leaves this share of the misfit
MOST_MISTAKES = 3
MOST_WALKED = 9  # answers that are tested for an early stop, which takes longest


def votes(wrong: Sequence[Reading]) -> dict[str, list[bool]]:
    """For each fault, whether it explains each of the answers that it could have caused."""
    causes = {reading: _mistakes(reading) for reading in wrong}
    rest = sorted((one for one in wrong if not causes[one]), key=lambda one: one.case.digest)
    walked = {reading: _mistakes_with_early_stop(reading) for reading in rest[:MOST_WALKED]}
    if 2 * sum(map(bool, walked.values())) > len(walked):  # then they speak for the rest
        causes = {reading: codes for reading, codes in causes.items() if codes}
    marks = defaultdict(list)
    for reading, codes in (causes | walked).items():
        suspects = {*faults.possible(reading.case), *codes}
        for code in suspects | ({"stopped_early"} if reading in walked else set()):
            marks[code].append(code in codes)
    return marks


def _mistakes(reading: Reading) -> tuple[str, ...]:
    allowed, level = MATCH * min(1, misfit(reading)), [reading]
    for _ in range(MOST_MISTAKES):
        level = [varied for one in level for varied in faults.variations(one)]
        if match := next((one for one in level if misfit(one) < allowed), None):
            return match.codes
    return ()


def _mistakes_with_early_stop(reading: Reading) -> tuple[str, ...]:
    if reading.case.function in ESTIMATORS:
        nearest = min([reading, *faults.variations(reading)], key=misfit)
        for guess in dict.fromkeys([reading, nearest]):
            if stopped_early(guess):
                return (*guess.codes, "stopped_early")
    return ()
