"""Audit code that gets the samples alone, as the estimator that it is recognised as."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from regcov import InputError
from regcov.arguments import FIELDS
from regcov.verification.auditing.result import Audit, Command
from regcov.verification.auditing.run import Plan
from regcov.verification.auditing.trial import Trial, judge_reply, of_class
from regcov.verification.auditing.unnamed_faults import diagnose_unnamed
from regcov.verification.candidates.calls import Reply
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.arrays import encode_digits
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import U, at_best_scale
from regcov.verification.oracle.truth import DIGITS, Truth, solve
from regcov.verification.oracle.verdict import Verdict
from regcov.verification.parallel import Workers
from regcov.verification.recognition.equations import HUBER, fit_equation
from regcov.verification.recognition.identify import CLOSE
from regcov.verification.recognition.identity import Identity
from regcov.verification.recognition.probes import LARGE, SHAPES, probe_samples
from regcov.verification.recognition.recognise import Recognition, recognise
from regcov.verification.strategies.classes import ORDINARY
from regcov.verification.vectors.vector import Vector

# These classes are about an argument that such code does not get.
NOT_ABOUT_SAMPLES = ("real-as-complex", "distant-prior", "identity-prior", "target", "exact-share")
# An error this many times the stored case's sensitivity fails at the code's own parameter too.
GROSS = 1e7


@dataclass(frozen=True)
class Code:
    """The candidate: `ask` takes an id and the samples. `name` and `keywords` are its own."""

    ask: Callable[[str, Array], Reply]
    name: str
    keywords: Mapping[str, object]


def run_unnamed(plan: Plan, code: Code, command: Command, workers: Workers) -> Audit:
    fields = [plan.wanted.field] if plan.wanted.field else FIELDS
    found = recognise(code.ask, fields, code.name, code.keywords)
    if not found.identities:
        return Audit(None, plan.min_digits, command, recognition=found)
    vectors = _vectors(plan, found, workers)
    run = plan.tried(vectors, partial(_attempt, found, code, plan.min_digits), command)
    # A case that was asked for by its id decides, whatever its class.
    judged = run.trials if plan.case else of_class(run.trials, ORDINARY)
    if not judged:
        raise InputError(f"no ordinary case can be judged: {' or '.join(run.inconclusive)}")
    hard = [trial for trial in run.trials if trial not in judged]
    with np.errstate(all="ignore"):  # a wrong answer may be of any size
        findings = diagnose_unnamed(found, judged, run.trials)
    function = found.first.family.function
    return replace(
        run, function=function, trials=judged, hard=hard, findings=findings, recognition=found
    )


def _vectors(plan: Plan, found: Recognition, workers: Workers) -> list[Vector]:
    """The function's own cases in the fields that it serves, for the sake of their samples."""
    family, probes = found.first.family, list(_probes(found))
    if picked := [one for one in probes if one.id == plan.case]:
        return picked
    field = next(iter(found.identities)) if len(found.identities) == 1 else plan.wanted.field
    named = replace(plan, function=family.function, wanted=replace(plan.wanted, field=field))
    vectors = named.vectors(workers)
    if plan.case and vectors[0].kind in NOT_ABOUT_SAMPLES:
        raise InputError(f"the case {plan.case} needs more than samples: name the function")
    distinct: dict[bytes, Vector] = {}
    for one in vectors if plan.case else [*vectors, *probes]:
        samples = one.case.args["samples"]
        if one.kind not in NOT_ABOUT_SAMPLES and np.isrealobj(samples) == (
            one.case.field == "real"
        ):
            distinct.setdefault(samples.tobytes(), one)
    return list(distinct.values())


def _probes(found: Recognition) -> Iterator[Vector]:
    """Cases for the faults that the stored ones would let pass."""
    for field in found.identities:
        if _differs_when_large(found, field):
            function = found.first.family.function
            case = Case(function, {"samples": probe_samples(*LARGE, field)})
            name = f"{function}/probe/{field}-{LARGE[0]}-samples"
            yield Vector(name, ORDINARY, case, {}, U, is_stored=True)
    # At a high q no stored sample reaches Huber's threshold, and an early stop would pass.
    if found.first.family.equation is HUBER:
        for field, (k, shape) in product(found.identities, enumerate(SHAPES, 1)):
            case = Case("huber", {"samples": probe_samples(*shape, field)})
            yield Vector(f"huber/probe/{field}-{k}", ORDINARY, case, {}, U, is_stored=True)


def _differs_when_large(found: Recognition, field: str) -> bool:
    """The reference is slow on many samples, so it judges only an answer that fits badly."""
    assert found.calling
    identity = found.identities[field]
    given, answer = found.prober.answer(LARGE, field, found.calling)
    if (samples := identity.centre.subtracted(given)) is None or not np.isfinite(answer).all():
        return False
    equation = identity.family.equation
    usual = max(fit_equation(equation, fit.samples, fit.answer).misfit for fit in identity.fits)
    with suppress(np.linalg.LinAlgError):
        answer = identity.form.undo(answer)
    return fit_equation(equation, samples, answer).misfit > max(CLOSE, 100 * usual)


def _attempt(found: Recognition, code: Code, min_digits: float, asked: Vector) -> Trial:
    """The trial of the call that the code is taken to make on this vector's samples."""
    assert found.calling
    given, field = asked.case.args["samples"], asked.case.field
    identity = found.identities[field]
    if (samples := identity.centre.subtracted(given)) is None:
        return _not_judged(asked, "the spatial median is a sample, or is ill determined")
    reply = code.ask(asked.id, found.calling.given(given)).at(found.calling.part, given.shape[1])
    if (value := found.value_for(field, samples, reply.answer)) is None:
        return _not_judged(asked, f"its {identity.family.parameter} cannot be told")
    args, factor = identity.family.arguments(value, samples)
    case = Case(identity.family.function, {"samples": samples, **args})
    if (truth := solve(case)).refusal:
        return _not_judged(asked, "there is no solution at its own settings")
    rule = identity.normalisation
    factor *= rule.factor(len(samples), value) if rule and rule.factor else 1
    scaled = replace(reply, answer=_rescaled(identity, case, reply.answer, truth, factor))
    verdict = _judged(case, scaled, truth, asked, min_digits)
    expected = encode_digits(truth.parts["value"], DIGITS)
    vector = Vector(asked.id, asked.kind, case, expected, verdict.sensitivity or 0)
    return Trial(vector, scaled, verdict, Trial(asked, reply, verdict))


def _judged(case: Case, reply: Reply, truth: Truth, asked: Vector, min_digits: float) -> Verdict:
    """Measuring a sensitivity takes several runs of the reference. A gross error needs none."""
    # With ample samples in general position there is a solution at any parameter.
    truth = replace(truth, is_clear=asked.is_stored and asked.kind in (ORDINARY, "many-channels"))
    rough = replace(truth, sensitivity={"value": asked.sensitivity})
    verdict = judge_reply(case, reply, rough, min_digits)
    if verdict.failed and verdict.error > GROSS * max(asked.sensitivity, U):
        return verdict
    return judge_reply(case, reply, truth, min_digits)


def _rescaled(
    identity: Identity, case: Case, answer: Array | None, truth: Truth, factor: float
) -> Array | None:
    """The answer without its normalisation."""
    rule = identity.normalisation
    if answer is None or case.facts.scale_is_free:
        return answer
    if rule and not rule.factor and np.isfinite(answer).all():
        with suppress(OverflowError):
            scaled = at_best_scale(answer, truth.parts["value"])
            return scaled.astype(complex if np.iscomplexobj(answer) else float)
    return answer / factor


def _not_judged(vector: Vector, reason: str) -> Trial:
    return Trial(vector, Reply(), Verdict("inconclusive", "declined", reason=reason))
