"""Rows and channels of very different sizes, where the whitener is easy to get wrong."""

import numpy as np
import pytest

from regcov import fast, reference
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import estimate_error
from regcov.verification.oracle.judge import judge
from support import assert_accurate, gaussian

GAUSSIANS = pytest.mark.parametrize("estimator", [fast.reg_scm, fast.reg_cg_cov])


def assert_within_limits(function, **arguments):
    """Both errors are within their limits, though no float64 whitener could whiten this answer."""
    verdict = judge(Case(function.__name__, arguments), function(**arguments))
    assert not verdict.failed and verdict.kind in ("measured", "unheld"), verdict
    assert verdict.error <= verdict.limit and verdict.whitened_error <= verdict.whitened_limit


@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("d", [3, 4, 7])
def test_the_whitener_keeps_the_weak_directions_of_few_strong_rows(field, d):
    for seed in range(6):
        samples = 1e6 * gaussian(np.random.default_rng(seed), (d // 2, d), field)
        assert_accurate(fast.reg_scm, samples=samples, prior=np.eye(d), alpha=0.3)


@GAUSSIANS
@pytest.mark.parametrize("p", [1, 0.5])
def test_graded_rows_against_an_even_prior(estimator, p):
    samples = gaussian(np.random.default_rng(0), (2, 4), "complex") * [1, 1e16, 1e11, 1e3]
    assert_within_limits(estimator, samples=samples * [[1e4], [1]], prior=np.eye(4), alpha=0.3, p=p)


@GAUSSIANS
def test_an_even_row_against_a_graded_prior(estimator):
    rng = np.random.default_rng(0)
    root = gaussian(rng, (5, 9)) * np.array([[1e9], [1e10], [1e-10], [1e-24], [1e-30]])
    assert_within_limits(estimator, samples=gaussian(rng, (1, 5)), prior=root @ root.T, alpha=0.2)


@GAUSSIANS
@pytest.mark.parametrize("outlier", [[1e3, 1e12, 1e12], [0, 1e30, -1e30]])
def test_one_huge_outlier(estimator, outlier):
    samples = np.vstack([gaussian(np.random.default_rng(0), (6, 3)), outlier])
    assert_within_limits(estimator, samples=samples, prior=np.eye(3), alpha=1)


@GAUSSIANS
def test_the_rounding_of_long_sums_is_not_magnified(estimator):
    samples = np.array([[0.7, 0.77], [-1.3, -1.21], [0.3, 0.39]]).repeat(80, axis=0)
    assert_accurate(estimator, samples=samples, prior=np.eye(2), alpha=1)


def test_parallel_rows_stay_parallel_across_many_decades():
    samples = gaussian(np.random.default_rng(0), (3, 3)) * [[1e-40], [1], [1]]
    assert_within_limits(fast.student_t, samples=np.vstack([samples, 2 * samples]), nu=1e-3)


def test_a_path_on_which_the_estimate_shrinks_by_1e88():
    samples = gaussian(np.random.default_rng(0), (3, 6)) * [[1e57], [1e44], [1e44]]
    assert_within_limits(fast.reg_cg_cov, samples=samples, prior=np.eye(6), alpha=0.3, p=0.5)


@GAUSSIANS
def test_a_path_ends_where_the_rows_rounding_outweighs_the_prior(estimator):
    rng = np.random.default_rng(0)
    samples = gaussian(rng, (40, 9, 2)) @ gaussian(rng, (40, 2, 3))
    assert estimator(samples, 1e-40 * np.eye(3), 0.5, p=0.75, max_iter=100).converged.all()


@GAUSSIANS
@pytest.mark.skipif(np.finfo(np.longdouble).nmant < 63, reason="long double is float64 here")
def test_rows_that_are_parallel_but_for_rounding_are_not_taken_for_parallel(estimator):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        samples = gaussian(rng, (6, 1)) * gaussian(rng, (1, 2))
        ours, exact = (
            getattr(module, estimator.__name__)(samples, 1e-40 * np.eye(2), 0.4, p=0.5)
            for module in (fast, reference)
        )
        assert ours.kept.tolist() == list(exact.kept)
        # Rounding the samples would change every digit of the whitener. Long double leaves two.
        assert abs(ours.whitener[0, 0] / complex(exact.whitener[0, 0]) - 1) < 0.05


@pytest.mark.parametrize("d", [6, 40])
def test_the_whitener_whitens_channels_in_any_units(d):
    rng = np.random.default_rng(0)
    samples = gaussian(rng, (4 * d, d)) * 10.0 ** rng.uniform(-30, 30, d)
    white = samples @ fast.reg_scm(samples, np.eye(d), 1).whitener
    assert np.abs(white.T @ white / (4 * d) - np.eye(d)).max() < 1e-13


def test_anscm_resolves_a_weak_channel():
    matrix = np.array([[1, 0.5e-10, 0], [0.5e-10, 1e-20, 0], [0, 0, 0]])[::-1, ::-1]
    assert_accurate(fast.anscm, matrix=matrix.copy())


@pytest.mark.parametrize("function", [fast.kl_gaussian, fast.kl_angular, fast.angular_entropy])
def test_divergences_near_equality(function):
    assert_accurate(function, r0=np.array([[1, 1e-30], [1e-30, 1]]), r=np.eye(2))
    matrix = np.array([[0.3, 0.1], [0.1, 0.7]])
    assert function(matrix, matrix) == 0


def test_the_closed_form_warns_when_it_cancels():
    with pytest.warns(UserWarning, match="half its digits in item 1"):
        fast.anscm_closed_form([[1, 2, 4], [1, 1, 1]], eps=1e-6)


@pytest.mark.parametrize(
    ("estimator", "setting"),
    [(fast.huber, {"q": 2e-4}), (fast.huber, {"q": 0.9}), (fast.student_t, {"nu": 30})],
)
@pytest.mark.parametrize("field", ["real", "complex"])
def test_a_repeated_outlier_that_misses_a_channel(estimator, setting, field):
    for seed in range(6):
        samples = gaussian(np.random.default_rng(seed), (6, 3), field) * [1e-3, 1, 1e-3]
        samples[:2] = samples[0] * [1e60, 0, 1e60]
        ours, exact = (
            getattr(m, estimator.__name__)(samples, **setting) for m in (fast, reference)
        )
        # Rounding could part the two outliers, so the accuracy rule would ask for no digit here.
        assert estimate_error(ours.whitener, exact.whitener) < 1e-13
