"""An audit with no function named, from the call to the report."""

import json
import re
import runpy
from functools import partial

import numpy as np
import pytest
import wild_candidates as wild

from regcov import InputError
from regcov.verification import audit
from support import ROOT

slow = partial(pytest.param, marks=pytest.mark.slow)  # a quicker row has the same kind of code

quick = partial(audit, field="real", cases="ordinary")


def words(report):
    return " ".join(str(report).split())


@pytest.mark.parametrize(
    ("candidate", "function"),
    [
        (wild.tyler, "tyler"),
        (wild.huber, "huber"),
        (wild.student_t, "student_t"),
        (wild.tyler_pcq, "tyler_pcq"),
        (wild.tyler_cwh, "tyler_cwh"),
        (wild.spatial_sign, "spatial_sign"),
        (wild.shrinkage, "reg_scm"),
        (np.cov, "reg_scm"),
        (lambda x: wild.weighted(x) + 0.1 * np.eye(x.shape[1]), "reg_scm"),
        (lambda x: wild.at_trace_d(wild.huber(wild.less_median(x), q=0.7)), "huber"),
        (lambda x: wild.spatial_sign(wild.less_spatial_median(x)), "spatial_sign"),
        slow(lambda x: wild.tyler_cwh(x, wild.sphericity(x) / 2), "tyler_cwh"),
        slow(lambda x: wild.huber(x, q=1 - 1 / (x.shape[1] + 2)), "huber"),
    ],
)
def test_right_code_is_named_and_passes(candidate, function):
    report = quick(candidate)
    assert (report.function, report.passed, report.diagnoses) == (function, True, [])
    assert str(report).startswith("This is ") and report.to_json()["cases"] >= 8


def single(x):
    return x.astype(np.float32).astype(float)


def pcq_without_d(x):
    def step(r):
        return 0.7 * wild.weighted(x, 1 / wild.distances(x, r)) + 0.3 * np.eye(len(r))

    return wild.loop(step, x)


def shrinkage_without_d(x):
    scm = wild.weighted(x)
    return 0.9 * scm + 0.1 * scm.trace() * np.eye(len(scm))


def centring_in_place(x):
    x -= x.mean(axis=0)
    return wild.weighted(x)


@pytest.mark.parametrize(
    ("candidate", "diagnoses"),
    [
        (partial(wild.huber, c=2), ["wrong_constants"]),
        (partial(wild.huber, each=wild.at_trace_d), ["wrong_constants"]),
        (partial(wild.student_t, extra=1), ["wrong_constants"]),
        slow(partial(wild.huber, divisor=1, tol=1e-2), ["wrong_constants", "stopped_early"]),
        (partial(wild.huber, q=0.995, tol=1e-3), ["stopped_early"]),
        slow(lambda x: wild.at_trace_d(wild.tyler_pcq(x, tol=1e-4)), ["stopped_early"]),
        (lambda x: np.linalg.inv(wild.tyler(x)), ["inverse_returned"]),
        (lambda x: np.cov(x).astype(np.float32), ["single_precision"]),
        slow(lambda x: wild.tyler(single(x)), ["single_precision"]),
        (centring_in_place, ["input_mutated"]),
        slow(lambda x: wild.weighted(x) * len(x) / x.shape[1], []),
    ],
)
def test_a_fault_fails_and_is_named_alone(candidate, diagnoses):
    report = quick(candidate)
    assert (bool(report.function), report.passed, report.diagnoses) == (True, False, diagnoses)


@pytest.mark.parametrize(
    ("fault", "note"),
    [({"ridge": 1e-7}, "1e-07 times the identity"), ({"guard": 1e-6}, "1e-06 to each quadratic")],
)
def test_a_constant_that_is_added_for_safety_is_measured(fault, note):
    report = quick(partial(wild.tyler, **fault))
    assert (report.function, report.passed, report.diagnoses) == ("tyler", False, [])
    assert note in words(report) and "No known fault" not in words(report)


def test_a_field_in_which_it_answers_nonsense_is_not_passed_over_in_silence():
    report = audit(lambda x: wild.spatial_sign(x).real, cases="ordinary")
    assert "PASS for real samples only" in words(report) and "Not judged: complex" in words(report)


def test_a_forgotten_conjugate_is_named():
    def candidate(x):
        return x.T @ x / len(x)

    reason = "its answers to complex samples are not Hermitian: a conjugate is missing"
    both, alone = audit(candidate, cases="ordinary"), audit(candidate, field="complex")
    assert both.passed and "PASS for real samples only" in words(both) and reason in words(both)
    assert both.to_json()["convention"]["not_judged"] == ["complex samples"]
    assert not alone.passed and str(alone) == f"FAIL: {reason}."
    assert all(reason in " ".join(one.to_json()["notes"]) for one in (both, alone))
    factor = audit(lambda x: np.linalg.cholesky(wild.weighted(x)), field="complex")
    assert "not recognised" in str(factor) and "Hermitian" not in str(factor)


@pytest.mark.parametrize(
    "candidate",
    [
        pcq_without_d,
        shrinkage_without_d,
        lambda x: 7 * wild.tyler_pcq(x, wild.sphericity(x) / 2),
        lambda x: 7 * wild.tyler_cwh(x),
        lambda x: 0.5 * wild.weighted(x) + 0.1 * np.eye(x.shape[1]),
    ],
)
def test_a_multiple_of_a_shrunk_estimator_neither_passes_nor_is_called_wrong(candidate):
    report = quick(candidate)
    assert (report.passed, report.function, report.diagnoses) == (False, None, [])
    assert "another target than I" in words(report)


def test_code_that_reads_only_the_first_samples_fails():
    report = quick(lambda x: wild.tyler(x[:1024]))
    assert not report.passed and "only on a set of 1,100 samples" in words(report)


def test_a_probe_that_fails_can_be_repeated():
    candidate = partial(wild.huber, q=0.999, tol=1e-4)
    worst = quick(candidate).to_json()["worst"]
    assert "probe" in worst["id"] and quick(candidate, case=worst["id"]).to_json()["worst"] == worst


def test_a_picked_parameter_is_not_judged_but_the_rest_is():
    def picking(x, **stop):
        return wild.tyler_cwh(x, wild.sphericity(x) / 2, **stop)

    right = quick(picking)
    assert right.parameters == {"rho": None} and "is not judged" in words(right)
    assert quick(partial(picking, tol=1e-5)).diagnoses == ["stopped_early"]


def test_a_fault_in_one_field_says_where_it_passes():
    report = audit(lambda x: wild.weighted(x).conj(), cases="ordinary")
    assert report.diagnoses == ["conjugated"] and "--field real, it passes" in words(report)


def test_hard_classes_are_listed_and_do_not_fail_it():
    report = audit(partial(wild.tyler, invert=np.linalg.pinv), field="real")
    found = report.to_json()
    assert (found["passed"], found["diagnoses"], found["failed"]) == (True, [], 0)
    assert found["breaks"]["mixed-units"] == ["weak_channels_lost"]
    assert "zero-row" in found["breaks"] and "outliers" not in found["breaks"]
    assert re.search(r"mixed-units .* weak_channels_lost", str(report))


def test_a_mild_fault_does_not_hide_a_grave_one(capsys):
    candidate = partial(wild.tyler, tol=1e-6, floor=1e-12)
    report = audit(candidate, field="real")
    worst = report.to_json()["worst"]
    assert report.diagnoses == ["stopped_early", "unit_dependent"]
    assert "scale" in worst["id"] and worst["error"] > 0.1
    exec(worst["repeat"], {"audit": audit, "candidate": candidate})
    assert f"error {worst['error']:.1e}" in capsys.readouterr().out


def test_code_that_matches_nothing_is_not_called_wrong():
    report = quick(lambda x: np.corrcoef(x.T))
    found = json.loads(json.dumps(report.to_json(), allow_nan=False))
    assert not report and "not recognised" in str(report) and "FAIL" not in str(report)
    assert (found["function"], found["parameters"], found["diagnoses"]) == (None, {}, [])


@pytest.mark.parametrize(
    ("candidate", "reason"),
    [(lambda x, nu: x, "needs nu"), (lambda x: 1 / 0, "ZeroDivision"), (len, "no matrix")],
)
def test_code_that_cannot_be_called_gets_two_lines(candidate, reason):
    first, second = str(audit(candidate)).splitlines()
    assert reason in first and "--with" in second


def test_generated_cases_are_run_and_shrunk():
    found = quick(lambda x: np.cov(x).round(7), fresh=3).to_json()
    assert found["shrunk"]["args"]["samples"]["shape"] == [5, 2]


def test_a_filter_on_a_parameter_needs_a_function():
    with pytest.raises(InputError, match="alpha picks cases of a named function"):
        audit(wild.tyler, alpha=1)


LIBRARIES = runpy.run_path(str(ROOT / "docs" / "libraries.py"))


def is_slow(call):
    return len(call[3]) > 1 or call[2] in ("oas", "empirical_covariance", "cov")


@pytest.mark.parametrize(
    "call",
    [pytest.param(one, marks=[pytest.mark.slow] * is_slow(one)) for one in LIBRARIES["CALLS"]],
)
def test_the_docs_table_of_libraries(call):
    """Its digits and its hard classes may differ by machine, so they are left out."""
    pytest.importorskip(call[1])
    row, page = LIBRARIES["row"](*call, quick), LIBRARIES["PAGE"].read_text("utf-8")
    if f"| {row[0]} |" not in page:
        pytest.skip(f"the table is of another version than {row[0]}")
    assert f"| {' | '.join(row[:4])} |" in page
