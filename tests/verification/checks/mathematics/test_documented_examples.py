"""Examples of the misprints and traps in docs/misprints.md that no check runs."""

import numpy as np
import pytest
from scipy.linalg import expm

from regcov import NoSolutionError, fast
from regcov.verification.checks.mathematics import listings, witnesses
from regcov.verification.oracle.case import Case


@pytest.mark.parametrize(
    ("d", "misprints", "value"),
    [
        (2, ["index"], 1 / 2),
        (2, ["exponent", "index"], 2 / (3 * np.pi)),
        (3, ["exponent"], np.pi / 16),
        (3, ["exponent", "index"], (np.sqrt(2) - np.arcsinh(1)) / 2),
    ],
)
def test_the_double_integrals_misprints_at_the_identity(d, misprints, value):
    assert witnesses.double_integral(np.ones(d), 400, misprints) == pytest.approx(value, abs=1e-5)


def test_the_papers_closed_form_is_zero_in_one_dimension():
    assert listings.closed_form(np.ones(1)) == [0]
    assert fast.anscm_closed_form([1]) == [1]


def unguarded(function, samples, alpha, steps, **options):
    """The iterate after that many of the paper's steps, R ← R^½ exp(S − I) R^½."""
    prior = np.eye(len(samples[0]))
    model = Case(
        function, {"samples": np.array(samples), "prior": prior, "alpha": alpha, **options}
    ).model
    matrix = model.start()
    for _ in range(steps):
        factor = np.linalg.cholesky(matrix)
        matrix = factor @ expm(model.right_side(factor, model.select(factor)) - prior) @ factor.T
    return matrix


def test_the_unguarded_step_swings():
    swing = unguarded("reg_cg_cov", [[1.0], [2.0]], 1, 2000, p=0.5) - 1
    assert abs(swing) == pytest.approx(0.02, abs=0.001)
    assert fast.reg_cg_cov([[1], [2]], [[1]], 1, p=0.5).matrix == pytest.approx(1, abs=1e-13)


def test_the_listing_collapses_where_there_is_no_solution():
    assert np.linalg.cond(unguarded("reg_tyler", [[1.0, 0.0]], 0.5, 2000)) > 1e6
    with pytest.raises(NoSolutionError):
        fast.reg_tyler([[1, 0]], np.eye(2), 0.5)
