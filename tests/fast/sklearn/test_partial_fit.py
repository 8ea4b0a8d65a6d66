"""With the default alpha, batches of any sizes give about what `fit` gives."""

import pickle

import numpy as np
import pytest
from scipy import linalg

from regcov import InputError
from regcov.fast.sklearn import RegularizedCircularGaussian, RegularizedSCM, RegularizedTyler
from support import gaussian

CLASSES = [RegularizedTyler, RegularizedSCM, RegularizedCircularGaussian]
SIX = pytest.mark.parametrize(("kind", "p"), [(kind, p) for kind in CLASSES for p in (1, 0.75)])
CUTS = {"one row last": [2000], "ragged": [1, 2, 5, 600, 601, 1990], "even": range(200, 2001, 200)}

pytestmark = pytest.mark.filterwarnings("error", "ignore:X has only 1 sample")


def table(n, d, field="real"):
    return gaussian(np.random.default_rng(0), (n, d), field)


def streamed(model, X, cuts):
    for batch in np.split(X, cuts):
        model.partial_fit(batch)
        assert len(model.support_) == len(model.dist_) == len(batch)
    return model


def assert_like_fit(model, X, within):
    whole = type(model)(**model.get_params()).fit(X)
    ratios = linalg.eigvalsh(model.covariance_, whole.covariance_)
    assert ratios == pytest.approx(np.ones(len(ratios)), abs=within)
    assert whole.mahalanobis(model.location_[None]) < within**2


@SIX
@pytest.mark.parametrize("cuts", CUTS)
@pytest.mark.parametrize("field", ["real", pytest.param("complex", marks=pytest.mark.slow)])
def test_batches_of_any_sizes(kind, p, cuts, field):
    X = table(2001, 4, field) @ np.tri(4) + 5
    assert_like_fit(streamed(kind(p=p), X, CUTS[cuts]), X, 0.03 if p == 1 else 0.15)


@pytest.mark.parametrize("kind", CLASSES)
def test_a_lone_outlier_is_rejected_though_it_is_a_batch(kind):
    X = table(601, 3)
    X[-1] = 1e6
    model = streamed(kind(p=0.9), X, [600])
    assert not model.support_[0] and model.dist_[0] > 1e11
    assert_like_fit(model, X, 0.02)


def test_the_scm_pools_batches_that_differ():
    X = table(2050, 3)
    X[2000:] = 10 * X[2000:] + 30
    assert_like_fit(streamed(RegularizedSCM(), X, [2000, 2001, 2030]), X, 0.01)


def test_a_long_stream_of_low_rank_does_not_collapse():
    X = table(10_000, 2) @ table(2, 10)
    assert_like_fit(streamed(RegularizedTyler(), X, range(500, 10_000, 500)), X, 0.5)


@pytest.mark.parametrize("alpha", [None, "cv", 0.5])
def test_a_lone_first_row_waits_for_the_next_batch(alpha):
    X = table(30, 3)
    assert_like_fit(streamed(RegularizedTyler(alpha=alpha), X, [1]), X, 1e-12)


@SIX
@pytest.mark.parametrize("n", [20, 600])
def test_a_refused_batch_changes_nothing_and_no_batch_is_held_by_reference(kind, p, n):
    X = table(n, 3)
    model = kind(p=p).fit(X)
    before = pickle.dumps(model)
    X[:] = 0
    for bad in (table(9, 3) * np.nan, table(9, 2), table(900, 3) * 1e200):
        with pytest.raises(InputError):
            model.partial_fit(bad)
    assert pickle.dumps(model) == before
