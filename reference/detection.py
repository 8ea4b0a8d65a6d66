"""The two detectors. Both are rational in their input, so they are computed exactly."""

from typing import Any

from regcov.errors import InputError
from regcov.reference.arithmetic.answers import exported
from regcov.reference.arithmetic.elimination import schur_complement
from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import Rational, real, working
from regcov.reference.inputs.arrays import read_hermitian, read_vector


def matched_filter(covariance: Any, steering: Any, y: Any, *, digits: int = 50) -> Any:
    """|sᴴ Σ⁻¹ y|² / (sᴴ Σ⁻¹ s), for Σ (d, d) and s, y (d,). Right to `digits` digits.

    >>> float(matched_filter([[4, 0], [0, 1]], [1, 0], [3, 2]))
    2.25
    """
    with working(digits):
        return exported(real(_powers(covariance, steering, y)[0]))


def normalized_matched_filter(covariance: Any, steering: Any, y: Any, *, digits: int = 50) -> Any:
    """The matched filter over yᴴ Σ⁻¹ y: a number in [0, 1], right to `digits` digits.

    >>> float(normalized_matched_filter([[4, 0], [0, 1]], [1, 0], [3, 2]))
    0.36
    """
    with working(digits):
        along, total = _powers(covariance, steering, y)
        if not total:
            raise InputError("y is zero, so it has no direction")
        return exported(real(along / total))


def _powers(covariance: Any, steering: Any, y: Any) -> tuple[Rational, Rational]:
    """y's whitened power along the steering vector, and in all."""
    sigma = read_hermitian("covariance", covariance).matrix
    d = len(sigma)
    unit = Matrix.identity(d + 2)
    bordered = unit[:d].T @ sigma @ unit[:d]
    for k, (name, value) in enumerate([("steering", steering), ("y", y)]):
        row = read_vector(name, value).matrix
        if row.re.size != d:
            raise InputError(
                f"{name} of shape ({row.re.size},) does not fit covariance of shape ({d}, {d})"
            )
        border = (row @ unit[:d]).T @ unit[[d + k]]
        bordered = bordered + border + border.H
    # Eliminating Σ from [[Σ, B], [Bᴴ, 0]], with B = [s y], leaves −Bᴴ Σ⁻¹ B.
    forms = schur_complement(bordered, d, "covariance") * -1
    (ss, sy), (_, yy) = forms.re * forms.scale
    if not ss:
        raise InputError("steering is zero, so it has no direction")
    return (sy**2 + (forms.imag[0, 1] * forms.scale) ** 2) / ss, yy
