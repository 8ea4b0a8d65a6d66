"""Code written apart from regcov is named from its answers, and nothing else is."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import wild_candidates as wild

from regcov.verification.candidates.calls import call_on_samples
from regcov.verification.recognition import centres, probes
from regcov.verification.recognition.description import convention, headline, parameters
from regcov.verification.recognition.recognise import recognise


def recognised(candidate, *fields, name="", **keywords):
    def ask(_, samples):
        return call_on_samples(candidate, samples, keywords)

    return recognise(ask, fields or ["real"], name, keywords)


def identity(r):
    return np.eye(r.shape[1])


NAMED = [
    (wild.tyler, "tyler", {}),
    (wild.spatial_sign, "spatial_sign", {}),
    (wild.huber, "huber", {"q": 0.9}),
    (partial(wild.huber, q=0.3), "huber", {"q": 0.3}),
    (partial(wild.huber, q=0.995), "huber", {"q": 0.995}),
    (partial(wild.huber, q=1), "reg_scm", {}),
    (wild.student_t, "student_t", {"nu": 4}),
    (partial(wild.student_t, nu=200), "student_t", {"nu": 200}),
    (partial(wild.student_t, nu=0), "tyler", {}),
    (wild.tyler_pcq, "tyler_pcq", {"rho": 0.3}),
    (wild.tyler_cwh, "tyler_cwh", {"rho": 0.2}),
    (partial(wild.tyler_cwh, rho=0.001), "tyler_cwh", {"rho": 0.001}),
    (partial(wild.tyler_cwh, rho=0), "tyler", {}),
    (wild.shrinkage, "reg_scm", {"alpha": 0.75}),
    (lambda x: 0.7 * wild.weighted(x) + 0.3 * identity(x), "reg_scm", {"alpha": 0.7}),
    (lambda x: wild.weighted(x) + 0.1 * identity(x), "reg_scm", {"loading": 0.1}),
    (lambda x: np.cov(x.T) + 0.1 * identity(x), "reg_scm", {"loading": 0.1}),
    (lambda x: 0.8 * np.cov(x.T) + 0.2 * identity(x), "reg_scm", {"alpha": 0.8}),
]
STOPPED = [
    (partial(wild.huber, tol=1e-2, start="identity"), "huber", {"q": 0.9}),
    (partial(wild.huber, q=0.995, tol=1e-3), "huber", {"q": 0.995}),
    (partial(wild.student_t, tol=1e-2), "student_t", {"nu": 4}),
    (partial(wild.student_t, steps=1), "student_t", {"nu": 4}),
    (partial(wild.tyler_pcq, tol=1e-2), "tyler_pcq", {"rho": 0.3}),
    (partial(wild.tyler_cwh, tol=1e-2), "tyler_cwh", {"rho": 0.2}),
    (partial(wild.huber, tol=1e-5, start="odd"), "huber", {"q": 0.9}),
    (partial(wild.tyler, tol=1e-3, start="odd"), "tyler", {}),
    (partial(wild.tyler, ridge=1e-7), "tyler", {}),
]


def assert_named(found, function, expected):
    assert found.first.family.function == function
    assert parameters(found).items() >= expected.items()
    assert not found.first.has_wrong_constants and not found.first.has_wrong_scale


@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize(("candidate", "function", "expected"), NAMED)
def test_right_code_is_named_with_its_exact_parameter(candidate, function, expected, field):
    assert_named(recognised(candidate, field), function, expected)


@pytest.mark.parametrize(("candidate", "function", "expected"), STOPPED)
def test_inexact_code_is_named_too(candidate, function, expected):
    assert_named(recognised(candidate), function, expected)


@pytest.mark.parametrize("tol", [1e-14, 1e-2])
@pytest.mark.parametrize(
    ("centre", "name"),
    [
        (wild.less_mean, "mean"),
        (wild.less_median, "coordinate_median"),
        (wild.less_spatial_median, "spatial_median"),
    ],
)
def test_the_centre_is_found_even_after_an_early_stop(centre, name, tol):
    found = recognised(lambda x: wild.tyler(centre(x), tol=tol))
    assert (found.first.family.function, convention(found)["centre"]) == ("tyler", name)


@pytest.mark.parametrize(
    ("candidate", "function", "name"),
    [
        (lambda x: wild.tyler(x) / x.shape[1], "tyler", "unit_trace"),
        (lambda x: (r := wild.tyler(x)) / np.linalg.det(r) ** (1 / len(r)), "tyler", "det"),
        (lambda x: (r := wild.tyler(x)) / r[0, 0], "tyler", "first_entry"),
        (lambda x: wild.tyler(x) * abs(x).max(), "tyler", "other"),
        (lambda x: wild.at_trace_d(wild.tyler_pcq(x)), "tyler_pcq", "trace"),
        (lambda x: wild.tyler_cwh(x) * (x**2).mean(), "tyler_cwh", "scm_trace"),
        (lambda x: wild.at_trace_d(wild.huber(x)), "huber", "trace"),
        (lambda x: wild.student_t(x, nu=6) * 1.5, "student_t", "covariance"),
        (lambda x: (r := wild.huber(x)) * np.median(wild.distances(x, r)), "huber", "other"),
        (lambda x: wild.huber(x) * len(x) / (len(x) - 1), "huber", "unbiased"),
        (np.cov, "reg_scm", "unbiased"),
    ],
)
def test_the_normalisation_is_found(candidate, function, name):
    found = recognised(candidate)
    assert (found.first.family.function, convention(found)["normalize"]) == (function, name)


def test_a_factor_is_wrong_where_the_estimator_has_a_scale():
    found = recognised(lambda x: 7 * wild.spatial_sign(x), name="sign")
    assert found.first.family.function == "spatial_sign" and found.first.has_wrong_scale
    assert "but times 7 at" in headline(found)


class Fitted:
    def fit(self, x):
        self.precision_, self.covariance_ = np.linalg.inv(wild.tyler(x)), wild.tyler(x)


@pytest.mark.parametrize(
    ("candidate", "samples", "part"),
    [
        (lambda x: wild.tyler(x.T).tolist(), "columns", None),
        (lambda x: (x.mean(axis=0), wild.tyler(x), 17), "rows", "[1]"),
        (lambda x: (np.linalg.inv(wild.tyler(x)), wild.weighted(x), wild.tyler(x)), "rows", "[2]"),
        (lambda x: {"steps": 3, "R": wild.tyler(x.T)}, "columns", "['R']"),
        (lambda x: (SimpleNamespace(shape=wild.tyler(x)), "done"), "rows", "[0].shape"),
        (lambda x: [wild.tyler(x, steps=steps) for steps in (1, 3, 500)], "rows", "[2]"),
        (Fitted, "rows", ".covariance_"),
    ],
)
def test_the_way_to_call_it_is_found(candidate, samples, part):
    found = convention(recognised(candidate))
    assert found["estimator"] == "Tyler's estimator"
    assert (found["samples"], found["part"]) == (samples, part)


def test_nothing_but_the_samples_is_passed():
    seen = set()

    def candidate(x, tol=1e-14, *others, **keywords):
        seen.add((tol, others, tuple(keywords)))
        return wild.tyler(x)

    assert recognised(candidate).identities and seen == {(1e-14, (), ())}


def test_a_parameter_may_depend_on_the_data_or_the_shape():
    picked = recognised(lambda x: wild.tyler_cwh(x, wild.sphericity(x) / 2, tol=1e-3))
    assert (picked.first.family.function, parameters(picked)) == ("tyler_cwh", {"rho": None})
    assert convention(picked)["not_judged"] == ["rho"]
    sized = recognised(lambda x: wild.tyler_pcq(x, x.shape[1] / len(x)))
    assert "set by N or d (0.1 at N = 30, d = 3)" in headline(sized)
    assert sized.value_for("real", np.ones((16, 4)), np.eye(4)) == pytest.approx(0.25, abs=1e-12)


def test_code_may_serve_one_field():
    def complex_only(x):
        assert np.iscomplexobj(x)
        return wild.tyler(x)

    for candidate, field in [(lambda x: wild.tyler(x.real), "real"), (complex_only, "complex")]:
        assert list(recognised(candidate, "real", "complex").identities) == [field]


def test_the_other_fields_constants_are_quoted():
    found = recognised(partial(wild.huber, c=2))
    assert headline(found) == (
        "This is Huber's estimator with threshold 5.32 and divisor 0.95 at d = 3; "
        "with that threshold the divisor should be 0.89."
    )
    assert recognised(wild.student_t, c=2).first.value == 2
    assert recognised(wild.student_t, c=2, nu=4).first.has_wrong_constants
    assert not recognised(wild.student_t, nu=4).first.has_wrong_constants


def test_the_name_or_the_scale_tells_a_spatial_sign_from_tylers_first_step():
    def function(power, name):
        found = recognised(lambda x: wild.spatial_sign(x) * x.shape[1] ** power, name=name)
        return found.first.family.function

    assert function(0, "estimate") == function(1, "SSCM") == function(1, "nscm") == "spatial_sign"
    assert function(0, "my_tyler") == function(1, "signal_covariance") == "tyler"


def trimmed(x):
    return wild.weighted(x[np.argsort(wild.distances(x, wild.weighted(x)))[: 3 * len(x) // 4]])


def joint_location(x):
    centre, r = x.mean(axis=0), wild.weighted(x)
    for _ in range(200):
        weights = (4 + len(r)) / (4 + wild.distances(x - centre, r))
        centre, r = np.average(x, 0, weights), wild.weighted(x - centre, weights)
    return r


@pytest.mark.parametrize(
    "candidate",
    [
        identity,
        lambda x: x.var() * identity(x),
        lambda x: 0 * identity(x),
        lambda x: np.nan * identity(x),
        lambda x: -wild.tyler(x),
        lambda x: wild.weighted(np.random.default_rng(len(x)).normal(size=x.shape)),
        lambda x: np.corrcoef(x.T),
        lambda x: 0.9 * np.cov(x.T) + 0.1 * np.diag(x.var(axis=0)),
        lambda x: 0.8 * x.shape[1] * wild.spatial_sign(x) + 0.2 * identity(x),
        lambda x: {"cov": trimmed(x), "start": wild.weighted(x)},
        partial(wild.tyler, power=0.9),
        partial(wild.tyler, guard=1e-3),
        lambda x: wild.sphericity(x) * wild.weighted(x) + 0.1 * identity(x),
        partial(wild.shrinkage, weight=-0.01),
        joint_location,
    ],
)
def test_anything_else_gets_no_name(candidate):
    found = recognised(candidate)
    assert found.calling and not found.identities


def test_the_spatial_median_is_exact_or_absent():
    for shape in probes.SHAPES:
        x = probes.probe_samples(*shape, "real")
        assert abs(x - centres.spatial_median(x) - wild.less_spatial_median(x)).max() < 1e-12
    assert centres.spatial_median(np.array([[0.0, 0], [1, 0], [-1, 0.1]])) is None
    assert centres.spatial_median(np.array([[0.0], [1], [3], [7]])) is None
