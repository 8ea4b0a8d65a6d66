"""Run a kernel over leading batch axes, in chunks that fit the cache, and gather its refusals."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from regcov.errors import InputError, Refusal
from regcov.fast.algebra.linalg import BLOCK, Array

Index = tuple[int, ...]

LEAST_ENTRIES = 32  # that an item counts as, since a kernel's temporaries outgrow a small one
LIGHT = 8  # a light kernel's chunks are this many blocks, or Python's overhead would dominate
LEAST_SHARING = 64  # items of a light kernel that repay a chunk of their own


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
        raise type(error)(f"{name_item(shown)} of the batch: {error}{others}", items)


def run(
    kernel: Callable[..., Sequence[Array]],
    arguments: Mapping[str, tuple[Array, int]],
    outputs: Sequence[tuple[Index, DTypeLike]],
    light: bool = False,
) -> Results:
    """Apply `kernel` to stacks of finite items.

    `arguments` gives each array with the number of its axes that belong to one item, and
    `outputs` the shape and type of each result for one item. An argument that all items of a chunk
    share comes as a stack of one, so that it is checked and factored once. A kernel must not write
    to its input. A `light` one spends most of its time on the first argument, so items that share
    it are put together, in long chunks.
    """
    shape = batch_shape(arguments)
    results = [np.zeros((math.prod(shape), *core), dtype) for core, dtype in outputs]
    refused: dict[Index, Refusal] = {}
    # Kernels let intermediate values overflow where that is harmless, and check their answers.
    with np.errstate(all="ignore"):
        for items, shared in _chunks(arguments, shape, light):
            while items.size:
                try:
                    stacks = [
                        _stack(name, *argument, shape, items[:1] if name in shared else items)
                        for name, argument in arguments.items()
                    ]
                    for result, values in zip(results, kernel(*stacks), strict=True):
                        result[items] = values
                    break
                except _Refused as refusal:
                    errors = refusal.errors
                    if refusal.stack_size < len(items):  # a shared argument is at fault
                        errors = dict.fromkeys(range(len(items)), errors[0])
                    for item, error in errors.items():
                        refused[tuple(map(int, np.unravel_index(items[item], shape)))] = error
                    items = np.delete(items, list(errors))
    return Results([result.reshape(shape + result.shape[1:]) for result in results], refused)


def _chunks(
    arguments: Mapping[str, tuple[Array, int]], shape: Index, light: bool
) -> Iterator[tuple[Array, set[str]]]:
    """Each chunk's flat indices, ascending, and the names of the arguments that its items share."""
    order = np.arange(math.prod(shape))
    if order.size <= 1:
        yield order, set()
        return
    entries, varying = {}, {}
    for name, (array, axes) in arguments.items():
        entries[name] = math.prod(array.shape[array.ndim - axes :])
        own = array.shape[: array.ndim - axes]
        varying[name] = {axis for axis in range(-len(own), 0) if own[axis] > 1}
    outer = next(iter(varying.values()))  # the axes that tell one group of items from another
    if not light or order.size < LEAST_SHARING * math.prod(shape[axis] for axis in outer):
        outer = set()
    shared = {name for name in arguments if varying[name] <= outer}
    if light and next(iter(arguments)) in shared:
        step = LIGHT * max(BLOCK, *entries.values()) // min(entries.values())
    else:
        step = max(1, BLOCK // max(LEAST_ENTRIES, *entries.values()))
    groups = np.moveaxis(order.reshape(shape), sorted(outer), range(len(outer)))
    for group in groups.reshape(math.prod(shape[axis] for axis in outer), -1):
        for start in range(0, len(group), step):
            yield group[start : start + step], shared


def batch_shape(arguments: Mapping[str, tuple[Array, int]]) -> Index:
    shapes = {name: a.shape[: a.ndim - axes] for name, (a, axes) in arguments.items()}
    try:
        return np.broadcast_shapes(*shapes.values()) if any(shapes.values()) else ()
    except ValueError:
        listed = " and ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"the batch shapes of {listed} do not broadcast") from None


def _stack(name: str, array: Array, axes: int, shape: Index, items: Array) -> Array:
    """The chosen items of one argument, in double precision, refusing those that are not finite."""
    core = array.shape[array.ndim - axes :]
    consecutive = items[-1] - items[0] < len(items)
    if array.size == math.prod(core):
        stack = array.reshape(1, *core)
    elif consecutive and array.shape == shape + core and array.flags.c_contiguous:
        stack = array.reshape(-1, *core)[items[0] : items[-1] + 1]
    else:
        stack = np.broadcast_to(array, shape + core)[np.unravel_index(items, shape)]
    stack = stack.astype(complex if stack.dtype.kind == "c" else float, copy=False)
    if np.isfinite(stack.sum()):  # quicker than a look at each entry
        return stack
    bad = ~np.isfinite(stack)

    def error(item: int) -> InputError:
        position = first_position(bad[item])
        what = "NaN" if np.isnan(stack[item][position]) else "infinity"
        return InputError(f"{name} has {what} at position {list(position)}")

    refuse(bad, error)
    return stack
