"""Arguments and answers, read as the exact numbers that they are."""

import re
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, acb_mat, fmpq

from regcov.errors import InputError
from regcov.verification.proof.balls import Array

MAX_EXPONENT = 30_000  # of two or ten, so that a short string cannot fill the memory
_COMPLEX = re.compile(r"(?P<re>.*[^eE+-](?=[+-]))?(?P<sign>[+-]?)(?P<im>.*)[ijIJ]")


@dataclass(frozen=True)
class Exact:
    """An array whose parts hold float64s or `fmpq`s."""

    re: Array
    im: Array
    has_complex_type: bool

    def __getitem__(self, rows: Any) -> "Exact":
        return Exact(self.re[rows], self.im[rows], self.has_complex_type)

    def balls(self) -> acb_mat:
        """A number or a vector is one row."""
        rows = zip(np.atleast_2d(self.re).tolist(), np.atleast_2d(self.im).tolist(), strict=True)
        return acb_mat([list(map(acb, real, imag)) for real, imag in rows])

    def rationals(self) -> Array:
        """The real part and the imaginary one, stacked."""
        parts = np.stack([self.re, self.im])
        return parts if parts.dtype == object else np.frompyfunc(_rational, 1, 1)(parts)

    def nonzero_rows(self) -> Array:
        return np.asarray(((self.re != 0) | (self.im != 0)).any(axis=-1))

    def is_hermitian(self) -> bool:
        return np.array_equal(self.re, self.re.T) and np.array_equal(self.im, -self.im.T)

    def hermitian_part(self) -> "Exact":
        if self.is_hermitian():
            return self
        real, imag = self.rationals()
        return Exact((real + real.T) / 2, (imag - imag.T) / 2, self.has_complex_type)


def read_array(name: str, value: Any, *, is_vector: bool = False) -> Exact:
    if _has_masked_value(value):
        raise InputError(f"{name} has a masked value")
    if hasattr(value, "rows") and hasattr(value, "tolist"):  # an mpmath matrix, as its vectors are
        value = list(value) if is_vector and 1 in (value.rows, value.cols) else value.tolist()
    try:
        array = np.asarray(value, dtype=None if isinstance(value, np.ndarray) else object)
        if array.dtype.char in "efdFD" and np.isfinite(array).all():
            real, imag = (part.astype(float, copy=False) for part in (array.real, array.imag))
            return Exact(real, imag, np.iscomplexobj(array))
        pairs = [_parts(entry) for entry in array.flat]
        parts = np.array([[x, y or fmpq()] for x, y in pairs], dtype=object).reshape(-1, 2).T
        is_complex = any(y is not None for _, y in pairs)
        return Exact(parts[0].reshape(array.shape), parts[1].reshape(array.shape), is_complex)
    except (ValueError, TypeError, ArithmeticError) as fault:
        raise InputError(f"{name} must be an array of finite numbers: {fault}") from None


def _has_masked_value(value: Any) -> bool:
    """NumPy drops the masks of rows that come in a list."""
    if isinstance(value, list | tuple):
        return any(map(_has_masked_value, value))
    return bool(np.ma.is_masked(value))


def _parts(value: Any) -> tuple[fmpq, fmpq | None]:
    """The real part, and the imaginary part if the number's type is complex."""
    if isinstance(value, str):
        text = re.sub(r"\s*([+-])\s*", r"\1", value.strip().strip("()").strip())
        if parts := _COMPLEX.fullmatch(text):
            return _rational(parts["re"] or 0), _rational(parts["sign"] + (parts["im"] or "1"))
        return _rational(text), None
    if isinstance(value, complex | np.complexfloating) or hasattr(value, "_mpc_"):
        return _rational(value.real), _rational(value.imag)
    return _rational(value), None


def _rational(value: Any) -> fmpq:
    if hasattr(value, "is_exact") and not value.is_exact():
        raise ValueError(f"{value} is a ball, and not one number")
    if hasattr(value, "_mpf_"):
        if value == 0:  # gmpy2 gives its zero the exponent that mpmath keeps for infinities
            return fmpq()
        negative, mantissa, exponent, length = map(int, value._mpf_)
        if not mantissa or abs(exponent + length) > MAX_EXPONENT:
            raise ValueError(f"{value} is out of range")
        return fmpq(-mantissa if negative else mantissa) * fmpq(2) ** exponent
    if isinstance(value, str):
        with suppress(ArithmeticError):
            value = Fraction(value) if "/" in value else Decimal(value)
    if isinstance(value, Decimal) and value and abs(value.adjusted()) > MAX_EXPONENT:
        raise ValueError(f"{value:.3e} is out of range")
    if isinstance(value, np.integer | np.bool_):
        value = int(value)
    if not hasattr(value, "as_integer_ratio"):
        raise ValueError(f"{value!r:.40} is not a number")
    return fmpq(*map(int, value.as_integer_ratio()))
