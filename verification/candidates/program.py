"""A candidate in another process. Whatever goes wrong there costs one case."""

import json
import time
import warnings
from collections.abc import Sequence
from typing import Any

from regcov.verification.candidates.calls import Cause, Keywords, Reply
from regcov.verification.candidates.process import Process
from regcov.verification.candidates.protocol import read_reply, request_line
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.case import Case

START_UP = 5.0  # seconds that the first case gets on top of the timeout
GRACE = 1.0  # seconds to wait for the reply after a line that is not it
MOST_HANGS = 3  # in a row, after which the program is given up


class Program:
    """`close` it at the end.

    `keywords` are the user's, and go with every request.
    """

    is_recorded = False
    may_print = False  # whether lines that are not the reply are passed over

    def __init__(self, words: Sequence[str], timeout: float, keywords: Keywords) -> None:
        self._words, self._timeout, self._keywords = words, timeout, keywords
        self.keywords = keywords
        self._process: Process | None = None
        self._start_up, self._hangs, self._has_replied = START_UP, 0, False

    def on_case(self, name: str, case: Case) -> Reply:
        text = request_line(name, case.function, case.args, self._keywords)
        return self._ask(name, text).shaped(case.shape)

    def on_samples(self, name: str, samples: Array) -> Reply:
        """The reply to samples alone, under this id."""
        return self._ask(name, request_line(name, None, {"samples": samples}, self._keywords))

    def close(self, patience: float = 1) -> int:
        process, self._process = self._process, None
        return process.stop(patience) if process else 0

    def _ask(self, name: str, text: str) -> Reply:
        form = self._exchange(name, text)
        return form if isinstance(form, Reply) else self._read(form)

    def _exchange(self, name: str, text: str) -> dict[str, Any] | Reply:
        """The reply to the request of this id, or what happened instead."""
        if self._hangs >= MOST_HANGS:
            return _lost("hung", f"not sent, as {MOST_HANGS} cases in a row got no reply")
        began, is_new = time.monotonic(), self._process is None
        process = self._process = self._process or Process(self._words)
        deadline = began + self._timeout + is_new * self._start_up
        line = process.read_line(deadline, f"{text}\n".encode())
        if self.may_print and line and not _reply_to(name, line):
            line = _next_reply(process, name, deadline)
        form = _reply_to(name, line)
        if is_new and not self._has_replied:  # a restart gets twice what this start took
            self._start_up = 2 * (time.monotonic() - began) if form else 0
        self._has_replied |= bool(form)
        self._hangs = self._hangs + 1 if line is None else 0
        return form or self._recover(process, name, line, deadline)

    def _read(self, form: dict[str, Any]) -> Reply:
        return read_reply(form)

    def _recover(self, process: Process, name: str, line: bytes | None, deadline: float) -> Reply:
        """Make ready for the next case, and say what happened to this one."""
        if line:
            # If the reply follows, there is no restart: a banner would then cost every case.
            if not _next_reply(process, name, min(deadline, time.monotonic() + GRACE)):
                self.close(0)
            printed = line[:200].decode(errors="replace").strip()
            return _lost("returned", f"it printed what is not the reply: {printed!r}")
        status = self.close(0 if line is None else 1)
        said = f"; standard error ends: {words}" if (words := process.last_words()) else ""
        if line is not None:
            return _lost("crashed", f"it ended with status {status} before it replied{said}")
        if self._hangs == 1 and not self._has_replied:
            warnings.warn("no reply yet: does the program flush each line?", stacklevel=1)
        return _lost("hung", f"it gave no reply in {self._timeout:g} s{said}")


def _lost(cause: Cause, problem: str) -> Reply:
    return Reply(problem=problem, cause=cause, is_lost=True)


def _next_reply(process: Process, name: str, deadline: float) -> bytes | None:
    """As `read_line`, but it passes over the lines that are not the reply."""
    while time.monotonic() < deadline:
        line = process.read_line(deadline)
        if not line or _reply_to(name, line):
            return line
    return None


def _reply_to(name: str, line: bytes | None) -> dict[str, Any] | None:
    try:
        form = json.loads(line or b"")
    except (ValueError, RecursionError):
        return None
    return form if isinstance(form, dict) and form.get("id") == name else None
