"""Arguments and answers, checked and read as the exact numbers that they are."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, acb_mat, ctx, fmpq

from regcov import arguments as rules
from regcov.catalogue import MATRIX_ARGUMENTS, VECTOR_ARGUMENTS, Function
from regcov.errors import InputError
from regcov.verification.proof.balls import least_eigenvalue
from regcov.verification.proof.suggestions import Array, whitening

MAX_EXPONENT = 30_000  # of two or ten, so that a short string cannot fill the memory
DEFINITE_BITS = (128, 512, 4096)  # a matrix that none of these shows definite counts as singular
_COMPLEX = re.compile(r"(?P<re>.*[^eE+-](?=[+-]))?(?P<sign>[+-]?)(?P<im>.*)[ijIJ]")
_RULES: dict[str, Callable[[Any], None]] = {
    "alpha": rules.require_alpha,
    "p": rules.require_p,
    "q": rules.require_q,
    "nu": rules.require_nu,
    "rho": rules.require_rho,
    "eps": lambda eps: rules.require_non_negative("eps", eps),
}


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


def read_arguments(facts: Function, given: dict[str, Any]) -> dict[str, Any]:
    """The arguments by name. In place of `field` there is c: 1 if real, and 2 if complex."""
    read: dict[str, Any] = {}
    for name, value in given.items():
        if name in _RULES:
            read[name] = _setting(name, value)
        elif name == "normalize":  # the proof is the same at any scale
            rules.require_choice(name, value, rules.NORMALIZATIONS)
        elif name != "field" and (value is not None or name in facts.positional):
            read[name] = read_array(name, value, is_vector=name in VECTOR_ARGUMENTS)
    arrays = {name: value for name, value in read.items() if isinstance(value, Exact)}
    _require_shapes({name: array.re.shape for name, array in arrays.items()})
    read |= {name: _hermitian(name, arrays[name]) for name in arrays if name in MATRIX_ARGUMENTS}
    field = given.get("field")
    if field is None and facts.options.get("field") is None:
        return read | {"c": 1 + any(array.has_complex_type for array in arrays.values())}
    c = 1 + rules.FIELDS.index(rules.require_choice("field", field, rules.FIELDS))
    for name in arrays:
        if c == 1 and read[name].im.any():
            raise InputError(f"field is 'real', but {name} has an imaginary part")
    return read | {"c": c}


def _require_shapes(shapes: dict[str, tuple[int, ...]]) -> None:
    first = next(iter(shapes))
    for name, shape in shapes.items():
        axes = 1 if name in VECTOR_ARGUMENTS else 2
        if len(shape) != axes or 0 in shape:
            kind = "a vector" if axes == 1 else "a matrix"
            raise InputError(f"{name} must be {kind}, not empty and no batch; its shape is {shape}")
        if name in MATRIX_ARGUMENTS:
            rules.require_square(name, shape)
        if shape[-1] != shapes[first][-1]:
            raise InputError(f"{name} of shape {shape} does not fit {first} of {shapes[first]}")


def _setting(name: str, value: Any) -> fmpq:
    number = read_array(name, value)
    if number.re.ndim or number.has_complex_type:
        raise InputError(f"{name} must be one real number, not {value!r:.40}")
    exact: fmpq = number.rationals()[0]
    _RULES[name](Fraction(int(exact.p), int(exact.q)))
    return exact


def _hermitian(name: str, given: Exact) -> Exact:
    """(A + Aᴴ)/2, for an A that is Hermitian but for rounding."""
    if np.array_equal(given.re, given.re.T) and np.array_equal(given.im, -given.im.T):
        return given
    real, imag = given.rationals()
    skew, sizes = (real - real.T) ** 2 + (imag + imag.T) ** 2, abs(real.diagonal())
    for i, j in np.argwhere(skew * 10**12 > np.outer(sizes, sizes)):
        raise InputError(f"{name} is not Hermitian: [{i}, {j}] is not the conjugate of [{j}, {i}]")
    return Exact((real + real.T) / 2, (imag - imag.T) / 2, given.has_complex_type)


def require_definite(name: str, matrix: Exact) -> None:
    for bits in DEFINITE_BITS:
        with ctx.workprec(bits):
            balls = matrix.balls()
            if least_eigenvalue(whitening(balls), balls) > 0:
                return
    raise InputError(f"{name} is not positive definite")


def read_array(name: str, value: Any, *, is_vector: bool = False) -> Exact:
    if np.ma.is_masked(value):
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
    if isinstance(value, str) and "/" not in value:
        try:
            value = Decimal(value)
        except ArithmeticError:
            raise ValueError(f"{value!r:.40} is not a number") from None
    if isinstance(value, Decimal) and value and abs(value.adjusted()) > MAX_EXPONENT:
        raise ValueError(f"{value:.3e} is out of range")
    if hasattr(value, "_mpf_"):
        negative, mantissa, exponent, length = map(int, value._mpf_)
        if (exponent and not mantissa) or abs(exponent + length) > MAX_EXPONENT:
            raise ValueError(f"{value} is out of range")
        return fmpq(-mantissa if negative else mantissa) * fmpq(2) ** exponent
    if isinstance(value, np.integer | np.bool_):
        value = int(value)
    if not hasattr(value, "as_integer_ratio") and not isinstance(value, str):
        raise ValueError(f"{value!r:.40} is not a number")
    numerator, denominator = (
        Fraction(value) if isinstance(value, str) else value
    ).as_integer_ratio()
    return fmpq(int(numerator), int(denominator))
