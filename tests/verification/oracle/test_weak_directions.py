"""The judge sees what entry-by-entry digits cannot: the weak directions, a whitener, a kept set."""

import mpmath
import numpy as np
import pytest

from regcov import fast
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.formats import ROUNDOFFS
from regcov.verification.oracle.judge import Answer, judge
from regcov.verification.oracle.truth import screen, solve
from regcov.verification.oracle.verdict import Rule

FOREIGN = Rule(1e-9, is_foreign=True)
SINGLE = Rule(1e-4, is_foreign=True, roundoff=ROUNDOFFS["float32"])


def jammed(db, function="reg_tyler", **args):
    rng = np.random.default_rng(1)
    mixing = np.hstack([np.eye(8), 10 ** (db / 20) * np.exp(2j * rng.normal(size=(8, 2)))])
    samples = (rng.normal(size=(11, 10)) + 1j * rng.normal(size=(11, 10))) @ mixing.T
    prior = mixing @ mixing.conj().T
    args = {"samples": samples, "prior": (prior + prior.conj().T) / 2, "alpha": 0.5} | args
    return Case(function, args)


def negated(matrix):
    values, vectors = np.linalg.eigh(matrix)
    values[:6] *= -1
    return (vectors * values) @ vectors.conj().T


@pytest.mark.parametrize("source", [solve, screen])
@pytest.mark.parametrize(("db", "digits"), [(60, 5), (100, 9)])
def test_negated_weak_eigenvalues_fail(db, digits, source):
    case, rule = jammed(db), Rule(10.0**-digits, is_foreign=True)
    truth = source(case)
    right = truth.parts["value"].astype(complex)
    assert judge(case, 3 * right, rule, truth).passed
    verdict = judge(case, negated(right), rule, truth)
    assert verdict.failed and verdict.digits > digits and verdict.whitened_error > 1


def test_the_whitened_error_is_its_definition():
    case = jammed(70, "reg_scm")
    truth, answer = solve(case, 40), case.call(fast).matrix + 1e-3 * np.eye(8)
    with mpmath.workdps(40):
        whitener = truth.parts["whitener"]
        excess = (whitener @ answer @ whitener - np.eye(8)).astype(complex)
    found = judge(case, answer, FOREIGN, truth).whitened_error
    assert found == pytest.approx(np.linalg.norm(excess, 2), rel=1e-6)


def test_a_whitener_and_a_kept_set_are_judged():
    case = jammed(20)
    right, truth = case.call(fast), solve(case)
    triangular = np.linalg.inv(np.linalg.cholesky(right.matrix))
    for answer in (Answer(right.matrix, triangular, right.kept), Answer(None, 7 * triangular)):
        assert judge(case, answer, FOREIGN, truth).passed
    for wrong in (
        Answer(right.matrix, 0 * triangular),
        Answer(right.matrix, triangular, ~right.kept),
        Answer(right.matrix, kept=right.kept[:3]),
        Answer(None, triangular.conj().T),
    ):
        assert judge(case, wrong, FOREIGN, truth).failed


def test_where_the_format_cannot_hold_the_matrix_its_whitener_decides():
    case = jammed(80, "reg_scm", prior=np.eye(8))
    right, truth = case.call(fast), solve(case)
    matrix, whitener = right.matrix.astype(np.complex64), right.whitener.astype(np.complex64)
    assert judge(case, matrix, SINGLE, truth).kind == "unheld"
    assert judge(case, Answer(matrix, whitener), SINGLE, truth).passed
    assert judge(case, Answer(matrix, 1.1 * whitener), SINGLE, truth).failed
