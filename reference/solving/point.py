"""An iterate R, and the data whitened by it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import Real, affordable, mp, real
from regcov.reference.arithmetic.spectral import Spectrum, positive_eigh

Kept = tuple[int, ...]  # row numbers, ascending
SPARE_BITS = 16  # keep the whitening matrix's rounding far below the working precision


@dataclass(frozen=True)
class Whitening:
    """R, held as a whitening matrix W with W R Wᴴ = I.

    Each W multiplies the original data exactly, so no rounding builds up over the steps.
    """

    matrix: Matrix
    condition_bits: float  # a bound on log₂ of R's condition number
    log_det: Real  # R's, up to a constant
    rotation: Matrix | None = None  # the unitary that W was last multiplied by, if any

    @staticmethod
    def of(spectrum: Spectrum) -> "Whitening":
        return Whitening(spectrum.whitening(), spectrum.condition_bits, mp.zero)

    def whiten(self, hermitian: Matrix) -> Matrix:
        return self.matrix @ hermitian @ self.matrix.H

    def spectrum(self) -> Spectrum:
        """R's, from R⁻¹ = Wᴴ W."""
        inverse = positive_eigh(self.matrix.H @ self.matrix, "the estimate")
        return Spectrum([1 / value for value in inverse.values], inverse.basis)

    def times(self, factor: Matrix, condition_bits: float = 0, log_det: Real = 0) -> "Whitening":
        """W ← factor · W. The other two arguments are what that adds to R's."""
        bits = self.condition_bits + condition_bits
        matrix = (factor @ self.matrix).rounded(affordable(mp.prec + int(bits / 2) + SPARE_BITS))
        return Whitening(matrix, bits, self.log_det + log_det)

    def rotated(self, unitary: Matrix) -> "Whitening":
        """The same R, with other axes for the whitened space."""
        return replace(self.times(unitary), rotation=unitary)

    def stepped(self, step: Spectrum, t: Real) -> "Whitening":
        """R ← R^½ exp(t · step) R^½."""
        logs = [t * value for value in step.values]
        with mp.extraprec(SPARE_BITS):
            factor = step.apply(lambda value: mp.exp(-t * value / 2))
        return self.times(factor, float((max(logs) - min(logs)) / mp.ln2), mp.fsum(logs))


@dataclass(frozen=True)
class Point:
    whitening: Whitening
    samples: Matrix  # whitened
    eigenvalues: Sequence[Real] = ()  # the whitened prior's, if W was rotated to its axes
    prior: Any = None  # whatever else the equation keeps of the whitened prior

    @cached_property
    def tau(self) -> list[Real]:
        unit = real(self.samples.scale**2)
        return [unit * int(square) for square in self.samples.row_squares()]

    @cached_property
    def directions(self) -> Matrix:
        return self.samples.unit_rows()

    def mean_log_tau(self, kept: Kept) -> Real:
        return mp.log(mp.fprod(self.tau[n] for n in kept)) / len(kept)
