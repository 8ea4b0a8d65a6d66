"""Pick a command, run it, and turn its errors and warnings into plain lines."""

import argparse
import io
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib import import_module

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
Exit status: 0 fine, 1 a check failed, 2 a bad call, bad input, or a run that could not finish."""


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a legacy console lacks Greek letters
    chosen = words[0] if words and words[0] in COMMANDS else None
    try:
        with _no_windows():
            with _dying_at_ctrl_c() if argv is None else nullcontext():
                args = _parser(chosen).parse_args(words)
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                status: int = args.run(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # the reader left, as `head` does
        _flush_or_discard()
        return 141
    except KeyboardInterrupt:
        return 130
    except (InputError, NoSolutionError, PrecisionError, OSError) as error:
        cause = "\n".join([str(error), *getattr(error, "__notes__", [])])
    except MemoryError as error:
        cause = f"out of memory. {error}".strip()
    except ImportError as error:  # which is also how too little memory shows during start-up
        cause = f"cannot load a library: {_first_cause(error)}"
    _flush_or_discard()
    print(f"regcov {chosen}: error: {cause}", file=sys.stderr)
    return 2


def _first_cause(error: ImportError) -> ImportError:
    """NumPy, for one, wraps the loader's error in a page of advice."""
    inner = error.__cause__ or error.__context__
    return _first_cause(inner) if isinstance(inner, ImportError) else error


def _flush_or_discard() -> None:
    """Output that cannot be written would fail again at exit, and change the exit status."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def _no_windows() -> Iterator[None]:
    """Matplotlib does not load if MPLBACKEND names what it lacks, such as a notebook's backend."""
    theirs = os.environ.get("MPLBACKEND")
    if theirs:
        os.environ["MPLBACKEND"] = "agg"
    try:
        yield
    finally:
        if theirs:
            os.environ["MPLBACKEND"] = theirs


@contextmanager
def _dying_at_ctrl_c() -> Iterator[None]:
    """While it is imported, a library may swallow KeyboardInterrupt or turn it into a crash."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    from importlib import metadata  # slow, so not before Ctrl-C is taken care of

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
