"""The shrinkage figures of docs/measurements.md.

Run: python tests/benchmarks/shrinkage.py [TRIALS [SEED]]

It sets regcov's estimators beside their rivals, on the same seeded real samples. Every estimator
finds its own centre. regcov's is RegularizedSCM for clean Gaussian rows, and else RegularizedTyler.
"""

import sys
import warnings
from dataclasses import dataclass
from unittest import mock

import numpy as np
from scipy import linalg, stats
from sklearn.covariance import OAS, LedoitWolf, MinCovDet

from regcov import fast
from regcov.fast.sklearn import RegularizedSCM, RegularizedTyler


class Nonlinear:
    """Ledoit and Wolf's quadratic-inverse shrinkage of the sample covariance's eigenvalues."""

    def fit(self, rows):
        n, d = len(rows) - 1, rows.shape[1]
        values, vectors = np.linalg.eigh(np.cov(rows.T))
        c, inverses = d / n, 1 / values[-min(n, d) :]
        width = (min(c, 1 / c) ** 2 / d) ** 0.35
        # The real part is their smoothed Stein shrinker, and the imaginary part its conjugate.
        theta = (inverses / (inverses * (1 - 1j * width) - inverses[:, None])).mean(axis=1)
        if d <= n:
            shrunk = 1 / (inverses * abs(1 - c + c * theta) ** 2)
        else:
            unseen = np.full(d - n, 1 / ((c - 1) * inverses.mean()))
            shrunk = np.append(unseen, 1 / (inverses * abs(theta) ** 2))
        self.covariance_ = (vectors * shrunk) @ vectors.T
        return self


class ShrunkTyler(RegularizedTyler):
    """`tyler_pcq` in the place of `reg_tyler`, with the same centre, prior, folds and search."""

    def fit(self, rows):
        def solve(samples, prior, alpha, tol=None, **_):
            return fast.tyler_pcq(samples, 1 - alpha, target=prior, tol=tol)

        with mock.patch.object(fast, "reg_tyler", solve):
            return super().fit(rows)


def autoregressive(d, correlation):
    return linalg.toeplitz(correlation ** np.arange(d))


def jammed(d):
    """White noise, and two jammers that are 50 and 20 dB above it at each antenna."""
    waves = np.sqrt(2) * np.cos(np.outer([0.9, 2.1], np.arange(d)))
    return np.eye(d) + waves.T @ np.diag([1e5, 1e2]) @ waves


def spiked(d):
    """White noise, and three directions that hold 30, 20 and 10 times its power."""
    directions = stats.ortho_group.rvs(d, random_state=0)[:3]
    return np.eye(d) + directions.T @ np.diag([29, 19, 9]) @ directions


@dataclass(frozen=True)
class Scene:
    covariance: np.ndarray
    n: int = 60
    outliers: float = 0
    prior: str | None = None

    def draw(self, rng, heavy):
        d = len(self.covariance)
        rows = rng.standard_normal((self.n, d)) @ np.linalg.cholesky(self.covariance).T
        if heavy:
            rows /= np.sqrt(rng.chisquare(3, (self.n, 1)) / 3)
        bad = rng.choice(self.n, round(self.outliers * self.n), replace=False)
        rows[bad] = 10 * rng.standard_normal((len(bad), d))
        return rows

    def models(self, heavy):
        """The estimators by their titles, with None for one that does not apply."""
        kind = RegularizedTyler if heavy or self.outliers else RegularizedSCM
        p, is_plain_tyler = 0.75 if self.outliers else 1, heavy and not self.outliers
        return {
            "cv": kind(alpha="cv", prior=self.prior, p=p),
            "default alpha": kind(prior=self.prior, p=p),
            "cv, diagonal prior": None if self.prior else kind(alpha="cv", prior="diagonal", p=p),
            "cv, tyler_pcq": ShrunkTyler(alpha="cv", prior=self.prior) if is_plain_tyler else None,
            "nonlinear": Nonlinear(),
            "LedoitWolf": LedoitWolf(),
            "OAS": OAS(),
            "MinCovDet": MinCovDet(random_state=0),
        }

    def loss(self, estimate):
        """The standard deviation of the log eigenvalues of Σ⁻¹ times the estimate."""
        values = linalg.eigvalsh(estimate, self.covariance)
        return np.log(values).std() if values[0] > 1e-13 * values[-1] else np.inf


UNITS = np.logspace(-2, 2, 20)
SCENES = {
    "nearly white": Scene(autoregressive(20, 0.2)),
    "strongly correlated": Scene(autoregressive(20, 0.9)),
    "N < d": Scene(autoregressive(40, 0.7), n=20),
    "jammer": Scene(jammed(16), n=64),
    "spiked": Scene(spiked(40), n=80),
    "mixed units": Scene(autoregressive(20, 0.5) * np.outer(UNITS, UNITS), prior="diagonal"),
    "15% outliers": Scene(autoregressive(20, 0.5), outliers=0.15),
}


def losses(scene, heavy, trials, seed):
    """Each estimator's loss in each trial."""
    rng = np.random.default_rng(seed)
    tables = [scene.draw(rng, heavy) for _ in range(trials)]
    with warnings.catch_warnings(action="ignore"):
        return {
            title: np.array([scene.loss(model.fit(X).covariance_) for X in tables])
            for title, model in scene.models(heavy).items()
            if model is not None
        }


def main(trials=50, seed=0):
    titles = list(SCENES["jammer"].models(heavy=True))
    print("| scene | tails |", " | ".join(titles), "|")
    print("|---" * (len(titles) + 2) + "|")
    errors = []
    for tails, heavy in (("Gaussian", False), ("t₃", True)):
        for name, scene in SCENES.items():
            cells = dict.fromkeys(titles, "")
            for title, found in losses(scene, heavy, trials, seed).items():
                cells[title] = f"{found.mean():.3f}" if found.max() < np.inf else "singular"
                errors += [stats.sem(found) / found.mean()] if found.max() < np.inf else []
            print("|", " | ".join([name, tails, *cells.values()]), "|", flush=True)
    print(f"\nThe median standard error is {np.median(errors):.1%} of its loss.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
