from port import tyler

from regcov.verification import parametrize_with_checks

SIZES = {"dimension": [8, 16], "jammer_db": [0, 20, 40]}


@parametrize_with_checks(tyler, "reg_tyler", dtype="float32", **SIZES)
def test_float(check):
    check()


@parametrize_with_checks(tyler, "reg_tyler", min_digits=13, **SIZES)
def test_double(check):
    check()
