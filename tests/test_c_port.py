"""The example's C port is right in both builds, and each planted fault makes it wrong."""

import shutil
import subprocess
import sys

import c_port_faults
import numpy as np
import pytest
from scipy.io import loadmat

from regcov import fast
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


@pytest.mark.slow
@pytest.mark.parametrize("fault", c_port_faults.FAULTS)
def test_a_fault_shows_in_float32(folder, fault):
    arguments = *problem("complex64"), 0.5
    matrix = c_port_faults.load(folder, fault).tyler(*arguments, 0.75)
    whitener = fast.reg_tyler(*arguments, p=0.75).whitener
    assert roundings(whitener @ matrix @ whitener, "float32") > 10_000


def test_the_recorded_log_holds_each_call(port, folder):
    command = [sys.executable, folder / "correct" / "record.py", "--cells", "5"]
    subprocess.run(command, cwd=folder, check=True)
    log = loadmat(folder / "flight.mat", squeeze_me=True)
    assert log["samples"].shape == (5, 11, 8)
    for samples, prior, result in zip(log["samples"], log["prior"], log["result"], strict=True):
        assert np.array_equal(port.tyler(samples, prior, log["alpha"], log["p"]), result)
    assert subprocess.run(command, cwd=folder, capture_output=True).returncode == 2  # it exists
