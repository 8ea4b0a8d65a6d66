"""The estimators' scalar arguments: the values to draw, and where a solution ceases to exist."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from regcov.catalogue import Function
from regcov.verification.models import model_of

TINY = 1e-12  # stands in for 0 where an argument must be positive
HALVINGS = 56  # of [0, 1], which finds a boundary to float64 accuracy


@dataclass(frozen=True)
class Scalar:
    """How to draw one argument.

    Attributes:
        usual: Its commonest values.
        bands: The ranges that an audit's cases cover, each given by its ends.
        at_weight: For an argument that decides whether a solution exists, its value at a weight
            from 0, where one exists most often, to 1, where the data must determine it alone.
    """

    usual: tuple[float, ...]
    bands: tuple[tuple[float, float], ...]
    at_weight: Callable[[float], float] | None = None

    def anywhere(self, rng: np.random.Generator) -> float:
        """A value of four digits, so that code which stores it in fewer is found out."""
        low, high = self.bands[rng.integers(len(self.bands))]
        return float(f"{rng.uniform(low, high):.4g}")


_SHARES = ((0.0001, 0.001), (0.002, 0.04), (0.05, 0.75), (0.76, 0.98), (0.991, 0.9999), (1, 1))
SCALARS = {
    "alpha": Scalar((0.5, 0.25, 1, 0.75, 0.125), ((0, 0), *_SHARES), lambda weight: weight),
    "p": Scalar((1, 0.75), ((0.01, 0.2), (0.25, 0.49), (0.5, 0.9), (0.95, 0.999), *[(1, 1)] * 4)),
    "rho": Scalar((0.3, 0.1, 0.5, 0.8), _SHARES, lambda weight: max(1 - weight, TINY)),
    # Huber's and Student's estimators run from the SCM, at weight 0, to Tyler's.
    "q": Scalar(
        (0.9, 0.5, 0.75, 0.95),
        ((0.3, 0.5), (0.5, 0.95), (0.96, 0.999)),
        lambda weight: max(1 - weight, TINY),
    ),
    "nu": Scalar(
        (3, 1, 5, 10),
        ((1, 2), (2.1, 10), (30, 300)),
        lambda weight: 4 * max(1 - weight, TINY) / max(weight, TINY),
    ),
}


def scalars_of(facts: Function) -> dict[str, Scalar]:
    return {name: scalar for name, scalar in SCALARS.items() if facts.takes(name)}


def at_weight(facts: Function, weight: float) -> dict[str, float]:
    """The arguments that decide whether a solution exists, at this weight."""
    maps = {name: scalar.at_weight for name, scalar in scalars_of(facts).items()}
    return {name: float(value(weight)) for name, value in maps.items() if value}


def has_solution(
    facts: Function, args: Mapping[str, Any], field: str, shares: Mapping[int, float]
) -> bool:
    """`shares` has, for each dimension, the largest share of the kept rows in one subspace."""
    model = model_of(facts.name, args, field)
    return all(share < model.existence(dimension) for dimension, share in shares.items())


def needs_full_rank(facts: Function) -> bool:
    """Whether rows that do not span the space have no solution, whatever the other arguments."""
    return not has_solution(facts, {"samples": np.eye(2)} | at_weight(facts, 0), "complex", {1: 1})


def boundary(
    facts: Function, args: Mapping[str, Any], field: str, shares: Mapping[int, float]
) -> float:
    """The least weight at which there is no solution. It is infinite if every weight has one."""

    def is_solvable(weight: float) -> bool:
        return has_solution(facts, {**args, **at_weight(facts, weight)}, field, shares)

    if is_solvable(1):
        return math.inf
    low, high = 0.0, 1.0
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if is_solvable(middle) else (low, middle)
    return round(high, 15)  # so that a boundary such as 1/2 is met exactly
