"""Run an audit: put the cases to the code, confirm its failures, and diagnose them."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from regcov.catalogue import look_up
from regcov.verification.auditing import probing
from regcov.verification.auditing.centres import MOST_PAIRED
from regcov.verification.auditing.diagnosis import diagnose, in_the_probes
from regcov.verification.auditing.examiner import Examiner
from regcov.verification.auditing.profile import MANY_ROWS, Profile, profile
from regcov.verification.auditing.repeats import asked_twice, unrepeatable
from regcov.verification.auditing.result import Audit, Command, Finding
from regcov.verification.auditing.symptoms import is_plain
from regcov.verification.auditing.trial import Trial, confirmed, of_class
from regcov.verification.strategies.classes import ORDINARY
from regcov.verification.vectors.generated import simpler
from regcov.verification.vectors.vector import Vector

PROVING_SECONDS = 3  # for the failures of the standard cases, of which one decides the verdict
SHRINK_TRIES = 100  # a count and not a time, so that one seed gives one case on any machine


def run(examiner: Examiner, command: Command, always_confirm: Collection[str] = ()) -> Audit:
    """Failures of the ids in `always_confirm` are confirmed however long that takes."""
    plan, function = examiner.plan, examiner.function
    vectors = examiner.vectors(function) if function else []
    audit = run_on(examiner, vectors, command, always_confirm)
    if plan.case is None or not function:
        audit = replace(audit, profile=_profile(examiner))
    if not function and audit.profile:  # a cache spoils the probes, so such code is not recognised
        codes = {one.code for one in audit.profile.defects} & {"depends_on_earlier_calls"}
        audit = replace(audit, findings=[Finding(code, (), 0) for code in codes])
    if fresh := [one for one in audit.failed if "/fresh/" in one.asked.id and plan.fresh]:
        audit = replace(audit, shrunk=_shrunk(examiner, min(fresh, key=Trial.entries)))
    return audit


def run_on(
    examiner: Examiner,
    vectors: Sequence[Vector],
    command: Command,
    always_confirm: Collection[str] = (),
) -> Audit:
    """The audit of these cases alone."""
    plan = examiner.plan
    trials, fickle = asked_twice(examiner, examiner.tried(vectors))
    seconds = math.inf if plan.sizes.settings or examiner.code.is_recorded else PROVING_SECONDS
    trials = confirmed(trials, plan.rule, examiner.workers, seconds, always_confirm)
    findings = _findings(examiner, [one for one in trials if one.is_open], fickle)
    return Audit(plan, command, examiner.function, trials, examiner.recognition, None, findings)


def _findings(examiner: Examiner, trials: list[Trial], fickle: list[Trial]) -> list[Finding]:
    wrong = [trial for trial in trials if trial.is_wrong and not trial.reply.is_lost]
    if not any(trial.verdict.failed for trial in trials):
        return []
    if found := unrepeatable(examiner, wrong, fickle):
        return [found]
    if examiner.recognition and (shown := list(in_the_probes(examiner.recognition, wrong))):
        return shown
    controls: list[Trial] = []
    if not (examiner.code.is_recorded or any(map(is_plain, of_class(trials, ORDINARY)[:50]))):
        tried = examiner.tried(examiner.controls(str(examiner.function)))
        controls = [one for one in tried if one.is_open]
    replies = [one.reply for one in of_class([*trials, *controls], ORDINARY, "log")[:20]]
    roundoff = probing.roundoff_of(examiner.calling, replies)
    with np.errstate(all="ignore"), threadpool_limits(1):  # a wrong answer may be of any size
        return diagnose(trials, controls, roundoff, examiner.plan.dtype != "float64")


def _profile(examiner: Examiner) -> Profile | None:
    """Of code that takes samples alone."""
    found, calling, function = examiner.recognition, examiner.calling, examiner.plan.function
    is_of_samples = not function or look_up(function).positional == ("samples",)
    if examiner.code.is_recorded or not (is_of_samples or calling.takes_samples_alone):
        return None
    fields = [*found.estimators, *found.answered] if found else []
    field = next(iter(fields), examiner.plan.wanted.field or "real")
    is_paired = found and found.estimators and found.first.centre == "pairs"
    own = calling if calling.takes_samples_alone else probing.first_calling(calling, field)
    return profile(own, field, MOST_PAIRED if is_paired else MANY_ROWS) if own else None


def _shrunk(examiner: Examiner, failure: Trial) -> Trial:
    """The simplest case found that still fails, and in the same way: with an answer or without."""
    tries, start = SHRINK_TRIES, 0
    while True:
        options = list(enumerate(simpler(failure.asked)))
        for step, vector in options[start:] + options[:start]:
            if (tries := tries - 1) < 0:
                return failure
            (trial,) = confirmed(examiner.tried([vector]), examiner.plan.rule, examiner.workers)
            if trial.verdict.failed and bool(trial.problem) == bool(failure.problem):
                failure, start = trial, step
                break
        else:
            return failure
