"""An Octave or R function, behind the adapter that ships beside this file."""

import re
import shutil
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from inspect import Parameter, Signature
from keyword import iskeyword
from pathlib import Path
from typing import Any

from regcov import InputError
from regcov.verification.candidates.calls import Candidate, Cause, Keywords, Reply, bind
from regcov.verification.candidates.program import Program
from regcov.verification.candidates.protocol import as_json, request_line
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.case import Case

FOLDER = Path(__file__).parent


class Adapted(Program):
    """Its arguments are fitted to its parameters by the rules for a Python callable."""

    may_print = True
    rest: str  # the parameter that takes any further arguments
    # Patterns of the language's errors:
    unset: str  # a name has no value, and is the group
    absent: str  # a function, variable or package cannot be found

    def __init__(self, target: str, words: Sequence[str], timeout: float, keywords: Keywords):
        super().__init__(words, timeout, keywords)
        self._target = target

    def on_case(self, name: str, case: Case) -> Reply:
        # Neither language shows which parameters are optional, so those that a case has get it.
        bare = self._parameters
        required = [key for key in bare if not bare[key] and case.facts.takes(key)]
        bound = bind(_with_parameters(list(bare), self.rest), case, required, self._keywords)
        if isinstance(bound, Reply):
            return bound
        return self._call(name, case.function, *bound).shaped(case.shape)

    def on_samples(self, name: str, samples: Array) -> Reply:
        return self._call(name, None, {"samples": samples}, self._keywords)

    @cached_property
    def _parameters(self) -> dict[str, bool]:
        """Whether each has a default, by name. A request with no arguments asks for them."""
        form = self._exchange("parameters", '{"id": "parameters"}')
        if isinstance(form, Reply) or "error" in form:
            why = form.problem if isinstance(form, Reply) else form["error"]
            raise InputError(f"cannot load {self._target}: {' '.join(why.split())}")
        return dict(form["parameters"])

    def _call(self, name: str, function: str | None, args: Keywords, named: Keywords) -> Reply:
        parameters = list(self._parameters)
        for key in self._keywords:
            if key in parameters[:1] or (key not in parameters and self.rest not in parameters):
                takes = f"({', '.join(parameters)})"
                raise InputError(f"--with cannot set {key}: {self._target} takes {takes}")
        reply = self._ask(name, self._request(name, function, args, named))
        if not reply.refused:
            return reply
        problem = " ".join(reply.problem.split())
        is_surplus = len(args) > len(parameters) and self.rest not in parameters
        cause = "arguments" if is_surplus else self._cause(problem)
        return replace(reply, problem=problem, cause=cause)

    def _cause(self, error: str) -> Cause:
        if any(name in self._parameters for name in re.findall(self.unset, error)):
            return "arguments"
        return "missing" if re.search(self.absent, error) else "raised"

    def _request(self, name: str, function: str | None, args: Keywords, named: Keywords) -> str:
        raise NotImplementedError


class OctaveFunction(Adapted):
    """`target` is FILE.m, FILE.m:NAME for a function that a script defines, or NAME on the path."""

    rest = "varargin"
    # An unset parameter with the name of a function, such as beta, calls that function.
    unset = r"(?:'|Invalid call to )(\w+)(?:' undefined|\.|$)"
    absent = r"' undefined|function '.*' not found|package \S+ is not installed"

    def __init__(self, target: str, timeout: float, keywords: Keywords) -> None:
        if not (match := re.fullmatch(r"(.+\.m)(?::(\w+))?|\w+", target)):
            raise InputError(f"--octave must be FILE.m, FILE.m:NAME or NAME, not {target!r}")
        file = str(_existing(match[1], "--octave")) if match[1] else ""
        self._name = match[2] or Path(target).stem
        quoted = (text.replace("'", "''") for text in (file, self._name))
        start = "regcov_adapter('{}', '{}')".format(*quoted)
        words = [
            _installed("octave-cli", "octave"),
            "--quiet",
            "--no-history",
            "--path",
            str(FOLDER),
        ]
        super().__init__(target, [*words, "--eval", start], timeout, keywords)

    def _cause(self, error: str) -> Cause:
        name = re.escape(self._name)
        if re.search(rf"(Invalid call to |print_usage: .*'){name}\b|narginchk: ", error):
            return "arguments"
        if re.search(rf"{name}(: function called with too many outputs| set no output)", error):
            return "returned"
        return super()._cause(error)

    def _request(self, name: str, function: str | None, args: Keywords, named: Keywords) -> str:
        """Octave has no keywords. Each goes in its parameter's place, with [] in any gap."""
        slots = [one for one in self._parameters if one != self.rest][len(args) :]
        pairs = [word for key in named if key not in slots for word in (key, named[key])]
        while slots and slots[-1] not in named and not pairs:
            slots.pop()
        values = [*args.values(), *map(named.get, slots), *pairs]
        return request_line(name, function, {f"x{k}": one for k, one in enumerate(values)}, {})


class RFunction(Adapted):
    """`target` is FILE.R:NAME, or PACKAGE::NAME."""

    rest = "..."
    unset = r'argument "([^"]+)" is missing'
    absent = r"could not find function|object .* not found|no package called|not an exported object"

    def __init__(self, target: str, timeout: float, keywords: Keywords) -> None:
        if not (match := re.fullmatch(r"(.+?)(::?)([\w.]+)", target)):
            raise InputError(f"--r must be FILE.R:NAME or PACKAGE::NAME, not {target!r}")
        where = [target] if match[2] == "::" else [match[3], str(_existing(match[1], "--r"))]
        words = [_installed("Rscript"), str(FOLDER / "regcov_adapter.R"), *where]
        super().__init__(target, words, timeout, keywords)

    def _read(self, form: dict[str, Any]) -> Reply:
        if "could not find function" in form.get("error", "") and "::" not in self._target:
            form["error"] += '; begin your file with the source("FILE.R") or library() that has it'
        return super()._read(form)

    def _request(self, name: str, function: str | None, args: Keywords, named: Keywords) -> str:
        # R can miss the last bit of a decimal number, and reads a hexadecimal one exactly.
        return request_line(name, function, args, named, partial(as_json, entry=float.hex))


def _with_parameters(names: Sequence[str], rest: str) -> Candidate:
    """A stand-in that has these parameters, all optional, for `bind` to inspect."""
    parameters: dict[str, Parameter] = {}
    kind: Any = Parameter.POSITIONAL_OR_KEYWORD
    for place, name in enumerate(names):
        if name == rest:
            parameters[rest] = Parameter("_rest", Parameter.VAR_POSITIONAL)
            kind = Parameter.KEYWORD_ONLY
            continue
        legal = re.sub(r"\W", "_", name)
        legal += f"_{place}" * (iskeyword(legal) or legal in parameters or legal == "_")
        parameters[legal] = Parameter(legal, kind, default=None)
    stand_in: Any = partial(print)
    stand_in.__signature__ = Signature(list(parameters.values()))
    return stand_in  # type: ignore[no-any-return]


def _existing(name: str, flag: str) -> Path:
    if not Path(name).is_file():
        raise InputError(f"{flag}: there is no file {name}")
    return Path(name).absolute()


def _installed(*programs: str) -> str:
    if found := next(filter(None, map(shutil.which, programs)), None):
        return found
    raise InputError(f"cannot start {programs[0]}: it is not on the PATH")
