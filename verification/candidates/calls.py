"""How a Python candidate is called, and what is made of its answer."""

import inspect
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module, util
from typing import Any, Literal, Protocol

import numpy as np

from regcov import NoSolutionError
from regcov.verification.candidates import signature
from regcov.verification.candidates.returned import as_array, likely_parts, square_parts
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.case import Case

Candidate = Callable[..., Any]
Keywords = Mapping[str, Any]
# Why a call gave no answer: it wants other arguments, it could not find something that it uses, it
# raised any other error, its process ended, it took too long, or what it returned is of no use.
Cause = Literal["arguments", "missing", "raised", "crashed", "hung", "returned"]


@dataclass(frozen=True, eq=False)
class Reply:
    """What a candidate made of one case: an answer, a problem, or a keyword that it lacks."""

    answer: Array | None = None
    problem: str = ""
    cause: Cause = "returned"
    lacks: str = ""
    needs: str = ""  # a parameter without a default, for which the case has no value
    refused: bool = False  # the problem is an error that may be its way to decline the input
    mutated: str = ""  # the arguments that it changed in place
    is_lost: bool = False  # nothing came back, so the case is no evidence of any fault
    parts: dict[str, Array] = field(default_factory=dict)
    whitener: Array | None = None
    kept: Array | None = None  # as it came: booleans, or indices

    @property
    def shape(self) -> tuple[int, ...] | None:
        return None if self.answer is None else self.answer.shape

    @property
    def bits(self) -> bytes:
        """Equal for two answers only if they are exactly the same."""
        return b"" if self.answer is None else self.answer.tobytes()

    def as_error(self) -> Exception:
        return (NoSolutionError if self.refused else RuntimeError)(self.problem)

    def matrices(self, d: int) -> dict[str, Array]:
        """Its d × d arrays, by where they were found. A bare array is at ""."""
        found = self.parts or ({} if self.answer is None else {"": self.answer})
        found = {part: np.atleast_2d(array) for part, array in found.items()}
        return {part: array for part, array in found.items() if array.shape == (d, d)}

    def at(self, part: str, d: int) -> "Reply":
        """The reply with this part as its answer."""
        if (answer := self.matrices(d).get(part)) is not None:
            return replace(self, answer=answer, problem="", parts={})
        lacking = f"it returned no {d} by {d} matrix" + (f" in {part}" if part else "")
        return replace(self, answer=None, problem=self.problem or lacking, parts={})

    def shaped(self, shape: tuple[int, ...]) -> "Reply":
        """The reply with its likeliest part of this shape as the answer, or else with its first.

        Axes of length 1 do not count: in MATLAB a number is 1 × 1, and a vector a row or a column.
        """
        if not self.parts:
            return self
        wanted = np.empty(shape).squeeze().shape
        fitting = {key: one for key, one in self.parts.items() if one.squeeze().shape == wanted}
        if not fitting:
            return replace(self, answer=next(iter(self.parts.values())), parts={})
        return replace(self, answer=fitting[likely_parts(fitting)[0]].reshape(shape), parts={})


class Code(Protocol):
    """A candidate, however it is reached. `name` is the id of the request."""

    keywords: Keywords  # that the user gives it
    is_recorded: bool  # its answers come from a file, so it cannot be asked anything new

    def on_case(self, name: str, case: Case) -> Reply: ...

    def on_samples(self, name: str, samples: Array) -> Reply: ...


class Recorded:
    """Replies by id, from a results file or a log."""

    is_recorded = True

    def __init__(self, replies: Mapping[str, Reply]) -> None:
        self.replies = replies
        self.keywords: Keywords = {}

    def on_case(self, name: str, case: Case) -> Reply:
        missing = Reply(problem="the file has no result for it", is_lost=True)
        return self.replies.get(name, missing).shaped(case.shape)

    def on_samples(self, name: str, samples: Array) -> Reply:
        return Reply(problem="a file cannot answer new cases", cause="arguments")


class PythonCode:
    """A callable in this process. A `functools.partial` shows which keywords it is given."""

    is_recorded = False

    def __init__(self, candidate: Candidate) -> None:
        self._candidate = candidate
        self.keywords: Keywords = getattr(candidate, "keywords", {})

    def on_case(self, name: str, case: Case) -> Reply:
        return call(self._candidate, case)

    def on_samples(self, name: str, samples: Array) -> Reply:
        candidate = self._candidate
        if (
            isinstance(candidate, partial)
            and inspect.isclass(candidate.func)
            and not candidate.args
        ):
            return call_on_samples(candidate.func, samples, self.keywords)
        return call_on_samples(candidate, samples)


def call(candidate: Candidate, case: Case, extra: Keywords | None = None) -> Reply:
    """Call the candidate on copies of the case's arrays, with `extra` keywords of the user's."""
    copies = {name: array.copy() for name, array in case.arrays.items()}
    bound = bind(candidate, case.replace(**copies), signature.required(candidate), extra or {})
    if isinstance(bound, Reply):
        return bound
    positional, named = bound
    is_public = _is_public(case)

    def compute(convert: Callable[[Any], Any]) -> Any:
        keywords = {key: convert(one) if key in copies else one for key, one in named.items()}
        return candidate(*map(convert, positional.values()), **keywords)

    reply = _run(compute, look_inside=is_public)
    if parts := likely_parts(reply.matrices(case.dimension)) if is_public else []:
        reply = reply.at(parts[0], case.dimension)
    changed = [name for name, copy in copies.items() if not np.array_equal(copy, case.args[name])]
    return replace(reply, mutated=", ".join(changed))


def bind(
    candidate: Candidate, case: Case, required: Sequence[str], extra: Keywords
) -> tuple[Keywords, Keywords] | Reply:
    """The arguments that go by position and those that go by name, or why there is no call.

    `required` are the candidate's parameters that must get a value.
    """
    facts = case.facts
    args = {**facts.options, **case.args}
    named, by_position = {name: args[name] for name in signature.keywords(case)}, facts.positional
    if _is_public(case) and len(by_position) > 1 and _is_elsewhere(candidate, by_position[-1]):
        named[by_position[-1]], by_position = args[by_position[-1]], by_position[:-1]
    if problem := signature.misplaced(candidate, case, by_position):
        return Reply(problem=problem, cause="arguments")
    positional = {name: args[name] for name in by_position}
    if lacks := [one for one in named if not signature.takes(candidate, [*positional], one)]:
        return Reply(lacks=lacks[0])
    filled = signature.names(candidate)[: len(positional)]
    for name in (name for name in required if name not in filled):
        if facts.takes(name):
            named[name] = case.field if name == "field" else args[name]
        elif name not in extra:
            return _in_need(name, f"it needs {name}, which is no argument here")
    return positional, {**named, **extra}


def call_on_samples(candidate: Candidate, samples: Array, extra: Keywords | None = None) -> Reply:
    """Give it a copy of the samples and nothing else of ours. A class is built, and then fitted."""
    copy, extra = samples.copy(), extra or {}
    is_class = inspect.isclass(candidate) and hasattr(candidate, "fit")
    for name in signature.required(candidate)[0 if is_class else 1 :]:
        if name not in extra:
            return _in_need(name, f"it needs {name} besides the samples")

    def compute(convert: Callable[[Any], Any]) -> Any:
        if not is_class:
            return candidate(convert(copy), **extra)
        model = candidate(**extra)
        return model if (result := model.fit(convert(copy))) is None else result

    reply = _run(compute, look_inside=True)
    return replace(reply, mutated="" if np.array_equal(copy, samples) else "samples")


def _in_need(name: str, problem: str) -> Reply:
    return Reply(problem=problem, cause="arguments", needs=name)


def _is_public(case: Case) -> bool:
    """Public code for an estimator without a prior has its parameter and its matrix anywhere."""
    return case.facts.is_estimator and not case.facts.takes("prior")


def _is_elsewhere(candidate: Candidate, name: str) -> bool:
    return name in signature.names(candidate) and signature.takes(candidate, [None], name)


def _run(compute: Callable[[Callable[[Any], Any]], Any], look_inside: bool) -> Reply:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            returned = _in_a_type_that_works(compute)
            answer = as_array(getattr(returned, "matrix", returned))
            is_bare = answer is not None and answer.ndim <= 2
            parts = square_parts(returned) if look_inside and not is_bare else {}
            whitener = as_array(getattr(returned, "whitener", None))
            kept = getattr(returned, "kept", None)
            kept = None if kept is None else np.array(getattr(kept, "tolist", lambda: kept)())
    except (Exception, SystemExit) as error:
        problem = f"it raised {type(error).__name__}: {error}"
        cause: Cause = "missing" if isinstance(error, ImportError | NameError) else "raised"
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        if isinstance(error, TypeError) and frame.f_globals is globals():  # its body never began
            cause = "arguments" if "argument" in str(error) else cause
        refused = (
            isinstance(error, ValueError | ArithmeticError) or "LinAlg" in type(error).__name__
        )
        return Reply(problem=problem, cause=cause, refused=refused)
    if answer is None or parts:
        what = "with no matrix in it" if look_inside else "which is not an array of numbers"
        problem = f"it returned a {type(returned).__name__}, {what}"
        return Reply(problem="" if parts else problem, parts=parts)
    return Reply(answer, whitener=whitener, kept=kept)


def _in_a_type_that_works(compute: Callable[[Callable[[Any], Any]], Any]) -> Any:
    """Call it on NumPy arrays. If it seems to want tensors or a DataFrame, call it on those."""
    try:
        return compute(lambda value: value)
    except Exception as error:
        names_a_type = "Frame" in str(error) or "tensor" in str(error).lower()
        if names_a_type or isinstance(error, AttributeError | TypeError | AssertionError):
            for convert in _converters():
                with suppress(AttributeError, TypeError, AssertionError):
                    return compute(convert)
        raise


def _converters() -> Iterator[Callable[[Any], Any]]:
    if torch := sys.modules.get("torch"):
        yield lambda value: torch.from_numpy(value) if isinstance(value, np.ndarray) else value
    if util.find_spec("pandas"):
        frame = import_module("pandas").DataFrame
        yield lambda value: frame(value) if np.ndim(value) == 2 else value
