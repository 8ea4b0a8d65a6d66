"""The witnesses themselves, against values computed apart from this project and against quadpy."""

import ast
from pathlib import Path

import mpmath
import numpy as np
import pytest

from regcov import fast, reference
from regcov.verification.checks.mathematics import draws, listings, witnesses
from regcov.verification.oracle.arrays import decode, decode_digits
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import entry_error, matrix_error
from support import KNOWN_VALUES, gaussian, known_arguments

KNOWN = {case["id"]: case for case in KNOWN_VALUES}


def known(name):
    return known_arguments(KNOWN[name]), decode(KNOWN[name]["expected"], "expected")


@pytest.mark.parametrize("module", [witnesses, listings])
def test_a_witness_imports_nothing_of_regcov_but_the_models(module):
    nodes = ast.walk(ast.parse(Path(module.__file__).read_text(encoding="utf-8")))
    imports = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    assert not [line for line in imports if "regcov" in line and ".models." not in line]


@pytest.mark.parametrize("name", ["real-spread", "real-graded"])
def test_carlson_matches_known_values(name):
    case = KNOWN[f"anscm_eigenvalues/{name}"]
    with mpmath.workdps(50):
        expected = decode_digits(case["expected"], "expected")
    assert entry_error(witnesses.carlson(case["args"]["eigenvalues"]["real"], 50), expected) < 1e-43


@pytest.mark.parametrize("name", ["real-spread", "real-repeated"])
def test_the_double_integral_matches_known_values(name):
    args, expected = known(f"anscm_eigenvalues/{name}")
    assert entry_error(witnesses.double_integral(args["eigenvalues"], 24), expected) < 1e-12


@pytest.mark.parametrize(
    "function", ["kl_gaussian", "kl_angular", "angular_entropy", "angular_entropy_gradient"]
)
def test_cubature_matches_known_values(function):
    args, expected = known(f"{function}/real")
    values = witnesses.cubature(**args, rule=witnesses.sphere_rule(3, "real", 48))
    assert matrix_error(values[function], expected) < 1e-12


@pytest.mark.parametrize("name", [one for one in KNOWN if "reg_" in one])
def test_the_corrected_listings_match_known_values(name):
    args, expected = known(name)
    _, matrix, _ = listings.run(Case(KNOWN[name]["function"], args).model)
    assert matrix_error(matrix, expected) < 1e-12


@pytest.mark.parametrize("field", ["real", "complex"])
def test_monte_carlo_bars_hold_and_are_of_use(field):
    rng = np.random.default_rng(0)
    r0, r = draws.covariance(rng, 2, field, 6), draws.covariance(rng, 2, field, 2)
    truth = witnesses.cubature(r0, r, field, witnesses.sphere_rule(2, field, 32))
    means = witnesses.monte_carlo(r0, r, field, gaussian(rng, (100_000, 2), field), 1e-8)
    for name, (mean, bar) in means.items():
        assert np.abs(mean - truth[name]).max() < bar < 0.1 * np.abs(truth[name]).max()


@pytest.mark.filterwarnings("ignore:Lebedev.*low precision")  # 1e-12, which is enough
@pytest.mark.parametrize(
    ("field", "d", "condition", "limit"), [("real", 3, 3, 1e-10), ("complex", 2, 1.2, 1e-5)]
)
def test_quadpys_sphere_rules_confirm_both_implementations(field, d, condition, limit):
    """Its rule for the sphere in four dimensions is of low degree, hence the mild complex case."""
    quadpy = pytest.importorskip("quadpy")
    if field == "real":
        scheme = quadpy.u3.schemes["lebedev_131"]()
        points = scheme.points.T
    else:
        scheme = quadpy.un.stroud_un_11_1(4)
        points = np.ascontiguousarray(scheme.points, float).view(complex)
    weights = np.asarray(scheme.weights, float)
    rng = np.random.default_rng(1)
    r0, r = draws.covariance(rng, d, field, condition), draws.covariance(rng, d, field, 1.05)
    for name, value in witnesses.cubature(r0, r, field, (points, weights / weights.sum())).items():
        for module in (fast, reference):
            answer = getattr(module, name)(*([r0] if name == "anscm" else [r0, r]))
            assert matrix_error(answer, value) < limit
