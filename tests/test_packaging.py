"""The package, installed from a wheel or a git URL, and run from another folder."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from support import ROOT

FOLDERS = {
    "common": "",
    "fast": "fast",
    "reference": "reference",
    "verification": "verification",
    "cli": "cli",
}
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def files(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder) for path in paths if "__pycache__" not in path.parts}


def from_wheel(source):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", source / "dist", source], check=True)
    return next((source / "dist").glob("*.whl"))


def from_git(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "test"]):
        subprocess.run([*git, *words], check=True, capture_output=True)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("origin", [from_wheel, from_git])
def test_an_installed_copy_is_whole_and_runs(origin, tmp_path):
    source, site, elsewhere = (tmp_path / name for name in ("source", "site", "elsewhere"))
    for folder in FOLDERS:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, origin(source)], check=True)
    for folder, package in FOLDERS.items():
        assert files(ROOT / folder) <= files(site / "regcov" / package)

    def run(*words):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.check_output(
            [sys.executable, *words], cwd=elsewhere, env=environment, text=True
        )

    elsewhere.mkdir()
    (elsewhere / "data.csv").write_text("a,b\n1.5,2\n-3,1\n2,-1.25\n-0.5,-2\n")
    command = site / "bin" / "regcov"
    assert run("-c", "import regcov.fast as f; print(f.__file__)").startswith(str(site))
    assert (
        json.loads(run(command, "estimate", "data.csv", "--check", "--json"))["correct_digits"]
        >= 13
    )
    assert json.loads(run(command, "verify", "--only", "respace", "--examples", "3", "--json"))[
        "passed"
    ]
    assert [path.name for path in elsewhere.iterdir()] == ["data.csv"]
