"""Estimate a covariance from a file of samples, and learn how many digits are right.

FILE has one sample a row and one channel a column, real or complex. It may be text (CSV, TSV,
white space), .npy, .npz, .mat, .xlsx, .json, Parquet or Feather, packed with gzip, bzip2 or xz or
not, or - for standard input. Titles, comments, dates, labels and row numbers are left out, with a
note. What is ambiguous is refused.

examples:
  regcov estimate data.csv --center spatial --alpha cv   Tyler, centred and tuned to the data
  regcov estimate data.csv --prior diagonal         for channels in different units
  regcov estimate data.csv --p 0.75 --plot fit.png  reject a quarter of the samples, and see which
  regcov estimate data.csv --check                  how many digits of the float64 answer are right?
  regcov estimate data.csv --prove                  how many are proved? For large problems too
  regcov estimate data.csv --digits 50 --out r.csv  the reference's own answer
  regcov estimate data.csv --alpha 1 --compare mine.csv   how many digits of my result are right?
  regcov estimate today.mat --variable X --prior yesterday.json --alpha 1/4 --out today.json

--check, --prove, --digits and --compare take as exact the float64 values that were read,
alpha too. Exit status: 0 fine, 1 not converged or a check did not pass, 2 a bad call or input.
"""

import argparse
import os
import sys
import warnings
from pathlib import Path
from typing import Any

from regcov import InputError
from regcov.arguments import NORMALIZATIONS, require_alpha, require_p
from regcov.catalogue import PAPER_ESTIMATORS
from regcov.cli import options, reading
from regcov.cli.estimation.judging import MAX_DIGITS, require_within_reach
from regcov.cli.estimation.outcome import Outcome, Request, solve
from regcov.cli.estimation.problem import CENTRES, Settings, set_up
from regcov.cli.estimation.summary import summary
from regcov.cli.files.read import STANDARD_INPUT, source_name
from regcov.cli.files.table import Table
from regcov.cli.files.write import as_json, encode_result, require_format
from regcov.fast.compiled.engine import require_engine
from regcov.fast.defaults.model import CV, DIAGONAL, is_definite
from regcov.writing import require_writable, write_files

PLOT_FORMATS = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    parser.add_argument("file", metavar="FILE", help="the samples, or - for standard input")
    _add_model(parser.add_argument_group("the estimate").add_argument)
    _add_checks(parser.add_argument_group("counting digits").add_argument)
    reading.add_arguments(parser.add_argument_group("reading FILE").add_argument)
    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, metavar="FILE", help="write the matrix: .csv, .npy, .mat or .json")
    add("--plot", type=Path, metavar="FILE", help="draw the estimate: .png, .svg or .pdf")
    add("--json", action="store_true", help="print one JSON object, and nothing else")
    options.add_force(parser)


def _add_model(add: Any) -> None:
    add(
        "--estimator",
        choices=PAPER_ESTIMATORS,
        default="tyler",
        help="Tyler's robust shape (default), the sample covariance, or the circular Gaussian",
    )
    add(
        "--alpha",
        type=_alpha,
        metavar="A",
        help="weight of the data, from 0 (the prior alone) to 1 (no prior), or cv to choose it "
        "by cross-validation; default m/(m + r) for m kept samples of rank r, times r/d for Tyler",
    )
    add("--p", type=options.number, default=1.0, help="share of the samples to keep (default: 1)")
    add(
        "--prior",
        metavar="FILE",
        help="a matrix, or the word diagonal for each channel's robust variance; default: the "
        "identity times the median of |x|²/d",
    )
    add("--prior-variable", metavar="NAME", help="the prior's variable or sheet")
    add(
        "--center",
        choices=("none", *CENTRES),
        default="none",
        help="subtract each channel's own mean or median, or the spatial median (default: none)",
    )
    add("--normalize", choices=NORMALIZATIONS, help="Tyler's scale: trace d (default), 1, or det 1")
    add("--max-iter", type=options.count, metavar="N", help="most iterations of the fast solver")
    options.add_engine(add)


def _add_checks(add: Any) -> None:
    add("--check", action="store_true", help="count the correct digits of the fast answer")
    add(
        "--prove",
        action="store_true",
        help="prove the digits of the fast answer; with --digits of the reference's, and with "
        "--compare of THEIRS",
    )
    add("--digits", type=options.count, metavar="K", help="give the reference's answer to K digits")
    add("--compare", metavar="THEIRS", help="count the correct digits of the matrix in this file")
    add("--compare-variable", metavar="NAME", help="its variable or sheet")
    add(
        "--min-digits",
        type=options.count,
        metavar="K",
        help="what THEIRS needs to pass (default: 9)",
    )


def _alpha(text: str) -> float | str:
    return CV if text == CV else options.number(text, f"{CV}, or a number")


def run(args: argparse.Namespace) -> int:
    _require_valid_options(args)
    _require_free_outputs(args)
    table = reading.samples(args)
    exact = bool(args.check or args.digits or args.compare)
    if args.check or args.digits or (args.compare and not args.prove):
        require_within_reach(table.values.shape)
    notes = list(table.notes)
    prior, prior_name = _prior(args, table, notes)
    theirs = reading.matrix(args, "compare", table, notes)
    settings = Settings(
        args.estimator, args.alpha, args.p, args.center, args.normalize, args.engine
    )
    request = Request(
        args.check, args.digits, theirs, args.min_digits or 9, args.max_iter, args.prove
    )
    try:
        problem = set_up(table, prior, settings, try_fast=not (exact or args.max_iter))
        outcome = solve(problem, request)
    except ValueError as error:  # the way that the file was read may be the cause
        for note in notes:
            error.add_note(f"note: {note}")
        raise
    if not (outcome.problem.fit or outcome.digits or is_definite(outcome.estimate.matrix)):
        warnings.warn("the matrix is singular to float64 accuracy; lower --alpha", stacklevel=1)
    _write(args, outcome, notes)
    if args.json:
        print(as_json(outcome.document(notes)))
    else:
        print(summary(outcome, source_name(args.file), prior_name, notes))
    return 0 if outcome.passed else 1


def _prior(args: argparse.Namespace, table: Table, notes: list[str]) -> tuple[Any, str | None]:
    """The prior, and what the summary calls it."""
    if args.prior == DIAGONAL:
        if not os.path.isfile(DIAGONAL):
            if args.prior_variable:
                raise InputError("--prior-variable needs a file as --prior")
            return DIAGONAL, "diagonal: each channel's robust variance"
        warnings.warn(
            f"the prior is the file ./{DIAGONAL}. For the channels' robust variances, rename that "
            "file or run from another folder",
            stacklevel=2,
        )
    return reading.matrix(args, "prior", table, notes), args.prior and source_name(args.prior)


def _require_valid_options(args: argparse.Namespace) -> None:
    require_p(args.p)
    require_engine(args.engine)
    if args.alpha not in (None, CV):
        require_alpha(args.alpha)
    if args.normalize and not PAPER_ESTIMATORS[args.estimator].takes("normalize"):
        raise InputError(f"--normalize does not apply to {args.estimator}, whose scale is not free")
    if (args.digits or 0) > MAX_DIGITS:
        raise InputError(f"--digits {args.digits} is over the limit of {MAX_DIGITS:,}")
    if (args.min_digits or 0) > 15:
        raise InputError("--min-digits is at most 15, as THEIRS is read in float64")
    needs = {"prior_variable": "prior", "compare_variable": "compare", "min_digits": "compare"}
    for option, needed in needs.items():
        if getattr(args, option) and not getattr(args, needed):
            raise InputError(f"--{option.replace('_', '-')} needs --{needed}")
    if [args.file, args.prior, args.compare].count(STANDARD_INPUT) > 1:
        raise InputError("only one file can come from standard input")


def _require_free_outputs(args: argparse.Namespace) -> None:
    """Even --force never replaces the samples or THEIRS. It may replace the prior."""
    if args.out:
        require_format(args.out, args.digits)
    if args.plot and args.plot.suffix.lower() not in PLOT_FORMATS:
        raise InputError(f"--plot {args.plot}: the name must end in {', '.join(PLOT_FORMATS)}")
    taken = {os.path.realpath(name) for name in (args.file, args.compare) if name}
    for path in filter(None, (args.out, args.plot)):
        if os.path.realpath(path) in taken:
            raise InputError(f"{path} is an input or another output too: choose another name")
        require_writable(path, args.force)
        taken.add(os.path.realpath(path))


def _write(args: argparse.Namespace, outcome: Outcome, notes: list[str]) -> None:
    contents = {}
    if args.out and not outcome.estimate.converged:
        print(f"warning: not converged, so {args.out} is not written", file=sys.stderr)
    elif args.out:
        contents[args.out] = encode_result(args.out.suffix, outcome.document(notes))
    if args.plot:
        from regcov.cli.estimation.plot import encode_plot  # Matplotlib is slow to load

        contents[args.plot] = encode_plot(args.plot.suffix, outcome)
    write_files(contents, args.force)
