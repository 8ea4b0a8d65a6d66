"""`certify` as a user meets it."""

import dataclasses
import doctest
import json
import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest
from flint import acb, arb, ctx
from proof_support import drawn, true_error

from regcov import InputError, fast, reference
from regcov.catalogue import FUNCTIONS
from regcov.verification import certify
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.judge import Answer
from regcov.verification.proof import certificate, newton, samples
from support import KNOWN_VALUES, ROOT, data_table, gaussian, known_arguments

X, I3 = gaussian(np.random.default_rng(1), (12, 3)), np.eye(3)
NEIGHBOURS = json.loads((ROOT / "tests" / "neighbour_values.json").read_text())


@pytest.mark.parametrize("known", KNOWN_VALUES + NEIGHBOURS, ids=lambda known: known["id"])
def test_values_computed_elsewhere_are_proved_from_their_decimal_strings(known):
    form = known["expected"]
    form = form if isinstance(form, dict) else {"shape": [], "real": [form]}
    pairs = zip(form["real"], form.get("imag", ["0"] * len(form["real"])), strict=True)
    answer = np.array([f"{x}+{y}j".replace("+-", "-") for x, y in pairs]).reshape(form["shape"])
    assert certify(known["function"], answer, **known_arguments(known)).bound < 1e-43


@pytest.mark.parametrize("count", [3, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_bound_is_sharp_for_both_implementations(function, count):
    for case in drawn(function, count):
        try:
            truth = Answer.of(case.call(reference, digits=70)).matrix
        except ValueError:
            continue
        for answer, floor in [
            (case.attempt(fast), 1e-21),
            (case.call(reference, digits=20), 1e-70),
        ]:
            if not isinstance(answer, Exception):
                error = true_error(case, Answer.of(answer).matrix, truth)
                bound = certify(function, answer, **case.args).bound
                assert error - 1e-70 <= bound <= max(floor, 1.3 * error), str(case)


def test_the_result_is_frozen_and_the_docstring_runs():
    result = certify("respace", [1, 2], [1, 1], 1)
    assert result.proved
    assert isinstance(result.bound, mpmath.mpf)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.proved = False
    assert doctest.testmod(certificate) == (0, 1)


@pytest.mark.parametrize("third", ["1/3", Fraction(1, 3), "0." + "3" * 150])
def test_arguments_are_read_exactly(third):
    answer = reference.reg_tyler(X, I3, Fraction(1, 3))
    assert certify("reg_tyler", answer, X, I3, third).bound < 1e-50
    assert certify("reg_tyler", answer, X, I3, 1 / 3).bound > 1e-18


@pytest.mark.parametrize(
    "matrix",
    [
        [[2, "0.1+0.2j"], ["0.1 - 0.2i", Fraction(7, 3)]],
        [[2**70 + 1, 1], [1, np.int8(3)]],
        np.array([[2, 0.1], [0.1 + 1e-7, 1]], dtype=np.float32),
        np.array([[2, 1], [1, 3]], dtype=np.longdouble) / 3,
        np.array([[2, 1], [1, 3]], dtype=complex),
        np.eye(2, dtype=bool),
        mpmath.matrix([[2, 0.5j], [-0.5j, 1]]),
        [["1e-900", 0], [0, "1e-905"]],
        [[1, 0], [0, -1e-13]],
        [[gmpy2.mpfr(2), gmpy2.mpfr(0)], [gmpy2.mpfr("-0"), arb(0.25)]],
    ],
)
def test_every_kind_of_number_means_what_it_does_to_the_reference(matrix):
    assert certify("anscm", reference.anscm(matrix), matrix).bound < 1e-50


@pytest.mark.parametrize(
    "entry", [arb(2, 10), acb(2, arb(0, 1)), gmpy2.mpfr("inf"), gmpy2.mpfr("nan"), np.ma.masked]
)
def test_what_is_not_one_number_is_neither_an_answer_nor_an_argument(entry):
    assert not certify("respace", [1, entry], [1, 1], 1).proved
    with pytest.raises(InputError, match="eigenvalues"):
        certify("respace", [1, 2], [1, entry], 1)
    with pytest.raises(InputError, match="eigenvalues"):
        reference.respace([1, entry], 1)


@pytest.mark.parametrize(
    ("function", "args"),
    [
        ("student_t", ["1e400"]),
        ("huber", ["1e-400"]),
        ("huber", ["0." + "9" * 400]),
        ("tyler_pcq", ["1e-400"]),
        ("tyler_cwh", ["1e-400"]),
        ("reg_tyler", [I3, "1e-400"]),
        ("reg_cg_cov", [I3, "1e-400"]),
    ],
)
def test_a_parameter_past_float64s_range_gets_a_certificate(function, args):
    answer = getattr(reference, function)(X, *args, digits=20)
    assert certify(function, answer, X, *args).bound < 1e-20


def test_an_exact_answer_is_proved_to_the_digits_asked():
    assert certify("reg_tyler", [[1]], [[2.0]], [[3.0]], 0.5).bound < 1e-100
    assert certify("tyler_pcq", [[1]], [[3.0]], 0.3, digits=400).bound < mpmath.mpf("1e-400")
    assert certify("kl_angular", 0, I3, 3 * I3).bound == 0
    assert 1e-9 <= certify("kl_angular", 1e-9, I3, 3 * I3).bound < 2e-9
    assert certify("matched_filter", 0, [[2, 1], [1, 2]], [2, 1], [0, 1]).bound == 0


def test_long_wrong_answers_and_far_eigenvalues_need_few_bits():
    """At the bits of these numbers themselves, a quadrature would take hours."""
    assert certify("kl_angular", Fraction(10**9000 + 1, 10**9000), X.T @ X, I3).bound > 0.1
    far = np.diag([1e-300, 1e300]), np.diag([1e300, 1e-300])
    assert certify("kl_angular", reference.kl_angular(*far, digits=15), *far).bound < 1e-15


def test_newton_steps_that_gain_nothing_are_given_up(monkeypatch):
    steps = []
    monkeypatch.setattr(newton, "_step", lambda w, *_: steps.append(w) or (w, 1e-15))
    assert certify("tyler", fast.tyler(X).matrix, X).bound < 1e-10  # the answer is a fair centre
    assert len(steps) == 1 + newton.MAX_STALLS


def test_only_a_free_scale_is_forgiven():
    assert certify("reg_tyler", 7e99 * fast.reg_tyler(X, I3, 0.5).matrix, X, I3, 0.5).bound < 1e-14
    assert certify("student_t", 1.5 * fast.student_t(X, 3).matrix, X, 3).bound >= 0.5


@pytest.mark.parametrize("function", ["reg_tyler", "reg_scm", "reg_cg_cov"])
def test_partial_estimates(function):
    rows = np.concatenate([X, -X, np.zeros((1, 3))])  # each score ties with another
    estimate = getattr(fast, function)(rows[:-1], I3, 0.7, p=0.54)

    def proof(answer, rows=rows[:-1], p=0.54):
        return certify(function, answer, rows, I3, 0.7, p=p)

    assert proof(estimate).bound < 1e-14
    assert proof(estimate.matrix).bound < 1e-14
    assert "path" in proof(estimate).reason
    assert "other rows" in proof(Answer(estimate.matrix, kept=np.roll(estimate.kept, 12))).reason
    assert "must mark 13" in proof(Answer(estimate.matrix, kept=~estimate.kept)).reason
    with_zero = Case(function, {"samples": rows, "prior": I3, "alpha": 0.7, "p": 0.56})
    assert proof(with_zero.call(fast), rows, 0.56).bound < 1e-14


@pytest.mark.parametrize(
    "answer",
    [
        *(None, "text", 3, [[1, 2], [3]], np.eye(2), np.ones((2, 3, 3)), I3 * np.nan, I3 + np.inf),
        *(0 * I3, -I3, np.ones((3, 3)), 1j * I3, 1e300 * I3, np.diag([1e-300, 1, 1e300]), X[:3]),
        *(np.full((3, 3), "1e99999999999"), np.ma.masked_equal(I3, 0), Answer(I3, "no", "rows")),
    ],
)
@pytest.mark.parametrize("function", ["reg_tyler", "reg_scm", "reg_cg_cov", "anscm"])
def test_a_wrong_answer_never_raises(function, answer):
    args = (X, I3, 0.9) if FUNCTIONS[function].is_estimator else (X.T @ X,)
    result = certify(function, answer, *args)
    assert result.bound > 0.1
    assert result.proved == mpmath.isfinite(result.bound)
    assert result.reason


@pytest.mark.parametrize("answer", [I3, np.ones(3), 1.0, None])
@pytest.mark.parametrize(
    ("function", "args", "keywords", "words"),
    [
        ("reg_tylor", (X,), {}, "function must be one of"),
        ("reg_tyler", (X, I3), {}, "alpha is missing"),
        ("reg_tyler", (X, I3, 1.5), {}, "alpha, the weight"),
        ("reg_tyler", (X, I3, [0.5]), {}, "alpha must be one real number"),
        ("reg_tyler", (X, I3, 0.5), {"p": 0}, "p, the share"),
        ("reg_tyler", (X, I3, 0.5), {"normalize": "max"}, "normalize must be"),
        ("reg_tyler", (X, I3, 0.5), {"progress": 3}, "progress must be"),
        ("reg_tyler", (X, I3, 0.5), {"digits": 10**9}, "digits must be at most"),
        ("reg_tyler", (1j * X, I3, 0.5), {"field": "real"}, "samples has an imaginary part"),
        ("reg_tyler", (0 * X, I3, 0.5), {}, "samples is all zero"),
        ("reg_tyler", (X * np.nan, I3, 0.5), {}, "samples must be an array of finite numbers"),
        ("tyler", (list(np.ma.masked_greater(X, 1)),), {}, "samples has a masked value"),
        ("reg_scm", (X[None], I3, 0.5), {}, "no batch"),
        ("reg_scm", (X.T, I3, 0.5), {}, "does not fit"),
        ("reg_scm", (X, None, 0.5), {}, "prior must be"),
        ("reg_scm", (X, np.ones((3, 3)), 0.5), {}, "prior is not positive definite"),
        ("reg_scm", (X, np.triu(I3 + 1), 0.5), {}, "prior is not Hermitian"),
        ("student_t", (X, 0), {}, "nu, the degrees"),
        ("huber", (X, 2), {}, "q, the quantile"),
        ("tyler_pcq", (X, 0.5), {"target": -I3}, "target is not positive definite"),
        ("anscm", (np.diag([1, 1, -1e-11]),), {}, "not positive semidefinite"),
        ("anscm", (0 * I3,), {}, "all zero"),
        ("anscm_eigenvalues", ([1, 2, 3],), {"field": None}, "field must be"),
        ("anscm_closed_form", ([1, 1, 2],), {}, "distinct"),
        ("respace", ([0, 1, 2], 0.1), {}, "positive"),
        ("normalized_matched_filter", (I3, [1, 2, 3], [0, 0, 0]), {}, "y is zero"),
        ("matched_filter", (I3, [0, 0, 0], [1, 2, 3]), {}, "steering is zero"),
    ],
)
def test_bad_arguments_are_refused_whatever_the_answer(function, args, keywords, words, answer):
    with pytest.raises(InputError, match=words):
        certify(function, answer, *args, **keywords)


def test_precisions_are_left_alone_and_threads_agree():
    answers = [reference.reg_tyler(X, I3, 0.5, digits=digits) for digits in (15, 40, 90)] * 2

    def bound(answer):
        return certify("reg_tyler", answer, X, I3, 0.5).bound

    alone = list(map(bound, answers))
    with ctx.workprec(11), mpmath.workprec(13), ThreadPoolExecutor(3) as pool:
        assert list(pool.map(bound, answers)) == alone
        with pytest.raises(InputError):
            certify("anscm", I3, -I3)
        assert (ctx.prec, mpmath.mp.prec) == (11, 13)


def solve_and_prove(progress=None):
    assert certify("tyler", reference.tyler(X, progress=progress), X, progress=progress).proved


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_a_fork_beside_a_thread_in_the_reference_or_in_a_proof():
    meeting, statuses = threading.Barrier(2, timeout=60), []

    def pause(share):
        if share == 1:  # once in each of the two
            meeting.wait()
            meeting.wait()

    thread = threading.Thread(target=solve_and_prove, args=[pause])
    thread.start()
    for _ in range(2):
        meeting.wait()
        child = multiprocessing.get_context("fork").Process(target=solve_and_prove)
        child.start()
        child.join(20)
        statuses.append(child.exitcode)
        child.kill()
        meeting.wait()
    thread.join()
    assert statuses == [0, 0]


LIMITED = """
import resource, numpy as np
from regcov.verification import certify
rows, identity = np.ones((3, 1900)), np.eye(1900)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 10**9, used + 10**9))
for function, *args in [("reg_scm", rows, identity, 0.5), ("oas", rows), ("anscm", identity)]:
    try:
        certify(function, identity, *args)
    except MemoryError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_proof_that_does_not_fit_in_memory_raises():
    printed = subprocess.check_output([sys.executable, "-c", LIMITED], text=True)
    assert printed.count("this proof needs about") == 3


def test_chunks_change_nothing_and_progress_only_rises(monkeypatch):
    estimate, shares = fast.reg_tyler(X, I3, 1, p=0.8), []
    whole = certify("reg_tyler", estimate, X, I3, 1, p=0.8).bound
    monkeypatch.setattr(samples, "CHUNK", 10)
    parts = certify("reg_tyler", estimate, X, I3, 1, p=0.8, progress=shares.append).bound
    assert parts == pytest.approx(whole, rel=1e-3, abs=0)
    assert len(shares) > 10
    assert shares == sorted(shares)
    assert 0 < shares[0] < shares[-1] == 1


def test_it_loads_neither_implementation():
    code = "import sys; from regcov.verification import certify; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "flint" in loaded
    assert not {"regcov.fast", "regcov.reference", "regcov.verification.oracle"} & set(loaded)


def test_an_eeg_recording():
    rows, prior = data_table("eeg_a.csv"), np.eye(64)
    assert certify("reg_tyler", fast.reg_tyler(rows, prior, 0.8), rows, prior, 0.8).bound < 1e-13


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(300, 256), (100_000, 4)])
def test_large_problems(shape):
    rows, prior = gaussian(np.random.default_rng(0), shape), np.eye(shape[1])
    assert certify("reg_tyler", fast.reg_tyler(rows, prior, 0.5), rows, prior, 0.5).bound < 1e-13
