"""Octave, R and C code, audited through the real programs."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from regcov.cli.main import main
from regcov.verification.candidates.adapted import FOLDER, OctaveFunction, RFunction
from support import ROOT

TYLER = ["reg_tyler", "--alpha", "1", "--p", "1", "--field", "complex"]
QUICK = ["--field", "real", "--cases", "ordinary"]
OCTAVE = """1;
function [steps, fit] = student(X, nu, tol)  % samples in columns
  [d, N] = size(X);
  fit.scatter = eye(d);
  for steps = 1:1000
    old = fit.scatter;
    fit.scatter = (X .* ((nu + d) ./ (nu + sum(X .* (old \\ X))))) * X' / N;
    change = norm(fit.scatter - old) / norm(old)
    if change < tol, break, end
  end
end
function values = spread(values, eps)
  [~, order] = sort(values);
  for k = 2:numel(values)
    values(order(k)) = max(values(order(k)), (1 + eps) * values(order(k - 1)));
  end
  values = values.';
end
function X = same(X, factor)
  system('echo printed by a child');
  X = X * factor;
end
"""
R = """cat("loading\\n")
huber <- function(X, level = 0.9) {
  d <- ncol(X)
  k <- qchisq(level, d)
  V <- cov(X)
  for (step in 1:200) {
    weights <- pmin(1, k / mahalanobis(X, FALSE, V)) / (pchisq(k, d + 2) + k * (1 - level) / d)
    V <- crossprod(X * sqrt(weights)) / nrow(X)
  }
  print(step)
  list(steps = step, V = V)
}
spread <- function(values, eps) {
  o <- order(values)
  for (k in seq_along(o)[-1]) values[o[k]] <- max(values[o[k]], (1 + eps) * values[o[k - 1]])
  values
}
same <- function(X, factor) {
  system("echo printed by a child")
  X * factor
}
"""


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


in_octave, in_r = needs("octave-cli"), needs("Rscript")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "docs" / "adapters", tmp_path / "it's mine"))
    shutil.copytree(Path(__file__).with_name("adapters_v1"), ".", dirs_exist_ok=True)
    Path("mine.m").write_text(OCTAVE)
    Path("mine.R").write_text(R)


def audited(capsys, *words):
    capsys.readouterr()
    main(["audit", *words, "--json"])
    return json.loads(capsys.readouterr().out)


def assert_loses_no_digits(report):
    """The examples keep zero samples, and iterate on R itself, which a 90 dB jammer spoils."""
    assert {one["id"].split("/")[1] for one in report["failures"]} - {"jammed"} == {"zero-row"}
    assert report["classes"][0]["worst_digits"] > 12.5
    assert report["diagnoses"] == []


@in_octave
def test_an_octave_function_that_prints_is_recognised_and_diagnosed(capsys):
    keywords = ["--with", "tol=1e-5", "--with", "nu=3"]  # not in the order of its parameters
    report = audited(capsys, "--octave", "mine.m:student", *keywords, *QUICK)
    assert (report["function"], report["parameters"]["nu"]) == ("student_t", 3)
    assert report["diagnoses"] == ["stopped_early"]
    convention = report["convention"]
    assert (convention["samples"], convention["part"]) == ("columns", "output 2.scatter")


@in_octave
def test_an_octave_function_file_passes_in_both_fields(capsys):
    report = audited(capsys, "--octave", "tyler.m", "--dimension", "3", "4")
    assert (report["function"], report["passed"]) == ("tyler", True)
    assert report["convention"]["fields"] == ["real", "complex"]


@in_r
def test_an_r_function_that_prints_is_recognised_and_passes(capsys):
    report = audited(capsys, "--r", "mine.R:huber", "--with", "level=0.8", "--cases", "ordinary")
    assert (report["function"], report["parameters"]["q"], report["passed"]) == ("huber", 0.8, True)
    assert (report["convention"]["fields"], report["convention"]["part"]) == (["real"], "$V")


@pytest.mark.parametrize(
    "way",
    [
        pytest.param(["--octave", "mine.m:spread"], marks=in_octave),
        pytest.param(["--r", "mine.R:spread"], marks=in_r),
    ],
)
def test_a_named_function_may_return_a_vector(capsys, way):
    assert audited(capsys, "respace", *way, "--min-digits", "15")["passed"]


@pytest.mark.parametrize(
    ("kind", "target"),
    [
        pytest.param(OctaveFunction, "mine.m:same", marks=in_octave),
        pytest.param(RFunction, "mine.R:same", marks=in_r),
    ],
)
def test_numbers_go_there_and_back_exactly(kind, target):
    rng = np.random.default_rng(0)
    real = rng.normal(size=(40, 25)) * 10.0 ** rng.integers(-300, 300, (40, 25))
    odd, factor = np.array([[np.nan, np.inf, -np.inf]]), rng.random()
    program = kind(target, 30, {"factor": factor})
    try:
        for samples in (real, real + 1j * real[::-1], odd):
            answer = program.on_samples("echo", samples).shaped(samples.shape).answer
            np.testing.assert_array_equal(answer, samples * factor)
    finally:
        program.close()


@pytest.mark.parametrize(
    ("name", "line", "command"),
    [
        pytest.param(
            "regcov_adapter.m",
            "source mine.m; outputs = spread(args.eigenvalues, args.eps);",
            "octave-cli --quiet --eval regcov_adapter",
            marks=in_octave,
        ),
        pytest.param(
            "regcov_adapter.R",
            'source("mine.R", local = TRUE); spread(args$eigenvalues, args$eps)',
            "Rscript regcov_adapter.R",
            marks=in_r,
        ),
    ],
)
def test_a_copy_of_a_shipped_adapter_needs_one_edited_line(capsys, name, line, command):
    Path(name).write_text(re.sub(".*your code goes here.*", line, (FOLDER / name).read_text()))
    assert audited(capsys, "respace", "--command", command, "--cases", "ordinary")["passed"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--octave", "absent.m"], "no file absent.m"),
        (["--r", "mine.R"], "FILE.R:NAME"),
        pytest.param(["--octave", "mine.m:absent"], "defines no function absent", marks=in_octave),
        pytest.param(["--r", "mine.R:absent"], "'absent' not found", marks=in_r),
        pytest.param(["--r", "mine.R:huber", "--with", "q=1"], "takes (X, level)", marks=in_r),
    ],
)
def test_a_bad_call_is_status_2(capsys, words, message):
    assert main(["audit", *words]) == 2
    assert message in capsys.readouterr().err


@needs("cc")
def test_c_with_and_without_a_function(capsys):
    subprocess.run(["cc", "-Wall", "-Werror", "-o", "adapter", "adapter.c", "-lm"], check=True)
    assert_loses_no_digits(audited(capsys, *TYLER, "--command", "./adapter"))
    report = audited(capsys, "--command", "./adapter", *QUICK)
    assert (report["function"], report["passed"]) == ("tyler", True)


@in_r
def test_the_r_adapter_of_version_1_still_works(capsys):
    if subprocess.run(["Rscript", "-e", "library(jsonlite)"], capture_output=True).returncode:
        pytest.skip("R has no jsonlite")
    words = ["--field", "real", "--command", "Rscript adapter.R"]
    assert_loses_no_digits(audited(capsys, *TYLER, *words))


@in_octave
def test_the_octave_adapter_of_version_1_still_works(capsys):
    command = "octave-cli --quiet --eval adapter"
    report = audited(capsys, *TYLER, "--command", command, "--dimension", "3", "--samples", "20")
    assert report["passed"] and report["classes"][0]["worst_digits"] > 12.5


@in_octave
def test_octave_through_mat_files(capsys):
    assert main(["vectors", *TYLER, "--out", "vectors.mat"]) == 0
    subprocess.run(["octave-cli", "--quiet", "write_results.m"], check=True, capture_output=True)
    assert_loses_no_digits(audited(capsys, *TYLER, "--results", "results.mat"))


@in_octave
@pytest.mark.parametrize("function", ["respace", "kl_angular"])
def test_octave_returns_vectors_and_numbers_through_mat_files(function):
    main(["vectors", function, "--out", "all.mat"])
    echo = "load all.mat; results = struct('id', {cases.id}, 'result', {cases.expected});"
    subprocess.run(["octave-cli", "--eval", f"{echo} save -v7 echo.mat results"], check=True)
    assert main(["audit", function, "--results", "echo.mat", "--min-digits", "15"]) == 0
