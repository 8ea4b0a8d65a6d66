"""verify, audit, --compare and the assertion give one answer one verdict."""

import json
import time
import warnings
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.errors import DeadlineExceeded, Unsatisfiable

from regcov import InputError, NoSolutionError, fast, reference
from regcov.cli.main import main
from regcov.verification import assert_matches_reference
from regcov.verification.auditing.examiner import Examiner
from regcov.verification.auditing.plan import Plan
from regcov.verification.candidates.calls import PythonCode
from regcov.verification.checks import accuracy
from regcov.verification.oracle import nonsense
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.existence import is_borderline
from regcov.verification.parallel import Workers
from regcov.verification.vectors.vector import solved, stored

ROWS = np.random.default_rng(0).normal(size=(12, 3))
AVERAGE_REFERENCED = ROWS - ROWS.mean(axis=1, keepdims=True)  # of rank 2, but for rounding
TWO_ROWS = np.array(
    [
        [-0.2380169757181862, 0.23801697571818614],
        [0.8167971538938741, -0.8167971538938741],
        [0.22949064715455325, -0.2294906471545532],
    ]
)


def problem(function, samples, alpha):
    args = {"samples": samples, "prior": np.eye(samples.shape[1]), "alpha": alpha, "p": 1}
    return Case(function, args)


def exactly(case):
    matrix = np.array(case.call(reference, digits=20).matrix.tolist(), complex)
    return matrix if case.field == "complex" else matrix.real


CLEAR, CRITICAL = problem("reg_tyler", ROWS, 0.5), problem("reg_tyler", ROWS[:2], 2 / 3)
EEG_SCM, EEG_CG = (problem(name, AVERAGE_REFERENCED, 1) for name in ("reg_scm", "reg_cg_cov"))
ALONG = np.outer(ROWS[0], ROWS[0])  # semidefinite, and as singular as the truth
ANSWERS = {
    "right": (CLEAR, exactly, "pass"),
    "off in the sixth digit": (CLEAR, lambda case: exactly(case) + 1e-6 * np.eye(3), "fail"),
    "negated": (CLEAR, lambda case: -exactly(case), "fail"),
    "critical, -7": (CRITICAL, lambda _: np.full((3, 3), -7.0), "fail"),
    "critical, the identity": (CRITICAL, lambda _: np.eye(3), "fail"),
    "critical, one direction": (CRITICAL, lambda _: np.ones((3, 3)), "fail"),
    "critical, right": (CRITICAL, exactly, "inconclusive"),  # float64 cannot hold it
    "critical, right for a lower alpha": (
        CRITICAL,
        lambda case: exactly(case.replace(alpha=2 / 3 - 1e-15)),
        "inconclusive",
    ),
    "EEG, -7": (EEG_SCM, lambda _: np.full((3, 3), -7.0), "fail"),
    "EEG, indefinite": (EEG_SCM, lambda case: exactly(case) - 0.01 * np.eye(3), "fail"),
    "EEG, too large": (EEG_SCM, lambda case: exactly(case) * 1.0001, "fail"),
    "EEG, cg, another subspace": (EEG_CG, lambda _: ALONG, "fail"),
    "EEG, cg, twice too large": (EEG_CG, lambda case: 2 * exactly(case), "fail"),
    "EEG, cg, right for rows a rounding away": (
        EEG_CG,
        lambda case: exactly(case.replace(samples=AVERAGE_REFERENCED * (1 + 1e-15 * ROWS))),
        "inconclusive",
    ),
}


def by_verify(case, candidate, monkeypatch):
    monkeypatch.setattr(fast, case.function, candidate)
    return accuracy.examine(case).status


@cache
def vector_of(case):
    return solved("case", "ordinary", case)


def by_audit(case, candidate):
    examiner = Examiner(Plan.of(case.function), PythonCode(candidate), Workers())
    examiner.recognition = None  # it takes the function's own arguments
    return examiner.tried([vector_of(case)])[0].verdict.status


def by_assertion(case, candidate):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            assert_matches_reference(candidate, case.function, **case.args)
        except AssertionError:
            return "fail"
    return "inconclusive" if any("inconclusive" in str(one.message) for one in caught) else "pass"


def by_compare(case, matrix, folder, capsys):
    for name, array in {**case.arrays, "theirs": matrix}.items():
        np.save(folder / name, array)
    words = ["estimate", folder / "samples.npy", "--estimator", case.facts.short_name, "--json"]
    words += ["--prior", folder / "prior.npy", "--compare", folder / "theirs.npy"]
    status = main([*map(str, words), "--alpha", repr(case.args["alpha"])])
    document = json.loads(capsys.readouterr().out)
    verdict = document["compare"]["verdict"]
    assert (
        document["passed"] == document["compare"]["passed"] == (verdict == "pass") == (not status)
    )
    return verdict


@pytest.mark.parametrize("name", ANSWERS)
def test_all_four_agree(name, tmp_path, capsys, monkeypatch):
    case, answer, expected = ANSWERS[name]
    matrix = answer(case)

    def candidate(samples, prior, alpha, p=1):
        return matrix

    assert by_compare(case, matrix, tmp_path, capsys) == expected
    assert by_audit(case, candidate) == expected
    assert by_assertion(case, candidate) == expected
    assert by_verify(case, candidate, monkeypatch) == expected


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (problem("reg_cg_cov", TWO_ROWS, 1), "inconclusive"),
        (CRITICAL, "inconclusive"),
        (CLEAR, "fail"),
    ],
)
def test_they_agree_on_a_refusal(case, expected, monkeypatch):
    def candidate(samples, prior, alpha, p=1):
        raise NoSolutionError("none")

    assert by_audit(case, candidate) == by_assertion(case, candidate) == expected
    assert by_verify(case, candidate, monkeypatch) == expected


def test_a_crash_or_a_wrong_shape_is_no_refusal():
    assert by_assertion(CRITICAL, lambda x, prior, alpha: x[5]) == "fail"
    assert by_assertion(CRITICAL, lambda x, prior, alpha: np.eye(2)) == "fail"
    assert by_assertion(CRITICAL, lambda x, *_: np.linalg.inv(0 * x.T @ x)) == "inconclusive"
    assert by_assertion(problem("reg_cg_cov", TWO_ROWS, 1), fast.reg_cg_cov) == "inconclusive"


def closed_form_at_a_cluster():
    assert_matches_reference(
        lambda values, eps: [-50, 7, 7, 7, 9], "anscm_closed_form", np.ones(5), eps=1e-5
    )


def test_an_inconclusive_case_warns_or_is_discarded():
    with pytest.warns(UserWarning, match="inconclusive, as the limit is too wide"):
        closed_form_at_a_cluster()
    with pytest.raises(Unsatisfiable):
        given(st.booleans())(lambda _: closed_form_at_a_cluster())()


def test_a_negative_divergence_fails_however_wide_the_limit():
    with pytest.raises(AssertionError, match="negative"):
        assert_matches_reference(lambda r0, r: -1e-31, "kl_gaussian", [[1 + 1e-15]], [[1]])


def test_the_deadline_counts_the_candidate_and_not_the_reference(monkeypatch):
    """The clock is a fake one, so that a busy machine plays no part."""
    clock, exact = [0.0], reference.respace
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])

    def taking_a_minute(function):
        def slow(*args, **keywords):
            clock[0] += 60
            return function(*args, **keywords)

        return slow

    def check(candidate):
        @settings(deadline=200, max_examples=12, phases=["generate"])
        @given(st.floats(1, 2))
        def holds(value):
            assert_matches_reference(candidate, "respace", [1, value], 0.5)

        holds()

    monkeypatch.setattr(reference, "respace", taking_a_minute(exact))
    check(fast.respace)
    with pytest.raises(DeadlineExceeded):
        check(taking_a_minute(fast.respace))


@pytest.mark.parametrize(
    ("candidate", "function", "args", "keywords", "message"),
    [
        (fast.reg_scm, "reg_scm", (ROWS, np.eye(3), 1), {"field": "real"}, "no field"),
        (fast.anscm, "anscm", (np.eye(2),), {"p": 0.5}, "no p"),
        (fast.anscm_eigenvalues, "anscm_eigenvalues", ([1, 2],), {}, "field is missing"),
        (lambda matrix, *, tol: matrix, "anscm", (np.eye(2),), {}, "needs tol"),
    ],
)
def test_a_wrong_keyword_is_an_input_error(candidate, function, args, keywords, message):
    with pytest.raises(InputError, match=message):
        assert_matches_reference(candidate, function, *args, **keywords)


def test_a_candidate_gets_a_default_that_it_insists_on():
    def candidate(samples, prior, alpha, *, p):
        return fast.reg_scm(samples, prior, alpha, p=p)

    assert_matches_reference(candidate, "reg_scm", ROWS, np.eye(3), 0.5)


def test_no_stored_answer_is_taken_for_nonsense():
    for vector in stored():
        assert not nonsense.wrong_sign(vector.case, vector.exact, 1e-13), vector.id
        if vector.case.facts.is_estimator:
            assert not nonsense.misses_equation(vector.case, vector.exact, None, 1e-13), vector.id


@pytest.mark.slow
def test_no_stored_case_is_borderline():
    estimates = [vector for vector in stored() if vector.case.facts.is_estimator]
    assert not [one.id for one in estimates if is_borderline(one.case, one.truth.kept)]
