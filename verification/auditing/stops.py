"""Say where an iteration stops, and how many digits that leaves."""

import math
from collections.abc import Sequence

import numpy as np

from regcov.text import counted
from regcov.verification.auditing.early import Stop
from regcov.verification.auditing.findings import Finding
from regcov.verification.auditing.trial import Trial, of_class
from regcov.verification.strategies.classes import ORDINARY

FEWEST = 3  # answers that must end at one step before it counts as always
ROUND = 10  # a step number that is a multiple of this is a limit, even on little evidence
ONE_STEP = (
    "Its loop always ends after one step. That is a bug, and no tolerance will mend it: look for a "
    "test that compares the new estimate with itself, or a break or return in the wrong place."
)


def stop_finding(stops: Sequence[Stop], trials: Sequence[Trial], evidence: str) -> Finding:
    """`trials` are those that the verdict is on."""
    steps = sorted(stop.steps for stop in stops if stop.steps)
    steps = steps if 2 * len(steps) >= len(stops) else []  # a rare match may be chance
    is_fixed = len(set(steps)) == 1 and (len(steps) >= FEWEST or steps[0] % ROUND == 0)
    change = np.quantile([stop.change for stop in stops], 0.75)  # a few may have run out of steps
    if is_fixed and steps[0] == 1:
        return Finding("stopped_early", evidence, ONE_STEP)
    # The step after the last one that it took is a little shorter than its tolerance.
    tolerance = f"a tolerance of about 1e{min(0, math.ceil(math.log10(change) - 0.2))}"
    if is_fixed:
        where = f"It stops after {steps[0]} steps: allow more."
    elif steps:
        span = f"{steps[0]} to " * (steps[0] < steps[-1]) + counted(steps[-1], "step")
        where = f"It stops after {span}, which suggests {tolerance}: tighten it."
    else:
        where = f"Its answers suggest {tolerance}: tighten it, and allow enough steps."
    if any(trial.vector.case.args.get("p", 1) < 1 and not trial.passed for trial in trials):
        where += " Go on until the kept samples no longer change."
    return Finding("stopped_early", evidence, where + _digits_passed(trials))


def _digits_passed(trials: Sequence[Trial]) -> str:
    for flag, some in (("", trials), ("--cases ordinary ", of_class(trials, ORDINARY))):
        failed = [trial for trial in some if not trial.passed]
        digits = math.floor(min((trial.verdict.digits for trial in failed), default=0))
        if digits and not any(trial.reply.mutated for trial in failed):
            return f" As it is, it passes with {flag}--min-digits {digits}."
    return ""
