import numpy as np
import pytest

from regcov import Estimate, fast
from regcov.verification.oracle.arrays import decode
from support import KNOWN_VALUES, NEIGHBOUR_VALUES, known_arguments


@pytest.mark.parametrize("case", KNOWN_VALUES + NEIGHBOUR_VALUES, ids=lambda case: case["id"])
def test_known_value(case):
    answer = getattr(fast, case["function"])(**known_arguments(case))
    expected = decode(case["expected"], "expected")
    if "kept" in case:
        assert np.flatnonzero(answer.kept).tolist() == case["kept"]
    if isinstance(answer, Estimate):
        assert answer.converged
        units = np.sqrt(np.outer(*[expected.diagonal().real] * 2))
        answer, expected = answer.matrix / units, expected / units
    if expected.ndim == 2:
        error = np.linalg.norm(answer - expected) / np.linalg.norm(expected)
    else:
        error = np.abs(answer / expected - 1).max()
    assert error <= max(1e-13, 100 * case.get("sensitivity", 0))
