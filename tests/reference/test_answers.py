"""Answers are mpmath's types, and keep every bit when copied or sent to another process."""

import copy
import pickle
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import joblib
import mpmath
import numpy as np
import pytest

from regcov import Estimate, reference

R = np.array([[2, 1 - 1j, 0], [1 + 1j, 3, 0], [0, 0, 1]])
ESTIMATE = partial(reference.reg_tyler, [[1, 2j], [3, -1], [0.1, 4]], np.eye(2), 0.5)
ANSWERS = {
    "estimate": ESTIMATE,
    "complex matrix": partial(reference.anscm, R),
    "real matrix": partial(reference.angular_entropy_gradient, R.real, np.eye(3)),
    "list": partial(reference.anscm_eigenvalues, [1, 2, 0], field="real"),
    "number": partial(reference.kl_gaussian, R, np.eye(3)),
    "entries": lambda: reference.anscm(R).tolist(),
    "column": lambda: reference.anscm(R)[:, 0],
}


def bits(answer):
    if isinstance(answer, Estimate):
        return bits([answer.matrix, answer.whitener, answer.residual]), answer.kept
    if isinstance(answer, mpmath.matrix):
        return answer.rows, bits(answer.tolist())
    if isinstance(answer, list):
        return [bits(item) for item in answer]
    assert isinstance(answer, mpmath.mpf | mpmath.mpc)
    return answer._mpf_ if isinstance(answer, mpmath.mpf) else answer._mpc_


@pytest.mark.parametrize("name", ANSWERS)
def test_copies_of_copies_keep_every_bit(name):
    answer = now = ANSWERS[name]()
    with mpmath.workprec(10):
        for clone in [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))] * 2:
            now = clone(now)
            assert bits(now) == bits(answer)


def test_an_estimate_comes_back_from_other_processes():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        answers = [pool.submit(ESTIMATE).result()]
    answers += joblib.Parallel(2)([joblib.delayed(ESTIMATE)()])
    assert [bits(answer) for answer in answers] == [bits(ESTIMATE())] * 2


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy])
def test_a_copy_is_a_matrix_of_its_own(clone):
    answer = reference.anscm(R)
    clone(answer)[0, 0] = 7
    assert answer == reference.anscm(R)


@pytest.mark.parametrize(
    "function",
    [
        lambda a: mpmath.eigh(a)[1],
        lambda a: mpmath.svd(a)[0],
        lambda a: mpmath.qr(a)[0],
        lambda a: mpmath.lu_solve(a, a[:, 1]),
        lambda a: (a * a.H - a / 3) ** -1,
        mpmath.cholesky,
        mpmath.sqrtm,
    ],
)
def test_mpmath_treats_an_answer_as_its_own_matrix(function):
    answer = reference.anscm(R)
    plain = mpmath.matrix(answer)
    assert type(plain) is mpmath.matrix and type(plain[0, 1]) is mpmath.mpc
    assert repr(answer) == repr(plain)
    with mpmath.workdps(40):
        assert bits(function(answer)) == bits(function(plain))
