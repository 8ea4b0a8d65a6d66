"""How code takes its samples, and where it leaves the matrix."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from regcov.verification.models.algebra import Array


class Reply(Protocol):
    @property
    def problem(self) -> str: ...

    def matrices(self, d: int) -> Mapping[str, Array]:
        """Its d × d arrays, by where they were found. A bare array is at ""."""


Ask = Callable[[str, Array], Reply]  # takes an id for the request, and the samples


@dataclass(frozen=True)
class Calling:
    """How the code is called."""

    in_columns: bool
    part: str = ""

    def given(self, samples: Array) -> Array:
        return np.ascontiguousarray(samples.T) if self.in_columns else samples
