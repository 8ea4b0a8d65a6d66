"""The six estimators that other code ships, against their equations typed in plain mpmath."""

import re
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from mpmath import mp, mpf
from scipy.stats import chi2

from regcov import ConvergenceWarning, InputError, NoSolutionError, reference
from regcov.verification import certify
from support import gaussian

RNG = np.random.default_rng(11)
X, Z = gaussian(RNG, (8, 3)), gaussian(RNG, (8, 3), "complex")
TARGET = np.array([[2, 1j, 0], [-1j, 1, 0.25], [0, 0.25, 3]])
LINE = X[[0, 1, 0, 2, 0, 3, 0, 0]]  # five of eight samples on one line
USUAL = {
    "tyler": {},
    "spatial_sign": {},
    "huber": {"q": 0.7},
    "student_t": {"nu": 3},
    "tyler_pcq": {"rho": 0.2},
    "tyler_cwh": {"rho": 0.2},
}
ITERATIVE = [name for name in USUAL if name != "spatial_sign"]
SAMPLES = {
    "real": X,
    "complex": Z,
    "one channel": Z[:, :1],
    "mixed units": X * [1e-40, 1, 1e25],
    "tiny": Z * 1e-150,
    "outlier": X * np.array([[1e30] + [1] * 7]).T,
    "rank-deficient but for rounding": X[:, :2] @ X[:2],
}


@pytest.fixture(autouse=True)
def _many_digits():
    with mpmath.workdps(200):
        yield


def exact(value):
    value = Fraction(value)
    return mpf(value.numerator) / value.denominator


def chi_squared(x, degrees):
    return mp.gammainc(mpf(degrees) / 2, 0, x / 2, regularized=True)


def huber_constants(q, d, c):
    start = chi2.ppf(float(q), c * d)
    x = mp.findroot(lambda x: chi_squared(x, c * d) / exact(q) - 1, (start, start * 1.001))
    return x / c, chi_squared(x, c * d + 2) + x / c * (1 - exact(q)) / d


def whitened_right_side(name, samples, w, q=None, nu=None, rho=0, target=None, field=None):
    d, c = w.rows, 2 if np.iscomplexobj(samples) or field == "complex" else 1
    k, b = huber_constants(q, d, c) if q else (None, None)
    s = exact(rho) * w * mp.matrix(np.eye(d) if target is None else target) * w
    for x in map(mp.matrix, samples[samples.any(axis=1)]):
        y = w * x
        tau = mp.norm(x if name == "spatial_sign" else y) ** 2
        if q:
            weight = min(1, k / tau) / b
        elif nu:
            weight = (exact(nu) + c * d) / (exact(nu) + c * tau)
        else:
            weight = (1 if name == "spatial_sign" else d * (1 - exact(rho))) / tau
        s += weight * y * y.H / len(samples)
    return s * d / sum(s[i, i] for i in range(d)) if name == "tyler_cwh" else s


def assert_right(name, samples, **options):
    """60 digits solve the equation, and 20 agree with them in every direction."""
    rough, fine = (getattr(reference, name)(samples, **options, digits=k) for k in (20, 60))
    w, identity = fine.whitener, mp.eye(samples.shape[1])
    assert mp.norm(whitened_right_side(name, samples, w, **options) - identity) < 1e-59
    assert mp.norm(w * rough.matrix * w - identity) < 1e-20
    assert rough.converged and all(rough.kept)
    return fine


@pytest.mark.parametrize("name", USUAL)
@pytest.mark.parametrize("kind", SAMPLES)
def test_the_answer_solves_its_equation(name, kind):
    assert_right(name, SAMPLES[kind], **USUAL[name])


@pytest.mark.parametrize(
    ("name", "samples", "options"),
    [
        ("huber", X, {"q": 1e-12}),
        ("huber", Z, {"q": 1 - 1e-15}),
        ("huber", X, {"q": 0.5, "field": "complex"}),
        ("huber", X[:3], {"q": 0.5}),
        ("student_t", Z, {"nu": 1e-15}),
        ("student_t", X, {"nu": 1e300}),
        ("student_t", LINE, {"nu": Fraction(7, 3) + Fraction(1, 10**20)}),
        ("tyler_pcq", X, {"rho": 1e-30, "target": TARGET}),
        ("tyler_pcq", Z, {"rho": 1, "target": TARGET}),
        ("tyler_pcq", X[:1], {"rho": Fraction(2, 3) + Fraction(1, 10**20)}),
        ("tyler_cwh", LINE, {"rho": 1e-15}),
        ("tyler_cwh", Z[:1], {"rho": 1e-30}),
        ("tyler_cwh", np.vstack([np.eye(3)] * 2)[:5], {"rho": 1e-9}),
    ],
)
def test_extreme_parameters(name, samples, options):
    assert_right(name, samples, **options)


@pytest.mark.parametrize("offset", ["1e-12", "-1e-12", "1e-45", "-1e-45"])
def test_huber_with_a_sample_at_its_threshold(offset):
    # Nothing is clipped in R = (2 + x²) / (3b) if x² = k R, which gives x.
    k, b = huber_constants(0.8, 1, 1)
    x = mp.sqrt(2 * k / (3 * b - k)) * (1 + mpf(offset))
    matrix = assert_right("huber", np.array([[1], [-1], [x]]), q=0.8).matrix
    assert abs(x**2 / matrix[0, 0] / k - 1) < 3 * abs(mpf(offset))


@pytest.mark.parametrize("gap", [Fraction(1, 10**9), Fraction(1, 10**30)])
def test_huber_on_both_sides_of_its_existence_boundary(gap):
    # In one complex channel κ = −log(1 − q)/q, and half of the samples zero need κ > 2.
    root = mp.findroot(lambda q: -mp.log(1 - q) / q - 2, (0.79, 0.8))
    samples, q = np.array([[0], [1j], [0], [3]]), Fraction(mp.nstr(root, 50))
    assert_right("huber", samples, q=q + gap)
    with pytest.raises(NoSolutionError, match="2 of the 4 kept samples are zero"):
        reference.huber(samples, q - gap, digits=15)


def test_special_cases_are_the_papers_estimators():
    for answer, truth in [
        (reference.tyler(Z, normalize="det"), reference.reg_tyler(Z, TARGET, 1, normalize="det")),
        (reference.huber(Z, 1), reference.reg_scm(Z, TARGET, 1)),
    ]:
        assert mp.norm(answer.matrix - truth.matrix) < 1e-50


@pytest.mark.parametrize(
    ("name", "options"),
    [(name, USUAL[name]) for name in USUAL if name != "tyler_cwh"] + [("huber", {"q": 1})],
)
def test_samples_that_do_not_span_are_refused(name, options):
    with pytest.raises(NoSolutionError, match="span at most 2 of the 3"):
        getattr(reference, name)(X * [1, 0, 1], **options)


@pytest.mark.parametrize("samples", [LINE, LINE * 1j], ids=["real", "complex"])
@pytest.mark.parametrize(("name", "value"), [("huber", 0.3), ("student_t", 1), ("tyler_pcq", 0.1)])
def test_the_advice_works_and_is_needed(name, value, samples):
    function = getattr(reference, name)
    with pytest.raises(NoSolutionError, match="5 of the 8 kept samples lie in") as refusal:
        function(samples, value, digits=15)
    limit = Fraction(re.search(r"must be (?:above|at least) ([\d.]+)", str(refusal.value))[1])
    assert function(samples, limit, digits=15).converged
    with pytest.raises(NoSolutionError):
        function(samples, limit - Fraction(2, 10**5), digits=15)


@pytest.mark.parametrize(
    ("name", "samples", "args"),
    [
        ("student_t", LINE, [Fraction(7, 3)]),
        ("student_t", np.array([[0], [2]]), [1]),
        ("tyler_pcq", LINE, [Fraction(7, 15)]),
        ("tyler", X[[0, 0, 1, 2, 3, 4]], []),
        ("tyler", X[:3], []),
    ],
)
def test_equality_in_the_existence_condition_is_refused(name, samples, args):
    with pytest.raises(NoSolutionError):
        getattr(reference, name)(samples, *args, digits=15)


@pytest.mark.parametrize("name", USUAL)
def test_zero_rows(name):
    samples, function = np.vstack([X, np.zeros(3)]), getattr(reference, name)
    if name in ("huber", "student_t"):
        assert_right(name, samples, **USUAL[name])
        return
    with pytest.warns(UserWarning, match="dropped 1 of the 9") as caught:
        estimate = function(samples, **USUAL[name])
    assert [warning.filename for warning in caught] == [__file__]
    assert estimate.kept == [True] * 8 + [False]
    assert estimate.matrix == function(X, **USUAL[name]).matrix


@pytest.mark.parametrize("name", ITERATIVE)
def test_the_solvers_keywords(name):
    function, shares = getattr(reference, name), []
    default = function(X, **USUAL[name], digits=15, progress=shares.append)
    plain = function(X, **USUAL[name], digits=15, method="plain")
    assert shares == sorted(shares) and shares[-1] == 1
    assert plain.iterations > 2 * default.iterations
    assert mp.norm(plain.matrix - default.matrix) < 1e-15 * mp.norm(default.matrix)
    with pytest.warns(ConvergenceWarning) as caught:
        assert not function(X, **USUAL[name], max_iter=1).converged
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("huber", {"q": 0}, r"q, .* \(0, 1\], not 0"),
        ("huber", {"samples": Z, "field": "real"}, "imaginary part"),
        ("student_t", {"nu": "-0.5"}, "nu, .* not -0.5"),
        ("student_t", {"nu": np.inf}, "nu .* infinity"),
        ("tyler_cwh", {"rho": 0}, "rho"),
        ("tyler_pcq", {"target": np.eye(2)}, "do not fit target"),
        ("tyler_pcq", {"target": np.ones((3, 3))}, "target is not positive definite"),
        ("tyler", {"normalize": "max"}, "normalize"),
        ("tyler", {"samples": np.ones((4, 0))}, r"shape \(N, d\)"),
        ("tyler", {"samples": np.ones((1, 300))}, "300 columns"),
        ("spatial_sign", {"samples": X * 0}, "all zero"),
    ],
)
def test_bad_input(name, arguments, message):
    with pytest.raises(InputError, match=message):
        getattr(reference, name)(**{"samples": X} | USUAL[name] | arguments)


def test_tyler_cwh_crosses_the_valley_of_few_samples_and_a_small_rho():
    samples = gaussian(np.random.default_rng(4), (3, 5)) * [1, 30, 0.1, 3, 300]
    estimate = reference.tyler_cwh(samples, 1e-9, digits=20, max_iter=60)
    assert certify("tyler_cwh", estimate, samples, 1e-9).bound < 1e-20
