"""Rules for scalar arguments and shapes, so that both implementations refuse in the same words."""

from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from numbers import Integral
from typing import Any

from regcov.errors import InputError

ENGINES = ("numpy", "numba")
FIELDS = ("real", "complex")
NORMALIZATIONS = ("trace", "unit_trace", "det")
# The rule for each real argument: in words, and as a test.
RANGES: dict[str, tuple[str, Callable[[Any], bool]]] = {
    "alpha": ("alpha, the weight of the data, must be in [0, 1]", lambda x: 0 <= x <= 1),
    "p": ("p, the share of samples kept, must be in (0, 1]", lambda x: 0 < x <= 1),
    "q": ("q, the quantile that sets the threshold, must be in (0, 1]", lambda x: 0 < x <= 1),
    "nu": ("nu, the degrees of freedom, must be finite and positive", lambda x: 0 < x < inf),
    "rho": ("rho, the weight of the target, must be in (0, 1]", lambda x: 0 < x <= 1),
    "eps": ("eps must be finite and not negative", lambda x: 0 <= x < inf),
    "tol": ("tol must be finite and not negative", lambda x: 0 <= x < inf),
}


def require_choice(name: str, value: object, options: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def require_count(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def require_in_range(name: str, value: Any) -> None:
    """For a real argument that `RANGES` has."""
    rule, holds = RANGES[name]
    if not holds(value):
        raise InputError(f"{rule}, not {value}")


require_alpha, require_p = partial(require_in_range, "alpha"), partial(require_in_range, "p")


def require_square(name: str, shape: Sequence[int]) -> None:
    if len(shape) < 2 or shape[-1] != shape[-2] or shape[-1] == 0:
        raise InputError(f"{name} must be a square matrix (d, d), not of shape {tuple(shape)}")


def require_samples(shape: Sequence[int]) -> None:
    if tuple(shape) == (0,) or (len(shape) >= 2 and shape[-2] == 0):
        raise InputError(f"samples is empty: there are no samples in shape {tuple(shape)}")
    if len(shape) < 2 or shape[-1] == 0:
        raise InputError(f"samples must have shape (N, d), one sample a row, not {tuple(shape)}")


def require_real_samples(function: str, has_imaginary_part: bool) -> None:
    if has_imaginary_part:
        raise InputError(
            f"samples has an imaginary part, but {function} is defined for real samples only; "
            "reg_scm shrinks complex ones, by a weight that you choose"
        )


def require_samples_fit(samples: Sequence[int], prior: Sequence[int], name: str = "prior") -> None:
    """Check the shapes of an estimator's two arrays. `name` is what it calls the second."""
    require_samples(samples)
    require_square(name, prior)
    if samples[-1] != prior[-1]:
        hint = "; samples may need transposing" if samples[-2] == prior[-1] else ""
        raise InputError(
            f"samples of shape {tuple(samples)} do not fit {name} of shape {tuple(prior)}: "
            f"each row is one sample, and needs {prior[-1]} entries{hint}"
        )
