"""An Octave or R function, behind the adapter that ships beside this file."""

import re
import shutil
from collections.abc import Sequence
from functools import cached_property, partial
from inspect import Parameter, Signature
from keyword import iskeyword
from pathlib import Path
from typing import Any

from regcov import InputError
from regcov.verification.candidates.calls import Candidate, Keywords, Reply, bind
from regcov.verification.candidates.program import Program
from regcov.verification.candidates.protocol import as_json, request_line
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.case import Case

FOLDER = Path(__file__).parent


class Adapted(Program):
    """Its arguments are fitted to its parameters by the rules for a Python callable."""

    may_print = True
    rest: str  # the parameter that takes any further arguments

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
        if isinstance(form, str) or "error" in form:
            why = form if isinstance(form, str) else form["error"]
            raise InputError(f"cannot load {self._target}: {' '.join(why.split())}")
        return dict(form["parameters"])

    def _call(self, name: str, function: str | None, args: Keywords, named: Keywords) -> Reply:
        parameters = list(self._parameters)
        for key in self._keywords:
            if key in parameters[:1] or (key not in parameters and self.rest not in parameters):
                takes = f"({', '.join(parameters)})"
                raise InputError(f"--with cannot set {key}: {self._target} takes {takes}")
        return self._ask(name, self._request(name, function, args, named))

    def _request(self, name: str, function: str | None, args: Keywords, named: Keywords) -> str:
        raise NotImplementedError


class OctaveFunction(Adapted):
    """`target` is FILE.m, or FILE.m:NAME for a function that a script defines."""

    rest = "varargin"

    def __init__(self, target: str, timeout: float, keywords: Keywords) -> None:
        if not (match := re.fullmatch(r"(.+\.m)(?::(\w+))?", target)):
            raise InputError(f"--octave must be FILE.m or FILE.m:NAME, not {target!r}")
        path = _existing(match[1], "--octave")
        texts = (str(path).replace("'", "''"), match[2] or path.stem)
        start = "regcov_adapter('{}', '{}')".format(*texts)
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
