"""The kept set, against a float64 walk of the path that has no rule for stopping early."""

import numpy as np
import pytest
from scipy.linalg import expm

from regcov import NoSolutionError, reference
from support import gaussian

T = np.exp(np.arange(-36, 72, 0.3))[:, None]


def power(matrix, exponent):
    values, vectors = np.linalg.eigh(matrix)
    return vectors * values**exponent @ vectors.conj().T


class Walk:
    def __init__(self, samples, prior, alpha, is_tyler):
        self.samples, self.prior, self.is_tyler = samples, prior, is_tyler
        self.d, self.a = len(prior), 1 if np.iscomplexobj(samples) else 0.5
        is_mapped = is_tyler and self.a == 1
        self.w = alpha * (self.d - 1) / (self.d - (1 + alpha) / 2) if is_mapped else alpha

    def scores(self, r):
        tau = np.linalg.norm(self.samples @ power(r, -0.5).T, axis=1) ** 2
        return tau if self.is_tyler else tau - np.log(tau) / 2

    def cost_and_s(self, r, kept):
        d, w, root = self.d, self.w, power(r, -0.5)
        y, prior = self.samples[kept] @ root.T, root @ self.prior @ root
        tau, log_det = np.linalg.norm(y, axis=1) ** 2, np.linalg.slogdet(r)[1]
        if not self.is_tyler:
            beta, data = 1 - w / (2 * d), (y.T * (1 - 0.5 / tau)) @ y.conj() / len(y)
            cost = w * np.mean(tau - np.log(tau) / 2) + (1 - w) * np.trace(prior).real
            return cost / beta + log_det, ((1 - w) * prior + w * data) / beta
        values, vectors = np.linalg.eigh(prior)
        growth = T * values / values[-1]
        weights = 0.3 * np.prod(1 + growth, axis=1) ** -self.a
        anscm = vectors * (self.a * weights @ (growth / (1 + growth))) @ vectors.conj().T
        cost = w * np.log(tau).mean() + (1 - w) * (np.log(values[-1]) - weights.sum())
        return d * cost + log_det, d * ((1 - w) * anscm + w * (y.T / tau) @ y.conj() / len(y))

    def kept(self, m, steps=400):
        """The set after many steps, or where R has all but collapsed."""
        scm = self.samples.T @ self.samples.conj() / len(self.samples)
        r = self.prior if self.is_tyler else (1 - self.w) * self.prior + self.w * scm
        for _ in range(steps):
            kept = np.sort(np.argsort(self.scores(r), kind="stable")[:m])
            cost, s = self.cost_and_s(r, kept)
            step, root = s - np.eye(self.d), power(r, 0.5)
            slope, t = np.linalg.norm(step) ** 2, 8 / max(8, np.linalg.norm(step, 2))
            if slope < 1e-11 or np.linalg.cond(r) > 1e8:
                break
            for _ in range(40):
                r = root @ expm(t * step) @ root
                if cost - self.cost_and_s(r, kept)[0] >= t * slope / 10:
                    break
                t /= 2
        return kept.tolist()


def kept_rows(estimate):
    return np.flatnonzero(estimate.kept).tolist()


def outcome(estimator, *args, **options):
    try:
        return np.array(estimator(*args, **options, digits=15).matrix.tolist(), complex)
    except NoSolutionError:
        return None


@pytest.mark.parametrize("seed", range(40))
def test_the_path_ends_where_a_long_walk_does(seed):
    rng = np.random.default_rng(seed)
    d, is_tyler, field = 2 + seed % 3, seed % 4 > 0, rng.choice(["real", "complex"])
    n, alpha = 3 * d + seed % 5, rng.choice([0.3, 0.7, 0.9, 1])
    samples = gaussian(rng, (n, d), field) * np.exp(
        rng.normal(size=(n, 1)) / 2 + rng.normal(size=d)
    )
    if seed % 5 == 0:  # a crowded line, which the path may or may not fall into
        samples[: n // 2] = np.outer(2.0 ** rng.integers(-1, 3, n // 2), samples[0])
    estimator, m = reference.reg_tyler if is_tyler else reference.reg_cg_cov, 2 * n // 3
    kept = Walk(samples, np.eye(d), alpha, is_tyler).kept(m)
    answer = outcome(estimator, samples, np.eye(d), alpha, p=m / n)
    truth = outcome(estimator, samples[kept], np.eye(d), alpha)
    assert (answer is None) == (truth is None)
    if truth is not None:
        assert np.linalg.norm(answer - truth) < 1e-15 * np.linalg.norm(truth)


@pytest.mark.parametrize(("p", "n", "m"), [(0.55, 100, 55), (0.07, 100, 7), ("1e-400", 5, 1)])
def test_the_count_is_compared_in_float64(p, n, m):
    assert sum(reference.reg_scm(np.arange(1, n + 1)[:, None], [[1]], 0.5, p=p).kept) == m


@pytest.mark.parametrize(("excess", "kept"), [(4e-13, [0, 2]), (6e-13, [1, 2])])
def test_scores_within_1e_12_tie_and_the_lowest_index_wins(excess, kept):
    assert kept_rows(reference.reg_scm([[1 + excess], [1], [0.5]], [[1]], 0.5, p=0.6)) == kept


@pytest.mark.parametrize("estimator", [reference.reg_tyler, reference.reg_cg_cov])
def test_a_cut_between_twins_settles_early(estimator):
    twin = np.array([3 + 1j, 2.5])
    samples = [twin * np.exp(0.7j), [1, 0], [0, 1], twin, [1, -1], [1j, 1], -twin]
    estimate = estimator(samples, np.eye(2), 0.4, p=5 / 7, digits=15)
    assert kept_rows(estimate) == [0, 1, 2, 4, 5]
    assert estimate.iterations < 12


def test_a_path_that_crawls_along_the_boundary_is_settled():
    samples = [[1, 0.5], [3, -1], [1, 4]]
    assert kept_rows(reference.reg_tyler(samples, np.eye(2), 0.5 - 1e-9, p=0.3, digits=15)) == [0]


@pytest.mark.parametrize(
    "estimator", [reference.reg_tyler, reference.reg_scm, reference.reg_cg_cov]
)
def test_kept_samples_that_are_all_one_row_have_no_solution(estimator):
    samples = [[1, 1]] * 6 + [[9, -7], [-8, 20]]
    with pytest.raises(NoSolutionError, match="span at most 1 of the 2"):
        estimator(samples, np.eye(2), 1, p=0.6)


@pytest.mark.slow
def test_a_collapse_in_which_the_other_scores_come_to_rest_is_refused():
    # The kept rows do not span, but R collapses onto the line alone, so the rest keep their order.
    samples = np.random.default_rng(84).normal(size=178)[2:].reshape(22, 8)
    samples[:11] = samples[0]
    with pytest.raises(NoSolutionError, match="span at most"):
        reference.reg_tyler(samples, np.eye(8), 0.9, p=0.75, digits=15)
