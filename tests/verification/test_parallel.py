import json
import os
import socket

import pytest
from distributed import LocalCluster

from regcov import InputError
from regcov.cli.main import main
from regcov.verification.parallel import Workers, run_tasks


@pytest.fixture(scope="module")
def scheduler():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2}
    with LocalCluster(
        n_workers=2, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
    ) as cluster:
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
        "audit respace --python regcov.fast:respace --fresh 12",
        "simulate --trials 64 --alphas 0.5 --dimension 2 --samples 4 --out figures --force",
    ],
)
def test_results_do_not_depend_on_the_workers(command, scheduler, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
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
