"""A child process that is spoken to in lines, and that cannot hang or outlive its parent's work."""

import os
import signal
import subprocess
import threading
import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any

from regcov import InputError

LONGEST_LINE = 4_000_000  # bytes; a reply has some thousands
POLL = 0.1


class Process:
    """Pipes are read and written in threads, which end when the process group is killed."""

    def __init__(self, words: Sequence[str]) -> None:
        pipe = subprocess.PIPE
        try:
            self._child: Any = subprocess.Popen(
                words, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
            )
        except OSError as error:
            raise InputError(f"cannot start {words[0]}: {error.strerror}") from error
        self._log: deque[bytes] = deque(maxlen=64)
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        self._line: Future[bytes] | None = None

    def read_line(self, deadline: float, after_sending: bytes = b"") -> bytes | None:
        """The next line: empty if the output has ended, None at the (monotonic) `deadline`."""
        line: Future[bytes] = Future()
        self._line = line
        threading.Thread(target=self._exchange, args=(after_sending, line), daemon=True).start()
        while not wait([line], min(POLL, deadline - time.monotonic())).done:
            if self._child.poll() is not None:
                self._kill()  # its children may be holding the pipe open
                return line.result() if wait([line], 1).done else b""
            if time.monotonic() >= deadline:
                return None
        return line.result()

    def stop(self, patience: float = 0) -> int:
        """End its input, give it `patience` seconds to leave, and kill whatever it started."""
        is_idle = self._line is None or self._line.done()
        try:
            if is_idle:
                with suppress(OSError):
                    self._child.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                self._child.wait(patience)
        finally:
            self._kill()
        status: int = self._child.wait()
        self._listener.join(1)
        # Closing a pipe would block for as long as a thread is using it.
        if self._line is None or wait([self._line], 1).done:
            self._child.stdout.close()
            with suppress(OSError):
                self._child.stdin.close()
        return status

    def last_words(self) -> str:
        """The end of what it wrote to standard error."""
        return b"".join(self._log.copy())[-400:].decode(errors="replace").strip()

    def _exchange(self, request: bytes, line: Future[bytes]) -> None:
        with suppress(OSError):  # if it has gone, its output says so
            self._child.stdin.write(request)
            self._child.stdin.flush()
        line.set_result(self._child.stdout.readline(LONGEST_LINE))

    def _listen(self) -> None:
        with self._child.stderr as stream:
            self._log.extend(iter(stream.read1, b""))

    def _kill(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            if hasattr(os, "killpg"):
                os.killpg(self._child.pid, signal.SIGKILL)
            else:
                self._child.kill()
