"""An object that threads share loses no update, and a fork beside them does not hang."""

import multiprocessing
import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from regcov import fast
from regcov.fast.algebra import moment
from regcov.fast.sklearn import RegularizedSCM
from regcov.verification.parallel import Workers, run_tasks

BATCH = np.random.default_rng(0).standard_normal((300, 12))


def from_threads(call, count):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(call, [BATCH] * count))


def test_a_stream_gives_the_serial_result():
    shared, serial = (fast.Stream("scm", 9 * np.eye(12), 0.01) for _ in range(2))
    from_threads(shared.update, 200)
    for _ in range(200):
        serial.update(BATCH)
    assert shared.steps == 200 and np.array_equal(shared.matrix, serial.matrix)
    assert pickle.loads(pickle.dumps(shared)).update(BATCH).converged


def test_partial_fit_gives_the_serial_result():
    shared, serial = (RegularizedSCM(alpha=0.01, prior=9 * np.eye(12)) for _ in range(2))
    from_threads(shared.partial_fit, 40)
    for _ in range(40):
        serial.partial_fit(BATCH)
    assert np.array_equal(shared.covariance_, serial.covariance_)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_a_fork_beside_a_working_thread(monkeypatch):
    """The thread waits inside a task, a stream's update and a cached property."""
    stream, meeting = fast.Stream("scm", np.eye(12), 0.5), threading.Barrier(2)

    def waiting_cholesky(matrix):
        monkeypatch.undo()
        meeting.wait(60)
        meeting.wait(60)
        return moment.cholesky(matrix)

    monkeypatch.setattr(moment, "cholesky", waiting_cholesky)
    work = {"target": run_tasks, "args": (stream.update, [BATCH], Workers(), "updates")}
    child, thread = multiprocessing.get_context("fork").Process(**work), threading.Thread(**work)
    thread.start()
    meeting.wait(60)
    child.start()
    meeting.wait(60)
    thread.join()
    child.join(20)
    status = child.exitcode
    child.kill()
    assert status == 0


def test_a_first_call_imports_nothing():
    """A child that is forked during another thread's import waits for that import for ever."""
    code = """if True:
        import sys, numpy
        from regcov import fast
        before = set(sys.modules)
        fast.Stream("tyler", numpy.eye(2), 0.5, p=0.75).update([[1, 0], [1, 1], [0, 2], [3, 1]])
        numpy.random.default_rng(0)  # the solver draws a probe where the cost may be flat
        assert set(sys.modules) == before, set(sys.modules) - before
    """
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_subclass_need_not_be_hashable():
    class Comparable(RegularizedSCM):
        __hash__ = None

    assert Comparable().partial_fit(BATCH).covariance_.shape == (12, 12)
