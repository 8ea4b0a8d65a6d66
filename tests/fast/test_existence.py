import pickle
import re

import numpy as np
import pytest

from regcov import ConvergenceWarning, NoSolutionError, fast
from support import assert_accurate, gaussian

D = 4


def degenerate(kind, field="real"):
    """Samples, and the weight at which they cease to have a solution."""
    rng = np.random.default_rng(1)
    x = np.round(8 * gaussian(rng, (8, D), field))
    if kind == "few":
        return x[:2], 1 / 2
    if kind == "duplicates":
        x[:4] = x[0] * np.array([[1], [-2], [3], [1]])
        return x, 1 / 2
    if kind == "plane":
        x[2:6] = np.array([[1, 1], [1, -1], [2, 1], [1, 3]]) @ x[:2]
        return x, 2 / 3
    x[:, 1] = 0 if kind == "dead channel" else x[:, 0] - x[:, 2]
    return x, 3 / 4


def alpha_for(w, field):
    return w if field == "real" else w * (D - 0.5) / (D - 1 + w / 2)


KINDS = pytest.mark.parametrize("kind", ["few", "duplicates", "plane", "dead channel", "sum"])
FIELDS = pytest.mark.parametrize("field", ["real", "complex"])


@KINDS
@FIELDS
@pytest.mark.parametrize("overshoot", [1, 1 + 1e-9, 1.2])
@pytest.mark.parametrize("tol", [None, 1e-2, 0.5])
@pytest.mark.parametrize("units", [1, 2.0 ** np.array([-40, 0, 60, 5])])
def test_refused_on_and_past_the_boundary(kind, field, overshoot, tol, units):
    samples, w = degenerate(kind, field)
    with pytest.raises(NoSolutionError) as caught:
        fast.reg_tyler(samples * units, np.eye(D), alpha_for(w * overshoot, field), tol=tol)
    bound, safe = map(float, re.findall(r"alpha (?:from|up to) ([\d.]+)", str(caught.value)))
    assert alpha_for(w, field) <= bound * (1 + 1e-11)
    assert bound <= alpha_for(w * overshoot, field) * (1 + 1e-10)
    assert safe < alpha_for(1 / D, field)


@KINDS
@FIELDS
@pytest.mark.parametrize("distance", [1e-3, 1e-9])
def test_accurate_just_inside_the_boundary(kind, field, distance):
    samples, w = degenerate(kind, field)
    alpha = alpha_for(w * (1 - distance), field)
    assert_accurate(fast.reg_tyler, samples=samples, prior=np.eye(D), alpha=alpha)


@pytest.mark.parametrize(
    "samples",
    [
        np.eye(2),
        [[1, 0], [0, 1], [-1, 0], [0, 2]],
        [[1, 2], [2, 4], [1, 1], [3, 3]],
        np.kron([[1, 1], [0, 1]], [[1, 0], [0, 1], [1, 1], [1, 3]]),
        np.tile([[1, 2], [1, 1]], (50, 1)),
        [[1, 0], [2, 0], [1, 1], [1, -1]],
    ],
)
def test_equality_at_alpha_one_has_no_unique_solution(samples):
    with pytest.raises(NoSolutionError):
        fast.reg_tyler(samples, np.eye(np.shape(samples)[1]), 1)


# At p = 0.7 the path starts on the first seven rows, which lie in a plane, and ends on the last.
PLANE_FIRST = np.array(
    [[100, 0, 0]] * 3
    + [[2, 94, 0], [3, 94, 0], [2, 103, 0], [-3, 98, 0], [24, 288, 4], [-4, 316, 18], [9, 264, 1]]
)


def test_a_path_can_leave_a_kept_set_that_has_no_solution():
    with pytest.raises(NoSolutionError):
        fast.reg_tyler(PLANE_FIRST[:7], np.eye(3), 0.7)
    assert_accurate(fast.reg_tyler, samples=PLANE_FIRST, prior=np.eye(3), alpha=0.7, p=0.7)


@pytest.mark.parametrize("max_iter", [1, 3, 6])
def test_running_out_of_iterations_does_not_decide_existence(max_iter):
    with pytest.warns(ConvergenceWarning):
        assert not fast.reg_tyler(PLANE_FIRST, np.eye(3), 0.7, p=0.7, max_iter=max_iter).converged
    with pytest.raises(NoSolutionError):
        fast.reg_tyler(PLANE_FIRST[:7], np.eye(3), 0.7, p=0.7, max_iter=max_iter)


def test_an_ill_conditioned_solution_keeps_its_digits():
    samples = np.array([[1e-10, 1e10], [2e-10, 1e10], [-2e-10, 1e10]])
    assert_accurate(fast.reg_tyler, samples=samples, prior=np.eye(2), alpha=0.5, p=0.75)


def test_a_case_too_close_to_tell_is_not_accepted():
    samples = np.array([[1e-15, 1e15], [2e-15, 1e15], [-2e-15, 1e15]])
    with pytest.warns(ConvergenceWarning, match="too flat for float64"):
        assert not fast.reg_tyler(samples, np.eye(2), 0.5).converged


def test_the_last_step_resolves_the_flat_direction():
    samples = np.array(
        [
            [
                -0.5454632764492885,
                -3.2047307153114165e-09,
                1.4643894899647107e19,
                -1.9986152403665851e-07,
                -2246871000.2889037,
                1.6485109266338425e19,
            ],
            [
                0.5272428971881402,
                -4.3354535317528264e-10,
                -2.3216721762321342e19,
                2.7368587810246815e-08,
                27264880283.654602,
                1.7416431705307496e19,
            ],
            [
                0.1702589299444498,
                -1.2825013595588856e-08,
                -3.2867322632409735e19,
                2.5302857758220133e-07,
                12961857349.207464,
                -1.0001112178848688e19,
            ],
        ]
    )
    assert_accurate(fast.reg_tyler, samples=samples, prior=np.eye(6), alpha=0.333333333, p=0.5)


def test_a_nearly_collapsed_estimate_keeps_its_weak_directions():
    samples = gaussian(np.random.default_rng(0), (2, 3))
    assert_accurate(fast.reg_tyler, samples=samples, prior=np.eye(3), alpha=2 / 3 - 1e-13)
    weak_first = np.array([[7e-5, 1.3, 0.9]])
    assert_accurate(fast.reg_tyler, samples=weak_first, prior=np.eye(3), alpha=(1 - 1e-8) / 3)
    assert_accurate(fast.tyler_cwh, samples=weak_first, rho=1e-8)


@FIELDS
def test_every_item_converges_next_to_the_boundary(field):
    samples = gaussian(np.random.default_rng(0), (60, 8, D), field)
    samples[:, :4] = samples[:, :1]
    assert fast.reg_tyler(samples, np.eye(D), alpha_for(0.5 - 1e-13, field)).converged.all()


def test_a_refusal_carries_its_cause_and_advice_through_a_batch_and_a_pickle():
    with pytest.raises(NoSolutionError) as refusal:
        fast.reg_scm([np.eye(2), np.ones((2, 2))], np.eye(2), 1)
    error = pickle.loads(pickle.dumps(refusal.value))
    assert error.cause.startswith("item 1") and error.cause.endswith("1 of the 2 dimensions")
    assert error.advice == "Any alpha below 1 works" and error.items == [(1,)]
    assert str(error) == f"{error.cause}. {error.advice}"
