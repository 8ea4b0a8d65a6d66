"""How code takes its samples, and where it leaves the matrix."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from regcov.verification.models.algebra import Array

# A part with such a name is the estimate, and the others are then not looked at.
USUAL_NAME = re.compile(r"\W*(cov(ariance)?|matrix|scatter|shape|sigma)_?\W*", re.IGNORECASE)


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


def likely_parts(matrices: Mapping[str, Array]) -> list[str]:
    """Where the estimate may be."""
    return [part for part in matrices if USUAL_NAME.fullmatch(part)] or list(matrices)
