"""What the report says of code that takes samples alone. Its verdicts are in verdicts.csv."""

import json
import re
from functools import partial
from types import SimpleNamespace

import numpy as np
import public_bugs as public
import pytest
import wild_candidates as wild

from regcov import InputError
from regcov.verification import audit

quick = partial(audit, field="real", dimension=[3, 4], fresh=3)


def words(report):
    return " ".join(str(report).split())


def test_a_pass_says_which_sizes_were_tried():
    report = audit(np.cov, field="real", cases="ordinary")
    results = report.to_json()["results"]
    assert {one["d"] for one in results} == set(range(2, 33))
    most = max(one["n"] for one in results)
    assert most >= 1900 and re.search(
        rf"Sizes tried: d = 2 to 32; N = \d+ to {most:,}", str(report)
    )


@pytest.mark.parametrize(
    ("candidate", "told"),
    [
        (partial(wild.tyler, ridge=1e-7), "1e-07 times the identity in every step"),
        (partial(wild.tyler, guard=1e-6), "1e-06 to each quadratic form"),
        (public.annualised_covariance, "This is 252 times"),
        (partial(public.student_complex_constants_df, df=4), "given 4, and computes nu = 2"),
        (public.my_style, "One step of Tyler's iteration"),
        (public.ledoit_wolf_misplaced_n, "PASS, of the equation only"),
        (public.oas_entrywise_square, "The nearest rule, "),
        (lambda x: 7 * wild.tyler_cwh(x), "another target than I"),
    ],
)
def test_the_report_measures_what_is_odd(candidate, told):
    assert told in words(quick(candidate))


def test_a_named_function_finds_the_layout_centre_and_parameter():
    report = quick(public.diagonal_shrinkage, "reg_scm")
    assert (report.passed, report.parameters) == (True, {"alpha": 0.7})
    assert report.to_json()["convention"]["centre"] == "mean"
    other = quick(public.quadrant_covariance, "reg_scm")
    assert str(other).startswith("Not an estimator that regcov knows.")
    assert not other.passed and 1e-3 < other.to_json()["worst"]["error"] < 10


def test_a_wrong_rule_is_told_its_own_centre_and_both_weights():
    report = quick(public.ledoit_wolf_misplaced_n, "ledoit_wolf")
    found = report.to_json()["convention"]
    assert (report.passed, found["centre"], found["rule"]) == (False, "mean", None)
    assert re.search(r"weight of 0\.\d+\. The rule, ledoit_wolf, gives 0\.\d+", words(report))


def test_a_fitted_model_with_a_mask_of_its_own_is_no_masked_array():
    assert quick(lambda x: SimpleNamespace(covariance_=np.cov(x.T), _mask=np.ones(len(x), bool)))


def test_a_field_in_which_it_answers_nonsense_is_not_passed_over_in_silence():
    told = words(quick(public.covariance_of_real_parts, field=None))
    assert "PASS for real samples only" in told and "discards the imaginary part" in told


def test_a_forgotten_conjugate_is_named():
    def candidate(x):
        return x.T @ x / len(x)

    reason = "its answers to complex samples are not Hermitian: a conjugate is missing"
    both, alone = quick(candidate, field=None), quick(candidate, field="complex")
    assert both.passed and "PASS for real samples only" in words(both) and reason in words(both)
    assert both.to_json()["convention"]["not_judged"] == ["complex samples"]
    assert not alone.passed and str(alone).startswith(f"FAIL: {reason}.")
    assert all(reason in " ".join(one.to_json()["notes"]) for one in (both, alone))
    factor = audit(lambda x: np.linalg.cholesky(wild.weighted(x)), field="complex")
    assert factor.function is None and "conjugate is missing" not in str(factor)


def test_a_picked_parameter_is_not_judged_but_the_rest_is():
    def picking(x, **stop):
        return wild.tyler_cwh(x, wild.sphericity(x) / 2, **stop)

    right = quick(picking)
    assert right.parameters == {"rho": None} and "is not judged" in words(right)
    assert quick(partial(picking, tol=1e-5)).diagnoses == ["stopped_early"]


def test_hard_classes_are_listed_and_do_not_fail_it():
    report = audit(partial(wild.tyler, invert=np.linalg.pinv), field="real")
    found = report.to_json()
    assert (found["passed"], found["diagnoses"], found["failed"]) == (True, [], 0)
    assert found["breaks"]["mixed-units"] == ["weak_channels_lost"]
    assert "zero-row" in found["breaks"] and "outliers" not in found["breaks"]
    assert re.search(r"mixed-units .* weak_channels_lost", str(report))


@pytest.mark.slow
def test_a_mild_fault_does_not_hide_a_grave_one(capsys):
    candidate = partial(wild.tyler, tol=1e-6, floor=1e-12)
    report = audit(candidate, field="real")
    worst = report.to_json()["worst"]
    assert report.diagnoses == ["stopped_early", "unit_dependent"]
    assert "ordinary" not in worst["id"] and worst["error"] > 0.1
    exec(worst["repeat"], {"audit": audit, "candidate": candidate})
    assert f"error {worst['error']:.1e}" in capsys.readouterr().out


def test_code_that_matches_nothing_is_not_called_wrong():
    report = quick(lambda x: np.corrcoef(x.T))
    found = json.loads(json.dumps(report.to_json(), allow_nan=False))
    assert not report and "FAIL" not in str(report)
    assert (found["function"], found["parameters"], found["diagnoses"]) == (None, {}, [])


def test_generated_cases_are_run_and_shrunk():
    found = audit(lambda x: np.cov(x).round(7), field="real", cases="ordinary", fresh=3).to_json()
    assert np.prod(found["shrunk"]["args"]["samples"]["shape"]) <= 30


def test_a_filter_on_a_parameter_needs_a_function():
    with pytest.raises(InputError, match="alpha picks cases of a named function"):
        audit(wild.tyler, alpha=1)
