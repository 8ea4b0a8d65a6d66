"""The ways in which `regcov audit` reaches the code that it judges."""

import argparse
import shlex
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from regcov import InputError
from regcov.cli.files.results import Results
from regcov.verification.auditing.calls import Reply
from regcov.verification.auditing.program import Program
from regcov.verification.auditing.serve import PythonProgram
from regcov.verification.auditing.vector import Vector

TIMEOUT = 30.0  # seconds for one case; the reference itself needs a few at most


def add_arguments(parser: argparse.ArgumentParser) -> None:
    way = parser.add_mutually_exclusive_group(required=True).add_argument
    way("--python", metavar="MODULE:CALLABLE", help="a module in this folder, or a .py path")
    way("--command", dest="program", metavar='"PROGRAM ARGS"', help="a program; no shell is used")
    way("--results", type=Path, metavar="FILE", help="answers to the vectors, as .json or .mat")
    parser.add_argument(
        "--timeout", type=float, default=TIMEOUT, metavar="SECONDS", help="a case (default: 30)"
    )


def require_sense(args: argparse.Namespace) -> None:
    if not 0 < args.timeout < float("inf"):
        raise InputError(f"--timeout must be a positive number of seconds, not {args.timeout}")
    if args.python is not None and not all(args.python.rpartition(":")):
        raise InputError(f"--python must be MODULE:CALLABLE, as in mine:tyler, not {args.python!r}")


@contextmanager
def opened(args: argparse.Namespace, vectors: list[Vector]) -> Iterator[Callable[[Vector], Reply]]:
    if args.results:
        results = Results(args.results)
        if not any(vector.id in results.replies for vector in vectors):
            raise InputError(f"--results {args.results} answers none of the {len(vectors)} cases")
        yield results
        return
    if args.python:
        program: Program = PythonProgram(args.python, args.timeout)
    else:
        program = Program(_words(args.program), args.timeout)
    with _unwinding_on_signals(), closing(program):
        yield program


def _words(command: str) -> list[str]:
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise InputError(f"--command cannot be split into words: {error}") from error
    if not words:
        raise InputError("--command is empty")
    return words


@contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    """The child has a process group of its own, so a signal that ends us would leave it running."""
    is_main = threading.current_thread() is threading.main_thread()
    fatal = [one for one in signal.Signals if one.name in ("SIGTERM", "SIGHUP") and is_main]
    fatal = [one for one in fatal if signal.getsignal(one) == signal.SIG_DFL]
    for one in fatal:
        signal.signal(one, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        for one in fatal:
            signal.signal(one, signal.SIG_DFL)


def way_in(args: argparse.Namespace) -> tuple[str, str]:
    ways = {"--python": args.python, "--command": args.program, "--results": args.results}
    return next((flag, str(value)) for flag, value in ways.items() if value is not None)


def command_line(args: argparse.Namespace, before: list[str], after: list[str]) -> str:
    """A command that reaches the same code, with these words around its flags."""
    timeout = [] if args.timeout == TIMEOUT else ["--timeout", str(args.timeout)]
    return shlex.join([*before, *way_in(args), *timeout, *after])
