"""Problems at the user's own sizes, in either format, and answers that are whiteners."""

from functools import partial

import numpy as np
import public_bugs as public
import pytest
from hypothesis import given, settings

from regcov import InputError, fast
from regcov.catalogue import FUNCTIONS
from regcov.verification import assert_matches_reference, audit, strategies


def single(array):
    return np.asarray(array, np.complex64 if np.iscomplexobj(array) else np.float32)


def test_every_combination_is_tried_and_one_without_a_solution_is_counted():
    sizes = {"dimension": [4, 9], "samples": [6, 21], "jammer_db": [0, 40], "fresh": 2}
    report = audit(fast.reg_tyler, "reg_tyler", alpha=1, p=1, **sizes)
    found = report.to_json()
    assert {(one["d"], one["n"]) for one in found["results"]} == {(4, 6), (4, 21), (9, 21)}
    assert (report.passed, found["cases"], found["skipped"]) == (True, 12, 4)
    assert "d = 4 and 9; N = 6 and 21; jammers of 0 and 40 dB" in str(report)


def test_the_scene_has_the_power_and_the_condition_that_were_asked():
    def conditions(**sizes):
        seen = []

        def candidate(x, prior, alpha):
            seen.append([np.linalg.cond(x) ** 2, np.linalg.cond(prior)])
            return fast.reg_scm(x, prior, alpha)

        assert audit(candidate, "reg_scm", p=1, dimension=4, samples=500, **sizes)
        return np.log10(seen[-4:])  # the first calls only find how it is called

    assert abs(conditions(condition=1e6) - 6).max() < 0.7
    assert abs(conditions(jammer_db=50) - np.log10(4e5)).max() < 0.8  # the array's gain is d


def test_a_failure_at_one_size_can_be_repeated(capsys):
    candidate = public.reg_tyler_of_100_rows
    found = audit(candidate, "reg_tyler", dimension=3, samples=[100, 101], seed=4).to_json()
    assert {one["n"] for one in found["results"] if one["outcome"] == "fail"} == {101}
    exec(found["worst"]["repeat"], {"audit": audit, "candidate": candidate})
    assert f"error {found['worst']['error']:.1e}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("function", "settings", "message"),
    [
        ("reg_scm", {"dimension": 0}, "dimension"),
        ("reg_scm", {"dimension": [2.5]}, "dimension"),
        ("reg_scm", {"dimension": []}, "at least one"),
        ("reg_scm", {"dimension": 1000}, "at most 256"),
        ("reg_scm", {"jammer_db": np.nan}, "jammer_db"),
        ("reg_scm", {"condition": 0.5}, "condition"),
        ("reg_scm", {"dtype": "float16"}, "dtype must be"),
        ("reg_scm", {"scale": 0}, "scale must be"),
        ("reg_scm", {"returns": "inverse"}, "returns must be"),
        ("anscm", {"returns": "whitener"}, "not an estimator"),
        ("anscm", {"samples": 10}, "takes no samples"),
        ("tyler", {"dimension": 8, "samples": 4}, "no solution"),
    ],
)
def test_bad_settings_are_named(function, settings, message):
    with pytest.raises(InputError, match=message):
        audit(getattr(fast, function), function, **settings)


@pytest.mark.parametrize(
    "function",
    [
        pytest.param(name, marks=pytest.mark.slow)
        if facts.is_estimator and name != "reg_scm"
        else name
        for name, facts in FUNCTIONS.items()
    ],
)
def test_every_function_is_judged_by_float32s_own_rounding(function):
    def rounded(*args, factor=1, **keywords):
        assert args[0].real.dtype == np.float32
        answer = getattr(fast, function)(*args, **keywords)
        answer = np.array(getattr(answer, "matrix", answer))
        answer.flat[0] *= factor
        return single(answer)

    run = partial(audit, function=function, dtype="float32", dimension=3)
    assert run(rounded)
    assert not run(partial(rounded, factor=1.01))


def test_cases_beyond_float32s_range_are_skipped_and_counted():
    found = audit(fast.anscm, "anscm", dtype=np.complex64).to_json()
    assert (found["passed"], found["dtype"]) == (True, "float32")
    assert found["skipped"] > 0 and not [one for one in found["results"] if "extreme" in one["id"]]


def test_any_factor_passes_as_a_whitener_and_its_transpose_does_not():
    def whitener(*args, **keywords):
        return np.linalg.inv(np.linalg.cholesky(fast.reg_tyler(*args, **keywords).matrix))

    run = partial(audit, function="reg_tyler", returns="whitener", dimension=4, jammer_db=40)
    assert run(whitener)
    assert run(lambda *args, **keywords: 3 * whitener(*args, **keywords)[::-1])
    assert not run(lambda *args, **keywords: whitener(*args, **keywords).conj().T)


@settings(max_examples=15)
@given(strategies.problems(estimator="reg_scm", dtype="float32", dimension=3, size=9, jammer_db=30))
def test_the_assertion_takes_a_format(problem):
    assert problem["samples"].shape == (9, 3) and problem["prior"].real.dtype == np.float32
    assert_matches_reference(public.reg_scm_float32, "reg_scm", dtype="float32", **problem)


def test_the_assertion_fails_float32_as_float64_and_takes_a_whitener():
    problem = np.random.default_rng(0).normal(size=(12, 3)), np.eye(3), 0.5

    def whitener(*args):
        return fast.reg_scm(*args).whitener

    assert_matches_reference(whitener, "reg_scm", *problem, returns="whitener")
    for candidate in (public.reg_scm_float32, whitener):
        with pytest.raises(AssertionError, match="not accurate"):
            assert_matches_reference(candidate, "reg_scm", *problem)
