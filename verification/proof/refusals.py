"""The errors for invalid arguments. The lemmas' hypotheses are enforced here and nowhere else."""

from fractions import Fraction
from typing import Any

import numpy as np
from flint import ctx

from regcov import arguments as rules
from regcov.catalogue import MATRIX_ARGUMENTS, VECTOR_ARGUMENTS, Function
from regcov.errors import InputError
from regcov.verification.proof.balls import least_eigenvalue, norm
from regcov.verification.proof.exact import Exact
from regcov.verification.proof.memory import MATRICES, require_memory
from regcov.verification.proof.suggestions import floats, whitening

DEFINITE_BITS = (128, 512, 4096)  # a matrix that none of these shows definite counts as singular
NEGATIVE = 10**12  # an eigenvalue down to minus the largest over this is read as zero
DIRECTIONS = {"matched_filter": ["steering"], "normalized_matched_filter": ["steering", "y"]}


def require_valid(facts: Function, given: dict[str, Any], read: dict[str, Exact]) -> None:
    """`read` has those of the `given` arguments that are numbers or arrays."""
    if "normalize" in given:
        rules.require_choice("normalize", given["normalize"], rules.NORMALIZATIONS)
    if given.get("field") is not None or facts.options.get("field") is not None:
        rules.require_choice("field", given["field"], rules.FIELDS)
    for name in filter(read.__contains__, rules.RANGES):
        if read[name].re.ndim or read[name].has_complex_type:
            raise InputError(f"{name} must be one real number, not {given[name]!r:.40}")
        value = read[name].rationals()[0]
        rules.require_in_range(name, Fraction(int(value.p), int(value.q)))
    arrays = {name: array for name, array in read.items() if name not in rules.RANGES}
    _require_shapes({name: array.re.shape for name, array in arrays.items()})
    for name, array in arrays.items():
        if name in MATRIX_ARGUMENTS:
            _require_hermitian(name, array)
            array = array.hermitian_part()
        if given.get("field") == "real" and array.im.any():
            raise InputError(f"field is 'real', but {name} has an imaginary part")
        if name == "samples" and "complex" not in facts.fields:
            rules.require_real_samples(facts.name, bool(array.im.any()))
        if name == "eigenvalues":
            _require_spectrum(facts, array, read.get("eps"))
        elif name == "matrix":  # anscm's, which may be singular
            _require_semidefinite(array)
        elif name in MATRIX_ARGUMENTS:
            _require_definite(name, array)
        elif name in DIRECTIONS.get(facts.name, ()) and not array.nonzero_rows():
            raise InputError(f"{name} is zero, so it has no direction")
        elif name == "samples" and facts.drops_zero_rows and not array.nonzero_rows().any():
            raise InputError("samples is all zero: there are no samples with a direction")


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


def _require_hermitian(name: str, matrix: Exact) -> None:
    if matrix.is_hermitian():
        return
    real, imag = matrix.rationals()
    skew, sizes = (real - real.T) ** 2 + (imag + imag.T) ** 2, abs(real.diagonal())
    if len(faults := np.argwhere(skew * 10**12 > np.outer(sizes, sizes))):
        i, j = faults[0]
        raise InputError(f"{name} is not Hermitian: [{i}, {j}] is not the conjugate of [{j}, {i}]")


def _require_definite(name: str, matrix: Exact) -> None:
    for bits in DEFINITE_BITS:
        with ctx.workprec(bits):
            require_memory(matrix.re.size * MATRICES // 2)
            balls = matrix.balls()
            if least_eigenvalue(whitening(balls), balls) > 0:
                return
    raise InputError(f"{name} is not positive definite")


def _require_semidefinite(matrix: Exact) -> None:
    require_memory(matrix.re.size * MATRICES // 2)
    balls = matrix.balls()
    values = np.linalg.eigvalsh(floats(balls / (norm(balls) if matrix.nonzero_rows().any() else 1)))
    rounding = len(values) * np.finfo(float).eps * abs(values).max()  # so as not to refuse wrongly
    _require_range("matrix", values[0] + rounding, values[-1])


def _require_range(name: str, least: Any, largest: Any) -> None:
    if least * NEGATIVE < -largest:
        raise InputError(f"{name} is not positive semidefinite: it has a negative eigenvalue")
    if largest <= 0:
        raise InputError(f"{name} is all zero, but one eigenvalue must be positive")


def _require_spectrum(facts: Function, eigenvalues: Exact, eps: Exact | None) -> None:
    values = eigenvalues.rationals()[0]
    if eigenvalues.im.any():
        raise InputError("eigenvalues must be real")
    if eps is None:
        _require_range("eigenvalues", min(values), max(values))
    elif min(values) <= 0:
        raise InputError("eigenvalues must be positive")
    elif facts.cancels and not eps.re.any() and len(set(values)) < len(values):
        raise InputError("eigenvalues must be distinct: pass eps > 0, or use anscm_eigenvalues")
