"""Run a kernel over leading batch axes, in chunks that fit the cache, and gather its refusals."""

import math
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from regcov.errors import InputError, Refusal
from regcov.fast.algebra.linalg import BLOCK, Array

Index = tuple[int, ...]

LEAST_ENTRIES = 32  # that an item counts as, since a kernel's temporaries outgrow a small one


class _Refused(Exception):
    def __init__(self, errors: dict[int, Refusal], stack_size: int) -> None:
        self.errors, self.stack_size = errors, stack_size


def refuse(bad: Array, error: Callable[[int], Refusal]) -> None:
    """In a kernel: refuse each item `i` where `bad[i]` has a true entry, with `error(i)`."""
    if bad.any():
        items = np.flatnonzero(bad.reshape(len(bad), -1).any(axis=1)).tolist()
        raise _Refused({item: error(item) for item in items}, len(bad))


def same_count(*stacks: Array) -> list[Array]:
    """In a kernel: the stacks, with a shared argument's one item repeated for the others'."""
    count = max(map(len, stacks))
    return [stack if len(stack) == count else stack.repeat(count, axis=0) for stack in stacks]


def unravel(item: int, shape: Index) -> Index:
    return tuple(map(int, np.unravel_index(item, shape)))


def first_position(mask: Array) -> Index:
    return tuple(np.argwhere(mask)[0].tolist())


def refuse_overflow(answer: Array, arguments: str) -> None:
    message = f"the answer for these {arguments} is outside the range of float64"
    refuse(~np.isfinite(answer), lambda _: InputError(f"{message}; rescale them"))


def name_item(index: Index) -> str:
    return f"item {index[0] if len(index) == 1 else index}"


@dataclass(frozen=True)
class Results:
    """A kernel's outputs, which are zero for the items that `refused` lists."""

    outputs: list[Array]
    refused: dict[Index, Refusal]

    def require_all(self) -> list[Array]:
        """The outputs, or an error that lists every refused item."""
        if not self.refused:
            return self.outputs
        if () in self.refused:
            raise self.refused[()]
        items = sorted(self.refused)
        shown = min(items, key=lambda item: not isinstance(self.refused[item], InputError))
        others = f" ({len(items)} items are refused: see `items`)" if len(items) > 1 else ""
        error = self.refused[shown]
        cause = f"{name_item(shown)} of the batch: {error.cause}{others}"
        raise type(error)(cause, items, advice=error.advice)


def run(
    kernel: Callable[..., Sequence[Array]],
    arguments: Mapping[str, tuple[Array, int]],
    outputs: Sequence[tuple[Index, DTypeLike]],
    unchecked: Container[str] = (),
) -> Results:
    """Apply `kernel` to stacks of finite items.

    `arguments` gives each array with the number of its axes that belong to one item, and
    `outputs` the shape and type of each result for one item. An argument that all items share
    comes as a stack of one, so that a chunk checks and factors it once. A kernel must not write to
    its input. The arguments named in `unchecked` reach it even if they are not finite.
    """
    shape = batch_shape(arguments)
    results = [np.zeros((math.prod(shape), *core), dtype) for core, dtype in outputs]
    refused: dict[Index, Refusal] = {}
    # Kernels let intermediate values overflow where that is harmless, and check their answers.
    with np.errstate(all="ignore"):
        for items in _chunks(arguments, shape):
            while items.size:
                try:
                    stacks = [_stack(*argument, shape, items) for argument in arguments.values()]
                    for name, stack in zip(arguments, stacks, strict=True):
                        if name not in unchecked:
                            _require_finite(name, stack)
                    for result, values in zip(results, kernel(*stacks), strict=True):
                        result[items] = values
                    break
                except _Refused as refusal:
                    errors = refusal.errors
                    if refusal.stack_size < len(items):  # a shared argument is at fault
                        errors = dict.fromkeys(range(len(items)), errors[0])
                    for item, error in errors.items():
                        refused[unravel(items[item], shape)] = error
                    items = np.delete(items, list(errors))
    return Results([result.reshape(shape + result.shape[1:]) for result in results], refused)


def _chunks(arguments: Mapping[str, tuple[Array, int]], shape: Index) -> Iterator[Array]:
    """Each chunk's flat indices, ascending."""
    entries = (math.prod(array.shape[array.ndim - axes :]) for array, axes in arguments.values())
    count, step = math.prod(shape), max(1, BLOCK // max(LEAST_ENTRIES, *entries))
    return (np.arange(start, min(start + step, count)) for start in range(0, count, step))


def batch_shape(arguments: Mapping[str, tuple[Array, int]]) -> Index:
    shapes = {name: a.shape[: a.ndim - axes] for name, (a, axes) in arguments.items()}
    try:
        return np.broadcast_shapes(*shapes.values()) if any(shapes.values()) else ()
    except ValueError:
        listed = " and ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"the batch shapes of {listed} do not broadcast") from None


def _stack(array: Array, axes: int, shape: Index, items: Array) -> Array:
    """The chosen items of one argument, in double precision."""
    core = array.shape[array.ndim - axes :]
    consecutive = items[-1] - items[0] < len(items)
    if array.size == math.prod(core):
        stack = array.reshape(1, *core)
    elif consecutive and array.shape == shape + core and array.flags.c_contiguous:
        stack = array.reshape(-1, *core)[items[0] : items[-1] + 1]
    else:
        stack = np.broadcast_to(array, shape + core)[np.unravel_index(items, shape)]
    return stack.astype(complex if stack.dtype.kind == "c" else float, copy=False)


def _require_finite(name: str, stack: Array) -> None:
    bad = ~np.isfinite(stack)

    def error(item: int) -> InputError:
        position = first_position(bad[item])
        what = "NaN" if np.isnan(stack[item][position]) else "infinity"
        advice = "; drop or fill the rows that have one" if name == "samples" else ""
        return InputError(f"{name} has {what} at position {list(position)}{advice}")

    refuse(bad, error)
