"""`ledoit_wolf` and `oas`, in both implementations and the prover."""

import numpy as np
import pytest
from sklearn import covariance

from regcov import InputError, NoSolutionError, fast, reference
from regcov.verification import certify
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.judge import judge
from support import gaussian

RULES = pytest.mark.parametrize("function", ["ledoit_wolf", "oas"])
X = gaussian(np.random.default_rng(0), (30, 4)) * [5, 2, 1, 1]
SIGNS = np.sign(X[:, :1])
HARD = {
    "one channel": X[:, :1],
    "the target itself": np.eye(3) / 3,
    "clipped at 1": X / [5, 2, 1, 1],
    "fewer rows than channels": X[:2],
    "a zero channel and a zero row": np.pad(X, (0, 1)),
    "fourth powers that overflow": X * 1e150,
    "fourth powers that underflow": X * 1e-150,
    "a large mean, where rho cancels": SIGNS * ([1, 2, 3, 0] + 1e-6 * X),
}


@RULES
@pytest.mark.parametrize("samples", HARD.values(), ids=HARD)
def test_fast_keeps_to_the_rule_and_the_reference_is_proved(function, samples):
    case = Case(function, {"samples": samples})
    assert judge(case, case.call(fast)).passed
    assert certify(function, case.call(reference), samples).bound < 1e-50


def test_ledoit_wolf_is_scikit_learns():
    theirs, rho = covariance.ledoit_wolf(X, assume_centered=True)
    assert Case("ledoit_wolf", {"samples": X}).model.rho == pytest.approx(rho, rel=1e-13)
    assert certify("ledoit_wolf", theirs, X).bound < 1e-14


def test_oas_differs_from_scikit_learns_by_the_terms_in_2_over_d():
    (n, d), scm = X.shape, X.T @ X / len(X)
    share = np.sum(scm**2) / (np.sum(scm**2) + scm.trace() ** 2)
    rho = (
        covariance.oas(X, assume_centered=True)[1] * (1 - 2 / d * share) * (n + 1) / (n + 1 - 2 / d)
    )
    assert Case("oas", {"samples": X}).model.rho == pytest.approx(rho, rel=1e-13)
    assert certify("oas", covariance.shrunk_covariance(scm, rho), X).bound < 1e-14


@pytest.mark.parametrize("module", [fast, reference])
def test_a_singular_estimate_is_refused(module):
    for samples in (X[:1], SIGNS * X[0]):
        with pytest.raises(NoSolutionError, match="equal up to their signs"):
            module.ledoit_wolf(samples)
        assert module.oas(samples).converged
    for function in (module.ledoit_wolf, module.oas):
        with pytest.raises(NoSolutionError, match="every sample is zero"):
            function(0 * X)


def test_a_batch_names_its_refused_items():
    with pytest.raises(NoSolutionError) as refusal:
        fast.ledoit_wolf([X, SIGNS * X[0], X, 0 * X])
    assert refusal.value.items == [(1,), (3,)]


@RULES
def test_complex_samples_are_refused(function):
    prove = lambda samples: certify(function, np.eye(4), samples)  # noqa: E731
    for call in (getattr(fast, function), getattr(reference, function), prove):
        with pytest.raises(InputError, match=f"{function} is defined for real samples only"):
            call(X * 1j)
    assert getattr(fast, function)(X + 0j).matrix.dtype == float
