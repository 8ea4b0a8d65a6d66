"""CI's scripts, run beside stand-ins for the system's programs."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from itertools import chain

import pytest

from support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def names(requirements):
    return {re.match(r"[\w.-]+", line)[0].lower().replace("_", "-") for line in requirements}


def test_every_requirement_is_pinned():
    declared = names(chain(PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()))
    assert declared - names((ROOT / ".ci/constraints.txt").read_text().split()) == {"regcov"}


def test_every_package_that_users_install_has_a_lowest_version():
    extras = [PROJECT["optional-dependencies"][k] for k in ("sklearn", "dask", "files", "numba")]
    lowest = subprocess.check_output([sys.executable, ".ci/lowest.py"], cwd=ROOT, text=True)
    assert names(chain(PROJECT["dependencies"], *extras)) <= names(lowest.split())


@pytest.mark.skipif(os.name != "posix" or not shutil.which("bash"), reason="it needs bash")
@pytest.mark.parametrize(
    ("missing", "user", "status", "calls", "said"),
    [
        ("nothing", 0, 0, 0, "^$"),
        ("octave", 0, 0, 2, r"^Installed octave\.$"),
        ("octave", 0, 100, 2, "Cannot install octave: apt-get failed.* skip"),
        ("octave", 1000, 0, 0, "Cannot install octave: that needs root.* skip"),
    ],
)
def test_only_missing_programs_are_installed(tmp_path, missing, user, status, calls, said):
    programs = {
        "dpkg-query": f'[ "$3" = {missing} ] || echo installed',
        "apt-get": f'echo "$@" >> calls; exit {status}',
        "id": f"echo {user}",
        "sudo": "echo sudo >> calls",
    }
    for name, line in programs.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "calls").touch()
    environment = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    words = ["bash", ROOT / ".ci/install-programs"]
    done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
    made = (tmp_path / "calls").read_text().splitlines()
    assert done.returncode == 0 and re.search(said, done.stdout + done.stderr)
    assert len(made) == calls
    assert all(call.endswith("install --no-install-recommends octave") for call in made[1:])
