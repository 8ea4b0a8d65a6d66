"""Check your own implementation against exact answers, and learn what is wrong with it.

A case passes within max(1e-9, 100 x sensitivity), where the sensitivity is how far one rounding of
the input moves the exact answer. Tyler's estimate may have any scale.

A Python callable gets the function's positional arguments, such as (samples, prior, alpha), and
p, eps and field as keywords where they matter. Cases that need a keyword it lacks are skipped.

A program reads one request a line on standard input, and writes and flushes one reply a line:
  {"format_version": 1, "id": "...", "function": "reg_tyler", "args": {"samples": ARRAY, ...}}
  {"id": "...", "result": ARRAY}    or    {"id": "...", "error": "why"}
ARRAY is {"shape": [2, 2], "real": [...], "imag": [...]}, row by row, "imag" only if complex.

examples:
  regcov audit reg_tyler --python mine.py:tyler
  regcov audit reg_tyler --python mine:tyler --field real --alpha 1 --p 1   plain Tyler only
  regcov audit reg_scm --command "Rscript adapter.R" --report audit.html
  regcov audit anscm --results results.mat                     see regcov vectors --help
  regcov audit reg_tyler --python mine:tyler --alpha 0.3 --fresh 50 --jobs 2

Exit status: 0 it passed, 1 it failed, 2 a bad call, or no case was run.
"""

import argparse
import json
import shlex
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from regcov import InputError
from regcov.catalogue import FUNCTIONS
from regcov.cli import options
from regcov.cli.files.results import Results
from regcov.cli.vectors import add_filter
from regcov.verification.api import AuditReport
from regcov.verification.auditing.calls import Reply
from regcov.verification.auditing.filter import Filter
from regcov.verification.auditing.program import Program, PythonProgram
from regcov.verification.auditing.run import MIN_DIGITS, Plan
from regcov.verification.auditing.vector import Vector
from regcov.writing import replacing, require_writable

TIMEOUT = 30.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "function", choices=FUNCTIONS, metavar="FUNCTION", help=f"one of {', '.join(FUNCTIONS)}"
    )
    way = parser.add_mutually_exclusive_group(required=True).add_argument
    way("--python", metavar="MODULE:CALLABLE", help="a module in this folder, or a .py path")
    way("--command", dest="program", metavar='"PROGRAM ARGS"', help="a program; no shell is used")
    way("--results", type=Path, metavar="FILE", help="answers to the vectors, as .json or .mat")
    add_filter(parser)
    add = parser.add_argument
    add("--case", metavar="ID", help="run this case alone, and print its input")
    add("--min-digits", type=float, default=MIN_DIGITS, metavar="K", help="to pass (default: 9)")
    add(
        "--fresh",
        type=options.seed,
        default=0,
        metavar="N",
        help="add N generated cases, and shrink one that fails",
    )
    add("--seed", type=options.seed, default=0, metavar="S", help="for --fresh (default: 0)")
    add("--timeout", type=float, default=TIMEOUT, metavar="SECONDS", help="a case (default: 30)")
    add("--json", action="store_true", help="print one JSON object, not the table")
    add("--report", type=Path, metavar="FILE.html", help="write a self-contained page")
    options.add_force(parser)
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    wanted = Filter(args.field, args.alpha, args.p, args.cases)
    plan = Plan(args.function, wanted, args.min_digits, args.fresh, args.seed, args.case)
    _require_sense(args)
    vectors = plan.vectors(options.workers(args))
    with _candidate(args, vectors) as ask:
        audit = plan.run(vectors, ask, partial(_repeat, args, plan))
    if args.report:
        from regcov.verification.report.audit_page import as_page  # Matplotlib is slow to import

        with replacing(args.report, args.force) as scratch:
            text = as_page(audit, _way_in(args)[1])
            scratch.write_text(text, encoding="utf-8", errors="backslashreplace")
    report = AuditReport(audit)
    print(json.dumps(report.to_json(), allow_nan=False) if args.json else report)
    return 0 if report.passed else 1


def _require_sense(args: argparse.Namespace) -> None:
    if not 0 < args.timeout < float("inf"):
        raise InputError(f"--timeout must be a positive number of seconds, not {args.timeout}")
    if args.python is not None and not all(args.python.rpartition(":")):
        raise InputError(f"--python must be MODULE:CALLABLE, as in mine:tyler, not {args.python!r}")
    if args.results and args.fresh:
        raise InputError("--fresh needs --python or --command: a file cannot answer new cases")
    if args.report:
        require_writable(args.report, args.force)


@contextmanager
def _candidate(
    args: argparse.Namespace, vectors: list[Vector]
) -> Iterator[Callable[[Vector], Reply]]:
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


def _way_in(args: argparse.Namespace) -> tuple[str, str]:
    ways = {"--python": args.python, "--command": args.program, "--results": args.results}
    return next((flag, str(value)) for flag, value in ways.items() if value is not None)


def _repeat(args: argparse.Namespace, plan: Plan, name: str) -> str:
    words = ["regcov", "audit", args.function, *_way_in(args)]
    timeout = {} if args.timeout == TIMEOUT else {"timeout": args.timeout}
    for key, value in (timeout | plan.repeating(name)).items():
        words += [f"--{key.replace('_', '-')}", str(value)]
    return shlex.join(words)
