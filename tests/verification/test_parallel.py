import json
import os
import signal
import socket
import threading

import joblib
import pytest
from distributed import LocalCluster

from regcov import InputError
from regcov.cli.main import main
from regcov.verification import parallel
from regcov.verification.parallel import Workers, run_tasks


@pytest.fixture(scope="module")
def scheduler():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        yield cluster.scheduler_address


def test_tasks_run_elsewhere_and_come_back_in_order(scheduler):
    for workers in (Workers(jobs=2), Workers(scheduler=scheduler)):
        results = run_tasks(lambda task: (task, os.getpid()), range(20), workers, "tasks")
        assert [task for task, _ in results] == list(range(20))
        assert os.getpid() not in {process for _, process in results}


@pytest.mark.parametrize(
    "command",
    [
        "verify --only accuracy/anscm --only accuracy/reg_scm --examples 6 --seed 3",
        "audit respace --python regcov.fast:respace --fresh 6",
        pytest.param(
            "simulate --trials 64 --alphas 0.5 --dimension 2 --samples 4 --out figures --force",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_results_do_not_depend_on_the_workers(command, scheduler, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)  # for speed
    outputs = []
    for workers in ([], ["--jobs", "2"], ["--scheduler", scheduler]):
        assert main([*command.split(), "--json", *workers]) == 0
        outputs.append(json.loads(capsys.readouterr().out))
    assert outputs[0] == outputs[1] == outputs[2]


def test_a_scheduler_that_does_not_answer_is_bad_input(monkeypatch):
    monkeypatch.setattr("regcov.verification.parallel.CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        workers = Workers(scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
        with pytest.raises(InputError, match="--scheduler: cannot reach"):
            run_tasks(abs, [1], workers, "tasks")


def test_a_killed_worker_is_an_error_of_the_system():
    with pytest.raises(ChildProcessError, match=r"^a worker was killed.*--jobs$"):
        run_tasks(os._exit, [1, 1], Workers(jobs=2), "tasks")


def test_workers_leave_ctrl_c_to_their_parent():
    handler = signal.getsignal(signal.SIGINT)
    found = run_tasks(signal.getsignal, [signal.SIGINT] * 4, Workers(jobs=2), "tasks")
    assert (found, signal.getsignal(signal.SIGINT)) == ([signal.SIG_IGN] * 4, handler)


@pytest.fixture
def small_cluster():
    """One worker with one thread, inside this process."""
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        yield cluster


def test_a_lone_worker_is_used_and_its_loss_is_told(small_cluster, monkeypatch):
    workers = Workers(scheduler=small_cluster.scheduler_address)
    assert run_tasks(lambda _: threading.get_ident(), [0], workers, "") != [threading.get_ident()]
    with pytest.raises(ZeroDivisionError):
        run_tasks(lambda task: 1 / task, [0], workers, "tasks")
    small_cluster.scale(0)
    small_cluster.sync(small_cluster._correct_state)
    monkeypatch.setattr(parallel, "WORKER_SECONDS", 0)
    with pytest.raises(InputError, match=f"no worker.* dask worker {workers.scheduler}$"):
        run_tasks(abs, [1], workers, "tasks")


def test_a_lost_cluster_is_an_error_of_the_system(small_cluster, monkeypatch):
    wait = parallel._await
    monkeypatch.setattr(parallel, "_await", lambda *args: (small_cluster.close(), wait(*args)))
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 1)
    with pytest.raises(ConnectionError, match="lost the cluster"):
        run_tasks(abs, [1], Workers(scheduler=small_cluster.scheduler_address), "tasks")


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_callers_joblib_backend_need_not_yield_results(jobs):
    with joblib.parallel_config(backend="multiprocessing"):
        assert run_tasks(lambda task: -task, [1, 2], Workers(jobs), "tasks") == [-1, -2]
