"""anscm(Σ) = E[x xᴴ / xᴴx], for x elliptical with scatter Σ."""

from typing import Any

from regcov.arguments import FIELDS, require_choice
from regcov.errors import InputError
from regcov.reference.arithmetic.answers import exported, exported_matrix
from regcov.reference.arithmetic.precision import Real, mp, real, working
from regcov.reference.arithmetic.quadrature import Quadrature
from regcov.reference.arithmetic.spectral import semidefinite_eigh
from regcov.reference.inputs import arrays
from regcov.reference.inputs.arrays import MAX_EIGENVALUES


def anscm(matrix: Any, *, field: str | None = None, digits: int = 50) -> Any:
    """E[x xᴴ / xᴴx] for the scatter `matrix`, (d, d), which may be singular.

    It has the matrix's eigenvectors, and `anscm_eigenvalues` of its eigenvalues. An eigenvalue
    down to −1e-12 λ_max is read as 0. Right to `digits` digits in the Frobenius norm.

    >>> float(anscm([[1, 0], [0, 9]])[0, 0])
    0.25
    """
    with working(digits):
        scatter = arrays.read_hermitian("matrix", matrix)
        c = arrays.read_field(field, scatter)
        spectrum = semidefinite_eigh(scatter.matrix)
        eigenvalues = _without_negatives("matrix", spectrum.values)
        mu = Quadrature(eigenvalues, c).anscm()
        return exported_matrix(spectrum.with_values(mu))


def anscm_eigenvalues(eigenvalues: Any, *, field: str, digits: int = 50) -> list[Any]:
    """μ_i = a λ_i ∫₀^∞ (1 + λ_i t)⁻¹ Π_k (1 + λ_k t)^(−a) dt, in the order of `eigenvalues`, (d,).

    a is 1/2 in the real field and 1 in the complex one. Each μ_i is right to `digits` digits.

    >>> [float(mu) for mu in anscm_eigenvalues([9, 0, 1], field="real")]
    [0.75, 0.0, 0.25]
    """
    with working(digits):
        c = arrays.read_field(require_choice("field", field, FIELDS))
        given = [real(value) for value in arrays.read_eigenvalues(eigenvalues, MAX_EIGENVALUES)]
        rule = Quadrature(_without_negatives("eigenvalues", given), c)
        return [exported(mu) for mu in rule.anscm()]


def _without_negatives(name: str, eigenvalues: list[Real]) -> list[Real]:
    least, largest = min(eigenvalues), max(eigenvalues)
    if least < -largest / 10**12 * (1 + 16 * mp.eps):
        raise InputError(
            f"{name} is not positive semidefinite: it has the negative eigenvalue {mp.nstr(least)}"
        )
    if not largest:
        raise InputError(f"{name} is all zero, but one eigenvalue must be positive")
    return [max(value, mp.zero) for value in eigenvalues]
