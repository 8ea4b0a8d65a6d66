"""The numerical checks pass, and their figures reach the report."""

import dataclasses
import json
from functools import cache

import numpy as np
import pytest

from regcov import fast, reference
from regcov.fast import respace as right_respace
from regcov.verification.checks.harness.check import CheckResult, Settings, at_most, conclude
from regcov.verification.checks.mathematics import cross_checks, gradient, misprints, respace
from regcov.verification.checks.suite import CHECKS
from regcov.verification.report.mathematics_sections import sections

NUMERICAL = [
    check.name for group in (gradient, respace, cross_checks, misprints) for check in group.CHECKS
]
SETTINGS = Settings(seed=1, examples=8)


@cache
def result(name):
    return CHECKS[name].run(SETTINGS)


@pytest.mark.parametrize("name", NUMERICAL)
def test_each_check_passes_with_figures_fit_for_json(name):
    assert result(name).passed is True, result(name).failure
    json.dumps(dataclasses.asdict(result(name)), allow_nan=False)


@pytest.mark.parametrize("name", ["gradient/taylor", "witness/carlson", "respace/properties"])
def test_the_seed_and_the_examples_decide_the_result(name):
    run = CHECKS[name].run
    assert run(SETTINGS) == result(name)
    assert run(Settings(seed=2, examples=8)) != result(name)
    assert run(Settings(seed=1, examples=16)).cases > result(name).cases


@pytest.mark.parametrize(
    ("name", "module", "function", "spoil"),
    [
        ("gradient/differences", reference, "angular_entropy_gradient", lambda g: g.T),
        ("witness/carlson", fast, "anscm_eigenvalues", lambda mu: mu * (1 + 1e-12)),
        ("witness/sphere", fast, "anscm", np.conj),
        ("witness/monte-carlo", reference, "anscm", lambda matrix: matrix.T),
    ],
)
def test_a_planted_fault_is_seen(monkeypatch, name, module, function, spoil):
    right = getattr(module, function)
    monkeypatch.setattr(module, function, lambda *args, **options: spoil(right(*args, **options)))
    spoilt = CHECKS[name].run(SETTINGS)
    assert not spoilt.passed
    assert spoilt.error > spoilt.limit
    assert spoilt.failure


@pytest.mark.parametrize(
    ("wrong", "fault"),
    [
        (lambda eigenvalues, eps: right_respace(eigenvalues, eps / 2), "gap below eps"),
        (lambda eigenvalues, eps: right_respace(eigenvalues, eps * 2), "further than it must"),
        (lambda eigenvalues, eps: right_respace(np.sort(eigenvalues), eps), "fast.respace"),
    ],
)
def test_a_wrong_respace_is_seen(monkeypatch, wrong, fault):
    monkeypatch.setattr(fast, "respace", wrong)
    assert fault in CHECKS["respace/properties"].run(Settings(seed=0, examples=40)).failure


def test_nan_is_the_worst_finding():
    verdicts = [at_most(0.9, 1, "close"), at_most(np.nan, 1, "broken"), at_most(5, 1, "far")]
    assert conclude(verdicts, 3).failure == "broken"


def test_the_report_has_a_section_for_each_kind_of_figure():
    html = list(sections({name: result(name) for name in NUMERICAL}))
    assert [part.count("<img") for part in html] == [1, 0, 1, 0, 0]
    assert all("(numerical)" in part for part in html)
    assert "<td>1/32</td>" in html[1]
    assert "diag(2.2222, 0.57143)" in html[-1]
    assert "samples = [[2, 0]]" in html[-1]


def test_the_report_leaves_out_what_did_not_run_or_crashed():
    crashed = CheckResult(False, 0, 0, 0, "it crashed")
    assert list(sections(dict.fromkeys(CHECKS, crashed))) == []
    assert len(list(sections({"gradient/papers-form": result("gradient/papers-form")}))) == 1
