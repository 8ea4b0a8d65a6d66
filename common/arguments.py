"""Rules for scalar arguments and shapes, so that both implementations refuse in the same words."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

from regcov.errors import InputError

ENGINES = ("numpy", "numba")
FIELDS = ("real", "complex")
NORMALIZATIONS = ("trace", "unit_trace", "det")


def require_choice(name: str, value: object, options: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def require_count(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def require_alpha(alpha: Any) -> None:
    if not 0 <= alpha <= 1:
        raise InputError(f"alpha, the weight of the data, must be in [0, 1], not {alpha}")


def require_p(p: Any) -> None:
    if not 0 < p <= 1:
        raise InputError(f"p, the share of samples kept, must be in (0, 1], not {p}")


def require_q(q: Any) -> None:
    if not 0 < q <= 1:
        raise InputError(f"q, the quantile that sets the threshold, must be in (0, 1], not {q}")


def require_nu(nu: Any) -> None:
    if not 0 < nu < float("inf"):
        raise InputError(f"nu, the degrees of freedom, must be finite and positive, not {nu}")


def require_rho(rho: Any) -> None:
    if not 0 < rho <= 1:
        raise InputError(f"rho, the weight of the target, must be in (0, 1], not {rho}")


def require_non_negative(name: str, value: Any) -> None:
    if not 0 <= value < float("inf"):
        raise InputError(f"{name} must be finite and not negative, not {value}")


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
