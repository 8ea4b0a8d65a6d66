"""`verify` catches faults inside the kernel. They run as plain Python, so none is compiled."""

import numpy as np
import pytest

from regcov.fast.compiled import algebra, engine, equation, kernel, newton, path
from regcov.verification.checks import compiled, suite
from regcov.verification.checks.harness import search
from regcov.verification.parallel import Workers
from regcov.verification.report.verify_text import as_json, as_text

pytest.importorskip("numba")


def without_a_conjugate(packed, matrix):
    matrix[:] = algebra.unpack(packed, matrix).conj()


def through_orthogonal_rows(whitening):
    """Right in exact arithmetic, but it loses the weak channels."""
    rows = whitening.copy()
    squares = algebra.orthogonalize(rows, rows[:, :0], newton.ORTHOGONAL)
    return rows.conj() / squares[:, None]


def by_tau_alone(problem, tau, right=path.select):
    return right(problem._replace(angular=0.0), tau)


def ties_go_to_the_last_row(problem, tau):
    return path.select(problem, tau * (1 - 1e-13 * np.arange(len(tau))))[0], np.inf


def stopped_early(problem, point, kept, tol, reach):
    return newton.newton(problem, point, kept, 1e-6, reach)._replace(residual=0.0)


FAULTS = {
    "a dropped conjugate": ("reg_scm", kernel, {"unpack": without_a_conjugate}),
    "a tie split wrongly": ("reg_scm", kernel, {"select": ties_go_to_the_last_row}),
    "a matrix without weak channels": (
        "reg_cg_cov",
        kernel,
        {"inverse_columns": through_orthogonal_rows},
    ),
    "the wrong score": ("reg_cg_cov", path, {"select": by_tau_alone}),
    "an early stop": ("reg_cg_cov", path, {"newton": stopped_early}),
    "a path cut short": ("reg_tyler", path, {"SETTLED": 1e-3}),
    "a coarse quadrature": (
        "reg_tyler",
        equation,
        {"TIMES": equation.TIMES[::3], "WEIGHTS": 3 * equation.WEIGHTS[::3]},
    ),
    "a whitener from too few rotations": ("reg_tyler", kernel, {"ORTHOGONAL": 1e-5}),
}


@pytest.fixture
def run(monkeypatch):
    monkeypatch.setattr(search, "SHRINK_CALLS", 0)
    monkeypatch.setattr(engine, "_kernel", lambda: np.errstate(all="ignore")(kernel.solve_stack))
    return lambda function: suite.CHECKS[f"compiled/{function}"].run(suite.DEFAULTS)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_kernel_is_caught(fault, run, monkeypatch):
    function, module, changes = FAULTS[fault]
    for name, value in changes.items():
        monkeypatch.setattr(module, name, value)
    result = run(function)
    assert not result.passed
    assert "engine='numba'" in result.failure and "Error" not in result.failure


@pytest.mark.slow
@pytest.mark.parametrize("function", ["reg_tyler", "reg_scm", "reg_cg_cov", "tyler", "student_t"])
def test_without_a_fault_the_plain_kernel_passes(function, run):
    assert run(function).passed


def test_a_kernel_that_solves_nothing_fails(run, monkeypatch):
    monkeypatch.setattr(kernel, "SKEW", np.nan)
    assert run("reg_scm").failure.startswith("the kernel solved only 0 of ")


def test_the_report_counts_the_kernels_items_or_says_that_numba_is_absent(monkeypatch):
    run = suite.run_checks(["compiled/batch"], suite.DEFAULTS, Workers())
    left = len(range(0, compiled.BATCH, 7))
    assert not run.failed
    assert as_json(run)["kernel"] == {"given": 300, "solved": 300 - left}
    assert f"kernel solved {300 - left} of 300 items" in as_text(run)
    monkeypatch.setattr(engine, "is_installed", lambda: False)
    assert "Numba is not installed" in as_text(run)
