"""The causes that an audit of a named function finds, and code that must not be given them."""

import re
from functools import partial

import numpy as np
import plain_candidates as plain
import pytest
import wild_candidates as wild

from regcov import fast
from regcov.verification import audit

slow = partial(pytest.param, marks=pytest.mark.slow)  # a quicker row has the same kind of code

quick = partial(audit, field="real", cases="ordinary")
PINV = {"invert": np.linalg.pinv}


def words(report):
    return " ".join(str(report).split())


def ignoring(estimator):
    return lambda x, *others: estimator(x)


def as_reg_tyler(x, prior, alpha):
    return wild.tyler_cwh(x, 1 - alpha)


@pytest.mark.parametrize(
    ("candidate", "function", "diagnoses"),
    [
        (partial(wild.huber, c=2), "huber", ["wrong_constants"]),
        (partial(wild.huber, divisor=1), "huber", ["wrong_constants"]),
        (partial(wild.student_t, c=2), "student_t", ["wrong_constants"]),
        (partial(wild.student_t, c=2, tol=1e-2), "student_t", ["wrong_constants", "stopped_early"]),
        (partial(wild.student_t, tol=1e-2), "student_t", ["stopped_early"]),
        (partial(wild.huber, tol=1e-4, start="identity"), "huber", ["stopped_early"]),
        slow(partial(wild.student_t, tol=1e-5, start="odd"), "student_t", ["stopped_early"]),
        (lambda x, nu: wild.student_t(wild.less_mean(x), nu), "student_t", ["mean_subtracted"]),
        (lambda x: wild.tyler(wild.less_median(x)), "tyler", ["median_subtracted"]),
        (lambda x: wild.tyler(wild.less_spatial_median(x)), "tyler", ["median_subtracted"]),
        (lambda x: wild.tyler(x - np.quantile(x, 0.4, axis=0)), "tyler", []),
        slow(partial(wild.tyler, ridge=1e-6), "tyler", []),
        (lambda x, rho: wild.at_trace_d(wild.tyler_pcq(x, rho)), "tyler_pcq", []),
        slow(lambda x, rho: wild.tyler_cwh(x, rho / 2), "tyler_cwh", []),
        (lambda x: np.eye(x.shape[1]), "tyler", []),
    ],
)
def test_the_cause_is_named_alone(candidate, function, diagnoses):
    report = quick(candidate, function)
    assert (report.passed, report.diagnoses) == (False, diagnoses)


def test_wrong_constants_are_quoted_beside_the_right_ones():
    told = words(quick(partial(wild.student_t, extra=1), "student_t"))
    figures = r"offset (\d+) and numerator (\d+) at d = (\d).* nu = (\d+) .* be (\d+) and (\d+)"
    offset, numerator, d, nu, *right = map(int, re.search(figures, told).groups())
    assert [offset, numerator, *right] == [nu, nu + d + 1, nu, nu + d]


@pytest.mark.parametrize(
    ("candidate", "function", "other", "command"),
    [
        slow(wild.tyler_cwh, "tyler_pcq", "tyler_cwh", "audit(candidate, 'tyler_cwh')"),
        (wild.tyler_pcq, "tyler_cwh", "tyler_pcq", "audit(candidate, 'tyler_pcq')"),
        (plain.reg_scm, "reg_tyler", "reg_scm", "audit(candidate, 'reg_scm')"),
        (as_reg_tyler, "reg_tyler", "tyler_cwh", "take (samples, rho)"),
        (ignoring(wild.tyler), "huber", "tyler", "take (samples)"),
        (wild.student_t, "tyler", "student_t", "audit(candidate))"),
        (wild.spatial_sign, "tyler", "spatial_sign", "after one step is a bug"),
    ],
)
def test_code_that_is_right_as_another_function_is_told_so(candidate, function, other, command):
    report = quick(candidate, function)
    assert report.diagnoses == ["other_estimator"]
    assert f"right, but as {other}" in words(report) and command in words(report)


def test_an_early_stop_is_told_its_step_its_tolerance_and_its_digits():
    assert "after 7 steps" in words(quick(partial(wild.tyler, steps=7), "tyler"))
    for start in ("identity", "odd"):
        candidate = partial(wild.tyler, tol=1e-6, start=start)
        told = words(quick(candidate, "tyler"))
        assert "tolerance of about 1e-6" in told
        digits = int(re.search(r"--min-digits (\d+)", told)[1])
        assert quick(candidate, "tyler", min_digits=digits)
        assert not quick(candidate, "tyler", min_digits=digits + 1)


@pytest.mark.parametrize("function", ["tyler", None])
@pytest.mark.parametrize("start", ["identity", "scm"])
def test_a_loop_of_one_step_reads_as_a_bug(function, start):
    report = quick(partial(wild.tyler, steps=1, start=start), function)
    assert report.diagnoses == ["stopped_early"]
    assert "always ends after one step. That is a bug" in words(report)
    assert "--min-digits" not in words(report)


def test_a_mild_fault_does_not_hide_a_grave_one():
    def candidate(x, prior, alpha, **faults):
        return wild.tyler(x, tol=1e-6, **faults)

    run = partial(audit, function="reg_tyler", field="real", alpha=1, p=1)
    report = run(partial(candidate, floor=1e-12))
    assert report.diagnoses == ["stopped_early", "unit_dependent"]
    assert report.to_json()["worst"]["error"] > 0.1
    assert run(candidate).diagnoses == ["stopped_early"]


def filter_by_pinv(covariance, steering, y):
    weights = np.linalg.pinv(covariance, 1e-14) @ steering
    return abs(np.vdot(weights, y)) ** 2 / np.vdot(steering, weights).real


def clipped(x):
    values, vectors = np.linalg.eigh(wild.spatial_sign(x))
    return (vectors * np.maximum(values, 1e-11 * values.max())) @ vectors.T


@pytest.mark.parametrize(
    ("candidate", "function", "diagnoses"),
    [
        slow(partial(wild.tyler, **PINV), "tyler", ["weak_channels_lost"]),
        slow(partial(wild.huber, **PINV), "huber", ["weak_channels_lost"]),
        (partial(wild.tyler, tol=1e-6, **PINV), "tyler", ["stopped_early", "weak_channels_lost"]),
        (filter_by_pinv, "matched_filter", ["weak_channels_lost"]),
        (clipped, "spatial_sign", ["weak_channels_lost"]),
        slow(wild.tyler, "tyler", []),
        (lambda x: wild.tyler(x) if x.std(0).min() > 1e-3 * x.std() else 1 / 0, "tyler", []),
    ],
)
def test_lost_weak_channels_are_named_on_evidence_only(candidate, function, diagnoses):
    assert audit(candidate, function, field="real").diagnoses == diagnoses


@pytest.mark.parametrize(
    ("candidate", "reason", "advice"),
    [
        (lambda x: wild.tyler(x), "TypeError", "audit(candidate))"),
        (
            lambda x, tol=1e-9, steps=100: pytest.fail("called"),
            "prior in its parameter tol",
            "audit(candidate))",
        ),
        (lambda x, prior, alpha: wild.weighted(x.T), "has shape", "gets the samples in rows"),
    ],
)
def test_code_that_cannot_be_called_gets_two_lines(candidate, reason, advice):
    report = audit(candidate, "reg_tyler", p=1)
    first, second = str(report).splitlines()
    assert not report and "reg_tyler(samples, prior, alpha)" in first and reason in first
    assert advice in second


def test_a_neighbours_parameter_goes_by_name_and_its_matrix_is_found():
    def candidate(x, tol=1e-14, q=0.9):
        return 12, wild.huber(x, q, tol=tol)

    assert quick(candidate, "huber")


def test_the_report_leads_with_the_verdict_and_folds_what_passes():
    def textbook(x):
        return fast.tyler(x) if x.any(axis=1).all() else 1 / 0

    told = str(audit(textbook, "tyler", field="real"))
    assert told.startswith("FAIL") and "Drop the samples" in told and "No known" not in told
    assert re.search(r"^zero-row", told, re.MULTILINE) and "Passed, with" in told
    assert not re.search(r"^outliers", told, re.MULTILINE)
    lines = str(quick(partial(wild.tyler, steps=7), "tyler")).splitlines()
    assert lines[0].startswith("FAIL") and lines[1].startswith("Diagnosis: stopped_early")
