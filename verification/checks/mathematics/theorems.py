"""What is proved. Each theorem of proofs.py yields expressions that must reduce to zero.

Eigenvalues, matrix entries, samples and α are all symbols. An entry and its conjugate are
independent symbols, so an identity in them holds in both fields.
"""

from collections.abc import Iterator

import sympy as sp

from regcov.arguments import FIELDS
from regcov.reference.paper import mean
from regcov.verification.checks.mathematics import symbolic
from regcov.verification.checks.mathematics.symbolic import Expr, t
from regcov.verification.models import reg_tyler

alpha = sp.Symbol("alpha")


def closed_form(d: int) -> Iterator[Expr]:
    lam = symbolic.eigenvalues(d)
    # Both sides are symmetric under renaming, so μ₁ stands for every μ_i.
    yield symbolic.closed_form(lam, 0) - symbolic.anscm_integral(lam, 0)


def trace_one(d: int) -> Iterator[Expr]:
    lam = symbolic.eigenvalues(d)
    yield sum(symbolic.closed_form(lam, i) for i in range(d)) - 1


def repeated_eigenvalue(d: int) -> Iterator[Expr]:
    first, second, *rest = lam = symbolic.eigenvalues(d)
    for i in range(min(d, 3)):  # the third stands for all the rest
        above, below = sp.fraction(sp.together(sp.expand_log(symbolic.closed_form(lam, i))))
        while symbolic.reduced(below.subs(second, first)) == 0:  # l'Hôpital's rule
            yield above.subs(second, first)
            above, below = above.diff(second), below.diff(second)
        limit = above.subs(second, first) / below.subs(second, first)
        yield limit - symbolic.anscm_integral([first, first, *rest], i)


def square_roots(d: int) -> Iterator[Expr]:
    first, second = lam = [root**2 for root in sp.symbols(f"s1:{d + 1}", positive=True)]
    integrand = first / 2 / (1 + first * t) / sp.sqrt(1 + first * t) / sp.sqrt(1 + second * t)
    primitive = first / (second - first) * sp.sqrt(1 + second * t) / sp.sqrt(1 + first * t)
    yield (primitive.diff(t) / integrand).expand() - 1
    yield sp.limit(primitive, t, sp.oo) - primitive.subs(t, 0) - symbolic.square_root_form(lam, 0)


def alpha_map(c: int) -> Iterator[Expr]:
    """The likelihood is a multiple of Tyler's cost for just one w."""
    d, tau, kl, w = sp.symbols("d tau kl w", positive=True)
    # Once the radial law is maximised away, a sample's density is one over the area of its shell
    # (dimension cd − 1), times the length of its circle of phases (dimension c − 1).
    density = sp.sqrt(tau) ** (c - 1) / sp.sqrt(tau) ** (c * d - 1)
    entropy = (c * d - 1) / (c * d) * kl
    likelihood = alpha * sp.expand_log(sp.log(density)) - (1 - alpha) * entropy
    cost = w * sp.log(tau) + (1 - w) * kl / (c * d / 2)
    (solution,) = sp.solve(sp.Matrix([likelihood, cost]).jacobian([tau, kl]).det(), w)
    yield solution - reg_tyler.tyler_weight(alpha, d, FIELDS[c - 1])


def scm_stationary(d: int) -> Iterator[Expr]:
    inverse, prior, outers = _general("w", d), _general("p", d), _outer_products(d)
    cost = alpha * mean([(inverse * outer).trace() for outer in outers])
    cost += (1 - alpha) * (inverse * prior).trace() - sp.log(inverse.det())
    right_side = symbolic.scm_right_side(alpha, prior, outers)
    yield from _derivative(cost, inverse) - (right_side - _inverse(inverse))


def cg_stationary(d: int) -> Iterator[Expr]:
    inverse, prior, outers = _general("w", d), _general("p", d), _outer_products(d)
    taus, share = [(inverse * outer).trace() for outer in outers], 1 - alpha / (2 * d)
    cost = alpha * mean([tau - sp.log(tau) / 2 for tau in taus])
    cost += (1 - alpha) * (inverse * prior).trace() - share * sp.log(inverse.det())
    right_side = symbolic.cg_right_side(alpha, prior, outers, inverse)
    yield from _derivative(cost, inverse) - share * (right_side - _inverse(inverse))


def tyler_stationary(d: int) -> Iterator[Expr]:
    """The cost's derivative by R⁻¹ is (the right-hand side − R) / d. See `_angular` for R = I."""
    inverse, outers, w = _general("w", d), _outer_products(d), sp.Symbol("w")
    data = mean([sp.log((inverse * outer).trace()) for outer in outers])
    data = _derivative(data - sp.log(inverse.det()) / d, inverse)
    data = data.xreplace(dict(zip(inverse, sp.eye(d), strict=True)))
    for c in (1, 2):
        prior, anscm = _angular(d, c)
        right_side = symbolic.tyler_right_side(w, anscm, outers)
        yield from w * data + (1 - w) * prior * 2 / (c * d) - (right_side - sp.eye(d)) / d


def gradient_real(d: int) -> Iterator[Expr]:
    yield from _gradient_gaps(d, c=1)


def gradient_complex(d: int) -> Iterator[Expr]:
    yield from _gradient_gaps(d, c=2)


def _gradient_gaps(d: int, c: int) -> Expr:
    derivative, anscm = _angular(d, c)
    return sp.Rational(c * d - 1, c * d) * derivative - symbolic.gradient(anscm, sp.eye(d), c)


def _angular(d: int, c: int) -> tuple[Expr, Expr]:
    """The derivative of kl_angular(Λ, R) by R⁻¹ at R = I, and anscm(Λ), for a diagonal Λ.

    Every pair is R = B Bᴴ, R₀ = B Λ Bᴴ, where the anscm term is B anscm(Λ) Bᴴ. B changes neither
    the divergence nor any τ, so it is enough to take B = I.
    """
    lam, z, direction = symbolic.eigenvalues(d), sp.Symbol("z"), _general("e", d)
    kl = symbolic.real_divergence(lam) if c == 1 else symbolic.complex_divergence(lam)
    form = symbolic.square_root_form if c == 1 else symbolic.closed_form
    matrix = (sp.eye(d) + t * direction) * sp.diag(*lam)  # R⁻¹R₀, after a step t of R⁻¹
    polynomial = (z * sp.eye(d) - matrix).det(method="laplace")
    speed = (-polynomial.diff(t) / polynomial.diff(z)).subs(t, 0)  # of the eigenvalue at z
    slope = sum(kl.diff(value) * sp.cancel(speed.subs(z, value)) for value in lam)
    roots = {value: sp.Dummy(positive=True) ** 2 for value in lam} if c == 1 else {}
    anscm = sp.diag(*(form(lam, i) for i in range(d)))
    return _derivative(slope, direction).xreplace(roots), anscm.xreplace(roots)


def _general(name: str, d: int) -> Expr:
    return sp.Matrix(d, d, sp.symbols(f"{name}:{d}:{d}"))


def _outer_products(d: int) -> list[Expr]:
    """x xᴴ for two samples. The costs are means over samples, so two stand for any number."""
    return [
        sp.Matrix(sp.symbols(f"{x}:{d}")) * sp.Matrix([sp.symbols(f"{x}bar:{d}")]) for x in "xy"
    ]


def _inverse(matrix: Expr) -> Expr:
    return matrix.adjugate() / matrix.det()


def _derivative(scalar: Expr, matrix: Expr) -> Expr:
    """The D for which d(scalar) = tr(D d(matrix))."""
    return matrix.T.applyfunc(scalar.diff)
