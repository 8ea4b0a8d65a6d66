"""reference/paper.py stands alone, and agrees with the tuned reference at the edges too."""

import doctest
import shutil
import subprocess
import sys

import mpmath
import numpy as np
import pytest

from regcov import reference
from regcov.reference import paper
from regcov.verification.checks.mathematics.paper import plain_answer
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import error
from support import KNOWN_VALUES, gaussian, known_arguments

COPIED = """
import sys, mpmath, paper
mpmath.mp.dps = 40
mpmath.nprint(paper.reg_cg_cov(mpmath.matrix([[2, 0]]), mpmath.eye(2), "1/2")[0, 0] * 9, 40)
print(mpmath.mp.dps, {"regcov", "numpy"} & set(sys.modules))
"""


def test_a_copy_runs_without_regcov_at_the_precision_that_is_set(tmp_path):
    shutil.copy(paper.__file__, tmp_path)
    printed = subprocess.check_output([sys.executable, "-c", COPIED], cwd=tmp_path, text=True)
    assert printed.split() == ["20.0", "40", "set()"]
    assert doctest.testmod(paper) == (0, 1)


def gap(case):
    tuned = case.call(reference, digits=20)
    return error(case, plain_answer(case), getattr(tuned, "matrix", tuned))


@pytest.mark.parametrize(
    "case",
    [
        Case("anscm_eigenvalues", {"eigenvalues": [1e-30, 1e-15, 1, 0], "field": "real"}),
        Case("anscm_eigenvalues", {"eigenvalues": [0, 1e200], "field": "real"}),
        Case("anscm_closed_form", {"eigenvalues": [3]}),
        Case("respace", {"eigenvalues": [4, 2, 2, 9, 2], "eps": 0.5}),
        Case("kl_angular", {"r0": np.diag([1e-20, 1, 1e9]), "r": np.eye(3)}),
    ],
    ids=lambda case: case.function,
)
def test_the_edges_of_the_formulas(case):
    assert gap(case) < 1e-20


ROWS = gaussian(np.random.default_rng(0), (4, 2))
EDGES = {
    "one channel": (ROWS[:, :1] * 1j, 1, 0.5),
    "a zero row, and a tie that is split": (np.vstack([ROWS, [0, 0], ROWS * [1, -1]]), 0.1, 0.6),
    "a channel far above the prior": (ROWS * [1, 1e4], 0.1, 1),
}


@pytest.mark.parametrize(
    "function", [pytest.param("reg_tyler", marks=pytest.mark.slow), "reg_scm", "reg_cg_cov"]
)
@pytest.mark.parametrize(("samples", "alpha", "p"), EDGES.values(), ids=EDGES)
def test_the_edges_of_the_estimators(function, samples, alpha, p):
    prior = np.eye(samples.shape[1])
    assert gap(Case(function, {"samples": samples, "prior": prior, "alpha": alpha, "p": p})) < 1e-18


@pytest.mark.parametrize(
    "function",
    [pytest.param(paper.reg_tyler, marks=pytest.mark.slow), paper.reg_scm, paper.reg_cg_cov],
)
def test_no_solution_gives_no_answer(function):
    with pytest.raises(ArithmeticError, match="singular"):
        function(mpmath.matrix([[1, 2], [2, 4]]), mpmath.eye(2), 1)


KNOWN = {one["id"]: Case(one["function"], known_arguments(one)) for one in KNOWN_VALUES}


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, case in KNOWN.items() if case.dimension <= 8])
def test_the_problems_with_known_values(name):
    assert gap(KNOWN[name]) < 1e-17
