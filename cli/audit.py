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
from functools import partial
from pathlib import Path

from regcov import InputError
from regcov.catalogue import FUNCTIONS
from regcov.cli import candidate, options
from regcov.cli.vectors import add_filter
from regcov.verification.api import AuditReport
from regcov.verification.auditing.filter import Filter
from regcov.verification.auditing.run import MIN_DIGITS, Plan
from regcov.writing import replacing, require_writable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "function", choices=FUNCTIONS, metavar="FUNCTION", help=f"one of {', '.join(FUNCTIONS)}"
    )
    candidate.add_arguments(parser)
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
    add("--json", action="store_true", help="print one JSON object, not the table")
    add("--report", type=Path, metavar="FILE.html", help="write a self-contained page")
    options.add_force(parser)
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    wanted = Filter(args.field, args.alpha, args.p, args.cases)
    plan = Plan(args.function, wanted, args.min_digits, args.fresh, args.seed, args.case)
    _require_sense(args)
    vectors = plan.vectors(options.workers(args))
    with candidate.opened(args, vectors) as ask:
        audit = plan.run(vectors, ask, partial(_repeat, args, plan))
    if args.report:
        from regcov.verification.report.audit_page import as_page  # Matplotlib is slow to import

        with replacing(args.report, args.force) as scratch:
            text = as_page(audit, candidate.way_in(args)[1])
            scratch.write_text(text, encoding="utf-8", errors="backslashreplace")
    report = AuditReport(audit)
    print(json.dumps(report.to_json(), allow_nan=False) if args.json else report)
    return 0 if report.passed else 1


def _require_sense(args: argparse.Namespace) -> None:
    candidate.require_sense(args)
    if args.results and args.fresh:
        raise InputError("--fresh needs --python or --command: a file cannot answer new cases")
    if args.report:
        require_writable(args.report, args.force)


def _repeat(args: argparse.Namespace, plan: Plan, name: str) -> str:
    words = []
    for key, value in plan.repeating(name).items():
        words += [f"--{key.replace('_', '-')}", str(value)]
    return candidate.command_line(args, ["regcov", "audit", args.function], words)
