"""Wherever a write fails, the command says so, the old files stay whole, and nothing is left."""

import errno
import functools
import json
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from matplotlib.figure import Figure

from regcov import fast
from regcov.cli import simulate
from regcov.cli.main import main
from regcov.writing import write_files

resource = pytest.importorskip("resource", reason="it needs POSIX's limit on a file's size")

SIMULATE = "simulate --trials 64 --alphas 0.5 --dimension 2 --samples 4 --out out"
AUDIT = "audit respace --python regcov.fast:respace --field real --cases ordinary"
COMMANDS = [
    *(f"estimate x.npy --out out/r.{suffix}" for suffix in ("npy", "csv", "mat", "json")),
    *(f"estimate x.npy --plot out/r.{suffix}" for suffix in ("png", "svg", "pdf")),
    "estimate x.npy --out out/r.npy --plot out/r.png",
    "verify --only properties/trace --examples 1 --report out/r.html",
    f"{AUDIT} --report out/r.html",
    SIMULATE,
    *(f"vectors respace --out out/r.{suffix}" for suffix in ("json", "json.gz", "mat")),
    "vectors --schema --out out/r.json",
]
cached_study = functools.cache(simulate.run_study)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("out").mkdir()
    np.save("x.npy", np.random.default_rng(0).standard_normal((60, 20)))
    # For speed, the figures are blank and the study is run once.
    for name in ("regcov.cli.estimation.plot.draw", "regcov.cli.simulate.draw"):
        monkeypatch.setattr(name, lambda *_: Figure((1, 1)))
    monkeypatch.setattr(simulate, "run_study", cached_study)


def files():
    return {path.name: path.read_bytes() for path in Path("out").iterdir()}


@contextmanager
def disk_full_after(size):
    """A real failure, which the C library meets as well as Python."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def failures():
    """Mark the files as old. Fail at the start, middle and end of a write, and at each sync."""
    size, count = max(map(len, files().values())), len(files())
    for path in Path("out").iterdir():
        path.write_text("old")
    full = OSError(errno.ENOSPC, "No space left on device")
    limits = [disk_full_after(limit) for limit in (0, size // 2, size - 8)]
    syncs = [mock.patch("os.fsync", side_effect=[None] * k + [full]) for k in {0, count - 1}]
    return [*limits, *syncs, mock.patch("os.replace", side_effect=full)]


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command(command, capsys):
    words = [*command.split(), "--force"]
    assert main(words) == 0
    old = dict.fromkeys(files(), b"old")
    for failure in failures():
        capsys.readouterr()
        with failure:
            status = main(words)
        assert (status, files()) == (2, old)
        assert re.search(r"error: .*: .out/\w", capsys.readouterr().err)


def test_a_stream():
    stream = fast.Stream("scm", np.eye(20), 0.5)
    stream.save("out/state")
    for failure in failures():
        with pytest.raises(OSError, match="out/state"), failure:
            stream.save("out/state", overwrite=True)
        assert files() == {"state": b"old"}


def test_a_study_outlives_its_figures(capsys):
    with disk_full_after(0):
        assert main([*SIMULATE.split(), "--json"]) == 2
    result = json.loads(capsys.readouterr().out)
    assert result["rows"] and result["figures"] == []


def test_standard_output():
    script = "import sys; from regcov.cli.main import main; sys.exit(main())"
    words = [sys.executable, "-B", "-c", script, "estimate", "x.npy"]
    environment = os.environ | {"PYTHONUNBUFFERED": ""}
    with open("printed", "w") as file, disk_full_after(10):
        done = subprocess.run(words, stdout=file, stderr=subprocess.PIPE, env=environment)
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGINT"])
def test_a_signal_ends_the_process_and_leaves_no_scratch_file(name):
    script = f"""import os, signal
from pathlib import Path
from regcov.writing import write_files
signal.signal(signal.{name}, signal.SIG_DFL)
os.fsync = lambda _: len(os.listdir("out")) == 3 and signal.raise_signal(signal.{name})
write_files({{Path("out/a"): b"new", Path("out/b"): b"new"}}, force=True)"""
    Path("out/a").write_text("old")
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert (done.returncode, done.stderr) == (-getattr(signal, name), b"")
    assert files() == {"a": b"old"}


def test_the_callers_own_handler_stays_in_charge(monkeypatch):
    handler = mock.Mock()
    monkeypatch.setattr("os.fsync", lambda _: signal.raise_signal(signal.SIGTERM))
    before = signal.signal(signal.SIGTERM, handler)
    try:
        write_files({Path("out/a"): b"new"}, force=False)
    finally:
        assert signal.signal(signal.SIGTERM, before) is handler
    assert handler.called and files() == {"a": b"new"}
