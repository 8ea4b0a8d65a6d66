import dataclasses

import numpy as np
import pytest

from regcov import ConvergenceWarning, fast
from support import assert_accurate, gaussian

ESTIMATORS = [fast.reg_tyler, fast.reg_scm, fast.reg_cg_cov]
SIX = pytest.mark.parametrize(("estimator", "p"), [(e, p) for e in ESTIMATORS for p in (1, 0.75)])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@SIX
def test_result_without_a_batch(rng, estimator, p):
    result = estimator(gaussian(rng, (12, 3), "complex"), np.eye(3), 0.5, p=p)
    assert [type(x) for x in (result.converged, result.iterations, result.residual)] == [
        bool,
        int,
        float,
    ]
    assert result.converged and result.residual < 1e-14 and result.kept.sum() == 12 * p
    assert np.array_equal(result.matrix, result.matrix.conj().T)
    assert np.array_equal(result.whitener, result.whitener.conj().T)
    assert np.abs(result.whitener @ result.matrix @ result.whitener - np.eye(3)).max() < 1e-14
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.matrix = None


@SIX
@pytest.mark.parametrize(
    ("alpha", "unit"), [(0.8, 1e6), (1, 1e40), pytest.param(0.8, 1e40, marks=pytest.mark.slow)]
)
def test_a_batch_broadcasts_and_its_items_are_independent(rng, estimator, p, alpha, unit):
    samples = gaussian(rng, (4, 1, 12, 3), "complex")
    samples[1] *= [1 / unit, 1, unit]
    samples[2, 0, :2] *= 1e9
    priors = np.stack([np.eye(3), np.diag([1e-6, 1, 1e6])])
    batch = estimator(samples, priors, alpha, p=p)
    assert batch.converged.shape == batch.iterations.shape == batch.residual.shape == (4, 2)
    for i, j in np.ndindex(4, 2):
        alone = estimator(samples[i, 0], priors[j], alpha, p=p)
        units = np.sqrt(alone.matrix.diagonal().real)
        assert np.array_equal(batch.kept[i, j], alone.kept)
        assert np.abs((batch.matrix[i, j] - alone.matrix) / np.outer(units, units)).max() < 1e-13


@SIX
def test_an_empty_batch(estimator, p):
    assert estimator(np.ones((0, 5, 2)), np.eye(2), 0.5, p=p).matrix.shape == (0, 2, 2)


@SIX
@pytest.mark.parametrize(
    ("scale", "prior_scale"), [(1e-120, 1e-240), (1e120, 1e240), (1e120, 1e-240), (1e-120, 1)]
)
def test_extreme_scales(rng, estimator, p, scale, prior_scale):
    samples, prior = scale * gaussian(rng, (8, 3)), prior_scale * np.diag([1.0, 2, 3])
    assert_accurate(estimator, samples=samples, prior=prior, alpha=0.5, p=p)


def test_a_loose_tolerance_keeps_the_same_rows_at_a_narrow_gap():
    samples = gaussian(np.random.default_rng(0), (30, 24, 4), "complex")
    first = fast.reg_cg_cov(samples, np.eye(4), 0.5, p=0.5)
    amplitudes = np.linalg.norm(samples @ first.whitener.mT, axis=2)
    for rows, sizes, kept in zip(samples, amplitudes, first.kept, strict=True):
        rejected = np.flatnonzero(~kept)[0]
        rows[rejected] *= (1 + 1e-5) * sizes[kept].max() / sizes[rejected]
    loose, tight = (fast.reg_cg_cov(samples, np.eye(4), 0.5, p=0.5, tol=t) for t in (0.1, None))
    assert np.array_equal(loose.kept, tight.kept)


@pytest.mark.parametrize("estimator", [fast.reg_tyler, fast.reg_cg_cov])
@pytest.mark.parametrize("p", [1, 0.75])
def test_zero_rows_are_dropped_before_counting(rng, estimator, p):
    samples = gaussian(rng, (8, 2))
    padded = np.insert(samples, [0, 3, 3, 8], 0, axis=0)
    with pytest.warns(UserWarning, match="dropped 4 sample") as caught:
        result = estimator(padded, np.eye(2), 0.5, p=p)
    plain = estimator(samples, np.eye(2), 0.5, p=p)
    assert [warning.filename for warning in caught] == [__file__]
    assert np.array_equal(result.kept, np.insert(plain.kept, [0, 3, 3, 8], False))
    assert np.abs(result.matrix - plain.matrix).max() < 1e-14


@pytest.mark.parametrize(
    ("p", "n", "m"), [(0.55, 100, 55), (0.07, 100, 7), (0.75, 11, 9), (1e-9, 5, 1)]
)
def test_kept_count(rng, p, n, m):
    assert fast.reg_scm(gaussian(rng, (n, 2)), np.eye(2), 0.5, p=p).kept.sum() == m


def test_normalizations(rng):
    samples = gaussian(rng, (12, 3))
    trace, unit, det = (
        fast.reg_tyler(samples, np.eye(3), 0.5, normalize=name).matrix
        for name in ("trace", "unit_trace", "det")
    )
    assert [trace.trace(), unit.trace(), np.linalg.det(det)] == pytest.approx([3, 1, 1], rel=1e-14)


@pytest.mark.parametrize("alpha", [0, 0.5, 1])
def test_tyler_in_one_dimension(alpha):
    result = fast.reg_tyler([[3j], [1], [2]], [[7]], alpha, p=0.6)
    assert result.matrix.tolist() == [[1]] and result.kept.tolist() == [False, True, True]


@pytest.mark.parametrize("estimator", [fast.reg_tyler, fast.reg_cg_cov])
@pytest.mark.parametrize("p", [1, 0.75])
@pytest.mark.parametrize("alpha", [0.9, 1])
def test_running_out_of_iterations(rng, estimator, p, alpha):
    with pytest.warns(ConvergenceWarning, match="item 0 of the batch and 1 more: the residual is"):
        result = estimator(gaussian(rng, (2, 12, 4)), np.eye(4), alpha, p=p, max_iter=1)
    assert not result.converged.any() and (result.iterations == 1).all()
    assert (result.residual > 1e-6).all() and np.isfinite(result.whitener).all()


@pytest.mark.parametrize("estimator", [fast.reg_tyler, fast.reg_cg_cov])
@pytest.mark.parametrize("p", [1, 0.75])
@pytest.mark.parametrize("max_iter", [2**63 - 1, 10**30])
def test_a_huge_max_iter_is_no_limit(rng, estimator, p, max_iter):
    assert estimator(gaussian(rng, (12, 4)), np.eye(4), 0.9, p=p, max_iter=max_iter).converged


def test_partial_scm_running_out_of_iterations(rng):
    samples = gaussian(rng, (60, 2)) * [1, 30]
    with pytest.warns(ConvergenceWarning):
        result = fast.reg_scm(samples, np.eye(2), 1, p=0.5, max_iter=1)
    assert not result.converged and result.residual > 1e-3


@pytest.mark.parametrize("alpha", [0.9, 1])
def test_a_tolerance_saves_steps(rng, alpha):
    samples = gaussian(rng, (12, 4))
    loose, tight = (fast.reg_tyler(samples, np.eye(4), alpha, tol=tol) for tol in (1e-3, None))
    assert loose.converged and loose.residual <= 1e-3 and loose.iterations < tight.iterations


@pytest.mark.parametrize(
    ("n", "d", "alpha", "field"),
    [
        (5, 40, 0.1, "complex"),
        (5, 40, 0.12499, "real"),
        (150, 50, 1, "real"),
        (140, 48, 1, "complex"),
        (5000, 16, 1, "complex"),
        (5000, 16, 0.5, "real"),
    ],
)
def test_large_problems_satisfy_tylers_equation(rng, n, d, alpha, field):
    """These sizes take the span, single-precision and blocked routes, which small ones miss."""
    samples, prior = gaussian(rng, (n, d), field), np.diag(rng.uniform(1, 4, d))
    whitener = fast.reg_tyler(samples, prior, alpha).whitener
    w = alpha if field == "real" else alpha * (d - 1) / (d - (1 + alpha) / 2)
    z = samples @ whitener.T
    z /= np.linalg.norm(z, axis=1, keepdims=True)
    s = d * ((1 - w) * fast.anscm(whitener @ prior @ whitener) + w / n * z.T @ z.conj())
    assert np.abs(s - np.eye(d)).max() < 1e-15 * d * np.linalg.cond(whitener)


def test_a_long_ill_conditioned_table(rng):
    samples = gaussian(rng, (30_000, 2)) @ [[1, 1], [0, 1e-3]]
    assert_accurate(fast.reg_scm, samples=samples, prior=np.eye(2), alpha=1)
