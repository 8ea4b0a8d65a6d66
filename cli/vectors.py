"""Write the test vectors, for code that runs where regcov does not.

Each case has an id that never changes meaning, exact inputs, a 40-digit answer, whether that
is proved, its sensitivity, and flags for the mistakes that it catches. Run your code on each
case's args, save
  {"format_version": 1, "results": [{"id": "...", "result": ARRAY}, ...]}
or in MATLAB a struct array `results` with the fields id and result (save -v7), and bring it to
  regcov audit FUNCTION --results FILE
with the same --dtype, --field, --alpha, --p and --cases. A missing result fails its case.

examples:
  regcov vectors --out vectors.json
  regcov vectors reg_tyler --field real --alpha 1 --p 1 --out tyler.mat
  regcov vectors --schema --out schema.json
  regcov vectors --rebuild --jobs 2 --out vectors.json    recompute the answers first
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from regcov import InputError
from regcov.arguments import FIELDS
from regcov.catalogue import FUNCTIONS, look_up
from regcov.cli import options
from regcov.cli.files.vectors import rebuilt, require_format, schema, write_vectors
from regcov.verification.oracle.formats import ROUNDOFFS, format_of
from regcov.verification.parallel import run_tasks
from regcov.verification.strategies.classes import CASES
from regcov.verification.vectors.filter import Filter
from regcov.verification.vectors.vector import stored
from regcov.writing import replacing, require_writable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("functions", nargs="*", metavar="FUNCTION", help="write only these functions' cases")
    add("--out", type=Path, required=True, metavar="FILE", help=".json, .json.gz or .mat")
    add_dtype(add, "float32 rounds the inputs and solves them anew (default: float64)")
    add_filter(parser)
    instead = parser.add_mutually_exclusive_group().add_argument
    instead("--schema", action="store_true", help="write the JSON Schema of the vectors instead")
    instead("--rebuild", action="store_true", help="compute the answers anew with the reference")
    options.add_force(parser)
    options.add_workers(parser)


def add_dtype(add: Callable[..., object], words: str) -> None:
    add("--dtype", choices=[*ROUNDOFFS, "complex128", "complex64"], metavar="float32", help=words)


def add_filter(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "keep to the cases that your code claims to handle"
    ).add_argument
    add("--field", choices=FIELDS, help="only this field")
    add("--alpha", type=float, metavar="A", help="only this weight of the data; 1 has no prior")
    add("--p", type=float, metavar="P", help="only this share of samples kept; 1 keeps all")
    add(
        "--cases",
        choices=CASES,
        default="all",
        help="ordinary leaves out the hard classes (default: all)",
    )


def run(args: argparse.Namespace) -> int:
    require_format(args.out)
    require_writable(args.out, args.force)
    if args.schema:
        return _write_schema(args.out, args.force)
    functions = [look_up(name, "FUNCTION").name for name in args.functions]
    wanted = Filter(args.field, args.alpha, args.p, args.cases)
    offered = [vector for vector in stored() if vector.case.function in (functions or FUNCTIONS)]
    vectors = list(filter(wanted.admits, offered))
    if not vectors:
        raise InputError(wanted.why_empty(offered))
    count, dtype = len(vectors), format_of(args.dtype)
    if args.rebuild or dtype != "float64":
        anew = run_tasks(partial(rebuilt, dtype=dtype), vectors, options.workers(args), "solving")
        vectors = list(filter(None, anew))
    if not vectors:
        raise InputError(f"{dtype} can hold none of the {count} cases")
    with replacing(args.out, args.force) as scratch:
        write_vectors(scratch, vectors)
    left_out = f", and left out {count - len(vectors)} that {dtype} cannot hold"
    print(f"wrote {len(vectors)} cases to {args.out}{left_out if len(vectors) < count else ''}")
    return 0


def _write_schema(path: Path, force: bool) -> int:
    if path.suffix.lower() != ".json":
        raise InputError(f"--out {path}: the schema's name must end in .json")
    with replacing(path, force) as scratch:
        scratch.write_text(schema(), encoding="utf-8")
    print(f"wrote the schema to {path}")
    return 0
