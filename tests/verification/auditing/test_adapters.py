"""The adapters of the docs, run against the real programs and libraries."""

import json
import shutil
import subprocess

import pytest

from regcov.cli.main import main
from support import ROOT

TYLER = ["reg_tyler", "--alpha", "1", "--p", "1"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "docs" / "adapters", tmp_path / "adapters"))


def require(*words):
    if not shutil.which(words[0]) or subprocess.run(words, capture_output=True).returncode:
        pytest.skip(f"{' '.join(words)} does not run here")


def audited(capsys, *words):
    capsys.readouterr()
    main(["audit", *TYLER, *words, "--json"])
    return json.loads(capsys.readouterr().out)


def assert_loses_no_digits(report):
    """The examples stop at 1e-13, and do not drop a zero sample."""
    assert {one["id"].split("/")[1] for one in report["failures"]} == {"zero-row"}
    assert report["classes"][0]["worst_digits"] > 12.5
    assert report["diagnoses"] == []


def test_c(capsys):
    require("cc", "--version")
    subprocess.run(["cc", "-Wall", "-Werror", "-o", "adapter", "adapter.c", "-lm"], check=True)
    assert_loses_no_digits(audited(capsys, "--command", "./adapter"))


def test_r(capsys):
    require("Rscript", "-e", "library(jsonlite)")
    assert_loses_no_digits(audited(capsys, "--field", "real", "--command", "Rscript adapter.R"))


def test_octave(capsys):
    require("octave-cli", "--version")
    assert_loses_no_digits(audited(capsys, "--command", "octave-cli --quiet --eval adapter"))


def test_octave_through_mat_files(capsys):
    require("octave-cli", "--version")
    assert main(["vectors", *TYLER, "--out", "vectors.mat"]) == 0
    subprocess.run(["octave-cli", "--quiet", "write_results.m"], check=True, capture_output=True)
    assert_loses_no_digits(audited(capsys, "--results", "results.mat"))


def test_octave_reads_and_returns_every_shape(capsys):
    require("octave-cli", "--version")
    main(["vectors", "--out", "all.mat"])
    echo = "load all.mat; results = struct('id', {cases.id}, 'result', {cases.expected});"
    subprocess.run(["octave-cli", "--eval", f"{echo} save -v7 echo.mat results"], check=True)
    for function in ("anscm", "respace", "kl_angular"):
        assert main(["audit", function, "--results", "echo.mat", "--min-digits", "15"]) == 0


@pytest.mark.parametrize(
    ("library", "version", "name", "diagnoses"),
    [
        ("statsmodels", "0.15", "statsmodels_default", ["stopped_early", "unit_dependent"]),
        ("pyriemann", "0.12", "pyriemann_default", ["stopped_early"]),
        pytest.param("statsmodels", "0.15", "statsmodels_tightest", [], marks=pytest.mark.slow),
        pytest.param("pyriemann", "0.12", "pyriemann_tightest", [], marks=pytest.mark.slow),
    ],
)
def test_the_peers(capsys, library, version, name, diagnoses):
    if not pytest.importorskip(library).__version__.startswith(version):
        pytest.skip(f"the docs' table is of {library} {version}")
    report = audited(capsys, "--field", "real", "--python", f"peers:{name}")
    assert report["diagnoses"] == diagnoses
