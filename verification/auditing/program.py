"""A candidate in another process. Whatever goes wrong there costs one case."""

import json
import time
import warnings
from collections.abc import Sequence
from typing import Any

from regcov.verification.auditing.calls import Reply
from regcov.verification.auditing.process import Process
from regcov.verification.auditing.protocol import read_reply, request
from regcov.verification.auditing.vector import Vector

START_UP = 5.0  # seconds that the first case gets on top of the timeout
GRACE = 1.0  # seconds to wait for the reply after a line that is not it
MOST_HANGS = 5  # of a program that has never replied


class Program:
    """Call it with a vector for its reply, and `close` it at the end."""

    def __init__(self, words: Sequence[str], timeout: float) -> None:
        self._words, self._timeout = words, timeout
        self._process: Process | None = None
        self._start_up, self._hangs, self._has_replied = START_UP, 0, False

    def __call__(self, vector: Vector) -> Reply:
        if self._hangs >= MOST_HANGS and not self._has_replied:
            return Reply(
                problem=f"not sent, as the first {MOST_HANGS} cases got no reply", is_lost=True
            )
        began, is_new = time.monotonic(), self._process is None
        process = self._process = self._process or Process(self._words)
        deadline = began + self._timeout + is_new * self._start_up
        line = process.read_line(deadline, f"{request(vector)}\n".encode())
        form = _reply_to(vector, line)
        if is_new and not self._has_replied:  # a restart gets twice what this start took
            self._start_up = 2 * (time.monotonic() - began) if form else 0
        if form:
            self._has_replied = True
            return self._read(form)
        return Reply(problem=self._recover(process, vector, line, deadline), is_lost=True)

    def close(self, patience: float = 1) -> int:
        process, self._process = self._process, None
        return process.stop(patience) if process else 0

    def _read(self, form: dict[str, Any]) -> Reply:
        return read_reply(form)

    def _recover(
        self, process: Process, vector: Vector, line: bytes | None, deadline: float
    ) -> str:
        """Make ready for the next case, and say what happened to this one."""
        if line:
            # If the reply follows, there is no restart: a banner would then cost every case.
            if not _reply_follows(process, vector, min(deadline, time.monotonic() + GRACE)):
                self.close(0)
            return (
                f"it printed what is not the reply: {line[:200].decode(errors='replace').strip()!r}"
            )
        status = self.close(0 if line is None else 1)
        said = f"; standard error ends: {words}" if (words := process.last_words()) else ""
        if line is not None:
            return f"it ended with status {status} before it replied{said}"
        self._hangs += 1
        if self._hangs == 1 and not self._has_replied:
            warnings.warn("no reply yet: does the program flush each line?", stacklevel=1)
        return f"it gave no reply in {self._timeout:g} s{said}"


def _reply_follows(process: Process, vector: Vector, deadline: float) -> bool:
    while time.monotonic() < deadline and (line := process.read_line(deadline)):
        if _reply_to(vector, line):
            return True
    return False


def _reply_to(vector: Vector, line: bytes | None) -> dict[str, Any] | None:
    try:
        form = json.loads(line or b"")
    except (ValueError, RecursionError):
        return None
    return form if isinstance(form, dict) and form.get("id") == vector.id else None
