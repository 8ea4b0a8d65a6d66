"""Data that upset careless defaults, given to the classes and to `regcov estimate` alike."""

import json
import re
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import linalg
from sklearn.datasets import load_digits, load_iris
from sklearn.model_selection import KFold

from regcov import NoSolutionError
from regcov.cli.main import main
from regcov.fast.sklearn import RegularizedCircularGaussian, RegularizedSCM, RegularizedTyler
from regcov.verification.oracle.arrays import decode
from support import data_table, gaussian

CLASSES = {"tyler": RegularizedTyler, "scm": RegularizedSCM, "cg": RegularizedCircularGaussian}
KINDS = pytest.mark.parametrize("kind", CLASSES)
FIELDS = pytest.mark.parametrize("field", ["real", "complex"])
TRIMMING = pytest.mark.parametrize("p", [1, pytest.param(0.75, marks=pytest.mark.slow)])


@pytest.fixture(params=["class", "command"])
def fit(request, tmp_path, capsys):
    """The matrix, alpha, and what the user was warned of."""

    def by_class(kind, X, **settings):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model = CLASSES[kind](**settings).fit(X)
        roots = np.sqrt(model.covariance_.diagonal())
        product = model.precision_ @ model.covariance_ * roots[:, None] / roots
        assert product == pytest.approx(np.eye(len(roots)), abs=1e-4)
        said = "\n".join(str(warning.message) for warning in caught)
        return SimpleNamespace(matrix=model.covariance_, alpha=model.alpha_, said=said)

    def by_command(kind, X, **settings):
        np.save(tmp_path / "x.npy", X)
        centre = "spatial" if kind == "tyler" or settings.get("p", 1) < 1 else "mean"
        options = {"estimator": kind, "center": centre, **settings}
        words = [f"--{name}={value}" for name, value in options.items()]
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            status = main(["estimate", str(tmp_path / "x.npy"), "--json", *words])
        out, said = capsys.readouterr()
        if status:
            raise NoSolutionError(said)
        found = json.loads(out)
        said = re.sub("warning: left out 1 of.*\n", "", said)  # a median that is one of the rows
        return SimpleNamespace(
            matrix=decode(found["matrix"], "matrix"), alpha=found["alpha"], said=said
        )

    return by_class if request.param == "class" else by_command


def noise(n, d, field="real", seed=0):
    return gaussian(np.random.default_rng(seed), (n, d), field)


def spread(matrix, truth):
    """The ratio of the extreme eigenvalues, after whitening by the truth."""
    values = linalg.eigvalsh(matrix, truth)
    return values[-1] / values[0]


def conditioning(matrix):
    return 1 / spread(matrix, np.eye(len(matrix)))


def low_rank(field="real"):
    rng = np.random.default_rng(0)
    return gaussian(rng, (500, 12), field) @ gaussian(rng, (12, 16), field)


@pytest.mark.parametrize("n", [200, 201])
@pytest.mark.parametrize("mixing", [np.eye(3), np.tri(3).T], ids=["channel", "direction"])
@FIELDS
def test_a_strong_channel_does_not_put_the_centre_on_one_row(fit, n, mixing, field):
    root = np.diag([1e4, 1, 1]) @ mixing
    found = fit("tyler", noise(n, 3, field) @ root)
    assert spread(found.matrix, root.T @ root) < 1.6 and not found.said


@KINDS
@FIELDS
@TRIMMING
def test_data_that_were_float32_get_the_same_estimate(fit, kind, field, p):
    X = low_rank(field)
    single, wanted = X.astype("f4" if field == "real" else "c8"), fit(kind, X, p=p)
    for rounded in (single, single.astype(X.dtype) * 1e-6):
        found = fit(kind, rounded, p=p)
        assert found.alpha == wanted.alpha and spread(found.matrix, wanted.matrix) < 1.001
        assert conditioning(found.matrix) > 1e-4 and found.said == wanted.said == ""


def test_float32_rows_in_a_subspace_with_a_few_outside_it(fit):
    X = np.vstack([low_rank(), noise(4, 16), -low_rank(), -noise(4, 16)]).astype("f4")
    found = fit("tyler", X)
    assert "lowered alpha" in found.said and conditioning(found.matrix) > 1e-4


@pytest.mark.parametrize("kind", ["scm", "cg"])
def test_a_constant_channel_does_not_cap_a_gaussian_alpha(fit, kind):
    found = fit(kind, noise(100_000, 4, "complex" if kind == "cg" else "real") * [1, 1, 1, 0])
    assert found.alpha == pytest.approx(100_000 / 100_003) and not found.said
    level = 1 if kind == "scm" else (1 - 1 / 6) / (1 - 1 / 8)  # cg's equation, in 3 of 4 dimensions
    assert found.matrix.diagonal() == pytest.approx([level, level, level, 0], abs=0.02)


HARD = {
    "digits": lambda: load_digits().data,
    "counts": lambda: np.random.default_rng(0).poisson(0.3, (500, 4)),
    "stuck rows": lambda: np.vstack([noise(80, 8, "complex"), np.full((20, 8), 2j)]),
}


@pytest.mark.parametrize("name", HARD)
def test_an_alpha_of_regcovs_choice_is_lowered_until_it_has_a_solution(fit, name):
    found = fit("tyler", HARD[name]())
    assert f"lowered alpha to {found.alpha}," in found.said and conditioning(found.matrix) > 1e-3


@pytest.mark.parametrize(
    ("kind", "X", "alpha"),
    [
        ("tyler", HARD["digits"], 0.92),
        ("tyler", HARD["counts"], 1),
        ("tyler", lambda: noise(5, 40), 0.5),
    ]
    + [(kind, lambda: low_rank().astype("f4"), 1) for kind in CLASSES]
    + [("scm", low_rank, 1 - 1e-15)],
)
def test_a_given_alpha_is_never_changed_and_the_advised_one_works(fit, kind, X, alpha):
    with pytest.raises(NoSolutionError) as refusal:
        fit(kind, X(), alpha=alpha)
    assert "below" not in str(refusal.value)
    advised = float(re.search(r"alpha = (\S+) works", str(refusal.value))[1])
    assert fit(kind, X(), alpha=advised).alpha == advised


def test_the_command_aligns_a_labelled_prior(tmp_path, capsys):
    frame = pd.DataFrame(noise(500, 2) * [1, 10], columns=["a", "b"])
    frame.to_csv(tmp_path / "x.csv", index=False)
    frame.cov().loc[["b", "a"], ["b", "a"]].to_csv(tmp_path / "prior.csv")
    words = [tmp_path / "x.csv", "--prior", tmp_path / "prior.csv", "--estimator=scm", "--alpha=.5"]
    assert main(["estimate", *map(str, words), "--json"]) == 0
    matrix = decode(json.loads(capsys.readouterr().out)["matrix"], "matrix")
    assert matrix.diagonal() == pytest.approx([1, 100], rel=0.15)


@pytest.mark.parametrize(
    ("kind", "n", "d", "p"),
    [
        ("scm", 1000, 3, 1),
        ("scm", 50_000, 3, 1),
        ("cg", 1000, 3, 0.75),
        ("scm", 30, 40, 1),
        ("tyler", 30, 40, 1),
    ],
)
def test_mixed_units_get_a_warning_and_its_remedy_works(fit, kind, n, d, p):
    units = np.geomspace(1e3, 1e-3, d)
    assert re.search("swamps channel.*prior.*diagonal", fit(kind, noise(n, d) * units, p=p).said)
    found = fit(kind, noise(n, d) * units, p=p, prior="diagonal")
    ratios = found.matrix.diagonal().real / units**2
    assert ratios.max() / ratios.min() < (1.3 if n > d else 6) and not found.said


@KINDS
@pytest.mark.parametrize("decibels", [50, pytest.param(80, marks=pytest.mark.slow)])
def test_a_jammer_gets_a_warning_and_cross_validation_sees_through_it(fit, kind, decibels):
    wanted, *jammers = np.exp(1j * np.pi * np.outer(np.sin([0, 0.5, -0.3]), np.arange(16)))
    jammers = np.diag([10 ** (decibels / 20), 10]) @ jammers
    X = noise(64, 16, "complex") + noise(64, 2, "complex", seed=1) @ jammers
    truth = np.eye(16) + jammers.T @ jammers.conj()

    def lost(matrix):
        w, best = np.linalg.solve(matrix, wanted), np.linalg.solve(truth, wanted)
        sinr = abs(np.vdot(w, wanted)) ** 2 / np.vdot(w, truth @ w).real
        return 10 * np.log10(np.vdot(wanted, best).real / sinr)

    plain, tuned = fit(kind, X), fit(kind, X, alpha="cv")
    assert (lost(plain.matrix) > 2) == bool(re.search("swamps a direction.*alpha.*cv", plain.said))
    assert lost(tuned.matrix) < 2 and not tuned.said


@pytest.mark.parametrize(
    ("kind", "p"), [("tyler", 1), ("tyler", 0.75), ("scm", 0.75), ("cg", 0.75)]
)
@pytest.mark.parametrize(("field", "usual"), [("real", 0), ("complex", 7)])
@pytest.mark.parametrize("prior", [{}, {"prior": "diagonal"}])
def test_a_collapse_along_a_channel_gets_a_warning(fit, kind, p, field, usual, prior):
    X = noise(1000, 5, field)
    X[:, 2] = usual + 3.4 * X[:, 2] * (np.arange(1000) % 20 < 3)
    assert re.search("collapsed along channel [23]: .*850 of", fit(kind, X, p=p, **prior).said)
    remedy = fit("scm", X, **prior)
    assert remedy.matrix[2, 2] == pytest.approx(1.7, rel=0.25) and not remedy.said


@KINDS
@pytest.mark.parametrize("gap", [slice(80), slice(150, None), slice(90, 110)], ids=str)
@pytest.mark.parametrize("own_noise", [0.45, 0.2])
def test_a_channel_with_a_run_of_fillers_is_named_and_spares_the_others(fit, kind, gap, own_noise):
    X = noise(200, 1, seed=1) + own_noise * noise(200, 3)
    X[gap, 2] = 0
    found, without = (fit(kind, Y, alpha="cv", prior="diagonal") for Y in (X, X[:, :2]))
    assert re.search("row after row in channel [23],", found.said) and not without.said

    def correlation(matrix):
        return (matrix[0, 1] / np.sqrt(matrix[0, 0] * matrix[1, 1])).real

    assert correlation(found.matrix) == pytest.approx(correlation(without.matrix), abs=0.06)


def test_counts_and_indicators_are_not_taken_for_fillers(fit):
    X = noise(200, 3)
    X[:, 1], X[:, 2] = np.random.default_rng(0).poisson(0.1, 200), np.arange(200) < 80
    assert fit("scm", X, prior="diagonal").said == ""


@pytest.mark.parametrize(("kind", "p"), [("tyler", 1), ("cg", 0.9), ("scm", 0.75)])
def test_many_equal_rows_get_a_warning(fit, kind, p):
    X = noise(100, 3)
    X[:90] = X[0]
    assert re.search("only 10 of the 100|90 of the 100 samples are equal", fit(kind, X, p=p).said)
    X = noise(100, 3)
    X[:20] = 2
    assert "20 of the 100 samples are equal" in fit(kind, X, p=p).said


@KINDS
@TRIMMING
@pytest.mark.parametrize(("n", "d"), [(4, 2), (12, 3), (10, 30), (21, 20), (60, 20), (500, 8)])
def test_well_behaved_data_get_no_warning(fit, kind, p, n, d):
    rng, root = np.random.default_rng(n), linalg.cholesky(linalg.toeplitz(0.8 ** np.arange(d)))
    plain = noise(n, d, seed=n) @ root * rng.uniform(0.5, 2, d) + 10
    heavy = noise(n, d, "complex") / np.sqrt(rng.chisquare(3, (n, 1)))
    for X in (plain, heavy, plain.round(1)):
        assert fit(kind, X, p=p).said == ""


@KINDS
@pytest.mark.parametrize("name", ["iris", "hbk", "stackloss", "starsCYG", "wood", "eustock_prices"])
def test_well_behaved_real_data_get_no_warning(fit, kind, name):
    X = load_iris().data if name == "iris" else data_table(f"{name}.csv")
    assert fit(kind, np.diff(np.log(X), axis=0) if "prices" in name else X).said == ""


@pytest.mark.parametrize("name", ["eeg_a", "eeg_b", "milk", "bushfire"])
def test_tylers_default_copes_with_ill_conditioned_real_data(fit, name):
    assert fit("tyler", data_table(f"{name}.csv")).said == ""


@KINDS
@pytest.mark.parametrize(
    ("field", "n", "settings"),
    [
        ("real", 41, {}),
        ("complex", 4, {}),
        ("real", 40, {"p": 0.75}),
        ("complex", 40, {"alpha": "cv"}),
    ],
)
def test_the_diagonal_prior_follows_a_change_of_units(fit, kind, field, n, settings):
    X = noise(n, 5, field) @ np.tri(5)
    X[n // 3 :, 3], X[:, 4] = 0, 0.1
    units = np.array([1e9, -3, 1e-7, 0.01, 5])
    plain = fit(kind, X, prior="diagonal", **settings)
    scaled = fit(kind, X * units, prior="diagonal", **settings)
    back = (scaled.matrix / np.outer(units, units))[:4, :4]
    assert scaled.alpha == plain.alpha and spread(back, plain.matrix[:4, :4]) < 1 + 1e-7


@KINDS
@FIELDS
def test_the_classes_scale_follows_it_too(kind, field):
    X, units = noise(700, 3, field) @ np.tri(3), np.array([1e9, 3, 1e-7])
    plain, scaled = (
        CLASSES[kind](prior="diagonal", p=0.9).fit(Y[:600]).partial_fit(Y[600:]).covariance_
        for Y in (X, X * units)
    )
    assert scaled / np.outer(units, units) == pytest.approx(plain, rel=1e-8)


@KINDS
def test_cross_validation_trusts_the_data_only_where_the_prior_is_wrong(fit, kind):
    X = noise(40, 10)
    assert fit(kind, X, alpha="cv").alpha < 0.3
    assert fit(kind, X @ np.tri(10) @ np.tri(10), alpha="cv").alpha > 0.7
    assert fit(kind, X[:9], alpha="cv").alpha == fit(kind, X[:9]).alpha


@KINDS
def test_cross_validation_is_not_drawn_to_directions_without_data(fit, kind):
    assert fit(kind, noise(40, 10) @ (np.eye(10) - 0.1), alpha="cv").alpha < 0.4
    assert fit(kind, noise(10, 30) + 50, alpha="cv").alpha < 0.2


@KINDS
def test_cross_validation_trims_the_held_out_outliers(fit, kind):
    root = np.tri(6) @ np.tri(6)
    X = noise(100, 6) @ root
    X[::7] = 1e3 * noise(15, 6, seed=1)
    assert spread(fit(kind, X, alpha="cv", p=0.75).matrix, root.T @ root) < 6


@pytest.mark.parametrize("kind", [pytest.param("tyler", marks=pytest.mark.slow), "scm"])
def test_cross_validation_finds_the_best_held_out_likelihood(fit, kind):
    """Against a search that shares no code with it, on scikit-learn's folds."""
    X = noise(50, 6) @ linalg.cholesky(linalg.toeplitz(0.6 ** np.arange(6)))

    def loss(alpha):
        for train, test in KFold(5).split(X):
            model = CLASSES[kind](alpha=alpha).fit(X[train])
            tau = model.mahalanobis(X[test])
            yield (6 * np.log(tau) if kind == "tyler" else tau) + np.linalg.slogdet(
                model.covariance_
            )[1]

    grid = np.linspace(0.4, 0.95, 12)
    best = grid[np.argmin([np.mean(list(loss(alpha))) for alpha in grid])]
    assert grid[0] < best < grid[-1]
    assert fit(kind, X, alpha="cv").alpha == pytest.approx(best, abs=0.04)
