"""Learn which estimator your code is, whether it is right, and if not, why.

With a FUNCTION, your code gets its positional arguments, such as (samples, prior, alpha), and p,
eps and field as keywords where they matter. Cases that need a keyword it lacks are skipped.

With no FUNCTION, your code gets the samples alone. The audit finds whether it takes them in rows or
in columns, where its result has the matrix, which estimator it is, and how it centres and
normalises. The verdict is on ordinary cases, and the hard ones show where it breaks. Any such code
also gets a profile: its symmetries, its scale, what outliers do to it, and its defects.

A case passes with 9 correct digits (4 in float32), or within 100 times the error that one rounding
of the input causes. An estimate must also be right in its weak directions. Tyler's may have any
scale.

A program reads one request a line on standard input, and writes and flushes one reply a line:
  {"format_version": 1, "id": "...", "function": "reg_tyler", "args": {"samples": ARRAY, ...}}
  {"id": "...", "result": ARRAY}    or    {"id": "...", "error": "why"}
For samples alone, "function" is null. --with adds "keywords": {"tol": 1e-12}.
ARRAY is {"shape": [2, 2], "real": [...], "imag": [...]}, row by row, "imag" only if complex.

examples:
  regcov audit reg_tyler --python port.py:tyler
  regcov audit reg_tyler --python port.py:tyler --dtype float32 --dimension 8 16 --jammer-db 20 40
  regcov audit reg_tyler --log flight.mat --report audit.html
  regcov audit --python statsmodels.robust.covariance:cov_tyler
  regcov audit --python mine.py:huber --with q=0.8 --with tol=1e-12
  regcov audit --octave tyler.m
  regcov audit --r mine.R:tyler
  regcov audit reg_scm --command ./mine --baseline earlier.json --junit audit.xml
  regcov audit anscm --results results.mat                     see regcov vectors --help

Exit status: 0 it passed, 1 it failed or was not recognised, 2 a bad call, or no case was judged.
With --baseline it is 1 only if something got worse.
"""

import argparse
import inspect
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from regcov import InputError
from regcov.catalogue import FUNCTIONS, REQUIRED
from regcov.cli import candidate, options
from regcov.cli.files.results import naming, read_baseline, read_log, read_results
from regcov.cli.vectors import add_dtype, add_filter
from regcov.text import printable
from regcov.verification.auditing import run as auditing
from regcov.verification.auditing.baseline import Baseline
from regcov.verification.auditing.examiner import Examiner
from regcov.verification.auditing.plan import RETURNS, Plan
from regcov.verification.candidates.calls import Code
from regcov.verification.candidates.log import CHOICES, Log
from regcov.verification.report.audit_json import as_json, as_junit
from regcov.verification.report.audit_notes import require_verdict
from regcov.verification.report.audit_text import against_baseline, as_text
from regcov.writing import require_writable, write_files

# The audit's settings and their defaults. Each has a flag of the same name.
SETTINGS = {
    name: parameter.default
    for name, parameter in inspect.signature(Plan.of).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "function",
        nargs="?",
        choices=FUNCTIONS,
        metavar="FUNCTION",
        help=f"what the code should compute, if not left to the audit: {', '.join(FUNCTIONS)}",
    )
    candidate.add_arguments(parser)
    add = parser.add_argument_group("what your code returns").add_argument
    add_dtype(add, "its format, complex included (default: float64, or that of a log's results)")
    add("--returns", choices=RETURNS, default="matrix", help="whitener: any V with V^H V = inv(R)")
    add("--scale", type=float, default=1, metavar="F", help="it multiplies R by F on purpose")
    add_filter(parser)
    add = parser.add_argument_group("generate problems at every combination of").add_argument
    add("--dimension", type=options.count, nargs="+", metavar="D", help="channels (default: 8)")
    add(
        "--samples",
        type=options.count,
        nargs="+",
        metavar="N",
        help="rows (default: 2d, or 3d + 8)",
    )
    add(
        "--jammer-db",
        type=float,
        nargs="+",
        metavar="DB",
        help="two jammers' power above the noise",
    )
    add("--condition", type=float, nargs="+", metavar="C", help="the covariance's condition number")
    add = parser.add_argument
    add("--case", metavar="ID", help="run this case alone, and print its input")
    add("--min-digits", type=float, metavar="K", help="to pass (default: 9, and 4 in float32)")
    add(
        "--fresh",
        type=options.seed,
        default=0,
        metavar="N",
        help="add N generated cases, and shrink one that fails; with sizes, N of each (default: 4)",
    )
    add("--seed", type=options.seed, default=0, metavar="S", help="of generated cases (default: 0)")
    add(
        "--baseline",
        type=Path,
        metavar="FILE.json",
        help="an earlier --json output to compare with",
    )
    add("--json", action="store_true", help="print one JSON object, not the table")
    add("--report", type=Path, metavar="FILE.html", help="write a self-contained page")
    add("--junit", type=Path, metavar="FILE.xml", help="write one test case for each case")
    options.add_force(parser)
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    plan = _plan(args)
    _require_sense(args, plan)
    with _started(args) as code:
        if isinstance(code, Log):
            plan = _plan(args, dtype=args.dtype or code.dtype)
        examiner, baseline = Examiner(plan, code, options.workers(args)), None
        if args.baseline:
            with naming("--baseline", args.baseline):
                baseline = Baseline(read_baseline(args.baseline), plan)
        function = examiner.function  # which calls the code, if it is to be recognised
        if baseline:
            with naming("--baseline", args.baseline):
                baseline.require_function(function)
        audit = auditing.run(examiner, partial(_command, args), baseline.passes if baseline else ())
    changes = baseline.compare(audit) if baseline else None
    require_verdict(audit)
    files = {args.junit: as_junit(audit, changes)} if args.junit else {}
    if args.report:
        from regcov.verification.report.audit_page import as_page  # Matplotlib is slow to import

        given = {key: vars(args)[key] for key in SETTINGS if vars(args)[key] != SETTINGS[key]}
        origin = {"command": _command(args, args.function, given), **candidate.origin(args)}
        files[args.report] = as_page(audit, origin, changes).encode(errors="backslashreplace")
    write_files(files, args.force)
    if args.json:
        print(json.dumps(as_json(audit, changes), allow_nan=False))
    else:
        print(as_text(audit), *(["", against_baseline(changes)] if changes else []), sep="\n")
    return 0 if (changes or audit).passed else 1


def _plan(args: argparse.Namespace, **changes: Any) -> Plan:
    return Plan.of(args.function, **{key: vars(args)[key] for key in SETTINGS} | changes)


@contextmanager
def _started(args: argparse.Namespace) -> Iterator[Code]:
    if args.results:
        yield read_results(args.results)
    elif args.log:
        with naming("--log", args.log):
            log = _log(args, read_log(args.log))
        yield log
    else:
        with candidate.started(args) as program:
            yield program


def _log(args: argparse.Namespace, arrays: dict[str, Any]) -> Log:
    """--alpha, --p and --field stand in for what the file does not record."""
    facts = FUNCTIONS[args.function]
    own = {name: arrays[name] for name in arrays if facts.takes(name)}
    own |= {name: "".join(map(str, own[name].flat)) for name in own.keys() & CHOICES}
    for name in ("alpha", "p", "field"):
        if (value := vars(args)[name]) is not None:
            if name in own or not facts.takes(name):
                why = "the file has it already" if name in own else f"{facts.name} does not take it"
                raise InputError(f"--{name} cannot be given, since {why}")
            own[name] = value
    for name in ("result", *facts.positional, *facts.options):
        if name not in own | arrays and facts.options.get(name, REQUIRED) is REQUIRED:
            held = printable(", ".join(list(arrays)[:20])) or "nothing"
            raise InputError(f"it has no array named {name}; it holds {held}")
    extras = {name: arrays.get(name) for name in ("whitener", "kept")}
    return Log(facts, SimpleNamespace(matrix=arrays["result"], **extras), own)


def _require_sense(args: argparse.Namespace, plan: Plan) -> None:
    candidate.require_sense(args)
    flag = candidate.way_in(args)[0]
    if args.results or args.log:
        if not args.function:
            raise InputError(f"{flag} needs a FUNCTION: a file cannot answer the audit's probes")
        if name := "fresh" if args.fresh else next(iter(plan.sizes.settings), None):
            raise InputError(f"{_flag(name)} needs code to run: a file cannot answer new cases")
    for name in candidate.keywords(args) if args.function else ():
        if FUNCTIONS[args.function].takes(name) and name != "normalize":
            raise InputError(
                f"--with cannot set {name}, as each case of {args.function} has its own. "
                "To audit the code at one value, leave out the FUNCTION"
            )
    outputs = [path for path in (args.report, args.junit) if path]
    inputs = [path for path in (args.results, args.log, args.baseline) if path]
    for path in outputs:
        require_writable(path, args.force)
        if [other.resolve() for other in (*inputs, *outputs)].count(path.resolve()) > 1:
            raise InputError(f"{path} is named twice, and one file would replace the other")


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _word(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _command(args: argparse.Namespace, function: str | None, settings: Mapping[str, Any]) -> str:
    if args.log:  # there these flags are part of the calls
        settings = {key: vars(args)[key] for key in ("alpha", "p", "field")} | dict(settings)
    words = []
    for key, value in settings.items():
        values = value if isinstance(value, list) else [value]
        words += [] if value is None else [_flag(key), *map(_word, values)]
    return candidate.command_line(args, ["regcov", "audit", *filter(None, [function])], words)
