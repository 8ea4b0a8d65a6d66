"""One number of any type, read as the exact rational that it is."""

import re
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from numbers import Rational as AnyRational
from typing import Any

import numpy as np
from gmpy2 import mpq

from regcov.arguments import require_in_range
from regcov.errors import InputError
from regcov.reference.arithmetic.precision import Rational, rational

MAX_EXPONENT = 2000  # of ten, either way
_MAX_BITS = int(MAX_EXPONENT * 3.33)
_IMAGINARY = re.compile(r"(?P<re>.*[^eE+-](?=[+-]))?(?P<im>.*)[ijIJ]")


class Unreadable(Exception):
    """Says what is wrong with a number; the caller adds whose it is, and where."""


class _Setting(Fraction):
    """A number that messages show as it was given."""

    given: object

    def __str__(self) -> str:
        return str(self.given)


def read_setting(name: str, value: Any) -> Rational:
    """A real argument, within its range."""
    try:
        number, imaginary = read_number(value)
    except Unreadable as fault:
        raise InputError(f"{name} must be one real number, but is {fault}") from None
    if imaginary is not None:
        raise InputError(f"{name} must be one real number, not {value!r}")
    setting = _Setting(int(number.numerator), int(number.denominator))
    setting.given = value
    require_in_range(name, setting)
    return number


def read_number(value: Any) -> tuple[Rational, Rational | None]:
    """The real part, and the imaginary part if the number's type is complex."""
    if value is np.ma.masked:
        raise Unreadable("a masked value")
    if isinstance(value, np.ndarray) and value.ndim == 0 and value.dtype != object:
        return read_number(value[()])
    if isinstance(value, str):
        return _read_text(value)
    if isinstance(value, complex | np.complexfloating):
        return _read_real(value.real), _read_real(value.imag)
    if hasattr(value, "_mpc_") and not hasattr(value, "_mpf_"):
        return _read_real(value.real), _read_real(value.imag)
    return _read_real(value), None


def _read_text(text: str) -> tuple[Rational, Rational | None]:
    bare = re.sub(r"\s*([+-])\s*", r"\1", text.strip().removeprefix("(").removesuffix(")").strip())
    try:
        parts = _IMAGINARY.fullmatch(bare) if bare[-1:] in "ijIJ" else None
        if not parts:
            return _read_real(Fraction(bare) if "/" in bare else Decimal(bare)), None
        imaginary = parts["im"] + "1" if parts["im"] in ("", "+", "-") else parts["im"]
        return _read_real(Decimal(parts["re"] or 0)), _read_real(Decimal(imaginary))
    except (InvalidOperation, ValueError, ZeroDivisionError):
        raise Unreadable(f"{text!r:.40}, which is not a number") from None


def _read_real(value: Any) -> Rational:
    if isinstance(value, float | np.floating):
        _require_finite(value != value, abs(value) == np.inf)
        number = mpq(*value.as_integer_ratio())
    elif isinstance(value, AnyRational):
        number = mpq(int(value.numerator), int(value.denominator))
    elif isinstance(value, np.bool_):
        number = mpq(int(value))
    elif isinstance(value, Decimal):
        _require_finite(value.is_nan(), value.is_infinite())
        _require_in_range(value.adjusted() * 3 if value else 0)  # before 10^exponent is built
        number = mpq(*value.as_integer_ratio())
    elif hasattr(value, "is_exact") and not value.is_exact():
        raise Unreadable(f"{value!s:.40}, which is a ball and not one number")
    elif hasattr(value, "_mpf_"):
        _, mantissa, exponent, length = value._mpf_
        _require_finite(value != value, not mantissa and value != 0)
        _require_in_range(exponent + length)
        number = rational(value)
    else:
        raise Unreadable(f"{value!r:.40}, which is not a number")
    _require_in_range(number.numerator.bit_length() - number.denominator.bit_length())
    return number


def _require_finite(is_nan: Any, is_infinite: Any) -> None:
    if is_nan or is_infinite:
        raise Unreadable("NaN" if is_nan else "infinity")


def _require_in_range(bits: int) -> None:
    if abs(bits) > _MAX_BITS:
        raise Unreadable(f"a number outside 1e-{MAX_EXPONENT} to 1e{MAX_EXPONENT} in size")
