"""Find whether code keeps state between calls, or is random."""

from dataclasses import dataclass

import numpy as np

from regcov.verification.auditing.symmetries import Estimator, distance
from regcov.verification.models.algebra import Array

APART = 10  # a history must change the answer this many times more than a repeat of it does


@dataclass(frozen=True)
class Memory:
    """How far the answer to the same samples changes: by chance, and with the calls before it."""

    by_chance: float
    by_history: float

    @property
    def keeps_state(self) -> bool:
        return self.by_history > APART * self.by_chance


def memory(estimator: Estimator, samples: Array) -> Memory:
    """Ask about the samples after each of two other sets of their shape, and do all that twice."""
    rng = np.random.default_rng(0)
    others = [samples * 2.0 ** rng.integers(-2, 3, samples.shape) for _ in range(2)]
    answers, earlier = [], []
    for other in others * 2:
        earlier += [estimator(other), estimator(other)]
        answers.append(estimator(samples))
    if any(one is None for one in answers):
        return Memory(0, 0)
    # A cache on the shape gives one answer to them all, and another once a row is added.
    if all(distance(one, answers[0]) == 0 for one in earlier):
        change = distance(estimator(np.vstack([others[0], samples[:1]])), answers[0])
        return Memory(0, change if change < np.inf else 0)
    by_chance = max(distance(answers[k], answers[k + 2]) for k in (0, 1))
    return Memory(by_chance, min(distance(answers[k], answers[k + 1]) for k in (0, 2)))
