import json
import sys
from types import SimpleNamespace

import numpy as np
import plain_candidates as plain
import pytest

from regcov import InputError, reference
from regcov.verification import audit


def keywords_seen(function, **wanted):
    seen = []
    audit(lambda *args, **keywords: seen.append(tuple(keywords)), function, **wanted)
    return set(seen)


def test_keywords_come_only_where_they_matter():
    assert keywords_seen("reg_tyler", p=1, cases="ordinary") == {()}
    assert ("p",) in keywords_seen("reg_tyler", p=0.75, field="real", cases="ordinary")
    assert keywords_seen("anscm") == {(), ("field",)}
    assert keywords_seen("anscm_eigenvalues") == {("field",)}
    assert keywords_seen("anscm_closed_form") == {(), ("eps",)}
    assert keywords_seen("respace") == {()}


def test_cases_that_need_a_missing_keyword_are_skipped_and_counted():
    report = audit(lambda x, p, a: plain.reg_scm(x, p, a), "reg_scm", alpha=0.5).to_json()
    whole = audit(plain.reg_scm, "reg_scm", alpha=0.5).to_json()
    assert report["passed"]
    assert report["skipped"] == whole["cases"] - report["cases"] > 0


@pytest.mark.parametrize(
    ("function", "settings", "message"),
    [
        ("reg_scm", {"p": 0.75}, "need the keyword p"),
        ("reg_scm", {"alpha": 0.3}, "alpha 0, 0.125, 0.25.*--fresh"),
        ("reg_cg_cov", {"field": "real", "fresh": 2}, "no cases have field real"),
        ("anscm", {"alpha": 1, "fresh": 2}, "no alpha"),
        ("reg_scm", {"case": "reg_scm/none"}, "has no case"),
        ("reg_scm", {"case": "reg_scm/fresh/0-0/999"}, "has no case"),
        ("taylor", {}, "function must be one of"),
        ("reg_scm", {"alpha": "1"}, "alpha must be a number"),
        ("reg_scm", {"alpha": np.nan}, r"must be in \[0, 1\]"),
        ("reg_scm", {"min_digits": 0}, "min_digits"),
        ("reg_scm", {"fresh": -1}, "fresh"),
        ("reg_scm", {"fresh": 1, "p": 1e-9}, "p must be at least"),
    ],
)
def test_no_cases_and_bad_settings_are_errors(function, settings, message):
    with pytest.raises(InputError, match=message):
        audit(lambda x, prior, alpha: prior, function, **settings)


@pytest.mark.parametrize(
    ("candidate", "reason"),
    [
        (lambda matrix: matrix * np.nan, "NaN"),
        (lambda matrix: np.ma.masked_less(abs(matrix), np.inf), "NaN"),
        (lambda matrix: plain.anscm(matrix)[None], "has shape (1, "),
        (lambda matrix: None, "NoneType"),
        (lambda matrix: (matrix, 3), "tuple"),
        (lambda matrix: "1", "str"),
        (lambda matrix: 1 / 0, "ZeroDivisionError"),
        (lambda matrix: sys.exit(0), "SystemExit"),
    ],
)
def test_what_is_no_answer_fails_its_case(candidate, reason):
    report = audit(candidate, "anscm")
    result = json.loads(json.dumps(report.to_json(), allow_nan=False))
    assert not report
    assert (result["failed"], result["diagnoses"]) == (result["cases"], [])
    assert reason in result["worst"]["reason"]


def test_answers_may_be_lists_mpmath_or_objects_with_a_matrix():
    settings = {"function": "reg_scm", "alpha": 0.25, "p": 1, "dimension": 3}
    assert audit(reference.reg_scm, **settings)
    assert audit(lambda *args: SimpleNamespace(matrix=plain.reg_scm(*args).tolist()), **settings)


def test_only_tylers_scale_is_free():
    settings = {"alpha": 1, "p": 1, "cases": "ordinary"}
    for factor in (1e-300, 3, 1e307):
        assert audit(lambda *args, k=factor: k * plain.reg_tyler(*args), "reg_tyler", **settings)
    assert not audit(lambda *args: 3 * plain.reg_scm(*args), "reg_scm", **settings)


def test_min_digits_sets_the_limit():
    def candidate(matrix):
        return plain.anscm(matrix) * (1 + 3e-7)

    assert audit(candidate, "anscm", min_digits=6)
    report = audit(candidate, "anscm", min_digits=7).to_json()
    assert not report["passed"]
    assert report["classes"][0]["worst_digits"] == 6.5


def test_another_optimum_passes_with_a_note_but_an_inconsistent_set_fails():
    def from_the_scm(x, prior, alpha, p):
        return plain.reg_tyler(x, prior, alpha, p=p, start=x.T @ x / len(x))

    def first_rows(x, prior, alpha, p):
        return plain.reg_tyler(x[: int(np.ceil(p * len(x)))], prior, alpha)

    settings = {"field": "real", "alpha": 1, "p": 0.5, "cases": "ordinary"}
    report = audit(from_the_scm, "reg_tyler", **settings)
    assert report.passed
    assert "self-consistent" in report.to_json()["notes"][0]
    assert not audit(first_rows, "reg_tyler", **settings)


def test_a_mutation_spoils_no_other_audit():
    assert not audit(lambda matrix: matrix.fill(0), "anscm")
    assert audit(plain.anscm, "anscm")


def test_a_filter_on_alpha_does_not_leave_only_small_cases():
    def buffered(x, prior, alpha):
        return plain.reg_scm(x[:256], prior, alpha)

    assert not audit(buffered, "reg_scm", alpha=0.25, p=1, field="real")


def test_generated_cases_obey_the_filter():
    seen = []

    def candidate(x, prior, alpha, p):
        seen.append((x.dtype.kind, alpha, p))
        return plain.reg_scm(x, prior, alpha, p=p)

    found = audit(candidate, "reg_scm", field="complex", alpha=0.3, p=0.8, fresh=6).to_json()
    assert (found["passed"], found["cases"], set(seen[1:])) == (True, 6, {("c", 0.3, 0.8)})
    assert seen[0] == ("c", 0.3, 1)  # which finds how it is called
    assert len(found["classes"]) > 1


def test_code_that_is_wrong_by_chance_is_not_blamed_on_its_cases():
    rng = np.random.default_rng(0)
    report = audit(lambda m: plain.anscm(m) * (1 + 0.05 * (rng.random() < 0.2)), "anscm")
    assert report.diagnoses == ["not_repeatable"]


def test_a_generated_failure_is_shrunk_and_can_be_repeated(capsys):
    def candidate(*args, **keywords):
        return plain.reg_scm(*args, **keywords).conj()

    report = audit(candidate, "reg_scm", alpha=0.3, p=1, cases="ordinary", fresh=6, seed=1)
    shrunk = report.to_json()["shrunk"]
    assert report.diagnoses == ["conjugated"]
    assert shrunk["args"]["samples"]["shape"] == [5, 2]
    assert all(len(repr(entry)) < 9 for entry in shrunk["args"]["samples"]["real"])
    exec(shrunk["repeat"], {"audit": audit, "candidate": candidate})
    assert f"error {shrunk['error']:.1e}" in capsys.readouterr().out


@pytest.mark.parametrize("function", ["reg_tyler", "reg_cg_cov"])
@pytest.mark.parametrize("smallest", [0, 5e-324, 1e-200, 1e-17, 1e200, 1.7e308, -1])
def test_an_absurd_answer_is_only_a_failure(function, smallest):
    def candidate(x, prior, alpha, p):
        return np.diag([smallest, *np.ones(len(prior) - 1)])

    case = f"{function}/ordinary/complex-9"
    report = audit(candidate, function, case=case)
    assert (report.passed, report.diagnoses) == (False, [])
    assert "FAIL" in str(report)
