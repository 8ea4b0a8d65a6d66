import json
import math
import pickle

import mpmath
import numpy as np
import pytest

from regcov import fast, reference
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.closed_form import closed_form_rounding
from regcov.verification.oracle.error import U, entry_error, error, estimate_error, matrix_error
from regcov.verification.oracle.sensitivity import sensitivity
from regcov.verification.oracle.truth import solve
from support import KNOWN_VALUES, gaussian, known_arguments


def test_a_case_survives_json_pickle_and_pasting():
    samples = gaussian(np.random.default_rng(0), (4, 2), "complex") * 1e-120
    case = Case("reg_tyler", {"samples": samples, "prior": np.eye(2), "alpha": 1 / 3, "p": 0.75})
    copies = [
        Case.from_json(json.loads(json.dumps(case.to_json()))),
        pickle.loads(pickle.dumps(case)),
    ]
    answers = [copy.call(fast) for copy in copies] + [eval(str(case), {"np": np, **vars(fast)})]
    for answer in answers:
        assert np.array_equal(answer.matrix, case.call(fast).matrix)


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_errors_are_relative_at_any_scale(scale):
    truth = np.diag([3.0, 4.0]) * scale
    assert matrix_error(truth + np.diag([scale, 0]), truth) == pytest.approx(1 / 5)
    assert entry_error([scale, 1], [2 * scale, 1]) == pytest.approx(1 / 2)


def test_a_weak_channel_counts_in_an_estimate():
    truth, answer = np.diag([1, 1e-30]), np.diag([1, 2e-30])
    assert matrix_error(answer, truth) < 1e-29
    assert estimate_error(answer, truth) == pytest.approx(1 / math.sqrt(2))


def test_an_error_far_below_the_working_precision_is_seen():
    with mpmath.workdps(60):
        truth = 1 + mpmath.mpf("1e-50")
    assert entry_error(1.0, truth) == pytest.approx(1e-50, rel=1e-6, abs=0)


def test_against_zero_the_error_is_absolute_or_against_r():
    assert entry_error([1e-20], [0]) == 1e-20
    case = Case("angular_entropy_gradient", {"r0": np.eye(1) * 8, "r": np.eye(1) * 8})
    assert error(case, [[2.0]], [[0]]) == 0.25


@pytest.mark.parametrize("answer", [[1, np.nan], [1, np.inf], [1], [[1, 2]]])
def test_a_nan_or_a_wrong_shape_is_infinitely_wrong(answer):
    assert error(Case("respace", {}), answer, [1, 2]) == math.inf


@pytest.mark.parametrize("known", KNOWN_VALUES[::3], ids=lambda known: known["id"])
def test_sensitivity_is_near_the_one_computed_apart(known):
    case = Case(known["function"], known_arguments(known))
    assert 1 / 8 < sensitivity(case, solve(case))["value"] / known["sensitivity"] < 4


@pytest.mark.parametrize("d", [2, 3, 5])
def test_a_singular_matrix_has_the_sensitivity_of_a_square_root(d):
    case = Case("anscm", {"matrix": np.ones((d, d))})
    assert 0.1 < sensitivity(case, solve(case), 2)["value"] / math.sqrt(U) < 10


def test_a_move_keeps_the_order_of_respace_and_the_kept_rows():
    tied_values = Case("respace", {"eigenvalues": np.ones(4), "eps": 0.5})
    samples = np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]]) @ [[1, 0.999999], [0.999999, 1]]
    tied_rows = Case("reg_scm", {"samples": samples, "prior": np.eye(2), "alpha": 0.5, "p": 0.75})
    for case in (tied_values, tied_rows):
        assert sensitivity(case, solve(case))["value"] < 4 * U


@pytest.mark.parametrize(("size", "eps"), [(2, 1e-8), (3, 1e-4), (5, 1e-2)])
def test_the_closed_form_model_grows_with_the_cluster(size, eps):
    case = Case("anscm_closed_form", {"eigenvalues": np.ones(size), "eps": eps})
    assert 0.1 < closed_form_rounding(case, solve(case)) / (U / eps ** (size - 1)) < 100


def test_a_call_leaves_the_case_and_mpmath_as_they_were():
    case, before = Case("anscm", {"matrix": np.eye(2)}), mpmath.mp.prec
    sensitivity(case, solve(case))
    assert mpmath.mp.prec == before
    assert isinstance(case.replace(field="quaternion").attempt(reference), ValueError)
