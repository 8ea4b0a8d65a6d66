"""Learn which estimator your code is, whether it is right, and if not, why.

With no FUNCTION, your code gets the samples alone. The audit finds whether it takes them in rows or
in columns, where its result has the matrix, which estimator it is, and how it centres and
normalises. The verdict is on ordinary cases, and the hard ones show where it breaks.

A case passes within max(1e-9, 100 x sensitivity), where the sensitivity is how far one rounding of
the input moves the exact answer. Tyler's estimate may have any scale.

With a FUNCTION, a Python callable gets its positional arguments, such as (samples, prior, alpha),
and p, eps and field as keywords where they matter. Cases that need a keyword it lacks are skipped.

An Octave or R function is called in the same way. --with goes by its parameters' names.

A program reads one request a line on standard input, and writes and flushes one reply a line:
  {"format_version": 1, "id": "...", "function": "reg_tyler", "args": {"samples": ARRAY, ...}}
  {"id": "...", "result": ARRAY}    or    {"id": "...", "error": "why"}
With no FUNCTION, "function" is null. --with adds "keywords": {"tol": 1e-12}.
ARRAY is {"shape": [2, 2], "real": [...], "imag": [...]}, row by row, "imag" only if complex.

examples:
  regcov audit --python statsmodels.robust.covariance:cov_tyler
  regcov audit --python mine.py:huber --with q=0.8 --with tol=1e-12
  regcov audit --octave tyler.m
  regcov audit --r mine.R:tyler
  regcov audit reg_tyler --python mine.py:tyler
  regcov audit reg_scm --command ./mine --report audit.html
  regcov audit anscm --results results.mat                     see regcov vectors --help
  regcov audit reg_tyler --python mine:tyler --alpha 0.3 --fresh 50 --jobs 2

Exit status: 0 it passed, 1 it failed or was not recognised, 2 a bad call, or no case was run.
"""

import argparse
import json
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from regcov import InputError
from regcov.catalogue import FUNCTIONS
from regcov.cli import candidate, options
from regcov.cli.files.results import Results
from regcov.cli.vectors import add_filter
from regcov.verification.api import AuditReport
from regcov.verification.auditing.result import Audit
from regcov.verification.auditing.run import MIN_DIGITS, Plan
from regcov.verification.auditing.unnamed import Code, run_unnamed
from regcov.verification.vectors.filter import Filter
from regcov.writing import replacing, require_writable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "function",
        nargs="?",
        choices=FUNCTIONS,
        metavar="FUNCTION",
        help=f"what the code should compute, if not left to the audit: {', '.join(FUNCTIONS)}",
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
    audit = _named(args, plan) if args.function else _unnamed(args, plan)
    if args.report:
        from regcov.verification.report.audit_page import as_page  # Matplotlib is slow to import

        with replacing(args.report, args.force) as scratch:
            text = as_page(audit, candidate.way_in(args)[1])
            scratch.write_text(text, encoding="utf-8", errors="backslashreplace")
    report = AuditReport(audit)
    print(json.dumps(report.to_json(), allow_nan=False) if args.json else report)
    return 0 if report.passed else 1


def _named(args: argparse.Namespace, plan: Plan) -> Audit:
    vectors, command = plan.vectors(options.workers(args)), partial(_command, args)
    if args.results:
        results = Results(args.results)
        if not any(vector.id in results.replies for vector in vectors):
            raise InputError(f"--results {args.results} answers none of the {len(vectors)} cases")
        return plan.run(vectors, results, command)
    with candidate.started(args) as program:
        return plan.run(vectors, lambda one: program.on_case(one.id, one.case), command)


def _unnamed(args: argparse.Namespace, plan: Plan) -> Audit:
    name = re.split(r"[:/\\]", candidate.way_in(args)[1])[-1]
    with candidate.started(args) as program:
        code = Code(program.on_samples, name, candidate.keywords(args))
        return run_unnamed(plan, code, partial(_command, args), options.workers(args))


def _require_sense(args: argparse.Namespace) -> None:
    candidate.require_sense(args)
    if args.results and not args.function:
        raise InputError("--results needs a FUNCTION: a file cannot answer the audit's probes")
    for name in candidate.keywords(args) if args.function else ():
        if FUNCTIONS[args.function].takes(name) and name != "normalize":
            raise InputError(
                f"--with cannot set {name}, as each case of {args.function} has its own. "
                "To audit the code at one value, leave out the FUNCTION"
            )
    if args.results and args.fresh:
        raise InputError("--fresh needs code to run: a file cannot answer new cases")
    if args.report:
        require_writable(args.report, args.force)


def _command(args: argparse.Namespace, function: str | None, settings: Mapping[str, Any]) -> str:
    words = []
    for key, value in settings.items():
        words += [f"--{key.replace('_', '-')}", str(value)]
    return candidate.command_line(args, ["regcov", "audit", *filter(None, [function])], words)
