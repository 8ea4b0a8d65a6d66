"""The package, installed from a wheel or a git URL, and run from another folder."""

import json
import os
import shutil
import subprocess
import sys

import c_port_faults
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


@pytest.fixture(scope="module")
def site(request, tmp_path_factory):
    """A folder into which the package has been installed."""
    source, site = map(tmp_path_factory.mktemp, ("source", "site"))
    for folder in FOLDERS:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, request.param(source)], check=True)
    return site


@pytest.mark.skipif(not (shutil.which("cc") and shutil.which("make")), reason="needs cc and make")
@pytest.mark.parametrize("site", [from_wheel], indirect=True)
def test_the_c_ports_suite_turns_red_for_a_fault_and_for_lost_digits(site, tmp_path):
    def suite(fault, *words):
        folder = c_port_faults.build(tmp_path, fault).parent
        command = [sys.executable, "-P", "-m", "pytest", "-x", *words]
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)

    right = suite(None)
    assert right.returncode == 0 and "48 passed" in right.stdout
    wrong = suite("alpha_map", "-k", "float")
    assert wrong.returncode == 1 and "Diagnosis: alpha_not_mapped" in wrong.stdout
    loose = suite("loose_stop")
    assert loose.returncode == 1 and "not accurate enough" in loose.stdout


@pytest.mark.parametrize(
    "site", [from_wheel, pytest.param(from_git, marks=pytest.mark.slow)], indirect=True
)
def test_an_installed_copy_is_whole_and_runs(site, tmp_path):
    elsewhere = tmp_path / "elsewhere"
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
