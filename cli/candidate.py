"""The ways in which `regcov audit` reaches the code that it judges."""

import argparse
import ast
import hashlib
import os
import re
import shlex
import shutil
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from regcov import InputError
from regcov.verification.candidates.adapted import OctaveFunction, RFunction
from regcov.verification.candidates.program import Program
from regcov.verification.candidates.serve import PythonProgram

TIMEOUT = 30.0  # seconds for one case; the reference itself needs a few at most
ON_WINDOWS = os.name == "nt"
_FUNCTIONS = {"--python": PythonProgram, "--octave": OctaveFunction, "--r": RFunction}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    way = parser.add_mutually_exclusive_group(required=True).add_argument
    way("--python", metavar="MODULE:CALLABLE", help="a module, or a .py path")
    way("--octave", metavar="FILE.m", help="a function file, SCRIPT.m:NAME, or a name such as cov")
    way("--r", metavar="FILE.R:NAME", help="a function in a file, or PACKAGE::NAME")
    way("--command", dest="program", metavar='"PROGRAM ARGS"', help="a program; no shell is used")
    way("--results", type=Path, metavar="FILE", help="answers to the vectors, as .json or .mat")
    way("--log", type=Path, metavar="FILE", help="recorded arguments and result, as .npz or .mat")
    parser.add_argument(
        "--with",
        dest="keywords",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="pass your code a keyword: a Python literal, or else a string (repeatable)",
    )
    parser.add_argument(
        "--timeout", type=float, default=TIMEOUT, metavar="SECONDS", help="a case (default: 30)"
    )


def require_sense(args: argparse.Namespace) -> None:
    if not 0 < args.timeout < float("inf"):
        raise InputError(f"--timeout must be a positive number of seconds, not {args.timeout}")
    if args.python is not None and not all(args.python.rpartition(":")):
        raise InputError(f"--python must be MODULE:CALLABLE, as in mine:tyler, not {args.python!r}")
    if (args.results or args.log) and args.keywords:
        raise InputError("--with needs code to run: a file of results takes no keywords")


def keywords(args: argparse.Namespace) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for pair in args.keywords:
        if not (match := re.fullmatch(r"\s*([^\W\d][\w.]*)\s*=(.*)", pair, re.DOTALL)):
            raise InputError(f"--with must be NAME=VALUE, as in tol=1e-12, not {pair!r}")
        if match[1] in given:
            raise InputError(f"--with sets {match[1]} twice")
        given[match[1]] = _literal(match[2], is_python=bool(args.python))
    return given


def _literal(text: str, is_python: bool) -> Any:
    """Another language's words for true, false and infinity are no strings either."""
    words = {"true": True, "false": False, "null": None, "inf": float("inf")}
    if not is_python and text.lower() in words:
        return words[text.lower()]
    try:
        value = ast.literal_eval(text.strip())
    except (ValueError, SyntaxError, TypeError, RecursionError):
        return text
    return text if value is ... else value


@contextmanager
def started(args: argparse.Namespace) -> Iterator[Program]:
    flag, target = way_in(args)
    if flag in _FUNCTIONS:
        program: Program = _FUNCTIONS[flag](target, args.timeout, keywords(args))
    else:
        program = Program(_words(target), args.timeout, keywords(args))
    with _unwinding_on_signals(), closing(program):
        yield program


def _words(command: str) -> list[str]:
    """Quotes group words. On Windows a backslash is part of a path, and escapes nothing."""
    reader = shlex.shlex(command, posix=True)
    reader.whitespace_split, reader.commenters = True, ""
    if ON_WINDOWS:
        reader.escape = ""
    try:
        words = list(reader)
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
    ways = {flag: getattr(args, flag[2:]) for flag in _FUNCTIONS}
    ways |= {"--command": args.program, "--results": args.results, "--log": args.log}
    return next((flag, str(value)) for flag, value in ways.items() if value is not None)


def origin(args: argparse.Namespace) -> dict[str, str]:
    """For a report: the keywords, and a hash of each file that the candidate is given by."""
    flag, target = way_in(args)
    names = _words(target) if flag == "--command" else [target, target.rpartition(":")[0]]
    if flag == "--python" and not names[1].endswith(".py"):
        names.append(_module_file(names[1]))
    found = {"keywords": ", ".join(args.keywords) or "none"}
    for path in filter(os.path.isfile, [*names, *filter(None, [shutil.which(names[0])])]):
        with open(path, "rb") as file:
            found[f"SHA-256 of {Path(path).name}"] = hashlib.file_digest(file, "sha256").hexdigest()
    return found


def _module_file(name: str) -> str:
    """Found without importing it, since the candidate runs only in its own process."""
    folders, file = [os.getcwd(), *sys.path], ""
    for part in name.split("."):
        if not (spec := PathFinder.find_spec(part, folders)):
            return ""
        folders, file = list(spec.submodule_search_locations or ()), spec.origin or ""
    return file


def command_line(args: argparse.Namespace, before: list[str], after: list[str]) -> str:
    """A command that reaches the same code, with these words around its flags."""
    given = [word for pair in args.keywords for word in ("--with", pair)]
    timeout = [] if args.timeout == TIMEOUT else ["--timeout", str(args.timeout)]
    words = [*before, *way_in(args), *given, *timeout, *after]
    return " ".join(map(_quoted_for_windows if ON_WINDOWS else shlex.quote, words))


def _quoted_for_windows(word: str) -> str:
    """For cmd.exe. A quote inside is doubled, as a backslash would not hide it from cmd.exe."""
    if re.fullmatch(r"[\w./\\:=+-]+", word):
        return word
    doubled = re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""')
    return f'"{doubled}"'
