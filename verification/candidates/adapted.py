"""An Octave or R function, behind the adapter that ships beside this file."""

import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from inspect import Parameter, Signature
from keyword import iskeyword
from pathlib import Path
from typing import Any, ClassVar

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
    # A pattern of the language's errors for each cause. OWN names the function or a parameter.
    errors: ClassVar[Mapping[Cause, str]]

    def __init__(self, target: str, words: Sequence[str], timeout: float, keywords: Keywords):
        super().__init__(words, timeout, keywords)
        self._target = target
        self._name = Path(target.rpartition(":")[2]).name.removesuffix(".m")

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
        problem = " ".join(reply.problem.split())[:1000]  # R may quote all the samples
        own = "|".join(map(re.escape, [self._name, *parameters]))
        patterns = {cause: one.replace("OWN", f"({own})") for cause, one in self.errors.items()}
        causes = [cause for cause in patterns if re.search(patterns[cause], problem)]
        is_surplus = len(args) > len(parameters) and self.rest not in parameters
        cause: Cause = "arguments" if is_surplus else causes[0] if causes else "raised"
        return replace(reply, problem=problem, cause=cause)

    def _request(self, name: str, function: str | None, args: Keywords, named: Keywords) -> str:
        raise NotImplementedError


class OctaveFunction(Adapted):
    """`target` is FILE.m, FILE.m:NAME for a function that a script defines, or NAME on the path."""

    rest = "varargin"
    errors: ClassVar[Mapping[Cause, str]] = {
        # An unset parameter with the name of a function, such as beta, calls that function.
        "arguments": r"'OWN' undefined|Invalid call to OWN\b|print_usage: .*'OWN'|narginchk: ",
        "missing": r"' undefined|function '.*' not found|package \S+ is not installed",
        "returned": r"OWN: function called with too many outputs|OWN set no output",
    }

    def __init__(self, target: str, timeout: float, keywords: Keywords) -> None:
        if not (match := re.fullmatch(r"(.+\.m)(?::(\w+))?|\w+", target)):
            raise InputError(f"--octave must be FILE.m, FILE.m:NAME or NAME, not {target!r}")
        file = str(_existing(match[1], "--octave")) if match[1] else ""
        quoted = (text.replace("'", "''") for text in (file, match[2] or Path(target).stem))
        start = "regcov_adapter('{}', '{}')".format(*quoted)
        words = [
            _installed("octave-cli", "octave"),
            "--quiet",
            "--no-history",
            "--path",
            str(FOLDER),
        ]
        super().__init__(target, [*words, "--eval", start], timeout, keywords)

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
    errors: ClassVar[Mapping[Cause, str]] = {
        "arguments": r'argument "OWN" is missing',
        "missing": r"not find function|object .* not found|no package called|not an exported",
    }

    def __init__(self, target: str, timeout: float, keywords: Keywords) -> None:
        if not (match := re.fullmatch(r"(.+?)(::?)([\w.]+)", target)):
            raise InputError(f"--r must be FILE.R:NAME or PACKAGE::NAME, not {target!r}")
        where = [target] if match[2] == "::" else [match[3], str(_existing(match[1], "--r"))]
        words = [_installed("Rscript"), str(FOLDER / "regcov_adapter.R"), *where]
        super().__init__(target, words, timeout, keywords)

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
        legal += f"_{place}" if iskeyword(legal) or legal in parameters or legal == "_" else ""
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
