"""The worked example: its C port passes in both builds, and each planted fault fails."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import c_port_faults
import numpy as np
import pytest
from scipy.io import loadmat

from regcov import fast
from regcov.cli.main import main
from support import gaussian

pytestmark = pytest.mark.skipif(
    not (shutil.which("cc") and shutil.which("make")), reason="needs cc and make"
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("c_port")


@pytest.fixture(scope="module")
def port(folder):
    return c_port_faults.load(folder)


def problem(dtype):
    rng, field = np.random.default_rng(0), "complex" if np.dtype(dtype).kind == "c" else "real"
    samples, earlier = gaussian(rng, (2, 32, 8), field)
    prior = earlier.T @ earlier.conj() / 32
    return samples.astype(dtype), prior.astype(dtype)


def roundings(product, dtype):
    """The whitened error, in units of the format's epsilon."""
    error = np.linalg.norm(product - np.eye(product.shape[-1]), 2, axis=(-2, -1))
    return error.max() / np.finfo(dtype).eps


@pytest.mark.parametrize("p", [1, 0.75])
@pytest.mark.parametrize("dtype", ["float32", "float64", "complex64", "complex128"])
def test_the_matrix_and_the_whitener_are_right(port, dtype, p):
    arguments = *problem(dtype), 0.5
    truth = fast.reg_tyler(*arguments, p=p)
    matrix, whitener = port.tyler(*arguments, p), port.whitener(*arguments, p)
    assert matrix.dtype == whitener.dtype == dtype
    assert roundings(truth.whitener @ matrix @ truth.whitener, dtype) < 100
    assert roundings(whitener @ truth.matrix @ whitener.conj().T, dtype) < 100


def audited(capfd, port, *words):
    sizes = ["--dimension", "8", "16", "--jammer-db", "20", "40", "60"]
    status = main(["audit", "reg_tyler", "--python", port, *sizes, *map(str, words), "--json"])
    report = json.loads(capfd.readouterr().out)
    assert status == (0 if report["passed"] else 1)
    return report


def test_both_builds_pass_and_the_page_is_fit_for_a_reviewer(port, folder, capfd):
    path = folder / "correct" / "port.py"
    double = audited(capfd, f"{path}:tyler")
    assert (double["passed"], double["cases"]) == (True, 24)
    assert audited(capfd, f"{path}:whitener", "--dtype", "float32", "--returns", "whitener")[
        "passed"
    ]
    single = audited(capfd, f"{path}:tyler", "--dtype", "float32", "--report", folder / "a.html")
    assert single["passed"] and single["cases"] >= 16 and single["inconclusive"]
    page = Path(folder / "a.html").read_text(encoding="utf-8")
    wanted = ["--dtype float32", "SHA-256", "numpy ", " UTC", "dB of SINR", "Sizes tried", "<img"]
    assert [words for words in wanted if words not in page] == []


@pytest.mark.parametrize(
    ("fault", "diagnoses"),
    [("alpha_map", ["alpha_not_mapped"]), ("sort", []), ("loading", ["added_constant"])],
)
def test_a_fault_fails_in_float32_and_is_not_blamed_on_the_format(folder, capfd, fault, diagnoses):
    report = audited(capfd, f"{c_port_faults.build(folder, fault)}:tyler", "--dtype", "float32")
    assert (report["passed"], report["diagnoses"]) == (False, diagnoses)


def test_the_recorded_log_holds_each_call(port, folder):
    command = [sys.executable, folder / "correct" / "record.py", "--cells", "5"]
    subprocess.run(command, cwd=folder, check=True)
    log = loadmat(folder / "flight.mat", squeeze_me=True)
    assert log["samples"].shape == (5, 11, 8)
    for samples, prior, result in zip(log["samples"], log["prior"], log["result"], strict=True):
        assert np.array_equal(port.tyler(samples, prior, log["alpha"], log["p"]), result)
    assert main(["audit", "reg_tyler", "--log", str(folder / "flight.mat")]) == 0
    assert subprocess.run(command, cwd=folder, capture_output=True).returncode == 2  # it exists
