"""The options of `regcov estimate` that say how its files are read."""

import argparse
import re
from typing import Any

from regcov.cli import options
from regcov.cli.files.read import read_matrix, read_table, source_name
from regcov.cli.files.table import ALL, END, Choices, Spans, Table

MARKS = {"point": ".", "comma": ","}


def add_arguments(add: Any) -> None:
    add("--columns", metavar="LIST", help="the channels, by name or from 1: x,y,z or 2-5,8")
    add("--rows", type=_spans, default=ALL, metavar="A-B", help="only these lines: 5-80, or 5-")
    add("--iq", action="store_true", help="neighbouring columns are real and imaginary parts")
    add("--transpose", action="store_true", help="each column of FILE is a sample")
    add("--variable", metavar="NAME", help="the sheet or variable; run.rx.samples for a field")
    add("--drop-missing", action="store_true", help="drop rows with a missing or unreadable cell")
    add("--header", type=options.seed, metavar="LINE", help="the line with the names; 0 for none")
    add("--decimal", choices=MARKS, help="the decimal mark, where 1,234 or 1.234 leaves a doubt")
    add("--encoding", type=_encoding, metavar="NAME", help="a code page, such as cp1251 or gbk")


def samples(args: argparse.Namespace) -> Table:
    table = read_table(args.file, _choices(args))
    if table.values.shape[0] < table.values.shape[1] and not args.transpose:
        table.notes.append(
            "fewer samples than channels; if each column is a sample, pass --transpose"
        )
    return table


def matrix(args: argparse.Namespace, option: str, samples: Table, notes: list[str]) -> Any:
    """The matrix that --prior or --compare names, if any. Its notes join `notes`."""
    if (source := getattr(args, option)) is None:
        return None
    variable = getattr(args, f"{option}_variable")
    table = read_matrix(
        source, samples, Choices(variable=variable, variable_option=f"--{option}-variable")
    )
    notes += [f"{source_name(source)}: {note}" for note in table.notes]
    return table.values


def _spans(text: str) -> Spans:
    spans, last = [], 0
    for word in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,18})(-(\d{1,18})?)?\s*", word)
        span = (int(match[1]), int(match[3] or (END if match[2] else match[1]))) if match else None
        if not span or not last < span[0] <= span[1]:
            raise argparse.ArgumentTypeError(
                f"must be rising line numbers from 1, like 5-80, 5- or 2-9,12-20, not {text!r}"
            )
        spans.append(span)
        last = span[1]
    return tuple(spans)


def _encoding(text: str) -> str:
    try:
        "a".encode(text)
    except (LookupError, ValueError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a known encoding") from None
    return text


def _choices(args: argparse.Namespace) -> Choices:
    """Each of these options sets the field of its name."""
    names = "columns", "rows", "iq", "transpose", "variable", "drop_missing", "header", "encoding"
    return Choices(**{name: getattr(args, name) for name in names}, decimal=MARKS.get(args.decimal))
