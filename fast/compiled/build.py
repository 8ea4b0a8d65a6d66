"""Compile the kernel with Numba, and keep the machine code on disk."""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from types import FunctionType
from typing import Any

import numba
import numpy as np

from regcov.fast.compiled import algebra, equation, kernel, newton, path, refinement

# Sums may be reordered and fused. NaN and infinity keep their meaning, since the checks need them.
OPTIONS = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}
# Numba optimises a function again with each caller above it, so long chains of calls are flattened.
INLINED = {kernel.solve, kernel.follow_means, path.follow, path.guarded_step, refinement.refine}


def build() -> Callable[..., int]:
    """`kernel.solve_stack`, compiled. It lets other threads run."""
    function = _with_compiled_calls(kernel.solve_stack)
    # Numba names its cache files after the function, and notices edits in that one's file alone.
    function.__qualname__ += f"_{digest()}"
    stack = numba.complex128[:, :, ::1]
    settings = numba.types.Tuple([numba.int64] * 2 + [numba.float64] * 8)
    progress = numba.bool_[::1], numba.int64[::1], numba.float64[::1]
    signature = stack, stack, settings, stack, stack, numba.bool_[:, ::1], *progress
    compiled: Callable[..., int]
    try:
        compiled = numba.njit(signature, nogil=True, cache=True, **OPTIONS)(function)
    except (RuntimeError, OSError, EOFError, pickle.PickleError):  # no usable cache
        with suppress(RuntimeError, OSError):
            numba.njit(cache=True)(function).recompile()  # empties a damaged one, for next time
        compiled = numba.njit(signature, nogil=True, **OPTIONS)(function)
    return compiled


def _with_compiled_calls(function: Callable[..., Any]) -> FunctionType:
    """A copy, so that the original stays plain Python, which a debugger can step through."""
    names = function.__globals__
    called = (name for name in function.__code__.co_names if inspect.isfunction(names.get(name)))
    return FunctionType(function.__code__, names | {name: _jit(names[name]) for name in called})


@cache
def _jit(function: Callable[..., Any]) -> Any:
    inline = "always" if function in INLINED else "never"
    jit = numba.njit(inline=inline, no_cpython_wrapper=True, **OPTIONS)
    return jit(_with_compiled_calls(function))


def digest() -> str:
    """Of the kernel's source and its constants, some of which come from the NumPy engine."""
    total = hashlib.sha256()
    for module in (algebra, equation, newton, path, refinement, kernel, sys.modules[__name__]):
        total.update(inspect.getsource(module).encode())
        for value in vars(module).values():
            if isinstance(value, int | float | np.ndarray):
                total.update(np.asarray(value).tobytes())
    return total.hexdigest()[:16]


def thread_count() -> int:
    """The usable cores, or NUMBA_NUM_THREADS, which joblib sets in its workers."""
    return int(numba.config.NUMBA_NUM_THREADS)
