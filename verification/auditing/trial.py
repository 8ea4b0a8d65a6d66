"""One case put to the candidate, and the judge's verdict on its answer.

A case without a stored answer is first judged against `fast`. A failure then counts only once a
proof or the reference has confirmed it.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import accumulate

import numpy as np

from regcov import InputError
from regcov.verification.auditing.calling import as_matrix, scaled
from regcov.verification.auditing.explanation import Reading
from regcov.verification.auditing.search import noise
from regcov.verification.auditing.steps import NORMALISATIONS
from regcov.verification.candidates.calls import Reply
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import U
from regcov.verification.oracle.judge import Answer, judge
from regcov.verification.oracle.truth import Truth, screen, screen_all, solve
from regcov.verification.oracle.verdict import Rule, Verdict, failure, inconclusive
from regcov.verification.parallel import Workers, run_tasks
from regcov.verification.vectors.vector import Vector

BATCH = 20_000  # entries of the input that go to a worker together
# An answer with a whitened error e below 0.1 has a residual ‖S − I‖₂ of at most this many e. For
# each sample's term in S is monotone in R, and changes by at most the factor by which R does.
RESIDUAL_PER_ERROR = 5


@dataclass(frozen=True, eq=False)
class Trial:
    """How one case went. The error is infinite if there is no answer to measure.

    Attributes:
        asked: The case as it was put to the code.
        vector: The one that it is judged against, which has the code's conventions in it.
        normalisation: The one that is still to be taken out of `answer`, if any.
        skipped: Why it is not judged at all, as a key of the report's reasons.
        counts: Whether a failure fails the audit. Else it only shows where the code breaks.
        is_screened: Its truth is that of `fast`, and a failure has not been confirmed yet.
    """

    asked: Vector
    vector: Vector
    reply: Reply
    answer: Answer | None = None
    verdict: Verdict = inconclusive("declined")  # noqa: RUF009
    normalisation: str | None = None
    skipped: str = ""
    counts: bool = True
    is_screened: bool = False

    @property
    def case(self) -> Case:
        return self.vector.case

    @property
    def error(self) -> float:
        return self.verdict.error

    @property
    def is_open(self) -> bool:
        """Whether the judge is to see it."""
        return not self.skipped and self.verdict.kind != "unheld"

    @property
    def is_wrong(self) -> bool:
        """Whether its answer is missing or inaccurate, even if that was not confirmed."""
        is_suspect = self.verdict.failed or self.verdict.kind == "unconfirmed"
        return is_suspect and (self.verdict.excess > 1 or not self.reply.mutated)

    @property
    def problem(self) -> str:
        """Why there is no answer to measure."""
        return self.verdict.reason if self.error == math.inf else ""

    def entries(self) -> int:
        """The size of its input."""
        return sum(array.size for array in self.asked.case.arrays.values())

    @cached_property
    def reading(self) -> Reading | None:
        """The call for the search to explain, if it has an answer."""
        matrix = as_matrix(self.answer)
        fits = matrix is not None and matrix.shape == self.case.shape
        return Reading(self.case, np.asarray(matrix)) if fits else None


def of_class(trials: Sequence[Trial], *kinds: str) -> list[Trial]:
    return [trial for trial in trials if trial.vector.kind in kinds]


def judged(
    trials: Sequence[Trial], rule: Rule, workers: Workers, is_log: bool = False
) -> list[Trial]:
    """The trials with their verdicts. A case without a solution is skipped, unless it is logged."""
    ends = accumulate(one.entries() + 50 for one in trials)
    batches: dict[int, list[Trial]] = {}
    for trial, end in zip(trials, ends, strict=True):
        batches.setdefault(end // BATCH, []).append(trial)
    task = partial(_judged_batch, rule=rule, is_log=is_log)
    done = run_tasks(task, list(batches.values()), workers, "judging")
    return [trial for batch in done for trial in batch]


def _judged_batch(trials: list[Trial], rule: Rule, is_log: bool) -> list[Trial]:
    # The closed form cancels in `fast` too, so there only the reference will do.
    unsolved = [one.case for one in trials if one.is_open and not one.vector.expected]
    screened = [case for case in unsolved if not case.facts.cancels]
    truths = dict(zip(screened, screen_all(screened), strict=True))
    done = []
    for trial in trials:
        if trial.is_open:
            truth = trial.vector.truth if trial.vector.expected else truths.get(trial.case)
            trial = _with_verdict(trial, rule, truth or solve(trial.case), is_log)
        done.append(trial)
    return done


def _with_verdict(trial: Trial, rule: Rule, truth: Truth, is_log: bool = False) -> Trial:
    if is_log and isinstance(truth.refusal, InputError):
        verdict = inconclusive("invalid")
        return replace(trial, verdict=replace(verdict, reason=f"{verdict.reason}: {truth.refusal}"))
    if truth.refusal and not is_log:
        return replace(trial, skipped="no solution")
    answer, truth = trial.answer, replace(truth, is_clear=trial.vector.is_clear)
    if answer and trial.normalisation and truth.parts:
        answer = scaled(answer, _restoring_factor(trial, truth))
    verdict = judge_reply(trial.case, trial.reply, answer, rule, truth)
    is_screened = not truth.is_exact and verdict.failed and verdict.error < math.inf
    trial = replace(trial, answer=answer, verdict=verdict, normalisation=None)
    return replace(trial, is_screened=is_screened and not _is_plainly_wrong(trial))


def judge_reply(
    case: Case, reply: Reply, answer: Answer | None, rule: Rule, truth: Truth
) -> Verdict:
    verdict = judge(case, answer or reply.as_error(), rule, truth)
    if verdict.failed and answer is None:
        return failure(reply.problem, limit=verdict.limit)
    if reply.mutated:
        reasons = [verdict.reason] if verdict.failed else []
        reason = ", and ".join([*reasons, f"it changed {reply.mutated} in place"])
        return replace(verdict, status="fail", reason=reason)
    return verdict


def _restoring_factor(trial: Trial, truth: Truth) -> float:
    """The factor that takes a normalised answer back to the estimator's own scale."""
    right, matrix = np.array(truth.parts["value"], complex), as_matrix(trial.answer)
    with np.errstate(all="ignore"):
        if measure := NORMALISATIONS.get(str(trial.normalisation)):
            return float(measure(right, trial.case.args["samples"]))
        factor = 1 if matrix is None else float(right.trace().real / matrix.trace().real)
    return factor if 0 < factor < math.inf else 1


def _is_plainly_wrong(trial: Trial) -> bool:
    """Whether the residual alone shows that it fails. That needs neither `fast` nor a solver."""
    if trial.reply.mutated:
        return True
    limit, reading = trial.verdict.whitened_limit, trial.reading
    if limit is None or limit > 0.1 or reading is None:
        return False
    try:
        with np.errstate(all="ignore"):
            residual = reading.right_side(reading.matrix)[1] - np.eye(trial.case.dimension)
            size = np.linalg.norm(residual, 2)
    except np.linalg.LinAlgError:  # it is not positive definite, so its whitened error is 1 or more
        return trial.answer is not None and trial.answer.matrix is not None
    return bool(size > RESIDUAL_PER_ERROR * limit + 100 * noise(reading.answer, U))


def confirmed(
    trials: Sequence[Trial],
    rule: Rule,
    workers: Workers,
    seconds: float = math.inf,
    always: Collection[str] = (),
) -> list[Trial]:
    """The trials with each screened failure confirmed or overturned.

    Proofs of large cases are slow. So once the audit has failed, they end after about `seconds`,
    but for the ids in `always`, and the other failures are inconclusive.
    """
    waiting = [one for one in trials if one.is_screened]
    waiting.sort(key=lambda one: (one.vector.id not in always, not one.counts, _seconds(one.case)))
    costs = accumulate(0 if one.vector.id in always else _seconds(one.case) for one in waiting)
    count = sum(cost <= seconds for cost in costs)
    task = partial(_confirmed, rule=rule)
    done = dict(zip(waiting, run_tasks(task, waiting[:count], workers, "proving"), strict=False))
    has_failed = any(
        one.counts and one.verdict.failed and not one.is_screened
        for one in (*trials, *done.values())
    )
    for trial in waiting[count:]:
        if trial.counts and not has_failed:
            done[trial] = task(trial)
            has_failed = done[trial].verdict.failed
        else:
            unsure = inconclusive("unconfirmed")
            verdict = replace(trial.verdict, status=unsure.status, kind=unsure.kind)
            done[trial] = replace(trial, verdict=replace(verdict, reason=unsure.reason))
    return [done.get(trial, trial) for trial in trials]


def _seconds(case: Case) -> float:
    """About how long a proof takes. It is a formula, so that any machine gives the same report."""
    rows, d = len(case.args.get("samples", ())), case.dimension
    return 0.015 + (1 if case.field == "real" else 2) * (rows * d * (d + 8) + 5 * d**3) / 1e6


def _confirmed(trial: Trial, rule: Rule) -> Trial:
    """Prove that the answer of `fast` is near enough to the truth, or else ask the reference."""
    from regcov.verification.proof.certificate import certify  # FLINT is slow to import

    case, verdict, truth = trial.case, trial.verdict, screen(trial.case)
    ours = Answer(truth.parts["value"], truth.parts.get("whitener"), truth.kept)
    proof = certify(case.function, ours, **case.args)
    margins = [(verdict.error - verdict.limit, proof.bound)]
    if verdict.whitened_error is not None and verdict.whitened_limit is not None:
        margins.append((verdict.whitened_error - verdict.whitened_limit, proof.whitened_bound))
    if proof.proved and any(margin > 3 * bound * (1 + margin) for margin, bound in margins):
        return replace(trial, is_screened=False)
    return _with_verdict(trial, rule, solve(case))
