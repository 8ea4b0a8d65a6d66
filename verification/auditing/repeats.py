"""Ask some cases a second time, to find code that is random or keeps state between calls."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from regcov.verification.auditing.examiner import Examiner
from regcov.verification.auditing.memory import memory
from regcov.verification.auditing.result import FAR, Finding
from regcov.verification.auditing.symmetries import distance
from regcov.verification.auditing.trial import Trial, of_class
from regcov.verification.models.algebra import Array
from regcov.verification.strategies.classes import ORDINARY

PASSES, FAILURES = 30, 10  # how many of the smallest of each are asked again
GROSS = 1e4  # times its limit: such an error by chance fails the audit even in a hard class


def asked_twice(examiner: Examiner, trials: Sequence[Trial]) -> tuple[list[Trial], list[Trial]]:
    """The trials, each with the worse of its answers. Also those that fail and do not repeat."""
    answered = [] if examiner.code.is_recorded else [one for one in trials if one.is_open]
    answered = sorted((one for one in answered if not one.reply.is_lost), key=Trial.entries)
    usual = [one for one in of_class(answered, ORDINARY) if one.case.dimension > 2][:PASSES]
    failed = [one for one in answered if one.verdict.failed][:FAILURES]
    seconds = {one: examiner.asked(one.asked) for one in reversed([*usual, *failed])}
    # The second answer is held to the first one's case, so a parameter may not change by chance.
    changed = {
        one: replace(two, vector=one.vector)
        for one, two in seconds.items()
        if two.is_open and one.reply.bits != two.reply.bits
    }
    worse, fickle = {}, []
    for one, two in zip(changed, examiner.judged(list(changed.values())), strict=True):
        trial = worse[one] = max(one, two, key=lambda t: (t.verdict.failed, t.verdict.excess))
        if trial.verdict.failed and _differ(one, two):
            is_by_chance = one.verdict.passed or two.verdict.passed
            counts = one.counts or (is_by_chance and trial.verdict.excess > GROSS)
            worse[one] = replace(trial, counts=counts)
            fickle.append(worse[one])
    return [worse.get(one, one) for one in trials], fickle


def _differ(one: Trial, two: Trial) -> bool:
    """Whether two answers to one case differ by about as much as the worse one is wrong."""
    if not (one.reading and two.reading):
        return bool(one.reading or two.reading)
    first, second = one.reading.answer, two.reading.answer
    if first.ndim == 2:
        change = distance(first, second, one.case.facts.scale_is_free)
    else:
        change = float(np.linalg.norm(first - second) / (np.linalg.norm(first) or 1))
    return FAR * change > min(1, max(one.error, two.error))


def unrepeatable(
    examiner: Examiner, wrong: Sequence[Trial], fickle: Sequence[Trial]
) -> Finding | None:
    """Whether the calls before, or chance, change an answer by as much as it is wrong."""
    usable = [one for one in wrong if one.case.facts.is_estimator and one.reading]
    usable = [one for one in usable if one.case.dimension > 1 and one.counts]
    if usable and not examiner.code.is_recorded:
        trial = min(usable, key=lambda one: (one.vector.kind != ORDINARY, one.entries()))
        name, case, calling = f"{trial.asked.id}/again", trial.asked.case, examiner.calling

        def estimator(samples: Array) -> Array | None:
            return calling.matrix(calling.reply(name, case.replace(samples=samples)))

        recalled = memory(estimator, case.args["samples"])
        if recalled.keeps_state and FAR * recalled.by_history > min(trial.error, 1):
            return Finding("depends_on_earlier_calls", [trial], 1, wrong)
    return Finding("not_repeatable", fickle, len(fickle), wrong) if fickle else None
