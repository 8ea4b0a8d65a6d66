import pytest
import sympy as sp

from regcov.verification.checks.harness.check import Settings
from regcov.verification.checks.mathematics import proofs, symbolic
from regcov.verification.checks.mathematics.symbolic import t

PROOFS = {check.name.removeprefix("proof/"): check for check in proofs.CHECKS}
SETTINGS = Settings(seed=0, examples=20)
x, y = sp.symbols("x y", positive=True)


@pytest.mark.parametrize("name", PROOFS)
def test_each_proof_reduces_to_zero(name):
    outcome = PROOFS[name].run(SETTINGS)
    assert (outcome.passed, outcome.error, PROOFS[name].evidence) == (True, 0, "proof")
    assert outcome.cases >= 2


@pytest.mark.slow
@pytest.mark.parametrize("name", PROOFS)
def test_each_proof_holds_in_the_larger_dimensions(name):
    assert PROOFS[name].run(Settings(seed=0, examples=proofs.DEEP)).passed


@pytest.mark.parametrize("form", ["closed_form", "square_root_form"])
def test_tylers_proof_needs_the_right_anscm_in_each_field(monkeypatch, form):
    monkeypatch.setattr(symbolic, form, lambda lam, i: lam[i] / sum(lam))
    assert "this remains" in PROOFS["tyler-stationary"].run(SETTINGS).failure


def test_the_papers_gradient_is_not_proved_for_every_direction(monkeypatch):
    monkeypatch.setattr(symbolic, "gradient", lambda term, r, c: term * (c * r.rows - 1) / 2)
    assert not PROOFS["gradient-real"].run(SETTINGS).passed


def test_the_integrator_agrees_with_sympys_own():
    integrand = (2 + t) / (1 + t) ** 3 / (1 + 3 * t)
    found = symbolic.half_line_integral(integrand, [sp.S.One] * 3 + [sp.Integer(3)])
    assert symbolic.reduced(found - sp.integrate(integrand, (t, 0, sp.oo))) == 0


@pytest.mark.parametrize("integrand", [1 / (1 + x * t), 1 / (1 + x * t) / (1 + y * t)])
def test_the_integrator_refuses_divergence_and_a_pole_left_out(integrand):
    with pytest.raises(ArithmeticError, match="other poles"):
        symbolic.half_line_integral(integrand, [x])


def test_a_float_is_no_proof():
    with pytest.raises(ArithmeticError, match="rounded"):
        symbolic.reduced(0.5 * x - y)
