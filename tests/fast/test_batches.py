"""Batches in which an argument is shared, strided, read-only or empty."""

import numpy as np
import pytest

from regcov import InputError, NoSolutionError, fast
from regcov.fast import inputs
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.judge import judge
from support import gaussian

D = 3
DETECTORS = [fast.matched_filter, fast.normalized_matched_filter]
MATRIX, SAMPLES, VECTOR = (D, D), (9, D), (D,)


def estimated(estimator, **keywords):
    def matrix(samples, prior):
        return estimator(samples, prior, 0.5, **keywords).matrix

    return pytest.param(matrix, [SAMPLES, MATRIX], id=f"{estimator.__name__}{keywords or ''}")


CALLS = pytest.mark.parametrize(
    ("function", "cores"),
    [
        *((detector, [MATRIX, VECTOR, VECTOR]) for detector in DETECTORS),
        (fast.kl_gaussian, [MATRIX, MATRIX]),
        (fast.angular_entropy_gradient, [MATRIX, MATRIX]),
        estimated(fast.reg_tyler),
        estimated(fast.reg_scm, p=0.75),
        estimated(fast.reg_cg_cov),
    ],
)


def draw(cores, batches, field="complex"):
    """Read-only arguments, so that any write to one raises."""
    rng, arrays = np.random.default_rng(0), []
    for core, batch in zip(cores, batches, strict=False):
        x = gaussian(rng, (*batch, *(SAMPLES if core == MATRIX else core)), field)
        arrays.append(x.mT @ x.conj() if core == MATRIX else x)
        arrays[-1].flags.writeable = False
    return arrays


def item_of(arrays, cores, shape, index):
    return [np.broadcast_to(a, shape + core)[index] for a, core in zip(arrays, cores, strict=True)]


def assert_close(a, b):
    assert np.abs(a - b).max() <= 1e-13 * max(1, np.abs(b).max())


@CALLS
@pytest.mark.parametrize(
    "batches",
    [
        [(), (4,), (4,)],
        [(4,), (), ()],
        [(1, 1), (4,), ()],
        [(2, 1), (70,), (2, 70)],
        [(2,), (70, 1), (70, 2)],
        [(2, 1, 1), (3, 1, 2, 1), (3, 1, 1, 4)],
    ],
    ids=str,
)
def test_each_item_gets_the_answer_that_it_gets_alone(function, cores, batches):
    arrays = draw(cores, batches)
    shape = np.broadcast_shapes(*batches[: len(cores)])
    answers = function(*arrays)
    assert answers.shape[: len(shape)] == shape
    assert_close(function(*item_of(arrays, cores, shape, ...)), answers)  # as views that repeat
    for index in list(np.ndindex(shape))[:: 1 + np.prod(shape) // 4]:
        assert_close(answers[index], function(*item_of(arrays, cores, shape, index)))


@pytest.mark.parametrize("detector", DETECTORS)
def test_several_covariances_share_a_long_bank_of_steering_vectors(detector):
    covariances, steering, y = draw([MATRIX, VECTOR, VECTOR], [(2, 1), (1500,), ()])
    alone = [detector(covariance, steering, y) for covariance in covariances]
    assert_close(detector(covariances, steering, y), np.array(alone))


@CALLS
@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize(
    "layout",
    [
        np.asfortranarray,
        lambda a: a.repeat(2, axis=-1)[..., ::2],
        lambda a: np.flip(np.flip(a).copy()),
        lambda a: a.astype(a.dtype.newbyteorder()),
    ],
    ids=["Fortran", "strided", "reversed", "byte-swapped"],
)
def test_the_layout_in_memory_does_not_matter(function, cores, field, layout):
    for batches in ([(3,), (), (3,)], [(), (3,), ()]):
        arrays = draw(cores, batches, field)
        assert_close(function(*map(layout, arrays)), function(*arrays))


@CALLS
@pytest.mark.parametrize("batches", [[(0,), (), ()], [(), (2, 0), ()], [(5, 1), (0,), (0,)]])
def test_an_empty_batch(function, cores, batches):
    shape = np.broadcast_shapes(*batches)
    assert function(*draw(cores, batches)).shape[: len(shape)] == shape


@CALLS
@pytest.mark.parametrize(
    ("spoil", "cause"), [(np.negative, "not positive definite"), (lambda a: a * np.nan, "NaN")]
)
def test_a_bad_shared_matrix_refuses_every_item_that_has_it(function, cores, spoil, cause):
    place = cores.index(MATRIX)
    arrays = draw(cores, [(2,) if k == place else (70, 1) for k in range(len(cores))])
    arrays[place] = np.stack([arrays[place][0], spoil(arrays[place][1])])
    with pytest.raises(InputError, match=rf"item \(0, 1\).*{cause}") as caught:
        function(*arrays)
    assert caught.value.items == [(k, 1) for k in range(70)]
    arrays[place] = arrays[place][1]
    with pytest.raises(InputError, match=cause) as caught:
        function(*arrays)
    assert caught.value.items == [(k, 0) for k in range(70)]


def test_bad_items_beside_a_shared_matrix_are_refused_alone():
    covariance, steering, y = draw([MATRIX, VECTOR, VECTOR], [(), (), (200_000,)], "real")
    y = y.copy()
    y[[0, 199_999]], y[100_000, 1] = 0, np.inf
    with pytest.raises(InputError, match="item 0 of the batch: y is zero") as caught:
        fast.normalized_matched_filter(covariance, steering, y)
    assert caught.value.items == [(0,), (100_000,), (199_999,)]


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("bad", [np.inf, np.nan])
def test_a_bank_of_steering_vectors_is_refused_by_row_and_column(detector, bad):
    steering, y = np.eye(D)[:, None], np.ones((4, D))
    y[2, 1] = bad  # where two of the filters are zero
    with pytest.raises(InputError, match=r"item \(0, 2\).*y has .* position \[1\]") as caught:
        detector(np.eye(D), steering, y)
    assert caught.value.items == [(0, 2), (1, 2), (2, 2)]
    with pytest.raises(InputError, match=r"item \(1, 0\).*steering is zero") as caught:
        detector(np.eye(D), steering * [1, 0, 1], y[:2])
    assert caught.value.items == [(1, 0), (1, 1)]


def test_shared_samples_without_a_solution_are_refused_for_every_prior():
    with pytest.raises(NoSolutionError) as caught:
        fast.reg_tyler(np.ones(SAMPLES), *draw([MATRIX], [(3,)]), 0.9)
    assert caught.value.items == [(0,), (1,), (2,)]


def test_finite_entries_whose_sum_overflows_are_accepted():
    y = np.full((2, D), 1e308)
    assert fast.normalized_matched_filter(np.eye(D), y[0], y) == pytest.approx([1, 1], rel=1e-15)


@CALLS
def test_a_shared_matrix_is_factored_once(function, cores, monkeypatch):
    factored = []
    monkeypatch.setattr(
        inputs, "cholesky", lambda a: factored.append(len(a)) or np.linalg.cholesky(a)
    )
    place = cores.index(MATRIX)
    function(*draw(cores, [() if k == place else (50,) for k in range(len(cores))]))
    assert factored[0] == 1


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("scale", [1e-120, 1, 1e120])
def test_many_test_vectors_keep_their_digits_against_a_jammer(detector, field, scale):
    rng, units = np.random.default_rng(0), scale * np.logspace(-9, 9, 5)
    jammer, steering = gaussian(rng, (2, 5), field)
    x = (gaussian(rng, (2000, 5), field) + 1e5 * gaussian(rng, (2000, 1), field) * jammer) * units
    covariance = x.T @ x.conj()
    shared = {"covariance": (covariance + covariance.conj().T) / 2, "steering": steering * units}
    answers = detector(**shared, y=x)
    for k in (0, answers.argmin(), answers.argmax()):
        assert judge(Case(detector.__name__, shared | {"y": x[k]}), answers[k]).passed
