"""Answers as mpmath's own numbers and matrices, which also survive pickling and copying.

mpmath 1.3 cannot pickle a matrix, and 1.4 rounds whatever it unpickles to the reader's precision.
These subclasses mend both for answers alone, and bear the same names so that they print the same.
Arithmetic on them gives mpmath's plain types.
"""

from collections.abc import Iterator
from typing import Any

import mpmath
import numpy as np

from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import Real, mp, real


class mpf(mpmath.mpf):  # type: ignore[misc]
    def __reduce__(self) -> tuple[Any, ...]:
        return _real, (self._mpf_,)


class mpc(mpmath.mpc):  # type: ignore[misc]
    def __reduce__(self) -> tuple[Any, ...]:
        return _complex, (self._mpc_,)


class matrix(mpmath.matrix):  # type: ignore[misc]
    def __getitem__(self, key: Any) -> Any:
        entry = super().__getitem__(key)
        if isinstance(entry, mpmath.matrix):
            return matrix(entry)
        return _real(entry._mpf_) if hasattr(entry, "_mpf_") else _complex(entry._mpc_)

    def __iter__(self) -> Iterator[Any]:
        # mpmath's eigh, svd and qr take a matrix as real unless this yields exactly an mpc.
        return (mpmath.mpmathify(x) if hasattr(x, "_mpc_") else x for x in super().__iter__())

    def __reduce__(self) -> tuple[Any, ...]:
        return matrix, (self.tolist(),)

    def copy(self) -> "matrix":
        return matrix(self)

    __copy__ = copy


def exported(value: Real) -> Any:
    """The same number as an `mpmath.mpf`, not rounded to the caller's precision."""
    return _real(mp.convert(value)._mpf_)


def exported_matrix(hermitian: Matrix) -> Any:
    """As an `mpmath.matrix`, with each entry rounded to the working precision."""
    result = matrix(*hermitian.re.shape)
    for i, j in np.ndindex(hermitian.re.shape):
        parts = tuple(real(part[i, j] * hermitian.scale)._mpf_ for part in hermitian.parts)
        result[i, j] = _complex(parts) if len(parts) == 2 and i != j else _real(parts[0])
    return result


def _real(bits: Any) -> Any:
    number = mpf()
    number._mpf_ = bits
    return number


def _complex(bits: Any) -> Any:
    number = mpc()
    number._mpc_ = bits
    return number
