from fractions import Fraction

import mpmath
import numpy as np
import pytest

from regcov import ConvergenceWarning, NoSolutionError, PrecisionError, reference
from regcov.reference.solving import newton
from support import gaussian

ESTIMATORS = [reference.reg_tyler, reference.reg_scm, reference.reg_cg_cov]
RNG = np.random.default_rng(5)
X, Z = gaussian(RNG, (9, 3)), gaussian(RNG, (9, 3), "complex")
PRIOR, EYE = np.array([[2, 0.5, 0], [0.5, 1, 0.25], [0, 0.25, 3]]), np.eye(3)


@pytest.fixture(autouse=True)
def _many_digits():
    with mpmath.workdps(120):
        yield


def whitened_right_side(estimator, samples, alpha, estimate):
    """S, typed from the equations with mpmath's own matrices."""
    w, alpha, d = estimate.whitener, mpmath.mpf(alpha), 3
    field = "complex" if np.iscomplexobj(samples) else "real"
    prior = w * mpmath.matrix(PRIOR) * w
    rows = [w * mpmath.matrix(x) for x in samples[estimate.kept]]
    plain = sum(y * y.H for y in rows) / len(rows)
    normalized = sum(y * y.H / mpmath.norm(y) ** 2 for y in rows) / len(rows)
    if estimator is reference.reg_scm:
        return (1 - alpha) * prior + alpha * plain
    if estimator is reference.reg_cg_cov:
        return ((1 - alpha) * prior + alpha * (plain - normalized / 2)) / (1 - alpha / (2 * d))
    weight = alpha if field == "real" else alpha * (d - 1) / (d - (1 + alpha) / 2)
    return d * ((1 - weight) * reference.anscm(prior, field=field, digits=60) + weight * normalized)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("samples", [X, Z, X * [1e-15, 1, 1e10]], ids=["real", "complex", "units"])
@pytest.mark.parametrize(("alpha", "p"), [(0, 1), (0.6, 1), (1, 1), (0.6, 0.7)])
def test_the_answer_solves_its_equation(estimator, samples, alpha, p):
    estimate = estimator(samples, PRIOR, alpha, p=p)
    identity, w = mpmath.eye(3), estimate.whitener
    assert mpmath.norm(whitened_right_side(estimator, samples, alpha, estimate) - identity) < 1e-50
    assert mpmath.norm(w * estimate.matrix * w - identity) < 1e-50
    assert w == w.H
    assert estimate.matrix == estimate.matrix.H
    assert estimate.residual < 1e-50


@pytest.mark.parametrize("estimator", [reference.reg_tyler, reference.reg_cg_cov])
@pytest.mark.parametrize(("samples", "alpha", "p"), [(X, 0.5, 1), (Z, 0.5, 0.7), (Z, 1, 1)])
def test_plain_agrees_with_the_default(estimator, samples, alpha, p):
    default = estimator(samples, PRIOR, alpha, p=p, digits=30)
    plain = estimator(samples, PRIOR, alpha, p=p, digits=30, method="plain")
    assert plain.kept == default.kept
    assert plain.iterations > 2 * default.iterations
    assert mpmath.norm(plain.matrix - default.matrix) < 1e-30 * mpmath.norm(default.matrix)


def test_plain_does_not_set_out_on_an_endless_walk():
    with pytest.raises(PrecisionError, match="method='newton'"):
        reference.reg_tyler(X[:2], EYE, 2 / 3 - 1e-9, method="plain")


@pytest.mark.parametrize("gap", [Fraction(1, 10**9), Fraction(1, 10**20)])
def test_a_solution_known_next_to_the_boundary(gap):
    # With the one sample e₁ and P = I, the equation gives √(R₂₂/R₁₁) = 1/(1 − 2α).
    matrix = reference.reg_tyler([[1, 0]], np.eye(2), Fraction(1, 2) - gap, digits=20).matrix
    assert abs(mpmath.sqrt(matrix[1, 1] / matrix[0, 0]) * gap.denominator / 2 - 1) < 1e-20


def test_normalizations():
    trace, unit, det = (
        reference.reg_tyler(Z, PRIOR, 0.5, normalize=name).matrix
        for name in ("trace", "unit_trace", "det")
    )
    assert abs(sum(trace[k, k] for k in range(3)) - 3) < 1e-50
    assert mpmath.norm(trace - 3 * unit) < 1e-50
    assert mpmath.norm(det - trace / mpmath.cbrt(mpmath.det(trace))) < 1e-50


@pytest.mark.parametrize("alpha", [0, 0.3, 1])
@pytest.mark.parametrize("field", ["real", "complex"])
def test_tyler_in_one_dimension(alpha, field):
    estimate = reference.reg_tyler([[3], [-1], [2]], [[7]], alpha, p=0.6, field=field)
    assert estimate.matrix == estimate.whitener == mpmath.eye(1)
    assert estimate.kept == [False, True, True]


def test_a_residual_of_exactly_zero_is_accepted():
    assert reference.reg_cg_cov([[2]], [[1]], 1).matrix[0, 0] == 4


MIX = np.array([[2, 1j, 0], [1, 3, -1], [0, 1 + 1j, 5]])
PLANE_AND_LINE = np.array([[1, 2, 0], [3, -1, 0], [1, 1, 0], [2, 5, 0], [0, 0, 1], [0, 0, 2]])
LEANING = PLANE_AND_LINE + np.outer([0, 0, 0, 0, 1, 0], [1, 0, 0])
NO_SOLUTION = {
    "few samples": (X[:2], 0.7, "span at most 2 of the 3 dimensions. alpha must be below 0.666666"),
    "on the boundary": (X[:1], Fraction(1, 3), "below 0.333333"),
    "on the complex boundary": (Z[:1], Fraction(5, 13), "below 0.384615"),
    "constant channel": (X * [1, 0, 1], 0.7, "span at most 2"),
    "as many samples as channels": (X[:3], 1, "more than d = 3"),
    "duplicates": (X[[0, 1, 0, 2, 0, 3]], 0.7, "3 of the 6 kept samples .* dimension 1"),
    "duplicates, on the boundary": (X[[0, 1, 0, 2, 0, 3]], Fraction(2, 3), "below 0.666666"),
    "the axes": (np.vstack([EYE, -EYE]), 1, "2 of the 6 kept samples .* below 1"),
    "an even split": (PLANE_AND_LINE @ MIX, 1, "below 1"),
    "a plane with its exact share": (LEANING @ MIX, 1, "4 of the 6 kept samples .* dimension 2"),
}


@pytest.mark.parametrize("method", ["newton", "plain"])
@pytest.mark.parametrize("name", NO_SOLUTION)
def test_tyler_says_why_there_is_no_solution(name, method):
    samples, alpha, message = NO_SOLUTION[name]
    with pytest.raises(NoSolutionError, match=message):
        reference.reg_tyler(samples, PRIOR, alpha, digits=15, method=method)


@pytest.mark.parametrize("name", NO_SOLUTION)
def test_the_alpha_that_is_advised_works(name):
    samples, alpha, _ = NO_SOLUTION[name]
    with pytest.raises(NoSolutionError) as refusal:
        reference.reg_tyler(samples, PRIOR, alpha, digits=15)
    limit = Fraction(str(refusal.value).split("must be below ")[1].split()[0])
    assert reference.reg_tyler(samples, PRIOR, limit - Fraction(1, 10**9), digits=15).converged


@pytest.mark.parametrize("estimator", ESTIMATORS[1:])
def test_gaussian_estimators_need_samples_that_span_exactly(estimator):
    with pytest.raises(NoSolutionError, match="any alpha below 1"):
        estimator([[1, 1], [3, 3], [2, 2]], np.eye(2), 1)
    assert mpmath.det(estimator([[1, 1], [1, 1 + 2e-16]], np.eye(2), 1).matrix) > 0


@pytest.mark.parametrize("estimator", [reference.reg_tyler, reference.reg_cg_cov])
def test_zero_rows_are_dropped_before_counting(estimator):
    with pytest.warns(UserWarning, match="dropped 3 of the 12") as caught:
        estimate = estimator(np.vstack([np.zeros((3, 3)), X]), PRIOR, 0.5, p=0.75)
    without = estimator(X, PRIOR, 0.5, p=0.75)
    assert [warning.filename for warning in caught] == [__file__]
    assert estimate.kept == [False] * 3 + without.kept
    assert estimate.matrix == without.matrix


def test_scm_keeps_zero_rows():
    assert reference.reg_scm([[0], [2], [3]], [[1]], 1, p=0.6).matrix[0, 0] == 2


@pytest.mark.parametrize(
    ("estimator", "options"),
    [
        (reference.reg_tyler, {}),
        (reference.reg_tyler, {"p": 0.7}),
        (reference.reg_cg_cov, {"method": "plain"}),
        (reference.reg_scm, {"p": 0.5}),
    ],
)
def test_running_out_of_iterations(estimator, options):
    samples = gaussian(np.random.default_rng(0), (40, 3)) * [1, 30, 0.1]
    with pytest.warns(ConvergenceWarning, match="with residual") as caught:
        estimate = estimator(samples, PRIOR, 0.9, max_iter=1, **options)
    assert (estimate.converged, estimate.iterations) == (False, 1)
    assert estimate.residual > 1e-50
    assert mpmath.nstr(estimate.residual, 3) in str(caught[0].message)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_progress_rises_to_one(estimator):
    shares = []
    estimator(Z, PRIOR, 0.5, p=0.7, progress=shares.append)
    assert shares == sorted(shares)
    assert 0 <= shares[0] < shares[-1] == 1


def test_a_critical_alpha_with_channels_far_apart_takes_few_steps():
    # For the samples (1, ±U) the equation gives (R₂₂/R₁₁)³ = U⁴, where the cost is flat to 1e-24.
    samples = [[1, 10**36], [1, -(10**36)]]
    estimate = reference.reg_tyler(samples, np.eye(2), 0.5, digits=15)
    assert abs(estimate.matrix[1, 1] / estimate.matrix[0, 0] / 10**48 - 1) < 1e-15
    assert estimate.iterations < 20


@pytest.mark.parametrize(
    ("steps", "alpha", "digits", "why"),
    [
        (1, 0.5, 20, "far from the solution"),
        (10, Fraction(2, 3) - Fraction(1, 10**40), 20, "near to having no solution"),
        (3, 0.5, 200, "digits asked"),
    ],
)
def test_newtons_method_says_why_it_gives_up(steps, alpha, digits, why, monkeypatch):
    monkeypatch.setattr(newton, "MAX_NEWTON_STEPS", steps)
    with pytest.raises(PrecisionError, match=why):
        reference.reg_tyler(X[:2], EYE, alpha, digits=digits)


def test_a_refusal_carries_its_cause_and_its_advice():
    with pytest.raises(NoSolutionError) as refusal:
        reference.reg_tyler(X[:1], EYE, 0.5)
    assert refusal.value.cause.endswith("span at most 1 of the 3 dimensions")
    assert refusal.value.advice == "alpha must be below 0.333333"
