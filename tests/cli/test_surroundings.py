"""A notebook's Matplotlib, too little memory and Ctrl-C give no traceback."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

DRAWING = [
    "estimate x.npy --plot x.png",
    "verify --only misprint/1-respace --only respace --examples 1 --report verify.html",
]
MAIN = "from regcov.cli.main import main\n"
posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def python(script, *words):
    return subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)


def test_drawing_under_a_notebooks_backend_and_usetex(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "module://matplotlib_inline.backend_inline")
    Path("matplotlibrc").write_text("text.usetex: True\n")
    np.save("x.npy", np.random.default_rng(0).standard_normal((9, 2)))
    script = f"for command in {DRAWING}: assert main(command.split()) == 0\n"
    done = python(MAIN + script + "import os; print(os.environ['MPLBACKEND'])")
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.endswith("backend_inline\n")
    assert "image/png" in Path("verify.html").read_text("utf-8")
    assert Path("x.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's limit on memory")
def test_out_of_memory():
    np.save("x.npy", np.ones((1_000_000, 16), np.int8))
    script = """import resource, sys, regcov.cli.estimate
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 10**8,) * 2)
sys.exit(main())"""
    done = python(MAIN + script, "estimate", "x.npy")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert done.stderr.startswith("regcov estimate: error: out of memory")


def test_a_library_that_does_not_load():
    done = python(MAIN + "import sys; sys.modules['numpy'] = None; sys.exit(main())", "verify")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "cannot load a library" in done.stderr


@posix_only
def test_ctrl_c_during_start_up():
    script = """import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, args: args[:1] == ("numpy",) and signal.raise_signal(signal.SIGINT))
sys.exit(main())"""
    done = python(MAIN + script, "verify")
    assert (done.returncode, done.stderr) == (-signal.SIGINT, "")
