"""Compile the kernel, and keep the machine code on disk."""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from types import FunctionType
from typing import cast

import numba
import numpy as np

from regcov.fast.compiled import algebra, equation, kernel, newton, path

Kernel = Callable[..., int]


def build() -> Kernel:
    """`kernel.solve_stack`, compiled. It lets other threads run."""
    solve_stack = FunctionType(kernel.solve_stack.__code__, vars(kernel))
    # Numba names its cache files after the function, and notices edits in that one's file alone.
    solve_stack.__qualname__ = f"solve_stack_{digest()}"
    stack = numba.complex128[:, :, ::1]
    settings = numba.types.Tuple([numba.int64] * 2 + [numba.float64] * 7)
    progress = numba.bool_[::1], numba.int64[::1], numba.float64[::1]
    signature = stack, stack, settings, stack, stack, numba.bool_[:, ::1], *progress
    options = {"nogil": True, **algebra.OPTIONS}
    try:
        return cast(Kernel, numba.njit(signature, cache=True, **options)(solve_stack))
    except (RuntimeError, OSError, EOFError, pickle.PickleError):  # no usable cache
        return cast(Kernel, numba.njit(signature, **options)(solve_stack))


def digest() -> str:
    """Of the kernel's source and its constants, some of which come from the NumPy engine."""
    total = hashlib.sha256()
    for module in (algebra, equation, newton, path, kernel):
        total.update(inspect.getsource(module).encode())
        for value in vars(module).values():
            if isinstance(value, int | float | np.ndarray):
                total.update(np.asarray(value).tobytes())
    return total.hexdigest()[:16]


def thread_count() -> int:
    """The usable cores, or NUMBA_NUM_THREADS, which joblib sets in its workers."""
    return int(numba.config.NUMBA_NUM_THREADS)
