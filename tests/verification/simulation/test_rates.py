import numpy as np
import pytest
from scipy import integrate, special, stats

from regcov import fast
from regcov.verification.simulation.rates import NO_TARGET, Mismatch, firing_rate
from regcov.verification.simulation.scene import STREAMS, Scene
from regcov.verification.simulation.scoring import Scorer
from regcov.verification.simulation.training import clutter_factor, look_directions
from support import gaussian

PERFECT = Mismatch(np.ones(8), np.ones(8) / 8)


@pytest.mark.parametrize("detector", ["mf", "nmf"])
@pytest.mark.parametrize(("shape", "correlation"), [(None, 0), (0.5, 0.9)])
def test_the_exact_rates_agree_with_counting(detector, shape, correlation):
    rng, d, count = np.random.default_rng(0), 4, 1500
    scene = Scene(dimension=d, correlation=correlation)
    factor, steering = clutter_factor(scene), look_directions(scene)
    poor = fast.reg_scm(gaussian(rng, (STREAMS, 7, d), "complex") @ factor.T, np.eye(d), 0.9)
    seen = Mismatch.of(poor.whitener, factor, steering)
    scorer = Scorer(
        detector, Mismatch(seen.spectrum[:, None], seen.shares[:, None]), shape, False, 0
    )
    threshold = scorer.value(scorer.learn(1e-2).level)
    exact = firing_rate(detector, seen, threshold, np.array([-np.inf, 8]), shape)
    assert exact[:, 0].mean() == pytest.approx(1e-2, rel=1e-6)

    texture = 1 if shape is None else rng.gamma(shape, 1 / shape, (count, STREAMS, 1))
    clutter = np.sqrt(texture) * gaussian(rng, (count, STREAMS, d), "complex") @ factor.T
    target = 10 ** (8 / 20) * gaussian(rng, (count, STREAMS, 1), "complex") * steering
    statistic = fast.matched_filter if detector == "mf" else fast.normalized_matched_filter
    for y, rates in zip((clutter, clutter + target), exact.T, strict=True):
        counts = (statistic(poor.matrix, steering, y) > threshold).sum(axis=0)
        assert abs(counts.sum() - count * rates.sum()) < 4 * np.sqrt(count * rates @ (1 - rates))
        each = stats.binom(count, rates)
        assert np.minimum(each.cdf(counts), each.sf(counts - 1)).min() > 1e-5


@pytest.mark.parametrize("rate", [0.1, 1e-4, 1e-10])
def test_a_perfect_estimate_has_the_textbook_rates(rate):
    sinr_db = np.array([-np.inf, 0, 15, 60])
    sinr = 10 ** (sinr_db / 10)
    t = fast.matched_filter_threshold(rate, field="complex")
    assert firing_rate("mf", PERFECT, t, sinr_db, None) == pytest.approx(rate ** (1 / (1 + sinr)))
    t = fast.normalized_matched_filter_threshold(rate, 8, field="complex")
    wanted = (1 + t / (1 - t) / (1 + sinr)) ** -7
    assert firing_rate("nmf", PERFECT, t, sinr_db, None) == pytest.approx(wanted, rel=1e-9, abs=0)


@pytest.mark.parametrize("shape", [0.1, 1, 4, 20])
@pytest.mark.parametrize("t", [1, 10, 30])
def test_false_alarms_in_clutter_follow_the_k_distribution(shape, t):
    x = shape * t
    wanted = 2 / special.gamma(shape) * x ** (shape / 2) * special.kv(shape, 2 * np.sqrt(x))
    got = firing_rate("mf", PERFECT, t, NO_TARGET, shape)[0]
    assert got == pytest.approx(wanted, rel=1e-4, abs=0)


@pytest.mark.parametrize("shape", [0.1, 1, 20])
def test_detection_in_clutter_is_the_mean_over_the_texture(shape):
    def given(rank):
        tau = stats.gamma.ppf(rank, shape) / shape
        return (1 + 0.7 / 0.3 * tau / (tau + 1)) ** -7

    got = firing_rate("nmf", PERFECT, 0.7, np.array([0.0]), shape)[0]
    assert got == pytest.approx(integrate.quad(given, 0, 1)[0], rel=1e-6)
