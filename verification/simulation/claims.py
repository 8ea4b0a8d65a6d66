"""Judge the paper's two claims from the results, at equal false alarm rates.

A claim is undecided if a difference is within two standard errors of its bound. An estimator that
ends far from its limit refutes the first claim only if its loss, extrapolated to alpha = 0, stays
above the bound.
"""

import itertools
from dataclasses import dataclass, replace

from regcov.verification.models.algebra import Array
from regcov.verification.simulation.scene import Method
from regcov.verification.simulation.scoring import standard_error
from regcov.verification.simulation.study import Study

SMALL_DB = 0.5  # a loss that counts as nearly none
SLOW_ALPHA = 0.25
LEAST_GROWTH = 1.5  # the first alpha must gain only if it remembers this many times more samples


@dataclass(frozen=True)
class Claim:
    id: str
    statement: str
    criterion: str
    holds: bool | None  # None where the results cannot tell
    evidence: str


@dataclass(frozen=True)
class Condition:
    """That a difference in dB, given with its resamples, is below a bound."""

    subject: str
    difference: Array
    bound: float
    untestable: str = ""  # why this run could not refute the claim by missing the bound

    def verdict(self) -> bool | None:
        room = self.bound - self.difference[0]
        if not abs(room) > 2 * standard_error(self.difference) or (room < 0 and self.untestable):
            return None
        return bool(room > 0)

    def __str__(self) -> str:
        error = standard_error(self.difference)
        return f"{self.subject} {self.difference[0]:.2f} ± {error:.2f} dB"


def judge_claims(study: Study) -> list[Claim]:
    return [_approaches_limit(study), _partial_loss_vanishes(study)]


def _approaches_limit(study: Study) -> Claim:
    conditions = []
    for name, methods in study.lines().items():
        limit = study.limits[methods[0].detector].retuned_sinr_db
        loss = {method: study.rows[method].retuned_sinr_db - limit for method in methods}
        # The first stream need not gain, unless it remembers far more than the unregularised one.
        steps = [
            (fast, slow)
            for fast, slow in itertools.pairwise(methods)
            if fast.alpha < 1 or slow.memory >= LEAST_GROWTH * fast.memory
        ]
        for fast, slow in steps:
            subject = f"the step of {name} to {slow.setting} changes its SINR by"
            conditions.append(Condition(subject, loss[slow] - loss[fast], 0))
        subject = f"{name} at {methods[-1].setting} is above its limit by"
        stalls = steps and Condition("", _loss_at_alpha_0(loss, *steps[-1]), SMALL_DB).verdict()
        untestable = "" if stalls is False else "no alpha was low enough"
        conditions.append(Condition(subject, loss[methods[-1]], SMALL_DB, untestable))
    return Claim(
        "approaches_limit",
        "Regularising approaches the known-covariance limit",
        "each estimator gains at every step to a lower alpha, and ends within "
        f"{SMALL_DB} dB of its limit",
        *_verdict_on_all(conditions),
    )


def _loss_at_alpha_0(loss: dict[Method, Array], fast: Method, slow: Method) -> Array:
    """The loss extrapolated to an endless memory, along a straight line in 1 / memory."""
    return (loss[slow] * slow.memory - loss[fast] * fast.memory) / (slow.memory - fast.memory)


def _partial_loss_vanishes(study: Study) -> Claim:
    conditions = [
        Condition(
            f"{method.name} at {method.setting} loses",
            row.retuned_sinr_db - study.rows[replace(method, p=1.0)].retuned_sinr_db,
            SMALL_DB,
        )
        for method, row in study.rows.items()
        if method.trims and method.alpha <= SLOW_ALPHA
    ]
    return Claim(
        "partial_loss_vanishes",
        "The partial estimators' loss nearly vanishes at alpha ≤ 1/4",
        f"at each such alpha, each is within {SMALL_DB} dB of the estimator that keeps all samples",
        *_verdict_on_all(conditions),
    )


def _verdict_on_all(conditions: list[Condition]) -> tuple[bool | None, str]:
    """All conditions must be met, each by more than two standard errors."""
    if not conditions:
        return None, "no estimator left a sample out at such an alpha"
    for verdict in (False, None):
        if found := [condition for condition in conditions if condition.verdict() is verdict]:
            worst = max(found, key=lambda c: c.difference[0] - c.bound)
            is_untestable = worst.untestable and worst.difference[0] > worst.bound
            cause = worst.untestable if is_untestable else "it needs more trials"
            return verdict, f"{cause}, as {worst}" if verdict is None else f"at worst, {worst}"
    return True, f"at worst, {max(conditions, key=lambda c: c.difference[0])}"
