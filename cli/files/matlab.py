"""Run SciPy's .mat reader in a child process, since one damaged byte can crash it."""

import io
import pickle
import subprocess
import sys
from typing import Any


def load_variables(data: bytes, **options: Any) -> dict[str, Any]:
    """`scipy.io.loadmat` of these bytes. Raises ValueError if they are not a sound file."""
    # Only what these two processes build is pickled. The file is never read as a pickle.
    child = subprocess.run(
        [sys.executable, "-P", __file__], input=pickle.dumps((data, options)), capture_output=True
    )
    if child.returncode:
        raise ValueError("it crashed SciPy's reader")
    answer: dict[str, Any] | str = pickle.loads(child.stdout)
    if isinstance(answer, str):
        raise ValueError(answer)
    return answer


def _serve() -> None:
    from scipy.io import loadmat

    data, options = pickle.load(sys.stdin.buffer)
    stream: Any = io.BytesIO(data)  # SciPy's stubs know only of paths
    try:
        answer = pickle.dumps(loadmat(stream, **options))
    except Exception as error:  # a damaged file raises nearly anything
        answer = pickle.dumps(str(error))
    sys.stdout.buffer.write(answer)


if __name__ == "__main__":
    _serve()
