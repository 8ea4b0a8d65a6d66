"""A log: recorded calls of one function, in arrays whose leading axes are a batch."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from regcov import InputError
from regcov.arguments import FIELDS, NORMALIZATIONS, require_choice
from regcov.catalogue import MATRIX_ARGUMENTS, VECTOR_ARGUMENTS, Function
from regcov.verification.candidates.calls import Recorded, Reply
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.case import Case
from regcov.verification.vectors.vector import Vector

CHOICES = {"field": FIELDS, "normalize": NORMALIZATIONS}
_BATCH_LAST = (
    ". The batch must be the first axis, and here it seems to be the last: in MATLAB, save "
    "permute(x, [3 1 2])"
)


class Log(Recorded):
    """`results` is an array, or has the fields of an `Estimate`. `args` are the function's."""

    def __init__(self, facts: Function, results: Any, args: Mapping[str, Any]) -> None:
        given = {name: value for name, value in args.items() if value is not None}
        words = {k: require_choice(k, given.pop(k), CHOICES[k]) for k in CHOICES if k in given}
        given["result"] = getattr(results, "matrix", results)
        if facts.is_estimator:
            extras = {name: getattr(results, name, None) for name in ("whitener", "kept")}
            given |= {name: value for name, value in extras.items() if value is not None}
        arrays = {name: _numbers(name, value) for name, value in given.items()}
        is_narrow = arrays["result"].real.dtype == np.float32
        self.dtype = "float32" if is_narrow else "float64"
        cells = _broadcast(facts, arrays)
        self.vectors: list[Vector] = []
        replies = {}
        for k, values in enumerate(zip(*cells.values(), strict=True)):
            cell = dict(zip(cells, values, strict=True))
            outputs = {name: cell.pop(name, None) for name in ("result", "whitener", "kept")}
            own = {name: one if np.ndim(one) else float(one) for name, one in cell.items()}
            self.vectors.append(Vector(f"log/{k}", "log", Case(facts.name, own | words)))
            replies[f"log/{k}"] = Reply(np.asarray(outputs.pop("result")), **outputs)
        super().__init__(replies)


def _numbers(name: str, value: Any) -> Array:
    try:
        array = np.asarray(np.ma.filled(value, np.nan) if np.ma.is_masked(value) else value)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}") from error
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not entries of type {array.dtype}")
    if not array.size:
        raise InputError(f"{name} is empty: its shape is {array.shape}")
    return array


def _axes(facts: Function, name: str) -> str:
    """The axes of one cell's array."""
    if name == "result":
        return {"number": "", "vector": "d"}.get(facts.result, "dd")
    axes = dict.fromkeys((*MATRIX_ARGUMENTS, "whitener"), "dd") | dict.fromkeys(
        VECTOR_ARGUMENTS, "d"
    )
    return (axes | {"samples": "Nd", "kept": "N"}).get(name, "")


def _broadcast(facts: Function, arrays: Mapping[str, Array]) -> dict[str, Any]:
    """For each name, its value in every cell. An array that all cells share is not copied."""
    shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.size > 1)
    result = arrays["result"]
    is_last = result.ndim == 3 and result.shape[0] == result.shape[1] != result.shape[2]
    hint = _BATCH_LAST if is_last else ""
    has_grid = result.squeeze().ndim > len(_axes(facts, "result")) + 1  # of cells, not a list
    sizes: dict[str, int] = {}
    batches, cells = {}, {}
    for name, array in arrays.items():
        axes = _axes(facts, name)
        if not axes:  # MATLAB gives a number two axes, and so a list of numbers too
            is_list = array.ndim == 2 and 1 in array.shape and not has_grid
            array = array.squeeze() if is_list else array
            if np.iscomplexobj(array) and name != "result":
                raise InputError(f"{name} must be real")
        own = array.shape[max(0, array.ndim - len(axes)) :]
        known = tuple(sizes.setdefault(axis, size) for axis, size in zip(axes, own, strict=False))
        if len(own) < len(axes) or own != known:
            wanted = ", ".join(["...", *axes])
            raise InputError(
                f"{name} must have shape ({wanted}), but the shapes are {shapes}{hint}"
            )
        batches[name] = array.shape[: array.ndim - len(axes)]
        flat = array.reshape(-1, *own)
        cells[name] = flat if name == "kept" else flat.astype(np.result_type(flat, float))
    try:
        batch = np.broadcast_shapes(*batches.values())
    except ValueError:
        raise InputError(f"the leading axes do not broadcast: {shapes}{hint}") from None
    if np.prod(batch) != len(cells["result"]):
        raise InputError(f"result must have an entry for every call, but the shapes are {shapes}")
    places = {name: np.arange(len(cells[name])).reshape(batches[name]) for name in cells}
    return {k: [cells[k][i] for i in np.broadcast_to(places[k], batch).flat] for k in cells}
