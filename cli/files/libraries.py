"""Call the libraries that read binary formats, which may be absent, raise anything, or crash."""

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any, TypeVar

from regcov import InputError
from regcov.text import printable

T = TypeVar("T")
_NOT_DAMAGE = (InputError, MemoryError, ImportError)


def optional(module: str, format_name: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        raise InputError(
            f"{format_name} needs {library}: install regcov with its [files] extra, or run "
            f"pip install {library}"
        ) from error


@contextmanager
def blaming(kind: str) -> Iterator[None]:
    """Report any unexpected error of a library as damage to the file."""
    try:
        yield
    except _NOT_DAMAGE:
        raise
    except Exception as error:
        raise InputError(f"it is not a sound {kind} file: {printable(str(error))}") from error


def in_child(function: Callable[..., T], *args: Any) -> T:
    """Call the function in a child process, since one damaged byte can crash SciPy's reader."""
    # Only what these two processes build is pickled. The file is never read as a pickle.
    call = pickle.dumps((function, args))
    child = subprocess.run([sys.executable, "-P", __file__], input=call, capture_output=True)
    if child.returncode:
        raise ValueError("it crashed the library that reads it")
    answer: T | Exception = pickle.loads(child.stdout)
    if isinstance(answer, Exception):
        raise answer
    return answer


def _serve() -> None:
    function, args = pickle.load(sys.stdin.buffer)
    try:
        answer = pickle.dumps(function(*args))
    except Exception as error:
        kind = next((k for k in _NOT_DAMAGE if isinstance(error, k)), ValueError)
        answer = pickle.dumps(kind(str(error)))
    sys.stdout.buffer.write(answer)


if __name__ == "__main__":
    _serve()
