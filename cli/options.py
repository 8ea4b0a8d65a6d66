"""Options that several commands share."""

import argparse
from collections.abc import Callable
from fractions import Fraction

from regcov.arguments import ENGINES
from regcov.verification.parallel import Workers


def count(text: str, least: int = 1) -> int:
    """An argparse type: a whole number of at least 1, or of at least `least`."""
    if not text.isdecimal() or int(text) < least:
        message = f"must be a whole number of at least {least}, not {text!r}"
        raise argparse.ArgumentTypeError(message)
    return int(text)


def seed(text: str) -> int:
    return count(text, least=0)


def number(text: str, wanted: str = "a number") -> float:
    """An argparse type: a decimal, or a fraction such as 1/8."""
    try:
        return float(Fraction(text) if "/" in text else text)
    except (ValueError, ArithmeticError):
        message = f"must be {wanted} like 0.25 or 1/4, not {text!r}"
        raise argparse.ArgumentTypeError(message) from None


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="overwrite output files that exist")


def add_engine(add: Callable[..., object]) -> None:
    add(
        "--engine",
        choices=ENGINES,
        default="numpy",
        help="numba solves many small problems faster, and needs the extra of that name; it "
        "compiles on first use (default: numpy)",
    )


def add_workers(parser: argparse.ArgumentParser, default: str = "1") -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "--jobs",
        type=count,
        metavar="N",
        help=f"processes to use (default: {default}); the results are the same for any number",
    )
    group.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="run on the Dask cluster at this address; its workers need regcov installed",
    )


def workers(args: argparse.Namespace, default: int = 1) -> Workers:
    return Workers(args.jobs or default, args.scheduler)
