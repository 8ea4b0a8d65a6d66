import pickle
import subprocess
import sys
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import config_context
from sklearn.covariance import EmpiricalCovariance
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV
from sklearn.utils import estimator_checks

from regcov import InputError, NoSolutionError, fast
from regcov.fast import defaults
from regcov.fast.defaults.centre import spatial_median
from regcov.fast.sklearn import RegularizedCircularGaussian, RegularizedSCM, RegularizedTyler
from support import gaussian

CLASSES = [RegularizedTyler, RegularizedSCM, RegularizedCircularGaussian]
SIX = pytest.mark.parametrize(("kind", "p"), [(kind, p) for kind in CLASSES for p in (1, 0.75)])
EXCEPTIONS = {"check_complex_data": "it wants complex data refused, and these estimators take it"}


def table(n, d, field="real", seed=0):
    return gaussian(np.random.default_rng(seed), (n, d), field)


@SIX
def test_scikit_learns_checks(kind, p):
    estimator_checks.check_estimator(kind(p=p), expected_failed_checks=EXCEPTIONS, on_skip=None)
    estimator_checks.check_dataframe_column_names_consistency(kind.__name__, kind(p=p))


@pytest.mark.slow
@pytest.mark.parametrize("kind", CLASSES)
def test_scikit_learns_checks_with_both_choices(kind):
    model = kind(alpha="cv", prior="diagonal")
    estimator_checks.check_estimator(model, expected_failed_checks=EXCEPTIONS, on_skip=None)


def test_scikit_learn_is_optional():
    script = """
import sys, regcov.fast
assert "sklearn" not in sys.modules
sys.modules["sklearn"] = None
import regcov.fast.sklearn"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "[sklearn] extra" in result.stderr.splitlines()[-1]


def test_the_plain_case_is_scikit_learns_own():
    X, new = table(30, 3) + 5, table(4, 3, seed=1)
    ours, theirs = RegularizedSCM(alpha=1).fit(X), EmpiricalCovariance().fit(X)
    for name in ("covariance_", "precision_", "location_"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-12)
    assert ours.get_precision() == pytest.approx(theirs.get_precision(), rel=1e-12)
    assert ours.mahalanobis(new) == pytest.approx(theirs.mahalanobis(new), rel=1e-12)
    assert ours.score(new) == pytest.approx(theirs.score(new), rel=1e-12)
    assert ours.dist_ == pytest.approx(theirs.mahalanobis(X), rel=1e-12)
    for options in product(["frobenius", "spectral"], [True, False], [True, False]):
        wanted = theirs.error_norm(np.tri(3), *options)
        assert ours.error_norm(np.tri(3), *options) == pytest.approx(wanted, rel=1e-12)


def test_error_norm_takes_complex_matrices_and_refuses_bad_ones():
    fitted = RegularizedSCM().fit(table(9, 2, "complex"))
    assert fitted.error_norm(fitted.covariance_ + np.array([[0, 3j], [-3j, 0]])) == pytest.approx(9)
    with pytest.raises(InputError, match="comp_cov"):
        fitted.error_norm(np.ones(2))
    with pytest.raises(InputError, match="norm"):
        fitted.error_norm(np.eye(2), "nuclear")


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, np.nan)])
def test_assume_finite_lets_no_nan_in(kind, bad):
    X, fitted = table(9, 3) + np.where(np.eye(9, 3), bad, 0), kind().fit(table(9, 3))
    for method in (kind().fit, fitted.partial_fit, fitted.mahalanobis):
        with config_context(assume_finite=True), pytest.raises(InputError, match=r"NaN|infinity"):
            method(X)


@SIX
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_class_of_one_row_adds_nothing_to_a_discriminant_analysis(kind, p, unit):
    y = np.append(np.arange(40) % 2, 2)
    X = (table(41, 3) + 10 * y[:, None]) * unit
    with pytest.warns(UserWarning, match="only 1 sample"):
        lda = LinearDiscriminantAnalysis("lsqr", covariance_estimator=kind(p=p)).fit(X, y)
    others = sum(kind(p=p).fit(X[y == label]).covariance_ for label in (0, 1))
    assert lda.covariance_ / unit**2 == pytest.approx(others / unit**2 * 20 / 41)
    assert lda.score(X, y) == 1


FRAME = pd.DataFrame(table(500, 3) * [1, 10, 100], columns=list("abc"))


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize(("rows", "columns"), [("bca", "bca"), ("abc", "cab"), ("cba", "bac")])
@pytest.mark.parametrize("names", ["abc", [2, 0, 1]])
def test_a_labelled_prior_is_aligned_by_name(kind, rows, columns, names):
    rename = dict(zip("abc", names, strict=True))
    X = FRAME.rename(columns=rename)
    prior = FRAME.cov().loc[list(rows), list(columns)].rename(index=rename, columns=rename)
    fitted = kind(prior=prior, alpha=0.5).fit(X)
    assert np.array_equal(
        fitted.covariance_, kind(prior=X.cov().values, alpha=0.5).fit(X).covariance_
    )
    assert fitted.covariance_.diagonal() == pytest.approx([1, 1e2, 1e4], rel=0.2)
    assert fitted.error_norm(prior) == fitted.error_norm(X.cov().values)


def test_only_names_align_a_prior():
    def used(prior, X):
        return RegularizedSCM(prior=prior, alpha=0).fit(X).covariance_.diagonal().tolist()

    matrix = np.diag([1.0, 2, 3])
    assert used(pd.DataFrame(matrix), FRAME) == [1, 2, 3]
    assert used(pd.DataFrame(matrix, columns=list("cab")), FRAME) == [2, 3, 1]
    assert used(pd.DataFrame(matrix, list("cab"), list("cab")), FRAME.values) == [1, 2, 3]
    for rows, columns in [("abx", "abx"), ("aab", "aab"), ("xyz", "abc")]:
        with pytest.raises(InputError, match="aligned by name"):
            used(pd.DataFrame(matrix, list(rows), list(columns)), FRAME)


@SIX
def test_the_defaults_and_the_raw_estimate_are_the_fast_paths(kind, p):
    X = table(20, 3, "complex") * [1, 2, 3] + 4j
    fitted = kind(p=p, correct_bias=False).fit(X)
    robust = kind is RegularizedTyler or p < 1
    assert fitted.location_ == pytest.approx(spatial_median(X) if robust else X.mean(0))
    rows = X - fitted.location_
    assert fitted.alpha_ == pytest.approx(20 * p / (20 * p + 3))
    function = [fast.reg_tyler, fast.reg_scm, fast.reg_cg_cov][CLASSES.index(kind)]
    raw = function(rows, defaults.default_prior(rows), fitted.alpha_, p=p)
    scale = fitted.covariance_.trace() / 3 if kind is RegularizedTyler else 1
    assert fitted.covariance_ == pytest.approx(scale * raw.matrix, rel=1e-12)
    assert np.array_equal(fitted.support_, raw.kept)


def test_the_complex_score_is_that_of_the_real_and_imaginary_parts():
    X = table(30, 2, "complex") @ [[1, 1j], [0, 2]] + 1j
    fitted = RegularizedTyler().fit(pd.DataFrame(X, columns=["a", "b"]))
    c, z = fitted.covariance_, X - fitted.location_
    law = stats.multivariate_normal(cov=np.block([[c.real, -c.imag], [c.imag, c.real]]) / 2)
    wanted = law.logpdf(np.hstack([z.real, z.imag])).mean()
    assert fitted.score(pd.DataFrame(X, columns=["a", "b"])) == pytest.approx(wanted, rel=1e-12)
    assert fitted.precision_ @ c == pytest.approx(np.eye(2), abs=1e-13)
    assert fitted.feature_names_in_.tolist() == ["a", "b"]


@pytest.mark.filterwarnings("ignore:the default prior swamps")
@pytest.mark.parametrize("kind", CLASSES)
def test_grid_search_trusts_the_data_only_where_the_prior_is_wrong(kind):
    search = GridSearchCV(kind(), {"alpha": [0.05, 0.9]}, cv=3)
    assert search.fit(table(30, 10)).best_params_ == {"alpha": 0.05}
    assert search.fit(table(90, 3) * [1, 10, 100]).best_params_ == {"alpha": 0.9}


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize("solver", ["lsqr", "eigen"])
def test_discriminant_analysis(kind, solver):
    y = np.arange(200) % 2
    X = table(200, 2) @ [[3, 3], [0.3, -0.3]] + np.outer(y, [3, 0])
    model = LinearDiscriminantAnalysis(solver, covariance_estimator=kind(p=0.9))
    assert model.fit(X[:100], y[:100]).score(X[100:], y[100:]) > 0.95


@SIX
def test_a_given_alpha_is_each_batchs_weight_and_a_refused_batch_changes_nothing(kind, p):
    model = kind(p=p, alpha=0.8).partial_fit(table(12, 3))
    first = kind(p=p, alpha=0.8).fit(table(12, 3))
    assert np.array_equal(model.covariance_, first.covariance_)
    model.partial_fit(table(40, 3, seed=1) + 3)
    assert model.alpha_ == first.alpha_ and np.array_equal(model.location_, first.location_)
    assert model.support_.sum() == 40 * p and model.covariance_[0, 1] > 3
    before = pickle.dumps(model)
    for bad in (table(9, 3) * np.nan, table(9, 2), table(9, 3, "complex"), table(9, 3) * 1e200):
        with pytest.raises(InputError):
            model.partial_fit(bad)
    with pytest.raises(InputError):
        model.fit(np.ones((5, 7)))
    assert pickle.dumps(model) == before


AWKWARD = {
    "constant channel": table(30, 4) * [1, 1, 1, 0] + 0.1,
    "fewer samples than channels": table(5, 12) + 100,
    "two samples": table(2, 4) + 100,
    "three samples": table(3, 4) + 100,
    "one channel": table(9, 1),
    "average reference": table(30, 4) @ (np.eye(4) - 1 / 4),
    "average reference, with offsets": table(30, 4) @ (np.eye(4) - 1 / 4) + [1e4, 2e4, 0, -3e4],
    "int16": (table(30, 3) * 8000).astype(np.int16),
    "float32": (table(30, 3) * 1e25).astype(np.float32),
}


@SIX
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_data_work_and_stay_as_they_were(kind, p, name):
    X = AWKWARD[name].copy()
    fitted = kind(p=p).fit(X)
    assert np.array_equal(X, AWKWARD[name])
    assert np.array_equal(fitted.covariance_, kind(p=p).fit(X.astype(float)).covariance_)
    assert fitted.covariance_.dtype == float and np.linalg.cond(fitted.covariance_) < 1e3
    assert np.isfinite(fitted.score(X))


@pytest.mark.parametrize("kind", CLASSES)
def test_units_do_not_matter_at_150_channels(kind):
    X = table(40, 150)
    plain = kind().fit(X).score(X)
    for unit in (1e-13, 1e13):
        assert kind().fit(X * unit).score(X * unit) == pytest.approx(plain - 150 * np.log(unit))


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize(
    ("settings", "X", "cause"),
    [
        ({}, np.ones((2, 3)), "no spread"),
        ({}, np.ma.masked_greater(table(9, 3), 1), "masked"),
        ({}, table(9, 3, "complex") + complex(0, np.nan), "NaN"),
        ({}, pd.DataFrame({"a": pd.array([1, None, 3], "Int64"), "b": [1, 2, 4]}), "NaN"),
        ({}, pd.DataFrame({"a": ["x", "y"], "b": [1, 2]}), "string"),
        ({}, table(9, 3)[:, 0], "2D"),
        ({"alpha": "auto"}, table(9, 3), "alpha"),
        ({"prior": "identity"}, table(9, 3), "prior must be a matrix, 'diagonal'"),
        ({"prior": -np.eye(3)}, table(1, 3), "positive definite"),
        ({"prior": -np.eye(3), "alpha": "cv"}, table(20, 3), "positive definite"),
        ({"p": 0}, table(9, 3), "p, the share"),
        ({"correct_bias": "no"}, table(9, 3), "correct_bias"),
        ({"prior": np.eye(2)}, table(9, 3), "do not fit prior"),
        ({"prior": -np.eye(3)}, table(9, 3), "positive definite"),
    ],
)
def test_bad_input_is_refused_clearly(kind, settings, X, cause):
    with pytest.raises(InputError, match=cause):
        kind(**settings).fit(X)


@pytest.mark.parametrize("kind", CLASSES)
def test_too_few_samples_for_alpha_1_have_no_solution(kind):
    with pytest.raises(NoSolutionError, match="alpha"):
        kind(alpha=1).fit(table(3, 5))
