"""Print the table of docs/defaults.md. Run: python tests/benchmarks/shrinkage.py [TRIALS [SEED]]

It sets regcov's estimators beside scikit-learn's, on the same seeded samples.
"""

import sys
import warnings
from dataclasses import dataclass

import numpy as np
from scipy import linalg, stats
from sklearn.covariance import OAS, LedoitWolf, MinCovDet

from regcov.fast.sklearn import RegularizedSCM, RegularizedTyler

RIVALS = {"LedoitWolf": LedoitWolf(), "OAS": OAS(), "MinCovDet": MinCovDet(random_state=0)}


def autoregressive(d, correlation):
    return linalg.toeplitz(correlation ** np.arange(d))


def jammed(d):
    """White noise, and two jammers that are 50 and 20 dB above it at each antenna."""
    waves = np.sqrt(2) * np.cos(np.outer([0.9, 2.1], np.arange(d)))
    return np.eye(d) + waves.T @ np.diag([1e5, 1e2]) @ waves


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

    def ours(self, heavy, alpha):
        kind = RegularizedTyler if heavy or self.outliers else RegularizedSCM
        return kind(alpha=alpha, prior=self.prior, p=0.75 if self.outliers else 1)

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
    "mixed units": Scene(autoregressive(20, 0.5) * np.outer(UNITS, UNITS), prior="diagonal"),
    "15% outliers": Scene(autoregressive(20, 0.5), outliers=0.15),
}


def losses(scene, heavy, trials, seed):
    """Each estimator's loss in each trial: cv, the default alpha, and then the rivals."""
    rng = np.random.default_rng(seed)
    models = [scene.ours(heavy, "cv"), scene.ours(heavy, None), *RIVALS.values()]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tables = [scene.draw(rng, heavy) for _ in range(trials)]
        return np.array([[scene.loss(m.fit(X).covariance_) for X in tables] for m in models])


def main(trials=50, seed=0):
    titles = ["scene", "tails", "regcov", '`alpha="cv"`', "default alpha", *RIVALS, "cv / best"]
    print("|", " | ".join(titles), "|")
    print("|---" * len(titles) + "|")
    ratios, errors = {False: [], True: []}, []
    for heavy in ratios:
        for name, scene in SCENES.items():
            found = losses(scene, heavy, trials, seed)
            means = found.mean(axis=1)
            best = 2 + means[2:].argmin()
            ratios[heavy].append(ratio := means[0] / means[best])
            errors.append(stats.sem(found[0] - ratio * found[best]) / means[best])
            kind = type(scene.ours(heavy, None)).__name__.removeprefix("Regularized")
            cells = [f"{mean:.2f}" if mean < np.inf else "singular" for mean in means]
            row = [name, "t₃" if heavy else "Gaussian", kind, *cells, f"{ratio:.2f}"]
            print("|", " | ".join(row), "|", flush=True)
    print(f"\nThe geometric mean of cv / best with t₃ tails is {stats.gmean(ratios[True]):.2f}.")
    print(f"The standard error of cv / best is at most {max(errors):.3f}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
