import gc
import pickle
import sys
import tracemalloc
import warnings

import numpy as np
import pytest

from regcov import InputError, NoSolutionError, fast, reference
from support import gaussian

FUNCTIONS = {"tyler": "reg_tyler", "scm": "reg_scm", "cg": "reg_cg_cov"}
SIX = pytest.mark.parametrize(("name", "p"), [(name, p) for name in FUNCTIONS for p in (1, 0.75)])


def noise(*shape, seed=0):
    return gaussian(np.random.default_rng(seed), shape, "complex")


@SIX
def test_a_stream_is_the_loop_over_its_estimator(name, p):
    stream, matrix = fast.Stream(name, np.eye(3), 0.25, p=p), np.eye(3)
    for n in (7, 4, 9):
        batch = noise(2, 3, n, 3, seed=n)
        got, wanted = stream.update(batch), getattr(fast, FUNCTIONS[name])(batch, matrix, 0.25, p=p)
        matrix = wanted.matrix
        for field, value in vars(wanted).items():
            assert np.array_equal(getattr(got, field), value), field
    assert stream.steps == 3
    assert np.array_equal(stream.matrix, matrix)


@SIX
def test_twenty_steps_agree_with_the_reference(name, p):
    stream, exact = fast.Stream(name, np.eye(3), 0.25, p=p), np.eye(3)
    for batch in noise(20, 5, 3) * [1, 2, 0.5]:
        truth = getattr(reference, FUNCTIONS[name])(batch, exact, 0.25, p=p, digits=20)
        estimate, exact = stream.update(batch), truth.matrix
        matrix = np.array(exact.tolist(), complex)
        scale = np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
        assert list(estimate.kept) == list(truth.kept)
        assert np.abs((estimate.matrix - matrix) / scale).max() < 1e-13


def test_the_field_reaches_tyler():
    rows = noise(6, 3).real
    got = fast.Stream("tyler", np.eye(3), 0.5, field="complex").update(rows)
    assert np.array_equal(got.matrix, fast.reg_tyler(rows, np.eye(3), 0.5, field="complex").matrix)
    with pytest.raises(InputError, match="imaginary"):
        fast.Stream("scm", np.eye(3), 0.5, field="real").update(noise(6, 3))


def test_no_array_given_or_got_is_part_of_the_state():
    prior, batch = np.stack([np.eye(2)] * 2), noise(2, 4, 2)
    stream = fast.Stream("scm", prior, 0.5)
    prior[:] = 0
    assert stream.matrix[0, 0, 0] == 1
    estimate = stream.update(batch)
    assert np.array_equal(batch, noise(2, 4, 2))
    before = pickle.dumps(stream)
    for array in (batch, estimate.matrix, stream.matrix, stream.missed):
        array[:] = 7
    stream.dead[(0,)] = "changed"
    assert pickle.dumps(stream) == before


def copies(rows):
    return 1e9 * rows[:, :1] * np.ones(3)


DEATHS = [
    *[(name, lambda rows: rows * np.nan, InputError, "NaN") for name in FUNCTIONS],
    *[(name, lambda rows: rows * 0, InputError, "only zero rows") for name in FUNCTIONS],
    ("scm", lambda rows: rows * 1e200, InputError, "range of float64"),
    ("tyler", copies, NoSolutionError, "no unique solution"),
    ("scm", copies, NoSolutionError, "cannot be the next prior"),
]


@pytest.mark.parametrize(("name", "spoil", "kind", "cause"), DEATHS)
def test_a_refused_batch_changes_nothing(name, spoil, kind, cause):
    stream, batch = fast.Stream(name, np.eye(3), 0.5), noise(3, 8, 3)
    stream.update(batch)
    before = pickle.dumps(stream)
    batch[1] = spoil(batch[1])
    with pytest.raises(kind, match=cause) as caught:
        stream.update(batch)
    assert caught.value.items == [(1,)]
    assert pickle.dumps(stream) == before


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "spoil", "kind", "cause"), DEATHS)
def test_a_dead_cell_keeps_its_estimate_while_the_others_go_on(name, spoil, kind, cause):
    stream = fast.Stream(name, np.eye(3), 0.5, on_dead="keep")
    healthy = fast.Stream(name, np.eye(3), 0.5)
    first, good, bad = noise(3, 8, 3), noise(3, 8, 3, seed=1), noise(3, 8, 3, seed=1)
    bad[1] = spoil(bad[1])
    last = stream.update(first)
    with pytest.warns(UserWarning, match=f"item 1: .*{cause}"):
        stream.update(bad)
    estimate = stream.update(bad)  # the same death is not announced twice
    for batch in (first, good, good):
        wanted = healthy.update(batch)
    assert estimate.matrix[::2] == pytest.approx(wanted.matrix[::2], abs=1e-13)
    assert np.array_equal(estimate.matrix[1], last.matrix[1])
    assert estimate.whitener[1] == pytest.approx(last.whitener[1], abs=1e-13)
    assert estimate.converged.tolist() == estimate.kept.any(axis=1).tolist() == [True, False, True]
    assert list(stream.dead) == [(1,)] and cause in stream.dead[(1,)]
    assert stream.missed.tolist() == [0, 2, 0]
    assert stream.update(good).converged.all()
    assert not stream.dead and not stream.missed.any()


def test_an_unconverged_estimate_is_not_fed_back():
    with pytest.raises(NoSolutionError, match="not converged after 1 "):
        fast.Stream("tyler", np.eye(3), 0.9, max_iter=1).update(noise(8, 3))
    stream = fast.Stream("tyler", np.eye(3), 0.9, max_iter=1, on_dead="keep")
    with pytest.warns(UserWarning, match="not converged"):
        assert stream.update(noise(8, 3)).converged is False
    assert np.array_equal(stream.matrix, np.eye(3))


def test_a_warning_made_an_error_changes_nothing():
    stream, rows = fast.Stream("tyler", np.eye(2), 0.25), noise(5, 2) * [[0], [1], [1], [1], [1]]
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="dropped 1"):
        stream.update(rows)
    assert stream.steps == 0


@pytest.mark.filterwarnings("ignore:.*died")
@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_cell_recovers_after_a_long_run_of_copied_channels(name):
    stream = fast.Stream(name, np.eye(3), 0.5, on_dead="keep")
    for batch in noise(120, 8, 3):
        stream.update(batch[:, [0, 0, 2]])
    assert stream.missed > 0
    for batch in noise(120, 8, 3, seed=1):
        stream.update(batch)
    assert stream.missed == 0
    assert np.linalg.cond(stream.matrix) < 10


@pytest.mark.parametrize("cells", [(), (1,), (3,), (4, 2)])
def test_a_batch_must_have_the_streams_cells(cells):
    stream = fast.Stream("scm", np.eye(2), 0.5, on_dead="keep")
    stream.update(noise(2, 5, 2))
    with pytest.raises(InputError, match="cells of shape"):
        stream.update(noise(*cells, 5, 2))


@pytest.mark.parametrize(
    "change",
    [
        {"estimator": "mcd"},
        {"prior": np.ones((2, 2))},
        {"prior": np.ones(2)},
        {"alpha": 2},
        {"p": 0},
        {"on_dead": True},
        {"field": "real"},
    ],
)
def test_bad_settings_are_refused_at_once(change):
    with pytest.raises(InputError, match=f"^{next(iter(change))}"):
        fast.Stream(**{"estimator": "cg", "prior": np.eye(2), "alpha": 0.5} | change)


@SIX
@pytest.mark.parametrize("steps", [100, pytest.param(100_000, marks=pytest.mark.slow)])
def test_a_long_run_does_not_drift(name, p, steps):
    rng, stream = np.random.default_rng(0), fast.Stream(name, np.eye(2), 0.125, p=p)
    late = fast.Stream(name, np.eye(2), 0.125, p=p)

    def advance(count, *streams):
        for _ in range(count):
            batch = gaussian(rng, (12, 2), "complex")
            for matrix in (each.update(batch).matrix for each in streams):
                assert np.array_equal(matrix, matrix.conj().T)
                low, high = np.linalg.eigvalsh(matrix)
                assert 0.2 < low <= high < 2

    advance(steps // 2, stream)
    gc.collect()
    blocks = sys.getallocatedblocks()
    advance(steps // 2, stream)
    assert len(pickle.dumps(stream)) < len(pickle.dumps(late)) + 200
    if steps > 100:
        gc.collect()
        assert sys.getallocatedblocks() - blocks < steps / 100
        advance(1000, stream, late)  # nothing of the long past is left: a new stream catches up
        assert stream.matrix == pytest.approx(late.matrix, abs=1e-13)


def test_memory_does_not_grow():
    stream, rng, used = fast.Stream("tyler", np.eye(2), 0.25, p=0.75), np.random.default_rng(0), []
    tracemalloc.start()
    try:
        for _ in range(2):
            for _ in range(20):
                stream.update(gaussian(rng, (64, 8, 2), "complex"))
            gc.collect()
            used.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert used[1] - used[0] < 50_000  # a leak of one estimate a step would be 80 kB


@pytest.mark.parametrize("others", [0, 1, 9])
def test_a_singular_estimate_is_blamed_on_its_cause(others):
    rows = np.random.default_rng(0).standard_normal((9, 3))
    with pytest.raises(NoSolutionError, match=f"row {others} of the samples is an outlier"):
        fast.Stream("scm", np.eye(3), 0.5).update([*rows[:others], [1e12, -1e12, 3]])
    with pytest.raises(NoSolutionError, match="copies"):
        fast.Stream("scm", np.eye(3), 0.5).update(1e12 * rows[:, [0, 0, 1]])
