"""Calls tyler.c through ctypes. Run `make` in this folder first."""

import ctypes
from pathlib import Path

import numpy as np

FLOAT = "tyler_float.so", ctypes.c_float, np.complex64
DOUBLE = "tyler_double.so", ctypes.c_double, np.complex128
ERRORS = {
    1: "the port needs samples of 1 to 64 channels, alpha in [0, 1] and p in (0, 1]",
    2: "prior is not positive definite in this format",
    3: "too few samples for this alpha: there is no solution",
    4: "the iteration did not converge",
    5: "out of memory",
}


def tyler(samples, prior, alpha, p=1):
    """The estimate R, with trace d, computed in the samples' own format."""
    return call(np.asarray(samples), np.asarray(prior), alpha, p)[0]


def whitener(samples, prior, alpha, p=1):
    """A triangular V with Vᴴ V = R⁻¹."""
    return call(np.asarray(samples), np.asarray(prior), alpha, p)[1]


def call(samples, prior, alpha, p):
    if samples.ndim != 2 or prior.shape != (samples.shape[1],) * 2:
        raise ValueError("samples must have shape (N, d), and prior (d, d)")
    name, real, dtype = FLOAT if samples.real.dtype == np.float32 else DOUBLE
    is_complex = np.iscomplexobj(samples) or np.iscomplexobj(prior)
    samples, prior = np.ascontiguousarray(samples, dtype), np.ascontiguousarray(prior, dtype)
    answers = np.empty((2, *prior.shape), dtype)
    library = ctypes.CDLL(str(Path(__file__).resolve().with_name(name)))
    inputs = *samples.shape, is_complex, samples.ctypes, prior.ctypes, real(alpha), real(p)
    if status := library.reg_tyler(*inputs, answers[0].ctypes, answers[1].ctypes):
        raise ValueError(ERRORS[status])
    return answers if is_complex else answers.real
