"""Each kind of advice is followed, and the code then passes."""

import json
import math
import re
from functools import partial

import numpy as np
import plain_candidates as plain
import public_bugs as public
import pytest
import wild_candidates as wild

from regcov import fast
from regcov.cli.main import main
from regcov.verification import audit

quick = partial(audit, field="real", cases="ordinary")
SMALL = {"dimension": [3, 4], "fresh": 4}


def words(report):
    return " ".join(str(report).split())


def flags_after(start, report):
    """The flags that follow these words, as keywords of `audit`."""
    found = re.search(rf"{start} ((?:--[\w-]+ [\w.]*\w ?)+)", words(report))[1].split()
    values = [float(one) if one[0].isdigit() else one for one in found[1::2]]
    return dict(zip((flag[2:].replace("-", "_") for flag in found[::2]), values, strict=True))


def scm(x, prior, alpha):
    return (1 - alpha) * prior + alpha * x.T @ x.conj() / len(x)


def scm_whitener(*args):
    return np.linalg.inv(np.linalg.cholesky(scm(*args)))


def single_scm(*args):
    return scm(*args).astype(np.float32)


def no_prior(x, prior, alpha):
    return x.T @ x / len(x)


@pytest.mark.parametrize(
    ("candidate", "function", "start"),
    [
        (scm_whitener, "reg_scm", "audit it with"),
        (single_scm, "reg_scm", "audit it with"),
        (lambda *args: 12 * scm(*args), "reg_scm", "pass"),
        (public.annualised_covariance, None, "pass"),
        (no_prior, "reg_scm", "With"),
    ],
)
def test_a_flag_that_is_advised_makes_it_pass(candidate, function, start):
    report = quick(candidate, function)
    assert not report.passed
    assert quick(candidate, function, **flags_after(start, report))


@pytest.mark.parametrize("function", ["tyler", None])
def test_an_early_stop_passes_at_the_digits_advised_or_with_a_tighter_tolerance(function):
    candidate = partial(wild.tyler, tol=1e-6)
    report = audit(candidate, function, field="real", **SMALL)
    assert report.diagnoses == ["stopped_early"] and "tolerance of about 1e-6" in words(report)
    digits = flags_after("passes with", report)["min_digits"]
    assert audit(candidate, function, field="real", min_digits=digits, **SMALL)
    assert not audit(candidate, function, field="real", min_digits=digits + 1, **SMALL)
    assert audit(partial(wild.tyler, tol=1e-12), function, field="real", **SMALL)
    assert function or re.search(r"the right equation, accurate to about \d digits", words(report))


def test_a_factor_on_some_answers_gets_no_advice_to_scale():
    def some(x, prior, alpha):
        return scm(x, prior, alpha) * (2 if len(prior) == 3 else 1)

    told = words(audit(some, "reg_scm", p=1, **SMALL))
    assert "such as 2 times" in told and "--scale" not in told


def test_a_limit_on_the_steps_is_counted():
    assert "after 7 steps" in words(audit(partial(wild.tyler, steps=7), "tyler", **SMALL))


@pytest.mark.parametrize(
    ("candidate", "function"),
    [
        (plain.reg_scm, "reg_tyler"),
        (wild.tyler_pcq, "tyler_cwh"),
        (wild.student_t, "tyler"),
        (wild.spatial_sign, "tyler"),
    ],
)
def test_code_that_is_another_estimator_passes_by_the_command_advised(candidate, function):
    report = audit(candidate, function, field="real", **SMALL)
    assert report.diagnoses == ["other_estimator"]
    command = report.to_json()["remedies"]["other_estimator"].splitlines()[-1]
    names = {"audit": partial(audit, field="real", **SMALL), "candidate": candidate, "print": bool}
    assert eval(command, names)


def test_the_formula_for_the_datas_weight_is_the_right_one():
    settings = {"function": "reg_tyler", "field": "complex", "alpha": 0.25, "p": 1, **SMALL}
    report = audit(partial(plain.reg_tyler, unmapped=True), **settings)
    formula = re.search(r"w = (.*)\.", report.to_json()["remedies"]["alpha_not_mapped"])[1]

    def mended(x, prior, alpha):
        w = eval(formula.replace("alpha (", "alpha * ("), {"alpha": alpha, "d": len(prior)})
        return plain.reg_tyler(x, prior, w, unmapped=True)

    assert audit(mended, **settings)


def test_the_sum_that_is_advised_has_its_conjugate_on_the_right_side():
    report = audit(lambda x, *others: scm(x.conj(), *others), "reg_scm", alpha=1, p=1, **SMALL)
    product = re.search(r"is (X.*?) \(X", report.to_json()["remedies"]["conjugated"])[1]
    assert audit(lambda x, *_: eval(product, {"X": x}) / len(x), "reg_scm", alpha=1, p=1, **SMALL)


def test_a_missing_conjugate_gets_a_note_and_no_diagnosis():
    report = audit(lambda x, *_: x.T @ x / len(x), "reg_scm", alpha=1, p=1, **SMALL)
    assert "conjugate missing" in words(report) and report.diagnoses == []


def test_wrong_constants_are_quoted_beside_the_right_ones():
    told = words(audit(partial(wild.student_t, extra=1), "student_t", field="real", **SMALL))
    figures = r"offset (\d+) and numerator (\d+) at d = (\d).* nu = (\d+) .* be (\d+) and (\d+)"
    offset, numerator, d, nu, *right = map(int, re.search(figures, told).groups())
    assert [offset, numerator, *right] == [nu, nu + d + 1, nu, nu + d]


def test_zero_rows_pass_once_they_are_dropped():
    def textbook(x):
        return wild.weighted(x, 1 / (x**2).sum(axis=1))

    assert "Drop the samples" in words(audit(textbook, "spatial_sign", field="real"))
    assert audit(lambda x: textbook(x[x.any(axis=1)]), "spatial_sign", field="real")


def test_a_ceiling_that_rounds_up_is_explained():
    def ceiling(x, prior, alpha, p=1):
        return fast.reg_scm(x, prior, alpha, p=math.ceil(p * len(x)) / len(x))

    report = audit(ceiling, "reg_scm", field="real", p=0.55)
    assert not report and report.diagnoses == []
    assert "ceil(p * N)" in words(audit(ceiling, "reg_scm", field="real"))


def test_what_float32_cannot_hold_is_held_by_a_whitener_or_by_float64():
    def whitener(x, *_):
        return np.linalg.inv(np.linalg.qr(x.conj() / len(x) ** 0.5, mode="r")).conj().T

    run = partial(audit, function="reg_scm", alpha=1, p=1, jammer_db=[20, 70])
    report = run(scm, dtype="float32")
    assert report.to_json()["inconclusive"] == 4 and "use float64. A whitener" in words(report)
    assert "only float64" in words(run(scm, dtype="float32", alpha=0.5))  # nor the prior, then
    for advised in (run(scm), run(whitener, dtype="float32", returns="whitener")):
        assert (advised.passed, advised.to_json()["cases"]) == (True, 8)


def test_code_that_needs_an_argument_passes_once_it_has_it():
    def candidate(x, loading):
        return np.cov(x) + loading * np.eye(len(x))

    first, second = str(quick(candidate)).splitlines()
    assert "needs loading" in first and "functools.partial" in second
    assert quick(partial(candidate, loading=0.1))


@pytest.mark.parametrize(
    ("candidate", "function", "advice"),
    [
        (public.raises_at_once, None, "comes from inside the code"),
        (len, None, "Let it return the matrix"),
        (scm, None, "name its function"),
        (lambda x, prior, alpha: x @ x.T, "reg_scm", "gets the samples in rows"),
    ],
)
def test_code_that_gives_no_answer_is_advised_by_the_cause(candidate, function, advice):
    _, second = str(quick(candidate, function)).splitlines()
    assert advice in second and "--with" not in second


@pytest.mark.parametrize("centred", [wild.less_mean, wild.less_median, wild.less_spatial_median])
def test_the_advice_of_compare_works(centred, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    samples = np.random.default_rng(0).standard_t(4, (40, 3)) * [1, 2, 5] + 1
    np.save("x.npy", samples)
    np.save("theirs.npy", wild.tyler(centred(samples)))
    command = ["estimate", "x.npy", "--alpha", "1", "--compare", "theirs.npy"]
    assert main(command) == 1
    told = " ".join(capsys.readouterr().out.split())
    if advised := re.search(r"--center \w+", told.partition("subtracts")[2]):
        assert main([*command, *advised[0].split(), "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["compare"]["passed"]
    else:
        assert "median" in told
        np.save("x.npy", centred(samples))
        assert main(command) == 0
