"""Divergences between two covariance matrices, and the gradient of the paper's.

All cancel near R = R₀. Whether one is exactly zero is decided in exact arithmetic; if it is not,
the precision is raised until it covers the cancellation.
"""

from dataclasses import dataclass
from typing import Any

from regcov.errors import InputError
from regcov.reference.arithmetic.answers import exported, exported_matrix
from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import Real, despite_cancellation, mp, working
from regcov.reference.arithmetic.quadrature import Quadrature
from regcov.reference.arithmetic.spectral import positive_eigh, semidefinite_eigh
from regcov.reference.inputs.arrays import read_field, read_hermitian


@dataclass(frozen=True)
class _Pair:
    r0: Matrix
    r: Matrix
    c: int
    d: int

    def is_proportional(self) -> bool:
        return not self.r0 * self.r.trace() - self.r * self.r0.trace()

    def whitening(self) -> Matrix:
        return positive_eigh(self.r, "r").whitening()

    def eigenvalues(self) -> list[Real]:
        """Those of R⁻¹R₀."""
        w = self.whitening()
        return positive_eigh(w @ self.r0 @ w.H, "r0").values


def kl_gaussian(r0: Any, r: Any, *, field: str | None = None, digits: int = 50) -> Any:
    """a Σ (λ_k − 1 − log λ_k), with λ the eigenvalues of R⁻¹R₀, both (d, d).

    Right to `digits` digits, and exactly 0 for R = R₀.

    >>> round(float(kl_gaussian([[2]], [[1]])), 6)
    0.153426
    """

    def divergence() -> tuple[Real, Real]:
        eigenvalues = pair.eigenvalues()
        total = mp.fsum(value - 1 - mp.log(value) for value in eigenvalues)
        return total * pair.c / 2, abs(total) / (pair.d + mp.fsum(eigenvalues))

    with working(digits):
        pair = _read_pair(r0, r, field)
        return exported(despite_cancellation(divergence) if pair.r0 - pair.r else mp.zero)


def kl_angular(r0: Any, r: Any, *, field: str | None = None, digits: int = 50) -> Any:
    """The Kullback-Leibler divergence between the angular Gaussian laws of R₀ and R, both (d, d).

    a d ∫₀^∞ [(1 + t)^(−a d) − Π_k (1 + λ_k t)^(−a)] dt/t, with λ the eigenvalues of R⁻¹R₀ scaled to
    product 1. Right to `digits` digits, and exactly 0 where R is a multiple of R₀.

    >>> round(float(kl_angular([[1, 0], [0, 9]], [[1, 0], [0, 1]])), 6)
    0.287682
    """
    with working(digits):
        return exported(_kl_angular(_read_pair(r0, r, field)))


def angular_entropy(r0: Any, r: Any, *, field: str | None = None, digits: int = 50) -> Any:
    """The paper's H(R₀|R) = (c d − 1) / (c d) · kl_angular(R₀, R), right to `digits` digits.

    >>> round(float(angular_entropy([[1, 0], [0, 9]], [[1, 0], [0, 1]])), 6)
    0.143841
    """
    with working(digits):
        pair = _read_pair(r0, r, field)
        return exported(_kl_angular(pair) * (pair.c * pair.d - 1) / (pair.c * pair.d))


def angular_entropy_gradient(r0: Any, r: Any, *, field: str | None = None, digits: int = 50) -> Any:
    """G = (c d − 1)/2 · (R^½ anscm(R^-½ R₀ R^-½) R^½ − R/d), so that dH = tr(G d(R⁻¹)).

    (d, d), right to `digits` digits in the Frobenius norm, and exactly 0 where R is a multiple
    of R₀.

    >>> float(angular_entropy_gradient([[1, 0], [0, 9]], [[1, 0], [0, 1]])[0, 0])
    -0.125
    """

    def gradient() -> tuple[Matrix, Real]:
        spectrum = positive_eigh(pair.r, "r")
        # Any factor of R serves for R^½, since anscm commutes with rotations.
        w = spectrum.whitening()
        root = spectrum.basis.H * Matrix.of([[mp.sqrt(value) for value in spectrum.values]])
        whitened = semidefinite_eigh(w @ pair.r0 @ w.H)
        mu = Quadrature(whitened.values, pair.c).anscm()
        g = root @ whitened.with_values([value - mp.one / pair.d for value in mu]) @ root.H
        return g * ((pair.c * pair.d - 1) / 2), g.norm() / pair.r.norm()

    with working(digits):
        pair = _read_pair(r0, r, field)
        g = pair.r * 0 if pair.is_proportional() else despite_cancellation(gradient)
        return exported_matrix(g)


def _kl_angular(pair: _Pair) -> Real:
    def divergence() -> tuple[Real, Real]:
        eigenvalues = pair.eigenvalues()
        mean = mp.root(mp.fprod(eigenvalues), pair.d)
        integral = Quadrature([value / mean for value in eigenvalues], pair.c).mean_log()
        return integral * pair.c * pair.d / 2, abs(integral)

    return mp.zero if pair.is_proportional() else despite_cancellation(divergence)


def _read_pair(r0: Any, r: Any, field: str | None) -> _Pair:
    first, second = read_hermitian("r0", r0), read_hermitian("r", r)
    d = len(first.matrix)
    if len(second.matrix) != d:
        shapes = f"{first.matrix.re.shape} and {second.matrix.re.shape}"
        raise InputError(f"r0 and r must have the same shape, not {shapes}")
    c = read_field(field, first, second)
    for argument in (first, second):
        positive_eigh(argument.matrix, argument.name)
    return _Pair(first.matrix, second.matrix, c, d)
