"""One call of one function, which can be run, stored and pasted."""

import warnings
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from regcov.catalogue import FUNCTIONS, Function
from regcov.verification.models import model_of
from regcov.verification.models.model import Model
from regcov.verification.oracle.arrays import decode_as_typed, encode


@dataclass(frozen=True, eq=False)
class Case:
    """A function's name, and its arguments by name: NumPy arrays and plain scalars."""

    function: str
    args: dict[str, Any]

    @property
    def facts(self) -> Function:
        return FUNCTIONS[self.function]

    @cached_property
    def model(self) -> Model:
        """An estimator's plain model of this call."""
        return model_of(self.function, self.args, self.field)

    @property
    def needs_iteration(self) -> bool:
        """Whether the weights or the kept rows depend on the estimate itself."""
        return bool(self.facts.iterates or self.args.get("p", 1) < 1)

    @property
    def dimension(self) -> int:
        return int(next(iter(self.arrays.values())).shape[-1])

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the answer."""
        return (self.dimension,) * {"number": 0, "vector": 1}.get(self.facts.result, 2)

    @property
    def arrays(self) -> dict[str, NDArray[Any]]:
        return {name: value for name, value in self.args.items() if isinstance(value, np.ndarray)}

    @property
    def field(self) -> str:
        """The field that the call works in, whether it is named or follows from the arrays."""
        if len(self.facts.fields) == 1:
            return self.facts.fields[0]
        by_dtype = "complex" if any(map(np.iscomplexobj, self.arrays.values())) else "real"
        return self.args.get("field") or by_dtype

    @property
    def digest(self) -> int:
        """A number that is the same in every process, to seed what is derived from the case."""
        return zlib.crc32(str(self).encode())

    def replace(self, **args: Any) -> Self:
        return type(self)(self.function, self.args | args)

    def call(self, module: Any, **options: Any) -> Any:
        """Call `module`'s function of this name, on copies of the arrays and without warnings."""
        copies = {name: array.copy() for name, array in self.arrays.items()}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return getattr(module, self.function)(**(self.args | copies | options))

    def attempt(self, module: Any) -> Any:
        """Like `call`, but an exception is returned: to the judge it is one more answer."""
        try:
            return self.call(module)
        except Exception as error:
            return error

    def to_json(self) -> dict[str, Any]:
        arrays = {name: encode(array) for name, array in self.arrays.items()}
        return {"function": self.function, "args": self.args | arrays}

    @classmethod
    def from_json(cls, form: dict[str, Any]) -> Self:
        args = {
            name: decode_as_typed(value, name) if isinstance(value, dict) else value
            for name, value in form["args"].items()
        }
        return cls(form["function"], args)

    def __str__(self) -> str:
        """Python source for the call, with every digit. It needs `np` and the function in scope."""
        lines = (f"    {name}={source(value)},\n" for name, value in self.args.items())
        return f"{self.function}(\n{''.join(lines)})"


def source(value: Any) -> str:
    """Python source that rebuilds an array or a scalar exactly."""
    if not isinstance(value, np.ndarray):
        return repr(value.item() if isinstance(value, np.generic) else value)
    if value.ndim < 2 or len(value) < 2:
        return f"np.array({value.tolist()!r})"
    rows = "".join(f"        {row!r},\n" for row in value.tolist())
    return f"np.array([\n{rows}    ])"
