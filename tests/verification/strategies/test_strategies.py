"""Hypothesis's health checks are on in all of these."""

import doctest

import numpy as np
import plain_candidates as plain
import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

from regcov import InputError, NoSolutionError, fast
from regcov.catalogue import ESTIMATORS, FUNCTIONS
from regcov.verification import strategies
from regcov.verification.checks.harness.check import Settings
from regcov.verification.checks.harness.search import search
from regcov.verification.oracle.verdict import Verdict
from regcov.verification.strategies import covariances, problems, samples, spectra
from regcov.verification.strategies.scalars import boundary

ALL = [spectra, covariances, samples, problems]
NO_EXPLAINING = settings(phases=[Phase.generate, Phase.shrink])


def drawn(strategy, count=300):
    values = []
    search(strategy, lambda x: values.append(x) or Verdict("pass"), Settings(0, count), "")
    return values


def arrays_of(value):
    return [value["samples"], value["prior"]] if isinstance(value, dict) else [value]


@pytest.mark.parametrize("strategy", ALL)
@given(data=st.data())
def test_with_no_arguments_the_entries_are_finite(strategy, data):
    for array in arrays_of(data.draw(strategy())):
        assert np.isfinite(array).all()
        assert array.any()


@pytest.mark.parametrize("strategy", ALL)
@pytest.mark.parametrize("field", ["real", "complex"])
@settings(max_examples=25)
@given(data=st.data(), d=st.sampled_from([1, 3, 30]))
def test_field_and_dimension_are_obeyed(strategy, field, data, d):
    for array in arrays_of(data.draw(strategy(field=field, dimension=d, condition=100))):
        assert array.shape[-1] == d
        assert np.iscomplexobj(array) == (field == "complex" and strategy is not spectra)


@given(data=st.data(), condition=st.sampled_from([1, 1.5, 100, 1e7, 1e14]))
def test_condition_is_a_bound(data, condition):
    values = data.draw(spectra(condition=condition))
    assert values.max() <= condition * values.min()
    for matrix in (
        data.draw(covariances(condition=condition)),
        data.draw(problems(condition=condition))["prior"],
    ):
        assert np.array_equal(matrix, matrix.conj().T)
        low, *_, high = np.linalg.eigvalsh(matrix)[[0, -1]]
        assert 0 < high <= condition * low * (1 + 1e-14 + 1e-15 * condition)


def test_spectra_reach_the_hard_places():
    found = [np.sort(values) for values in drawn(spectra()) if len(values) > 1]
    gaps = np.array([np.min(values[1:] / values[:-1]) - 1 for values in found])
    assert np.mean(gaps == 0) > 0.05
    assert np.mean((gaps > 0) & (gaps < 1e-6)) > 0.05
    assert max(values[-1] / values[0] for values in found) > 0.9e14
    assert min(values[0] for values in found) < 1e-110
    assert max(values[0] for values in found) > 1e110


def test_samples_reach_the_hard_places():
    found = [x / np.abs(x).max() for x in drawn(samples(condition=1e6))]
    lengths = [np.linalg.norm(x, axis=1) for x in found]
    assert np.mean([len(x) < x.shape[1] for x in found]) > 0.05
    assert np.mean([len(np.unique(x, axis=0)) < len(x) for x in found]) > 0.05
    assert np.mean([np.linalg.matrix_rank(x) < min(x.shape) for x in found]) > 0.05
    assert np.mean([sizes.max() > 30 * np.median(sizes) for sizes in lengths]) > 0.05


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_problems_reach_both_sides_of_the_boundary_and_most_have_a_solution():
    def is_solved(problem):
        try:
            fast.reg_tyler(**problem)
        except NoSolutionError:
            return False
        return True

    found = drawn(problems(p=1, condition=1e4), 300)
    solved = [problem for problem in found if is_solved(problem)]
    assert 0.8 < len(solved) / len(found) < 0.99
    alphas = np.array([problem["alpha"] for problem in solved])
    assert {0, 1} <= set(alphas)
    assert ((alphas > 0) & (alphas < 1e-6)).any()
    assert ((alphas < 1) & (alphas > 1 - 1e-6)).any()
    assert not all(is_solved(x | {"alpha": x["alpha"] * 1.001}) for x in solved if x["alpha"] < 0.9)


def test_they_shrink_to_small_whole_numbers():
    assert find(spectra(dimension=3), lambda _: True).tolist() == [1, 2, 3]
    matrix = find(covariances(), lambda x: len(x) > 2, settings=NO_EXPLAINING)
    assert matrix.tolist() == np.diag([1, 2, 3]).tolist()
    problem = find(problems(dimension=2), lambda problem: problem["p"] < 1, settings=NO_EXPLAINING)
    assert problem["samples"].shape == (3, 2)
    assert (problem["samples"] % 1 == 0).all()
    assert (problem["prior"].tolist(), problem["alpha"]) == ([[1, 0], [0, 1]], 0.5)


@pytest.mark.parametrize("strategy", ALL)
@pytest.mark.parametrize(
    "keywords",
    [
        {"field": "Real"},
        {"dimension": 0},
        {"dimension": 2.5},
        {"condition": 0.5},
        {"condition": "1"},
    ],
)
def test_a_bad_keyword_is_named_at_once(strategy, keywords):
    with pytest.raises(InputError, match=next(iter(keywords))):
        strategy(**keywords)


def test_the_example_in_the_docstring_runs():
    result = doctest.testmod(strategies)
    assert (result.failed, result.attempted > 0) == (0, True)


@pytest.mark.parametrize("field", ["real", "complex"])
@settings(max_examples=15)
@given(data=st.data())
def test_a_textbook_fixed_point_solves_the_ordinary_problems(field, data):
    problem = data.draw(problems(field=field, p=1, cases="ordinary"))
    for args in (problem, problem | {"alpha": 1}):
        matrix, truth = plain.reg_tyler(**args), fast.reg_tyler(**args).matrix
        assert np.linalg.norm(matrix / matrix.trace() * len(truth) - truth) < 1e-10


@given(data=st.data(), d=st.sampled_from([1, 2, 12]), condition=st.sampled_from([1, 3, 1e14]))
def test_ordinary_problems_obey_the_other_keywords(data, d, condition):
    strategy = problems(field="complex", dimension=d, condition=condition, p=0.55, cases="ordinary")
    problem = data.draw(strategy)
    assert (problem["samples"].shape[1], problem["samples"].dtype, problem["p"]) == (
        d,
        complex,
        0.55,
    )
    assert np.linalg.cond(problem["prior"]) <= min(300, condition * (1 + 1e-13))


def test_cases_is_ordinary_or_all():
    with pytest.raises(InputError, match="cases must be one of 'ordinary', 'all'"):
        problems(cases="easy")


@pytest.mark.parametrize(
    ("function", "field", "shares", "expected"),
    [
        ("reg_tyler", "real", {1: 1 / 2, 2: 1}, 1 / 2),
        ("reg_tyler", "complex", {1: 1 / 2, 2: 1}, 7 / 13),  # where w = 1/2
        ("reg_tyler", "real", {1: 1 / 5, 2: 2 / 5}, np.inf),
        ("reg_scm", "real", {3: 1}, 1),
        ("tyler_pcq", "real", {2: 1}, 1 / 2),
        ("student_t", "real", {2: 3 / 4}, 1 / 2),  # where nu = 4
    ],
)
def test_the_existence_boundary_comes_from_the_model(function, field, shares, expected):
    found = boundary(FUNCTIONS[function], {"samples": np.eye(4)}, field, shares)
    assert found == pytest.approx(expected, rel=2e-15)


@pytest.mark.parametrize("cases", ["all", "ordinary"])
@pytest.mark.parametrize("estimator", ["reg_tyler", "tyler_pcq"])
@settings(max_examples=40)
@given(data=st.data())
def test_float32_problems_are_ones_that_it_can_hold(estimator, cases, data):
    problem = data.draw(problems(estimator=estimator, dtype="float32", cases=cases))
    for name in problem.keys() & {"samples", "prior", "target"}:
        assert problem[name].real.dtype == np.float32
        assert np.isfinite(problem[name] * problem[name]).all()
        assert name == "samples" or np.isfinite(np.linalg.cholesky(problem[name])).all()


def test_a_float32_problem_shrinks_to_plain_numbers():
    found = find(
        problems(dtype="float32"), lambda one: len(one["prior"]) > 1, settings=NO_EXPLAINING
    )
    assert 1e-3 < abs(found["prior"]).max() < 1e3


@settings(max_examples=20)
@given(data=st.data(), size=st.integers(200, 203), power=st.sampled_from([20, 60]))
def test_size_and_jammers_are_obeyed(data, size, power):
    keywords = {"dimension": 6, "size": size, "jammer_db": power}
    assert data.draw(samples(**keywords)).shape == (size, 6)
    rows = data.draw(problems(cases="ordinary", **keywords))["samples"]
    assert rows.shape == (size, 6) and abs(20 * np.log10(np.linalg.cond(rows)) - power - 8) < 12


@pytest.mark.parametrize("facts", ESTIMATORS.values(), ids=ESTIMATORS)
@settings(max_examples=10)
@given(data=st.data(), cases=st.sampled_from(["all", "ordinary"]))
def test_a_problem_has_its_estimators_arguments(facts, data, cases):
    problem = data.draw(problems(estimator=facts.name, cases=cases))
    assert facts.bind((), problem) == problem


def test_p_is_refused_where_every_sample_is_kept():
    with pytest.raises(InputError, match="p must be left out: huber"):
        problems(estimator="huber", p=0.5)
