"""An object that threads share loses no update, and a fork beside them does not hang."""

import multiprocessing
import os
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from regcov import fast
from regcov.fast.sklearn import RegularizedSCM
from regcov.locks import lock_of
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
def test_a_fork_beside_a_working_thread():
    stream, meeting = fast.Stream("scm", np.eye(12), 0.5), threading.Barrier(2)

    def busy(_):
        with lock_of(stream):
            meeting.wait()
            meeting.wait()

    child = multiprocessing.get_context("fork").Process(
        target=run_tasks, args=(stream.update, [BATCH], Workers(), "child")
    )
    thread = threading.Thread(target=run_tasks, args=(busy, [0], Workers(), "parent"))
    thread.start()
    meeting.wait()
    child.start()
    meeting.wait()
    thread.join()
    child.join(60)
    status = child.exitcode
    child.kill()
    assert status == 0


def test_a_subclass_need_not_be_hashable():
    class Comparable(RegularizedSCM):
        __hash__ = None

    assert Comparable().partial_fit(BATCH).covariance_.shape == (12, 12)
