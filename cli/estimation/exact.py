"""The reference's answer to a problem, and the digits of it that may be shown."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import mpmath
from tqdm import tqdm

from regcov import Estimate, InputError, PrecisionError, reference
from regcov.reference.arithmetic import precision
from regcov.reference.inputs.arrays import MAX_DIMENSION, MAX_ENTRIES
from regcov.verification.oracle.case import Case

GUARD = 10  # digits beyond those shown, so that small entries have theirs too
MAX_DIGITS = precision.MAX_DIGITS - GUARD


def require_within_reach(shape: tuple[int, ...]) -> None:
    count, d = shape
    if d > MAX_DIMENSION or count * d > MAX_ENTRIES:
        raise InputError(
            f"--check, --digits and --compare run the reference, whose limits are {MAX_DIMENSION} "
            f"channels and {MAX_ENTRIES:,} entries; the samples are {count:,} × {d:,}. "
            "--prove, alone or with --compare, has no such limits"
        )


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], object]]:
    """Yield a function to call with the share done."""
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(
        total=1.0, desc=label, bar_format=layout, leave=False, delay=1, miniters=0, disable=None
    ) as bar:
        yield lambda share: bar.update(max(0.0, min(share, 1.0) - bar.n))


def solve_exactly(case: Case, digits: int) -> Estimate:
    with progress_bar("reference") as advance:
        estimate: Estimate = case.call(reference, digits=digits + GUARD, progress=advance)
    if not estimate.converged:
        raise PrecisionError("the reference did not converge, so no digit is known to be right")
    return estimate


def decimal_form(matrix: mpmath.matrix, digits: int, field: str) -> dict[str, Any]:
    """The JSON form of a matrix that is right to `digits` + GUARD, against its diagonal.

    A part far smaller than the diagonal is known to fewer digits, and is given only those.
    """
    d = matrix.rows
    form: dict[str, Any] = {"shape": [d, d]}
    roots = [mpmath.sqrt(abs(matrix[i, i])) for i in range(d)]
    for part in ("real", "imag") if field == "complex" else ("real",):
        form[part] = [
            _decimal(getattr(matrix[i, j], part), digits, 10 * d * roots[i] * roots[j])
            for i in range(d)
            for j in range(d)
        ]
    return form


def _decimal(value: mpmath.mpf, digits: int, scale: mpmath.mpf) -> str:
    known = digits + GUARD + int(mpmath.floor(mpmath.log10(abs(value) / scale))) if value else 0
    return str(mpmath.nstr(value, min(digits, known), strip_zeros=False)) if known > 0 else "0.0"
