from dataclasses import replace

import numpy as np
import pytest

from regcov import InputError, NoSolutionError, PrecisionError, fast
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.judge import judge
from regcov.verification.oracle.kept import own_rows, own_solution
from regcov.verification.oracle.truth import Truth, on_rows, solve
from regcov.verification.oracle.verdict import Rule
from support import KNOWN_VALUES, known_arguments

SAMPLES = np.array([[2.0, 1], [-1, 1], [1, 3], [4, -1]])
TYLER = Case("reg_tyler", {"samples": SAMPLES, "prior": np.eye(2), "alpha": 0.5, "p": 1})


def estimate_on(case, rows):
    kept = np.isin(np.arange(len(case.args["samples"])), rows)
    return replace(on_rows(case, kept).call(fast), kept=kept)


def test_the_floor_is_1e_13_unless_another_is_asked_for():
    matrix = TYLER.call(fast).matrix
    assert judge(TYLER, matrix * (1 + 5e-14)).passed
    verdict = judge(TYLER, matrix * (1 + 2e-13))
    assert (verdict.passed, verdict.limit) == (False, 1e-13)
    assert verdict.error == pytest.approx(2e-13, rel=0.01, abs=0)
    assert judge(TYLER, matrix * (1 + 2e-13), Rule(floor=1e-9)).passed


def test_the_limit_follows_the_sensitivity():
    case = Case("kl_gaussian", {"r0": np.array([[1 + 1e-8]]), "r": np.eye(1)})
    value = case.call(fast)
    assert judge(case, value * (1 + 1e-7)).passed
    assert judge(case, value * (1 + 1e-5)).failed


def test_a_stored_sensitivity_is_used():
    truth = replace(solve(TYLER), sensitivity={"value": 1e-8})
    assert judge(TYLER, TYLER.call(fast).matrix * (1 + 1e-7), truth=truth).limit == 1e-6


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda e: replace(e, whitener=e.whitener * (1 + 1e-11)), "whitener"),
        (lambda e: replace(e, matrix=e.matrix * np.nan), "NaN"),
        (lambda e: replace(e, converged=False), "converge"),
        (lambda e: replace(e, kept=~e.kept), "kept rows"),
        (lambda e: NoSolutionError("none"), "NoSolutionError"),
        (lambda e: InputError("bad"), "InputError"),
        (lambda e: IndexError("oops"), "IndexError"),
    ],
)
def test_each_way_to_be_wrong_is_named(change, reason):
    verdict = judge(TYLER, change(TYLER.call(fast)))
    assert verdict.failed
    assert reason in verdict.reason


def test_where_there_is_no_solution_only_that_refusal_passes():
    case = TYLER.replace(samples=SAMPLES[:1], alpha=0.6)
    assert judge(case, NoSolutionError("none")).kind == "refused"
    assert judge(case, InputError("bad")).failed
    assert judge(case, np.eye(2)).failed


def test_an_answer_and_a_refusal_are_both_allowed_where_rounding_decides_existence():
    rounded_down = Case(
        "reg_tyler", {"samples": np.ones((1, 3)), "prior": np.eye(3), "alpha": 1 / 3}
    )
    refusal = NoSolutionError("none")
    assert judge(rounded_down, refusal).inconclusive
    assert judge(rounded_down.replace(alpha=1 / 3 - 1e-6), refusal).failed

    def parallel_but_for(gap):
        samples = np.array([[1, 1], [1, 1 + gap]])
        return Case("reg_scm", {"samples": samples, "prior": np.eye(2), "alpha": 1})

    assert judge(parallel_but_for(2e-16), refusal).kind == "borderline"
    assert judge(parallel_but_for(0), np.ones((2, 2))).kind == "borderline"
    assert judge(parallel_but_for(0), np.full((2, 2), np.nan)).failed
    assert judge(parallel_but_for(1e-12), refusal).failed


def test_giving_up_is_allowed_only_on_the_boundary_as_the_prior_sees_it():
    def verdict(units, alpha, **changes):
        case = TYLER.replace(samples=SAMPLES * units, alpha=alpha)
        return judge(case, replace(case.call(fast), **changes))

    assert verdict([1e-12, 1e12], 0.5, converged=False).kind == "borderline"
    assert verdict([1e-12, 1e12], 0.5, converged=True, matrix=np.eye(2)).failed
    assert verdict([1e-12, 1e12], 0.6, converged=False).failed
    assert verdict([1e-3, 1e3], 0.5, converged=False).failed


def test_a_target_is_a_prior_in_that_respect():
    rows = np.array([[5.750979423074224, -6.2e-19], [3.2387379877170217, -1.1e-18]])
    for rho, status in [(0.5, "inconclusive"), (0.6, "fail")]:
        case = Case("tyler_pcq", {"samples": rows, "rho": rho})
        gave_up = replace(fast.tyler_pcq(rows, 0.6), converged=False)
        assert judge(case, gave_up).status == status


def test_nothing_allows_a_nan_in_the_whitener():
    case = Case("reg_scm", {"samples": SAMPLES, "prior": np.eye(2), "alpha": 0.5})
    answer, declined = case.call(fast), Truth({}, refusal=PrecisionError("too hard"))
    assert judge(case, answer, truth=declined).kind == "declined"
    assert judge(case, replace(answer, whitener=np.full((2, 2), np.nan)), truth=declined).failed


def test_a_dead_channel_is_no_borderline_case():
    case = Case("reg_scm", {"samples": SAMPLES * [1, 0], "prior": np.eye(2), "alpha": 1})
    assert judge(case, np.eye(2)).failed


def test_another_consistent_set_passes_only_where_rounding_decides_the_path():
    def two_rows(excess):
        samples = np.array([[1 + excess, 0], [0, 1]])
        return Case("reg_scm", {"samples": samples, "prior": np.eye(2), "alpha": 0.5, "p": 0.5})

    clear = two_rows(0.1)
    assert own_solution(clear, np.array([True, False]), solve(clear)) is not None
    assert judge(clear, estimate_on(clear, [0])).failed
    assert judge(clear, estimate_on(clear, [0]), Rule(is_foreign=True)).kind == "other_path"

    edge_of_a_tie = two_rows(0.501e-12)
    assert judge(edge_of_a_tie, estimate_on(edge_of_a_tie, [0])).kind == "other_path"
    wrong = replace(estimate_on(edge_of_a_tie, [0]), matrix=np.eye(2))
    assert judge(edge_of_a_tie, wrong).failed
    assert judge(edge_of_a_tie, NoSolutionError("though every set has one")).failed

    tie = two_rows(0)
    assert judge(tie, estimate_on(tie, [1])).failed


def test_a_set_that_its_own_solution_rejects_never_passes():
    case = Case("reg_scm", {"samples": SAMPLES, "prior": np.eye(2), "alpha": 0.1, "p": 0.75})
    assert judge(case, estimate_on(case, [1, 2, 3]), Rule(is_foreign=True)).failed


@pytest.mark.parametrize(
    "known", [known for known in KNOWN_VALUES if "path" in known["id"]], ids=lambda k: k["id"]
)
def test_a_known_solution_selects_its_known_rows(known):
    case = Case(known["function"], known_arguments(known))
    kept = next(own_rows(case, np.linalg.cholesky(case.call(fast).matrix)))
    assert np.flatnonzero(kept).tolist() == known["kept"]


def test_wide_and_declined_cases_are_told_apart():
    case = Case("kl_gaussian", {"r0": np.array([[1 + 1e-15]]), "r": np.eye(1)})
    assert judge(case, case.call(fast) * 1.5).kind == "wide"
    declined = Truth({}, refusal=PrecisionError("cannot tell"))
    assert judge(TYLER, TYLER.call(fast), truth=declined).kind == "declined"
    assert judge(TYLER, IndexError("oops"), truth=declined).failed
    assert judge(TYLER, np.full((2, 2), np.nan), truth=declined).failed
