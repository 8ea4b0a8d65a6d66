"""Find how to call the candidate, choose its cases, and make a trial of each."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from tqdm import tqdm

from regcov import InputError
from regcov.arguments import FIELDS
from regcov.catalogue import MATRIX_ARGUMENTS, look_up
from regcov.verification.auditing import probing
from regcov.verification.auditing.calling import Calling, scaled
from regcov.verification.auditing.centres import MOST_PAIRED
from regcov.verification.auditing.families import has_rule
from regcov.verification.auditing.plan import Plan
from regcov.verification.auditing.probing import Recognition
from regcov.verification.auditing.recognition import Recognised
from regcov.verification.auditing.trial import Trial, judged
from regcov.verification.candidates.calls import Code, Recorded, Reply
from regcov.verification.candidates.log import Log
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.formats import is_in_range, widened
from regcov.verification.oracle.verdict import inconclusive
from regcov.verification.parallel import Workers
from regcov.verification.strategies.classes import ORDINARY
from regcov.verification.vectors.vector import Vector, stored

CONTROLS = 12  # small ordinary cases in each field


class Examiner:
    def __init__(self, plan: Plan, code: Code, workers: Workers) -> None:
        self.plan, self.code, self.workers = plan, code, workers
        self.as_named = Calling(code, plan.dtype, plan.returns, plan.scale)
        self.is_log = isinstance(code, Log)

    @cached_property
    def recognition(self) -> Recognition | None:
        """None for code that takes the function's own arguments, and is held to its definition."""
        function, field = self.plan.function, self.plan.wanted.field
        if function is None:
            return probing.recognise(self.as_named, [field] if field else FIELDS, None)
        facts = look_up(function)
        if not facts.is_estimator or (len(facts.positional) == 1 and not has_rule(function)):
            return None
        own = self._named_vectors if self.code.is_recorded else self.controls(function)
        fields = [field] if field in facts.fields else facts.fields
        found = Recognition(None)
        if has_rule(function):  # nearly all code for a shrinkage rule centres
            usable = [one for one in own if one.case.dimension > 2][: len(probing.SHAPES)]
            found = probing.recognise_among(self.as_named, usable, function)
            is_settled = bool(found.estimators) and not found.first.is_nearest
        else:
            is_settled = self.code.is_recorded or self._takes_own_arguments(own)
        if not (is_settled or self.code.is_recorded):
            probed = probing.recognise(self.as_named, fields, function)
            found = probed if probed.estimators else found
        return found if found.estimators else None

    def _takes_own_arguments(self, vectors: Sequence[Vector]) -> bool:
        """Whether it answers the first case of either field. A crash or a hang is no refusal."""
        for vector in {one.case.field: one for one in reversed(vectors)}.values():
            reply = self.as_named.reply(vector.id, vector.case)
            if reply.is_lost or reply.shape == vector.case.shape:
                return True
        return False

    @property
    def function(self) -> str | None:
        if self.plan.function or not (self.recognition and self.recognition.estimators):
            return self.plan.function
        return self.recognition.first.family.function

    @property
    def calling(self) -> Calling:
        return (self.recognition and self.recognition.calling) or self.as_named

    def vectors(self, function: str) -> list[Vector]:
        if self.plan.function and self.code.is_recorded:
            return self._named_vectors
        if self.recognition and self.calling.takes_samples_alone:
            return self.plan.sample_sets(function, list(self.recognition.estimators))
        return self._named_vectors

    @cached_property
    def _named_vectors(self) -> list[Vector]:
        if not isinstance(self.code, Log):
            return self.plan.vectors(str(self.plan.function), self.code.is_recorded)
        if cells := [one for one in self.code.vectors if self.plan.case in (None, one.id)]:
            return cells
        raise InputError(f"the log has no case {self.plan.case!r}")

    def controls(self, function: str) -> list[Vector]:
        """A few small ordinary cases, whatever the audit's own are, but in its field and alpha."""
        own = [one for one in stored(function) if one.kind == ORDINARY]
        own = [one for one in own if one.case.args.get("p", 1) == 1 and 2 < one.case.dimension < 6]
        fields, field = look_up(function).fields, self.plan.wanted.field
        if (alpha := self.plan.wanted.alpha) is not None and look_up(function).takes("alpha"):
            moved = (Vector(one.id, one.kind, one.case.replace(alpha=alpha), True) for one in own)
            own = [one for one in own if one.case.args["alpha"] == alpha] or list(moved)
        return [
            vector
            for name in ([field] if field in fields else fields)
            for vector in [one for one in own if one.case.field == name][:CONTROLS]
        ]

    def tried(self, vectors: Sequence[Vector]) -> list[Trial]:
        """Their trials, of which the failures may still have to be confirmed."""
        shown = tqdm(vectors, "auditing", leave=False, delay=1, disable=None)
        return self.judged(list(map(self.asked, shown)))

    def judged(self, trials: Sequence[Trial]) -> list[Trial]:
        return judged(trials, self.plan.rule, self.workers, self.is_log)

    def asked(self, vector: Vector) -> Trial:
        """The trial of one case, but for its verdict."""
        given, dtype, found = vector.case, self.plan.dtype, self.recognition
        if self.calling.takes_samples_alone:
            given = Case("tyler", {"samples": given.args["samples"]})
        trial = Trial(vector, vector, Reply(), counts=self._counts(vector.kind))
        if reason := self._why_skipped(vector, given):
            return replace(trial, skipped=reason)
        if dtype != "float64":
            given = widened(given, dtype)
            trial = replace(trial, vector=replace(vector, case=given, expected=None))
            if not self.is_log and _has_lost_a_matrix(given):
                return replace(trial, verdict=inconclusive("unheld"))
        reply = self.calling.reply(vector.id, given)
        rows = len(given.args["samples"]) if given.facts.is_estimator else None
        trial = replace(trial, reply=reply, answer=self.calling.answer(reply, rows))
        if reply.lacks:
            return replace(trial, skipped="keyword")
        return self._as_recognised(trial, given, found.estimators[given.field]) if found else trial

    def _counts(self, kind: str) -> bool:
        """With no function named, only ordinary cases count, unless the user chose the cases."""
        plan = self.plan
        return kind == ORDINARY or bool(plan.function or plan.case or plan.sizes.settings)

    def _why_skipped(self, vector: Vector, given: Case) -> str:
        found, dtype = self.recognition, self.plan.dtype
        if vector.edition > self._edition:
            return "newer"
        if dtype != "float64" and not (self.is_log or is_in_range(given.args, dtype)):
            return "range"
        if not found:
            return "no solution" if vector.scene and not vector.scene.has_solution(1) else ""
        if given.field not in found.estimators:
            return "field"
        is_long = len(given.args["samples"]) > MOST_PAIRED
        return "pairs" if found.first.centre == "pairs" and is_long else ""

    def _as_recognised(self, trial: Trial, given: Case, estimator: Recognised) -> Trial:
        """The trial of the call that the code is taken to make, with its conventions."""
        samples, vector, answer = given.args["samples"], trial.vector, trial.answer
        if (reading := estimator.reading_of(samples, self.calling.matrix(trial.reply))) is None:
            return replace(trial, skipped="unsure")
        if not _is_same(reading.case, vector.case):
            # Centring can make a row zero, and that is a hard class.
            has_new_zero = samples.any(axis=1).all() and not reading.samples.any(axis=1).all()
            kind = (
                "zero-row" if has_new_zero and reading.case.facts.drops_zero_rows else vector.kind
            )
            vector = Vector(vector.id, kind, reading.case, kind == ORDINARY or bool(vector.scene))
        if answer and len(reading.samples) != len(samples):
            answer = replace(answer, kept=None)
        return replace(
            trial,
            vector=vector,
            answer=answer and scaled(answer, 1 / reading.factor),
            normalisation=estimator.rescaling,
            counts=self._counts(vector.kind),
        )

    @cached_property
    def _edition(self) -> float:
        """A results file does not say which vectors it was made for, but its ids do."""
        if self.is_log or not isinstance(self.code, Recorded):
            return math.inf
        if not any(one.id in self.code.replies for one in self._named_vectors):
            raise InputError(f"--results answers none of the {len(self._named_vectors)} cases")
        return max(one.edition for one in stored() if one.id in self.code.replies)


def _is_same(case: Case, other: Case) -> bool:
    is_alike = case.function == other.function and case.args.keys() == other.args.keys()
    return is_alike and all(np.array_equal(case.args[key], other.args[key]) for key in case.args)


def _has_lost_a_matrix(case: Case) -> bool:
    """Whether a matrix that must be positive definite is not, now that it is rounded."""
    try:
        for name in (case.arrays.keys() & MATRIX_ARGUMENTS) - {"matrix"}:
            np.linalg.cholesky(case.args[name])
    except np.linalg.LinAlgError:
        return True
    return False
