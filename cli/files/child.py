"""Call a function in a child process, since one damaged byte can crash a library's reader."""

import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from regcov import InputError

T = TypeVar("T")


def in_child(function: Callable[..., T], *args: Any) -> T:
    """Its answer. InputError and MemoryError pass through; any other failure is a ValueError."""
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
    except InputError as error:
        answer = pickle.dumps(error)
    except MemoryError:
        answer = pickle.dumps(MemoryError())
    except Exception as error:  # a damaged file raises nearly anything
        answer = pickle.dumps(ValueError(str(error)))
    sys.stdout.buffer.write(answer)


if __name__ == "__main__":
    _serve()
