"""Pick a command, run it, and turn its errors and warnings into plain lines."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module, metadata

from regcov import InputError, NoSolutionError, PrecisionError

# Each names a module here, whose docstring is its help, with `add_arguments` and `run`.
COMMANDS = {
    "estimate": "estimate a covariance from a file, and learn how many digits are right",
    "verify": "check regcov against its reference and against the mathematics",
    "audit": "check your own implementation, in any language, and diagnose its faults",
    "vectors": "write the test vectors, for code that runs elsewhere",
    "simulate": "run the paper's radar detection study, or a harder one",
}
EPILOG = """\
Start with `regcov verify`, which needs no input. `regcov COMMAND --help` has examples.
Exit status: 0 fine, 1 a check failed, 2 a bad call or bad input."""


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a legacy console lacks Greek letters
    args = _parser(words[0] if words else None).parse_args(words)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status: int = args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader left, as `head` does. Without this, Python's last flush would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, NoSolutionError, PrecisionError, OSError) as error:
        print(f"regcov {args.command}: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return status


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="regcov",
        description="Culan and Adnet's regularised covariance estimators, with an oracle for them.",
        epilog=EPILOG,
        formatter_class=layout,
    )
    parser.add_argument("--version", action="version", version=metadata.version("regcov"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        # No abbreviations: a flag added later would break the scripts that use them.
        command = commands.add_parser(
            name, help=summary, formatter_class=layout, allow_abbrev=False
        )
        if name == chosen:  # the others' imports would cost seconds
            module = import_module(f"{__package__}.{name}")
            command.description = module.__doc__
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)
