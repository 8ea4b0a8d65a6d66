"""What is said of code without its equation: sound code gets no defect, and each defect shows."""

from functools import partial

import numpy as np
import public_bugs as public
import pytest
import wild_candidates as wild
from audited import half_conjugated
from hypothesis import given, settings

from regcov import InputError
from regcov.verification import assert_equivariant, audit, strategies
from regcov.verification.oracle.arrays import decode

ALL = ["row_order", "channel_order", "shift", "scale", "units", "rotation", "affine"]
ROWS = np.random.default_rng(0).normal(size=(30, 3))


def profile(candidate, field="real"):
    public.reset()
    return audit(candidate, field=field, dimension=3, fresh=1).to_json()["profile"]


def test_the_facts_of_the_sample_covariance():
    found = profile(np.cov)
    assert (found["repeatable"], found["symmetries"], found["breakdown"]) == (True, ALL, 0)
    assert found["digits"] > 13 and found["defects"] == []
    assert found["gaussian_factor"] == pytest.approx(1, abs=0.03)
    assert found["gaussian_shape_error"] < 0.05


def test_code_that_fixes_its_scale_has_no_gaussian_factor():
    found = profile(public.tyler)
    assert found["gaussian_factor"] is None and "shift" not in found["symmetries"]
    assert (found["breakdown"], found["defects"]) == (0.2, [])  # below 1/d


def test_code_that_is_not_recognised_still_gets_a_true_account():
    report = audit(lambda x: 0.5 * public.quadrant_covariance(x), field="real")
    found = report.to_json()["profile"]
    assert (report.function, report.passed, found["defects"]) == (None, False, [])
    whole = profile(public.quadrant_covariance)["gaussian_factor"]
    assert found["gaussian_factor"] == pytest.approx(whole / 2) and found["breakdown"] >= 0.2
    assert "units" in found["symmetries"] and "rotation" not in found["symmetries"]
    assert str(report).startswith("Not an estimator that regcov knows.")
    assert "FAIL" not in str(report)


def test_random_code_is_judged_against_its_own_spread():
    rng = np.random.default_rng(0)
    found = profile(lambda x: np.cov(x[rng.random(len(x)) < 0.99].T))
    assert not found["repeatable"] and "affine" in found["symmetries"] and found["defects"] == []


def in_place(x):
    x -= x.mean(axis=0)
    return wild.weighted(x)


def hollow(x):
    matrix = np.cov(x.T)
    return matrix - 0.9 * np.diag(matrix.diagonal())


@pytest.mark.parametrize(
    ("candidate", "code"),
    [
        (public.one_pass_covariance, "cancellation"),
        (lambda x: np.cov(x.T).round(9), "unit_dependent"),
        (public.ledoit_wolf_raw_fourth_moments, "shift_dependent"),
        (public.overflowing_scm, "integer_overflow"),
        (public.tyler_cached_by_shape, "depends_on_earlier_calls"),
        (lambda x: np.triu(np.cov(x.T)), "not_hermitian"),
        (hollow, "indefinite"),
        (in_place, "input_mutated"),
    ],
)
def test_a_defect_is_found_alone(candidate, code):
    assert [one["code"] for one in profile(candidate)["defects"]] == [code]


def test_a_defect_stands_in_the_headline_with_a_small_input_that_shows_it():
    report = audit(public.one_pass_covariance, field="real", cases="ordinary")
    (defect,) = report.to_json()["profile"]["defects"]
    samples = decode(defect["samples"], "samples")
    assert report.passed and "cancellation" in repr(report) and samples.size <= 24
    right = np.cov(samples.T)
    assert abs(public.one_pass_covariance(samples) - right).max() > abs(right).max() / 2


@pytest.mark.parametrize("under", ALL)
@settings(max_examples=10)
@given(samples=strategies.samples(dimension=3, size=20, condition=100))
def test_the_sample_covariance_has_every_symmetry(under, samples):
    assert_equivariant(public.covariance, samples, under)


@pytest.mark.parametrize(
    ("candidate", "kept", "lost"),
    [
        (public.tyler, "affine", "shift"),
        (public.ledoit_wolf, "rotation", "units"),
        (public.quadrant_covariance, "units", "rotation"),
        (lambda x: np.cov(x[:-1].T), "affine", "row_order"),
        (lambda x: np.cov(x.T) + np.eye(x.shape[1]), "shift", "scale"),
        (lambda x: np.cov(x.T) + np.diag(np.arange(x.shape[1])), "shift", "channel_order"),
    ],
)
def test_the_assertion_tells_a_symmetry_from_its_lack(candidate, kept, lost):
    assert_equivariant(candidate, ROWS, kept)
    with pytest.raises(AssertionError, match=rf"(?s)lacks the symmetry {lost}.*samples = np.array"):
        assert_equivariant(candidate, ROWS, lost)


def test_complex_code_is_held_to_complex_maps_in_either_convention():
    samples = ROWS + 1j * ROWS[::-1] ** 2
    for candidate in (public.tyler, public.matlab_tyler):
        assert_equivariant(candidate, samples, "affine")
    with pytest.raises(AssertionError):
        assert_equivariant(half_conjugated, samples, "affine")


def test_the_assertion_refuses_what_it_cannot_test():
    check = partial(assert_equivariant, np.cov)
    with pytest.raises(InputError, match="under must be one of"):
        check(ROWS, "mirror")
    with pytest.raises(InputError, match="samples must be finite"):
        check(ROWS * np.nan, "shift")
    with pytest.raises(InputError, match="gives no matrix"):
        assert_equivariant(len, ROWS, "shift")
    with pytest.warns(UserWarning, match="inconclusive"):
        check(ROWS[:2], "affine")
