"""Name the faults that the wrong answers give evidence of, and no others.

One answer is weak evidence: at alpha = 1, code that ignores its samples has alpha reversed. So
failures that are alike vote. Only the cells of a log are each explained on their own.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from regcov.verification.auditing import symptoms
from regcov.verification.auditing.explanation import Explanation, Reading
from regcov.verification.auditing.probing import Recognition
from regcov.verification.auditing.result import FAR, Finding
from regcov.verification.auditing.search import Explained, applies, fault_in, known_fault_in
from regcov.verification.auditing.steps import FIXED, GAIN, has_constants, uses_samples
from regcov.verification.auditing.trial import Trial, of_class
from regcov.verification.strategies.classes import ORDINARY, SCALES
from regcov.verification.vectors.vector import Vector

VOTERS = 5  # wrong answers that speak for the others of their kind
MOST_VOTES = 7  # kinds of failure that are looked into
MOST_SEARCHES = 20  # cells of a log that get a whole search; the rest try the faults found so far
NOISY = 1e-3  # above this whitened sensitivity, rounding hides most faults
SMALL = 400  # entries of the input; the search is quickest and surest on few


def diagnose(
    trials: Sequence[Trial], controls: Sequence[Trial], roundoff: float, is_narrow: bool
) -> list[Finding]:
    """`controls` are more cases to compare with. `roundoff` is that of the answers' own format.

    `is_narrow` says whether the audit was told of that format.
    """
    trials = [one for one in trials if not one.reply.is_lost and one.verdict.kind != "invalid"]
    wrong = [trial for trial in trials if trial.is_wrong and trial.reading]
    found = [*symptoms.mutation(trials), *symptoms.real_answers(wrong)]
    if not wrong:
        return found
    if not is_narrow and (single := list(symptoms.single_precision([*trials, *controls]))):
        return [*found, *single]  # which also explains the failures at any scale or cluster
    left = _without(wrong, found)
    is_log = bool(left) and left[0].vector.kind == "log"
    usual = of_class([*trials, *controls], ORDINARY)
    # Code that is right in most ordinary cases is no other estimator, whatever some answers are.
    may_be_another = 2 * sum(one.is_wrong for one in usual) > len(usual)
    found += _cell_by_cell(left, roundoff) if is_log else _by_votes(left, roundoff, may_be_another)
    if any(one.code == "other_estimator" for one in found) and not is_log:
        return merged(found)
    left = _without(wrong, found)
    return merged([*found, *symptoms.in_some_cases([*trials, *controls], left, roundoff)])


def in_the_probes(recognition: Recognition, wrong: Sequence[Trial]) -> Iterator[Finding]:
    """Constants that are wrong in every field spoil every answer, and the probes show them best."""
    if all(one.explanation.at("scale") is GAIN for one in recognition.estimators.values()):
        found = recognition.first.found
        examples = [Explained(found.explanation, [fit]) for fit in found.fits]
        yield Finding(GAIN.code, (), 0, wrong, examples)
        limit = min((one.verdict.limit for one in wrong), default=0)
        if stopped := [one for one in examples if (end := one.fits[0].stop) and end.change > limit]:
            yield Finding("stopped_early", (), 0, wrong, stopped)


def merged(findings: Sequence[Finding]) -> list[Finding]:
    """One finding for each code. Its evidence is that of the first."""
    by_code = defaultdict(list)
    for one in findings:
        by_code[one.code or one.step].append(one)
    return [
        replace(same[0], covers=[trial for one in same for trial in one.covers])
        for same in by_code.values()
    ]


def _without(trials: Sequence[Trial], findings: Sequence[Finding]) -> list[Trial]:
    covered = {one for finding in findings for one in finding.covers}
    return [trial for trial in trials if trial not in covered]


def _by_votes(wrong: Sequence[Trial], roundoff: float, may_be_another: bool) -> list[Finding]:
    """A fault is named if it explains most of the voters.

    Named or not, their fault accounts for the failures in their field that are not far worse.
    """
    found: list[Finding] = []
    # At another scale any constant or tolerance is at fault, and the symptom says so.
    left = [one for one in wrong if one.case.dimension > 1 and one.vector.kind not in SCALES]
    left.sort(key=lambda one: (one.vector.kind != ORDINARY, *_usefulness(one)))
    for _ in range(MOST_VOTES):
        if not left:
            break
        group = [one for one in left if _kind(one) == _kind(left[0])]
        voters = [one for one in group if _is_noisy(one) == _is_noisy(group[0])][:VOTERS]
        explained = _explained(voters, roundoff, _known(found), may_be_another)
        reach = FAR * max(one.error for one in explained or voters)
        near = [one for one in wrong if one.case.field == group[0].case.field]
        near = [one for one in near if min(one.error, 1) <= reach]
        new = list(_findings(explained, len(voters), near, len(voters) / 2))
        is_general = new or group[0].vector.kind == ORDINARY
        settled = {*near, *voters} if is_general else {*group}
        found, left = [*found, *new], [one for one in left if one not in settled]
    return found


def _kind(trial: Trial) -> tuple[str, str, bool]:
    return trial.vector.kind, trial.case.field, trial.case.args.get("p", 1) < 1


def _is_noisy(trial: Trial) -> bool:
    return (trial.verdict.whitened_sensitivity or 0) > NOISY


def _usefulness(trial: Trial) -> tuple[bool, bool, int, float]:
    """Small, clean cases come first, but d = 2 has too few entries to fit constants to."""
    is_awkward = not 3 <= trial.case.dimension <= 5
    return _is_noisy(trial), is_awkward, trial.entries() // SMALL, -trial.verdict.excess


def _known(findings: Sequence[Finding]) -> list[Explanation]:
    return list(dict.fromkeys(one.explanation for found in findings for one in found.examples))


def _explained(
    voters: Sequence[Trial], roundoff: float, known: list[Explanation], may_be_another: bool
) -> dict[Trial, Explained]:
    explained, misses = {}, 0
    for trial in voters:
        assert trial.reading
        call = trial.reading, roundoff, trial.verdict.limit
        if found := known_fault_in(*call, known) or fault_in(*call, FIXED, may_be_another):
            explained[trial] = found
            known = list(dict.fromkeys([*known, found.explanation]))
        elif 2 * (misses := misses + 1) >= min(len(voters), 4 + len(explained)):
            break  # no majority is likely
    return explained


def _cell_by_cell(wrong: Sequence[Trial], roundoff: float) -> list[Finding]:
    explained: dict[Trial, Explained] = {}
    known: list[Explanation] = []
    searches = 0
    for trial in wrong:
        assert trial.reading
        # A replay takes long, so only the first cells get one.
        quick = [one for one in known if not one.stops or len(explained) < MOST_SEARCHES]
        found = known_fault_in(trial.reading, roundoff, trial.verdict.limit, quick)
        if not found and trial.case.dimension > 2 and (searches := searches + 1) <= MOST_SEARCHES:
            found = fault_in(trial.reading, roundoff, trial.verdict.limit)
        if found:
            explained[trial] = found
            known = list(dict.fromkeys([*known, found.explanation]))
    return list(_findings(explained, len(wrong), None, 0))


def _findings(
    explained: dict[Trial, Explained], tested: int, covers: Sequence[Trial] | None, quorum: float
) -> Iterator[Finding]:
    """For each fault that more than `quorum` answers show. By default it covers only those."""
    shown: dict[tuple[str | None, str | None], list[Trial]] = defaultdict(list)
    for trial, one in explained.items():
        for fault in one.codes:
            shown[fault, None].append(trial)
        for note in (step.name for step in one.explanation.steps if not step.code):
            shown[None, note].append(trial)
    for (code, step), trials in shown.items():
        if len(trials) > quorum:
            examples = [explained[trial] for trial in trials]
            yield Finding(
                code, trials, tested, trials if covers is None else covers, examples, step
            )


def flags(vector: Vector) -> tuple[str, ...]:
    """The faults that this case is able to expose."""
    case, kind = vector.case, vector.kind
    if case.dimension == 1:
        return ("input_mutated",)
    call = Reading(case, np.eye(case.dimension))
    codes = [step.code for step in FIXED if step.code and applies(step, call)]
    exposes = {
        "other_estimator": uses_samples(case),
        "wrong_constants": has_constants(case),
        "stopped_early": uses_samples(case) and case.needs_iteration,
        "single_precision": vector.sensitivity < 1e-11,
        "unit_dependent": kind in SCALES,
        "weak_channels_lost": kind == "mixed-units"
        and (symptoms.may_invert(case) or uses_samples(case)),
        "closed_form_unstable": kind == "clustered" and case.facts.uses_anscm,
        "input_mutated": True,
    }
    return tuple(dict.fromkeys([*codes, *(code for code in exposes if exposes[code])]))
