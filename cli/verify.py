"""Check regcov.fast against the reference, and both against the mathematics.

It needs no input, and takes under two minutes on two cores. Hard cases are generated: clustered
eigenvalues, condition up to 1e14, extreme scales, fewer samples than channels, outliers, alpha near
its limits.

An answer passes within max(1e-13, 100 x sensitivity), where the sensitivity is how far one
rounding of the input moves the exact answer. It prints a line for each group of checks, and every
failure. Right refusals and inconclusive cases are counted apart from the answers that were judged.

examples:
  regcov verify
  regcov verify --verbose                       a line for each check, with its worst error
  regcov verify --report verify.html            also write a page with plots
  regcov verify --only reg_tyler --only proof   pick checks by any part of their names
  regcov verify --seed 7 --examples 1000 --jobs 4

Exit status: 0 every check passed, 1 one failed, 2 a bad call or a run that could not finish.
"""

import argparse
import json
from pathlib import Path

import joblib

from regcov.cli import options
from regcov.verification.checks.harness.check import Settings
from regcov.verification.checks.suite import DEFAULTS, run_checks, select
from regcov.verification.report.verify_text import as_json, as_text
from regcov.writing import require_writable, write_files

MOST_JOBS = 4  # unless more are asked for, since each process needs its own memory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed",
        type=options.seed,
        default=DEFAULTS.seed,
        metavar="S",
        help="one seed gives one set of cases (default: %(default)s)",
    )
    parser.add_argument(
        "--examples",
        type=options.count,
        default=DEFAULTS.examples,
        metavar="N",
        help="generated cases for each check (default: %(default)s)",
    )
    parser.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="NAME",
        help="run the check of this name, or all with this part between slashes; may be repeated",
    )
    parser.add_argument(
        "--verbose", action="store_true", help="list every check, and the kinds of case drawn"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object, not the table")
    parser.add_argument(
        "--report", type=Path, metavar="FILE.html", help="write a self-contained page"
    )
    options.add_force(parser)
    options.add_workers(parser, f"one a core up to {MOST_JOBS}, or 1 with --only")


def run(args: argparse.Namespace) -> int:
    names = select(args.only)
    if args.report:
        require_writable(args.report, args.force)
    # A few checks are done sooner than new processes would be ready.
    jobs = 1 if args.only else min(MOST_JOBS, joblib.cpu_count())
    result = run_checks(names, Settings(args.seed, args.examples), options.workers(args, jobs))
    try:
        if args.report:  # before printing, since a closed pipe ends the command
            from regcov.verification.report.verify_page import as_page  # it loads Matplotlib

            write_files({args.report: as_page(result).encode()}, args.force)
    finally:  # print the results even if the page cannot be written
        if args.json:
            print(json.dumps(as_json(result), allow_nan=False))
        else:
            print(as_text(result, args.verbose))
    return 1 if result.failed else 0
