"""Kinds of fault that users have met in other covariance libraries."""

import numpy as np
import pytest

from regcov import InputError, NoSolutionError, fast
from regcov.catalogue import ESTIMATORS
from regcov.fast.defaults import default_alpha, default_prior, numerical_rank
from support import assert_accurate, gaussian

pytestmark = [
    pytest.mark.parametrize("estimator", [fast.reg_tyler, fast.reg_scm, fast.reg_cg_cov]),
    pytest.mark.parametrize("p", [1, 0.75]),
]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_the_conjugate_is_on_the_second_factor(rng, estimator, p):
    samples = gaussian(rng, (40, 1), "complex") * [1, 1j] + 0.1 * gaussian(rng, (40, 2), "complex")
    assert np.angle(estimator(samples, np.eye(2), 1, p=p).matrix[1, 0]) == pytest.approx(
        np.pi / 2, abs=0.1
    )


@pytest.mark.parametrize("alpha", [0, 0.5, 1])
def test_inputs_are_neither_changed_nor_shared(rng, estimator, p, alpha):
    samples, prior = gaussian(rng, (12, 3), "complex"), np.eye(3, dtype=complex)
    samples.flags.writeable = prior.flags.writeable = False
    assert not np.shares_memory(estimator(samples, prior, alpha, p=p).matrix, prior)


def test_data_in_tesla(rng, estimator, p):
    samples = gaussian(rng, (12, 3))
    plain = estimator(samples, np.eye(3), 0.5, p=p).matrix
    tesla = estimator(1e-14 * samples, 1e-28 * np.eye(3), 0.5, p=p).matrix
    assert np.abs(tesla / tesla[0, 0] - plain / plain[0, 0]).max() < 1e-13


def test_a_determinant_that_would_overflow(rng, estimator, p):
    samples, prior = 1e3 * gaussian(rng, (200, 150)), 1e6 * np.eye(150)
    options = {"normalize": "det"} if estimator is fast.reg_tyler else {}
    matrix = estimator(samples, prior, 0.2, p=p, **options).matrix
    assert abs(np.linalg.slogdet(matrix).logabsdet) < 1e-10 or not options
    assert 0 < fast.kl_angular(matrix, prior, field="real") < 100


@pytest.mark.parametrize("defect", ["average reference", "constant channel", "few samples"])
def test_rank_deficient_data(rng, estimator, p, defect):
    samples = gaussian(rng, (4 if defect == "few samples" else 16, 5))
    if defect == "average reference":
        samples -= samples.mean(axis=1, keepdims=True)
    elif defect == "constant channel":
        samples[:, 2] = 7
        samples -= samples.mean(axis=0)
    assert numerical_rank(samples) == 4
    with pytest.raises(NoSolutionError, match="span only"):
        estimator(samples, np.eye(5), 1, p=p)
    alpha, prior = default_alpha(samples, p, ESTIMATORS["reg_tyler"]), default_prior(samples)
    assert_accurate(estimator, samples=samples, prior=prior, alpha=alpha, p=p)


def test_duplicates_that_make_the_kept_rows_singular(rng, estimator, p):
    samples = np.vstack([np.tile([0.3, 0.1, -0.2], (15, 1)), 9 * gaussian(rng, (5, 3))])
    if p < 1 or estimator is fast.reg_tyler:
        with pytest.raises(NoSolutionError, match="Any alpha"):
            estimator(samples, np.eye(3), 1, p=p)
    assert_accurate(estimator, samples=samples, prior=np.eye(3), alpha=0.3, p=p)


def test_a_missing_value_is_not_read_as_zero(rng, estimator, p):
    samples = np.ma.array(gaussian(rng, (12, 3)))
    assert estimator(samples, np.eye(3), 0.5, p=p).converged
    samples[4, 1] = np.ma.masked
    for form, cause in (
        (samples, "masked"),
        (list(samples), "masked"),
        (samples.filled(np.nan), "NaN"),
    ):
        with pytest.raises(InputError, match=cause):
            estimator(form, np.eye(3), 0.5, p=p)


@pytest.mark.parametrize(
    ("dtype", "size"), [(np.int16, 3e4), (np.uint8, 255), (np.float32, 1e30), (np.complex64, 1e30)]
)
def test_narrow_types_are_widened_first(rng, estimator, p, dtype, size):
    samples, prior = (size * rng.random((12, 3))).astype(dtype), np.eye(3, dtype=dtype)
    narrow, wide = (
        estimator(samples, prior, 0.5, p=p),
        estimator(samples.tolist(), prior.tolist(), 0.5, p=p),
    )
    assert narrow.matrix.real.dtype == np.float64
    assert np.array_equal(narrow.matrix, wide.matrix)
