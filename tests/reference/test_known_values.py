import mpmath
import pytest

from regcov import Estimate, reference
from support import KNOWN_VALUES, NEIGHBOUR_VALUES, known_arguments


@pytest.mark.parametrize("case", KNOWN_VALUES + NEIGHBOUR_VALUES, ids=lambda case: case["id"])
def test_known_value_to_40_digits(case):
    answer = getattr(reference, case["function"])(**known_arguments(case), digits=40)
    if "kept" in case:
        assert [n for n, is_kept in enumerate(answer.kept) if is_kept] == case["kept"]
    if isinstance(answer, Estimate):
        assert answer.converged
        answer = answer.matrix
    entries = [answer] if isinstance(answer, mpmath.mpf) else list(answer)
    real = case["expected"]["real"]
    with mpmath.workdps(60):
        truth = list(map(mpmath.mpc, real, case["expected"].get("imag", [0] * len(real))))
        for entry, true in zip(entries, truth, strict=True):
            assert abs(entry - true) <= 1e-40 * (abs(true) or max(map(abs, truth)))
