"""The centre, the rank, the priors and the default alpha, each on its own."""

import numpy as np
import pytest

from regcov.catalogue import PAPER_ESTIMATORS
from regcov.fast.defaults import default_alpha, default_prior, numerical_rank
from regcov.fast.defaults.centre import _median_weights, spatial_median
from regcov.fast.defaults.model import diagonal_prior
from support import gaussian

TYLER, SCM, CG = PAPER_ESTIMATORS.values()
FIELDS = pytest.mark.parametrize("field", ["real", "complex"])


def test_alpha_counts_kept_samples_and_rank():
    samples = np.array([[1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 0, 0]])
    assert default_alpha(samples, 1, TYLER) == pytest.approx(2 / 3 * 3 / 5)
    assert default_alpha(samples, 1, CG) == pytest.approx(3 / 5)
    assert default_alpha(samples, 1, SCM) == pytest.approx(4 / 6)
    assert default_alpha(samples, 0.25, SCM) == pytest.approx(1 / 2)


def test_the_prior_stays_definite_when_most_rows_are_zero():
    assert default_prior(np.array([[2, 0], [4, 0], [0, 0]])).tolist() == [[2, 0], [0, 2]]
    assert default_prior(np.array([[4, 0], [0, 0], [0, 0]])).tolist() == [[8, 0], [0, 8]]


@FIELDS
def test_the_diagonal_prior_has_each_channels_variance(field):
    samples = gaussian(np.random.default_rng(0), (20_000, 5), field) * [1e3, 1, 2, 0, 0]
    samples[:100, 1] = 1e9
    samples[2000:, 2] = 0
    samples[:, 3] = 5
    assert diagonal_prior(samples) == pytest.approx(np.diag([1e6, 1, 0.4, 25, 0.4]), rel=0.08)


@pytest.mark.parametrize("rank", [1, 7, 19, 20])
@FIELDS
def test_rank_ignores_units_and_amplitudes(rank, field):
    rng = np.random.default_rng(rank)
    samples = gaussian(rng, (50, rank), field) @ gaussian(rng, (rank, 20), field)
    scales = 10 ** rng.uniform(-40, 40, (50, 1)) * 10 ** rng.uniform(-40, 40, 20)
    assert numerical_rank(samples * scales) == rank


@pytest.mark.parametrize(("n", "rank", "d"), [(9, 1, 3), (31, 2, 3), (20, 12, 64), (50_000, 3, 4)])
@pytest.mark.parametrize("offset", [0, 100, 1e4])
@FIELDS
def test_rounding_is_not_rank(n, rank, d, offset, field):
    rng = np.random.default_rng(n)
    exact = gaussian(rng, (n, rank), field) @ gaussian(rng, (rank, d), field) + offset
    single = exact.astype("f4" if field == "real" else "c8").astype(exact.dtype)
    for samples in (exact, single, single * 1e-6):
        centre = samples.mean(axis=0)
        assert numerical_rank(samples - centre, centre) == rank


@pytest.mark.parametrize("offset", [0, 1e9])
def test_a_weak_direction_and_a_rare_channel_are_rank(offset):
    samples = gaussian(np.random.default_rng(0), (50_000, 3)) @ [[1, 1, 0], [0, 1e-4, 0], [0, 0, 1]]
    samples[1:, 2] = 0
    assert numerical_rank(samples + offset - offset, np.full(3, offset)) == 3


@FIELDS
def test_weiszfelds_iteration_balances_the_directions(field):
    samples = gaussian(np.random.default_rng(0), (30, 3), field) ** 3
    offsets = samples - _median_weights(samples) @ samples
    units = offsets / np.linalg.norm(offsets, axis=1, keepdims=True)
    assert np.abs(units.sum(axis=0)).max() < 1e-10


def test_a_spatial_median_on_a_row_is_that_row_exactly():
    samples = gaussian(np.random.default_rng(0), (100, 7))
    samples[::3] = 0.1
    assert spatial_median(samples).tolist() == [0.1] * 7
    assert spatial_median(np.array([[3], [0.1], [-7]])).tolist() == [0.1]


@pytest.mark.parametrize("shape", [(2, 3), (5, 12), (8, 1), (200, 3), (201, 3)])
@FIELDS
def test_the_spatial_median_follows_units_and_offsets(shape, field):
    rng = np.random.default_rng(0)
    samples, units = gaussian(rng, shape, field), 10 ** rng.uniform(-30, 30, shape[1])
    assert spatial_median((samples + 3) * units) / units - 3 == pytest.approx(
        spatial_median(samples), abs=1e-9
    )


@pytest.mark.parametrize("d", [2, 10, 50])
def test_a_cluster_of_outliers_does_not_carry_the_spatial_median_off(d):
    samples = gaussian(np.random.default_rng(0), (200, d))
    samples[:50] += 1e6
    assert np.sqrt(np.mean(spatial_median(samples) ** 2)) < 1
