"""The proving groups of `verify` blame an answer only for what is proved against it."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest

from regcov import NoSolutionError, fast, reference
from regcov.verification.checks import certificates
from regcov.verification.checks.certificates import examine_fast, examine_reference
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.judge import Answer, judge
from support import gaussian

ROWS = gaussian(np.random.default_rng(0), (30, 9))
NEARLY_SINGULAR = ROWS[:8].T @ ROWS[:8] + 1e-8 * np.eye(9)
SENSITIVE = Case("kl_gaussian", {"r0": np.eye(9), "r": NEARLY_SINGULAR})


def test_a_sensitive_case_is_allowed_what_the_reference_would_allow(monkeypatch):
    verdict, right = examine_fast(SENSITIVE), fast.kl_gaussian
    assert verdict.passed
    by_reference = judge(SENSITIVE, SENSITIVE.call(fast))
    assert verdict.limit == pytest.approx(by_reference.limit, rel=0.01)
    assert verdict.error == pytest.approx(1.01 * by_reference.error, rel=0.01)
    monkeypatch.setattr(fast, "kl_gaussian", lambda **args: right(**args) * 1.001)
    monkeypatch.delattr(certificates, "judge")  # the proof alone must fail it
    assert examine_fast(SENSITIVE).failed


@pytest.mark.parametrize("examine", [examine_fast, examine_reference])
def test_a_blunt_bound_fails_no_right_answer(examine, monkeypatch):
    def blunt(*args, right=certificates.prove, **keywords):
        proof = right(*args, **keywords)
        certificate = replace(proof.certificate, bound=mpmath.mpf(1e-3))
        return replace(proof, certificate=certificate, least_error=0.0)

    monkeypatch.setattr(certificates, "prove", blunt)
    assert examine(Case("tyler", {"samples": ROWS[:, :2]})).kind == "unproved"


def test_a_refusal_fails_where_a_solution_is_proved(monkeypatch):
    def refuse(**_):
        raise NoSolutionError("planted")

    assert examine_reference(Case("tyler", {"samples": ROWS[:3]})).kind == "refused"
    monkeypatch.setattr(reference, "tyler", refuse)
    assert examine_reference(Case("tyler", {"samples": ROWS})).failed


def test_a_large_answer_that_is_too_wrong_to_prove_fails_without_the_reference(monkeypatch):
    case, right = (
        Case("tyler", {"samples": gaussian(np.random.default_rng(0), (40, 17))}),
        fast.tyler,
    )
    wrong = np.diag(np.logspace(0, 20, 17))
    monkeypatch.setattr(fast, "tyler", lambda **args: Answer(wrong, kept=right(**args).kept))
    monkeypatch.delattr(certificates, "judge")
    assert "does not satisfy" in examine_fast(case).reason


def test_a_proved_error_is_excused_where_rounding_decides_that_there_is_a_solution(monkeypatch):
    case = Case("tyler_pcq", {"samples": np.array([[1.0, 0]]), "rho": 0.5 + 4e-15})
    nearby = case.replace(rho=0.5 + 5e-15).call(fast)
    monkeypatch.setattr(fast, "tyler_pcq", lambda **_: nearby)
    assert certificates.prove("tyler_pcq", nearby, **case.args).least_error > 0.01
    assert examine_fast(case).kind == "borderline"
