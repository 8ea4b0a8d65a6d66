import mpmath
import numpy as np
import pytest

from regcov.reference.arithmetic.elimination import growing_spans, rank
from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import working
from regcov.reference.arithmetic.spectral import positive_eigh
from support import gaussian


def matrix_of(array):
    return Matrix.of(array.real, array.imag)


@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("decades", [0, 5, 60])
def test_each_eigenvalue_is_mpmaths(field, decades):
    rows = gaussian(np.random.default_rng(1), (6, 6), field) * np.logspace(0, decades, 6)[:, None]
    with working(40):
        values = sorted(positive_eigh(matrix_of(rows).scatter(Matrix.identity(1)), "matrix").values)
    with mpmath.workdps(300):
        x = mpmath.matrix(rows)
        for value, truth in zip(values, mpmath.eigh(x.H * x, eigvals_only=True), strict=True):
            assert abs(mpmath.mpf(value) / truth - 1) < 1e-50


def test_spans_are_taken_over_the_complex_numbers():
    rows = np.array([[1, 1j, 0], [0, 0, 0], [1, -1j, 0], [2j, -2, 0], [0, 1, 1e-300], [5, 7, 0]])
    spans = list(growing_spans(matrix_of(rows), range(6)))
    assert spans == [{0, 1, 3}, {0, 1, 2, 3, 5}, set(range(6))]
    assert rank(matrix_of(rows), (1,)) == 0
