"""No bound is below the true error, and no problem without a solution is proved."""

import mpmath
import numpy as np
import pytest
from flint import acb_mat, ctx
from proof_support import drawn, hessian, jammed, point_at, true_error, true_whitened_error

from regcov import Estimate, NoSolutionError, fast, reference
from regcov.catalogue import ESTIMATORS, FUNCTIONS
from regcov.verification import certify
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import exact
from regcov.verification.oracle.judge import Answer
from regcov.verification.proof.certificate import prove
from regcov.verification.proof.suggestions import floats
from support import gaussian

SIZES = [1e-2, 1e-5, 1e-9, 1e-14, 1e-20, 1e-30]
ITERATIVE = [name for name, facts in FUNCTIONS.items() if facts.iterates]
WITH_COST = [name for name in ITERATIVE if name != "tyler_cwh"]
COUNTS = [4, pytest.param(60, marks=pytest.mark.slow)]


def solved(function, count, **options):
    for case in drawn(function, count, **options):
        if not isinstance(truth := case.attempt(reference), Exception):
            yield case, Answer.of(truth)


def assert_sound(case, spoiled, truth):
    """Returns whether there was a proof."""
    proof = prove(case.function, Answer(spoiled, kept=truth.kept), **case.args)
    certificate = proof.certificate
    assert certificate.bound >= true_error(case, spoiled, truth.matrix), str(case)
    if not case.facts.is_estimator:
        assert certificate.whitened_bound is None
    elif certificate.proved:
        error, slack = true_whitened_error(case, spoiled, truth.matrix), 1e-45  # the truth's own
        assert proof.least_whitened_error - slack <= error <= certificate.whitened_bound, str(case)
    return certificate.proved


@pytest.mark.parametrize("count", COUNTS)
@pytest.mark.parametrize("function", FUNCTIONS)
def test_answers_spoiled_in_random_directions(function, count):
    rng, proved = np.random.default_rng(0), []
    for case, truth in solved(function, count):
        value = exact(truth.matrix)
        for size in SIZES:
            noise = gaussian(rng, value.shape, case.field if value.ndim == 2 else "real")
            noise = noise + noise.conj().T if value.ndim == 2 else noise
            with mpmath.workdps(60):
                spoiled = value * (1 + exact(size * noise)) + (0 if value.any() else size)
            proved.append(assert_sound(case, spoiled, truth))
    assert np.mean(proved) > 0.6  # a large change leaves an ill-conditioned estimate indefinite


@pytest.mark.parametrize("count", COUNTS)
@pytest.mark.parametrize("function", ITERATIVE)
def test_answers_spoiled_along_the_weakest_direction_of_the_hessian(function, count):
    proved = []
    for case, truth in solved(function, count, dimension=3, p=1):
        with ctx.workprec(400), mpmath.workdps(60):
            point = point_at(case, truth.matrix)
            _, weakest = hessian(case, point)
            factor = point.w.inv()
            for size in SIZES:
                whitened = acb_mat(weakest.tolist()) * size + 1
                spoiled = (factor * whitened * factor.transpose().conjugate()).mid()
                proved.append(assert_sound(case, mpmath.matrix(spoiled.tolist()), truth))
    assert np.mean(proved) > 0.9


@pytest.mark.parametrize("decibels", [0, 100, 140])
@pytest.mark.parametrize("function", ["reg_tyler", "reg_scm", "reg_cg_cov"])
def test_the_whitened_error_is_enclosed_sharply_under_jammers(function, decibels):
    samples, prior = jammed(decibels)
    case = Case(function, {"samples": samples, "prior": prior, "alpha": 0.5})
    truth, ours = case.call(reference).matrix, case.call(fast)
    values, vectors = np.linalg.eigh(ours.matrix)
    negated = (vectors * values * np.repeat([-1, 1], [6, 2])) @ vectors.conj().T
    lopsided = ours.matrix + 1e-3 * values[0] * np.triu(np.ones((8, 8)))
    for matrix in (ours.matrix, 3 * ours.matrix, negated, -ours.matrix, lopsided):
        proof = prove(function, Answer(matrix, ours.whitener), **case.args)
        error, bound = true_whitened_error(case, matrix, truth), proof.certificate.whitened_bound
        assert error / 1.25 <= proof.least_whitened_error <= error <= bound <= 1.25 * error


@pytest.mark.parametrize("count", COUNTS)
@pytest.mark.parametrize("function", WITH_COST)
def test_the_curvature_is_below_the_hessians_least_eigenvalue(function, count):
    for case, truth in solved(function, count, dimension=3, p=1):
        with ctx.workprec(400):
            point = point_at(case, truth.matrix)
            least, _ = hessian(case, point)
            assert 0 < float(point.equation.curvature(point, 0)) <= least + 1e-12, str(case)
            assert np.abs(floats(point.residual)).max() < 1e-40


@pytest.mark.parametrize("count", [30, pytest.param(600, marks=pytest.mark.slow)])
def test_no_generated_problem_without_a_solution_is_proved(count):
    refused = 0
    for function in ESTIMATORS:
        for case in drawn(function, count, p=1):
            if not isinstance(case.attempt(fast), NoSolutionError):
                continue
            if not isinstance(case.attempt(reference), NoSolutionError):
                continue
            refused += 1
            answers = [np.eye(case.dimension)]
            if "alpha" in case.args:  # the solutions of easier problems, which run off to the limit
                easier = (case.replace(alpha=case.args["alpha"] * x) for x in (0.5, 0.9, 1 - 1e-9))
                answers += [one.attempt(fast) for one in easier]
            for answer in answers:
                if isinstance(answer, np.ndarray | Estimate):
                    assert not certify(function, answer, **case.args).proved, str(case)
    assert refused > count / 4


AXES = np.array([[1.0, 0], [0, 1], [-2, 0], [0, 3]])
HALF_ON_A_LINE = np.array([[1.0, 0], [2, 0], [1, 1], [1, -1]])


@pytest.mark.parametrize("collapse", [1, 1e-3, 1e-12, 1e-40, 1e-200])
@pytest.mark.parametrize(
    ("function", "args"),
    [
        ("tyler", (AXES,)),  # every diagonal matrix solves it exactly
        ("tyler", (HALF_ON_A_LINE,)),  # the residual falls as the matrix collapses
        ("reg_tyler", (AXES[::2], np.eye(2), 0.5)),
        ("tyler_pcq", (AXES[::2], 0.5)),
        ("student_t", (np.array([[1.0, 0], [2, 0], [0, 1]]), 1)),
        ("huber", (np.array([[1.0, 0], [2, 0], [3, 0], [0, 1]]), 0.5)),
        ("huber", (AXES[::2], 1)),
        ("reg_cg_cov", (AXES[::2], np.eye(2), 1)),
        ("reg_scm", (AXES[::2], np.eye(2), 1)),
        ("spatial_sign", (AXES[::2],)),
        ("ledoit_wolf", (np.array([[3.0, 0], [-3, 0], [3, 0]]),)),
        ("oas", (0 * AXES,)),
    ],
)
def test_a_small_residual_on_the_boundary_proves_nothing(function, args, collapse):
    with pytest.raises(NoSolutionError):
        getattr(reference, function)(*args)
    certificate = certify(function, np.diag([1, collapse]), *args)
    assert not certificate.proved
    assert certificate.bound == certificate.whitened_bound == mpmath.inf
