"""The working precision, and how numbers enter and leave it."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, TypeAlias, TypeVar

import mpmath
import numpy as np
from gmpy2 import mpq, mpz
from mpmath.libmp import from_rational, round_nearest

from regcov.arguments import require_count
from regcov.errors import InputError, PrecisionError
from regcov.locks import lock_of

Real: TypeAlias = Any  # an mpf of `mp`
Rational: TypeAlias = Any  # an exact mpq
T = TypeVar("T")

MAX_DIGITS = 1000
LEAST_DIGITS = 15  # fewer would save no time
MAX_BITS = 60_000  # past this, one call would take hours
GUARD_BITS = 48  # cover the rounding of long sums, and the solvers' safety factor

# A context of our own: `mpmath.mp` is never read or changed. Threads take turns in it.
mp = mpmath.MPContext()


def bits_for(digits: int) -> int:
    return math.ceil(max(digits, LEAST_DIGITS) * math.log2(10)) + GUARD_BITS


@contextmanager
def working(digits: int) -> Iterator[None]:
    """Compute with `digits` digits and the guard bits."""
    if require_count("digits", digits) > MAX_DIGITS:
        raise InputError(f"digits must be at most {MAX_DIGITS}, not {digits}")
    with lock_of(mp), mp.workprec(bits_for(int(digits))), np.errstate(under="ignore"):
        yield


def affordable(bits: int) -> int:
    if bits > MAX_BITS:
        raise PrecisionError(f"this input needs more than {MAX_BITS} bits of working precision")
    return bits


def despite_cancellation(compute: Callable[[], tuple[T, Real]]) -> T:
    """Raise the precision until it covers what cancels in a value that is not zero.

    `compute` returns the value, and its size as a share of the terms that it was summed from.
    """
    spare = 16  # bits; enough where little cancels, which is the usual case
    while True:
        with mp.workprec(affordable(mp.prec + spare)):
            value, share = compute()
        lost = -int(mp.mag(share)) if share else 2 * MAX_BITS
        if lost <= spare:
            return value
        is_noise = lost > mp.prec + spare - GUARD_BITS
        spare = 2 * spare + mp.prec if is_noise else lost + 8


def real(value: Rational) -> Real:
    return mp.make_mpf(from_rational(value.numerator, value.denominator, mp.prec, round_nearest))


def rational(value: Any) -> Rational:
    """The exact value of a finite mpf, int, float or rational."""
    if not hasattr(value, "_mpf_"):
        return mpq(*value.as_integer_ratio()) if isinstance(value, Fraction) else mpq(value)
    sign, mantissa, exponent, _ = value._mpf_
    return mpz(-mantissa if sign else mantissa) * mpq(2) ** exponent
