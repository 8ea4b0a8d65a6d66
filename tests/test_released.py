"""What has been released keeps working: names, parameters, flags, exit statuses and JSON keys.

released.json lists them. Later versions may add to that surface, and may take nothing from it.
To record a new release, run this file: it adds today's surface to the list.
"""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import tempfile
from importlib import import_module, metadata
from pathlib import Path
from unittest import mock

import pytest

RECORD = Path(__file__).with_name("released.json")
PACKAGES = ["", ".fast", ".fast.sklearn", ".reference", ".verification", ".verification.strategies"]
COMMANDS = ["estimate", "verify", "audit", "vectors", "simulate"]
FILES = {
    "data.csv": "a,b\n1.5,2\n-3,1\n2,-1.25\n-0.5,-2\n",
    "wrong.csv": "1,0\n0,9\n",
    "mine.py": "def scm(x, prior, alpha):\n    return x.conj().T @ x / len(x)\n",
}
# Each call prints JSON, or writes it to out.json, unless it is a bad call.
CALLS = [
    "estimate data.csv --json --check --center mean",
    "estimate data.csv --json --compare wrong.csv",
    "estimate data.csv --digits 20 --out out.json",
    "estimate data.csv --json --prove",
    "estimate absent.csv",
    "verify --json --examples 2 --only accuracy/respace/real --only proof/square-roots",
    "verify --only absent",
    "audit reg_scm --python mine.py:scm --json --alpha 1 --p 1 --field real --cases ordinary",
    "audit reg_scm --python mine.py:scm --json --alpha 1 --p 1 --field complex --fresh 1",
    "audit --python numpy:cov --json --field real --cases ordinary",
    "audit --python numpy:cov --json --field real --dtype float32 --dimension 3",
    "audit reg_scm --python mine.py:absent",
    "vectors reg_scm --cases ordinary --out out.json",
    "simulate --json --trials 64 --dimension 2 --samples 6 --alphas 1/2 --contamination 0.1",
    "simulate --trials 0",
]
RESULTS = ("AuditReport", "Certificate")  # users read these, and do not build them
BY_DATA = {"drawn", "remedies", "parameters"}  # objects whose keys depend on what the run met


def regcov(*words):
    (command,) = metadata.entry_points(group="console_scripts", name="regcov")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            return command.load()(words), printed.getvalue()
        except SystemExit as stop:
            return stop.code, printed.getvalue()


def parameters(name, function):
    """Each parameter, with its place if it may be passed by position, and its default."""
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if one.kind >= one.KEYWORD_ONLY else f"position {place}"
        yield f"{name}({one.name}): {where}"
        if one.default is not one.empty:
            yield f"{name}({one.name}): default {one.default!r}"


def required(function):
    variadic = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    found = inspect.signature(function).parameters.values()
    return [one.name for one in found if one.default is one.empty and one.kind not in variadic]


def callables():
    for package in PACKAGES:
        module = import_module(f"regcov{package}")
        for key in module.__all__:
            name, value = f"regcov{package}.{key}", getattr(module, key)
            yield name, value
            for member, attribute in inspect.getmembers(value) if inspect.isclass(value) else ():
                home = getattr(getattr(attribute, "fget", attribute), "__module__", None) or ""
                if home.startswith("regcov") and not member.startswith("_"):
                    yield f"{name}.{member}", attribute


def has_signature(name, value):
    if inspect.isclass(value):
        return not issubclass(value, BaseException) and not name.endswith(RESULTS)
    return callable(value)


def names():
    for name, value in callables():
        yield name
        if dataclasses.is_dataclass(value):
            yield from (f"{name}.{field.name}" for field in dataclasses.fields(value))
        if inspect.isclass(value) and issubclass(value, BaseException):
            yield from (
                f"{name} is a {base.__name__}"
                for base in value.__mro__
                if base.__module__ == "builtins"
            )
        if has_signature(name, value):
            yield from parameters(name, value)


def flags(command):
    parsers = []
    with mock.patch.object(
        argparse.ArgumentParser, "print_help", lambda self: parsers.append(self)
    ):
        regcov(command, "--help")
    for action in parsers[0]._actions:
        for flag in action.option_strings or [action.metavar]:
            yield f"{flag} takes {'no value' if action.nargs == 0 else 'a value'}"
            yield from (f"{flag} {choice}" for choice in action.choices or ())


def keys(value, path=""):
    if isinstance(value, list):
        for entry in value:
            yield from keys(entry, f"{path}[]")
    elif isinstance(value, dict):
        for key, entry in value.items():
            yield f"{path}.{key}"
            yield from () if key in BY_DATA else keys(entry, f"{path}.{key}")


def behaviour(call):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, text in FILES.items():
            Path(name).write_text(text)
        status, printed = regcov(*call.split())
        yield f"exit status {status}"
        if status != 2:
            yield from keys(
                json.loads(printed if "--json" in call else Path("out.json").read_text())
            )


SURFACE = {
    "names": names,
    **{f"flags of {command}": lambda command=command: flags(command) for command in COMMANDS},
    **{call: lambda call=call: behaviour(call) for call in CALLS},
}


@pytest.mark.parametrize("part", SURFACE)
def test_nothing_released_has_gone(part):
    released = json.loads(RECORD.read_text())[part]
    assert released
    assert sorted(set(released) - set(SURFACE[part]())) == []


def test_no_released_call_needs_a_new_argument():
    released = set(json.loads(RECORD.read_text())["names"])
    for name, value in callables():
        for key in required(value) if name in released and has_signature(name, value) else ():
            assert any(fact.startswith(f"{name}({key}): ") for fact in released), (name, key)


if __name__ == "__main__":
    record = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    record = {part: sorted({*record.get(part, ()), *find()}) for part, find in SURFACE.items()}
    RECORD.write_text(json.dumps(record, indent=0) + "\n")
