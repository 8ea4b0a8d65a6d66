"""Proved bounds on the errors of both implementations. See docs/proofs.md."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import mpmath
import numpy as np
from hypothesis import strategies as st

from regcov import InputError, NoSolutionError, PrecisionError, fast, reference
from regcov.catalogue import FUNCTIONS
from regcov.verification.checks.harness.check import Check, at_most
from regcov.verification.checks.harness.generated import generated
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.existence import is_borderline
from regcov.verification.oracle.judge import CLOSE, MOST_PERTURBATIONS, Answer, judge
from regcov.verification.oracle.nonsense import misses_equation
from regcov.verification.oracle.sensitivity import perturbed
from regcov.verification.oracle.truth import on_rows
from regcov.verification.oracle.verdict import FACTOR, FLOOR, Verdict, failure, inconclusive, within
from regcov.verification.proof.certificate import Proof, certify, prove
from regcov.verification.strategies.cases import cases

DIGITS = (15, 30, 50)  # each case asks the reference for one of these
LARGE = st.sampled_from([9, 10, 11, 12, 14, 16, 20, 24, 32, 64])  # past the `accuracy` group
# One case for this many of --examples, as a case here costs several of another group's.
REFERENCE_SHARE, FAST_SHARE = 3, 6
LOOSE_BOUND = 2  # a bound over this many times the least possible error says too little
REFERENCE_MAX_DIMENSION = 16  # past this d, it takes minutes on a case that has no proof

# Past d = 8 the closed form's error model seldom leaves a digit to ask for.
ACCURATE = [name for name, facts in FUNCTIONS.items() if not facts.cancels]


def examine_reference(case: Case) -> Verdict:
    digits = DIGITS[case.digest % len(DIGITS)]
    try:
        answer = case.call(reference, digits=digits)
    except PrecisionError:
        return inconclusive("declined")
    except NoSolutionError:
        # Another kept set than the path's may well have a solution.
        guess = np.eye(case.dimension)
        if case.args.get("p", 1) == 1 and certify(case.function, guess, **case.args).proved:
            return failure("it finds no solution, where exactly one is proved to exist")
        return Verdict("pass", "refused")
    except InputError:
        return judge(case, _attempt_proof(case))
    proof, limit = prove(case.function, answer, **case.args, digits=digits), 10.0**-digits
    bound = float(proof.certificate.bound)
    if proof.least_error <= limit < bound:
        return inconclusive("unproved")
    return at_most(bound, limit, f"it has fewer than the {digits} digits that were asked for")


def _attempt_proof(case: Case) -> Any:
    try:
        return certify(case.function, None, **case.args)
    except InputError as refusal:
        return refusal


def examine_fast(case: Case) -> Verdict:
    """The accuracy rule, with a proved error and a proved sensitivity."""
    answer = case.attempt(fast)
    if isinstance(answer, Exception) or not Answer.of(answer).converged:
        return _by_reference(case, answer)
    proof = prove(case.function, answer, **case.args)
    bound, least, most = float(proof.certificate.bound), None, 0.0
    if bound > max(FLOOR, LOOSE_BOUND * proof.least_error):
        return _without_proof(case, answer)
    if bound > FLOOR:
        for least, most in _sensitivities(case, Answer.of(answer), proof):  # noqa: B007
            if bound <= CLOSE * FACTOR * least:
                break
    verdict = within(bound, max(FLOOR, FACTOR * (least or 0)), "it is not accurate enough")
    if verdict.failed and proof.least_error <= max(FLOOR, FACTOR * most):
        return _without_proof(case, answer)  # the bounds may be to blame, and not the answer
    if verdict.failed and case.facts.is_estimator and is_borderline(case, Answer.of(answer).kept):
        return _without_proof(case, answer)  # where the rule asks only that it meet its equation
    return replace(verdict, sensitivity=least)


def _without_proof(case: Case, answer: Any) -> Verdict:
    if not case.facts.is_estimator or case.dimension <= REFERENCE_MAX_DIMENSION:
        return _by_reference(case, answer)
    if misses_equation(case, answer.matrix, answer.kept, FLOOR):
        return failure("its answer does not satisfy the estimator's equation")
    return inconclusive("unproved")


def _by_reference(case: Case, answer: Any) -> Verdict:
    """The reference can still fail the answer, or confirm a refusal."""
    verdict = judge(case, answer)
    return inconclusive("unproved") if verdict.passed and verdict.kind != "refused" else verdict


def _sensitivities(case: Case, answer: Answer, proof: Proof) -> Iterator[tuple[float, float]]:
    """Bounds from below and above on the exact answer's largest move, as perturbations add up."""
    case = case if answer.kept is None else on_rows(case, answer.kept)
    centre = Answer(_centre(proof, np.shape(answer.matrix)), answer.whitener)
    own_error, least, most = float(certify(case.function, centre, **case.args).bound), 0.0, 0.0
    for number in range(MOST_PERTURBATIONS):
        moved = prove(case.function, centre, **perturbed(case, number).args)
        least = max(least, moved.least_error - own_error)
        most = max(most, float(moved.certificate.bound) + own_error)
        yield least, most


def _centre(proof: Proof, shape: tuple[int, ...]) -> Any:
    """The middle of the ball about the exact answer, to well past float64."""
    assert proof.truth is not None
    with mpmath.workprec(80):
        entries = [mpmath.mpc(x.real.mid(), x.imag.mid()) for x in proof.truth.entries()]
    return np.array(entries, dtype=object).reshape(shape)


def _checks() -> Iterator[Check]:
    for name in FUNCTIONS:
        claim = f"Ball arithmetic proves reference.{name} right to the digits asked."
        group, draw = "certify-reference", partial(cases, name)
        yield generated(f"{group}/{name}", claim, draw, examine_reference, REFERENCE_SHARE)
    for name in ACCURATE:
        claim = f"Ball arithmetic proves that fast.{name} keeps to the accuracy rule, d = 9 to 64."
        draw = partial(cases, name, dimension=LARGE)
        yield generated(f"certify-fast/{name}", claim, draw, examine_fast, FAST_SHARE)


CHECKS = list(_checks())
