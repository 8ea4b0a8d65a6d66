"""Answer an audit's requests with a Python callable: `python -m ...serve MODULE:CALLABLE`.

In a process of its own the candidate may print, exit, crash or hang without harm to the audit.
"""

import json
import os
import pickle
import sys
from collections.abc import Callable
from functools import cache, reduce
from importlib import import_module, util
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from regcov import InputError
from regcov.verification.candidates.calls import Keywords, Reply, call, call_on_samples
from regcov.verification.candidates.program import Program
from regcov.verification.candidates.protocol import read_reply
from regcov.verification.oracle.arrays import decode_as_typed, encode
from regcov.verification.oracle.case import Case

_ARRAYS = ("answer", "parts", "whitener", "kept")  # of a reply, which go as the protocol has them


class PythonProgram(Program):
    """A Python callable behind `serve`, whose replies say a little more."""

    def __init__(self, target: str, timeout: float, keywords: Keywords) -> None:
        # Pickled, as JSON would turn a tuple into a list and has no complex numbers.
        packed = pickle.dumps(dict(keywords)).hex()
        super().__init__([sys.executable, "-P", "-m", __name__, target, packed], timeout, {})
        self.keywords = keywords

    def _read(self, form: dict[str, Any]) -> Reply:
        if "fatal" in form:
            raise InputError(form["fatal"])
        arrays = read_reply(form)
        return Reply(**form["reply"], **{name: getattr(arrays, name) for name in _ARRAYS})


def serve(target: str, keywords: Keywords) -> None:
    # The pipes move to descriptors that the candidate does not know.
    with open(os.dup(0)) as requests, open(os.dup(1), "w") as replies:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        for line in requests:
            request = json.loads(line)
            reply = {"id": request["id"]} | _answer(target, request, keywords)
            print(json.dumps(reply), file=replies, flush=True)


def _answer(target: str, request: dict[str, Any], keywords: Keywords) -> dict[str, Any]:
    try:
        candidate = _load(target)
    except (Exception, SystemExit) as error:
        return {"fatal": f"cannot load {target}: {type(error).__name__}: {error}"}
    if request["function"] is None:
        samples = np.asarray(decode_as_typed(request["args"]["samples"], "samples"))
        reply = call_on_samples(candidate, samples, keywords)
    else:
        reply = call(candidate, Case.from_json(request), keywords)
    rest = {name: value for name, value in vars(reply).items() if name not in _ARRAYS}
    form: dict[str, Any] = {"reply": rest | {"problem": reply.problem[:1000]}}
    if reply.parts:
        return form | {"parts": {label: encode(part) for label, part in reply.parts.items()}}
    arrays = {"result": reply.answer, "whitener": reply.whitener}
    form |= {name: encode(array) for name, array in arrays.items() if array is not None}
    has_rows = reply.kept is not None and reply.kept.dtype.kind in "biuf"
    return form | ({"kept": np.asarray(reply.kept).tolist()} if has_rows else {})


@cache
def _load(target: str) -> Callable[..., Any]:
    source, _, name = target.rpartition(":")
    sys.argv = [source]
    sys.path.insert(0, os.getcwd())
    module = _from_file(Path(source)) if source.endswith(".py") else import_module(source)
    candidate: Any = reduce(getattr, name.split("."), module)
    if not callable(candidate):
        raise TypeError(f"{name} is not callable")
    return candidate  # type: ignore[no-any-return]


def _from_file(path: Path) -> ModuleType:
    """Run the file as `python -m` would, so that its relative imports work."""
    folder = top = path.resolve().parent
    while (top.parent / "__init__.py").is_file() and top != top.parent:
        top = top.parent
    is_package = (top / "__init__.py").is_file()
    sys.path.insert(0, str(folder))
    sys.path.insert(0 if is_package else len(sys.path), str(top.parent))
    if is_package and path.stem == top.name:  # or the file would take its package's name below
        import_module(top.name)
    spec = util.spec_from_file_location(path.stem, path)
    assert spec and spec.loader  # as for any name that ends in .py
    module = util.module_from_spec(spec)
    module.__package__ = ".".join(folder.relative_to(top.parent).parts)
    module.__spec__ = util.spec_from_file_location(f"{module.__package__}.{path.stem}", path)
    sys.modules.setdefault(path.stem, module)  # dataclasses and pickle look for it there
    spec.loader.exec_module(module)
    return module


if __name__ == "__main__":
    serve(sys.argv[1], pickle.loads(bytes.fromhex(sys.argv[2])))
