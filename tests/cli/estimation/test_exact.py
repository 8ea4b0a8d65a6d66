"""No more digits are shown than are known."""

import mpmath

from regcov.cli.estimation.judging import decimal_form


def test_a_small_entry_gets_fewer_digits():
    with mpmath.workdps(40):
        third = mpmath.mpf(1) / 3
        small = mpmath.mpc(third * 1e-25, 1e-40)
        form = decimal_form(mpmath.matrix([[third, small], [small.conjugate(), 3]]), 20, "complex")
    assert form["real"][:2] == ["0." + "3" * 20, "3.33e-26"]
    assert form["imag"] == ["0.0"] * 4
