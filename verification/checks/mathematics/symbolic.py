"""The formulas as SymPy expressions, and the exact calculus that the proofs need."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import sympy as sp

from regcov.reference.paper import mean

Expr = Any  # SymPy ships no types

t = sp.Symbol("t", positive=True)


def eigenvalues(d: int) -> list[Expr]:
    return list(sp.symbols(f"lambda1:{d + 1}", positive=True))


def closed_form(lam: Sequence[Expr], i: int) -> Expr:
    """The paper's μ_i = Σ_j E_ij c_j."""
    indices = range(len(lam))
    return sum(
        (sp.log(lam[j] / lam[i]) / (lam[j] / lam[i] - 1) - lam[i] / lam[j])
        * sp.prod(1 / (1 - lam[k] / lam[j]) for k in indices if k != j)
        for j in indices
        if j != i
    )


def square_root_form(lam: Sequence[Expr], i: int) -> Expr:
    """μ_i in the real field at d = 2."""
    return sp.sqrt(lam[i]) / sum(map(sp.sqrt, lam))


def gradient(anscm_term: Expr, r: Expr, c: int) -> Expr:
    """G, given R^½ anscm(R^-½ R₀ R^-½) R^½."""
    return sp.Rational(c * r.rows - 1, 2) * (anscm_term - r / r.rows)


def tyler_right_side(w: Expr, anscm: Expr, outers: Sequence[Expr]) -> Expr:
    """At R = I. `outers` holds x xᴴ for each sample."""
    return anscm.rows * ((1 - w) * anscm + w * mean([outer / outer.trace() for outer in outers]))


def scm_right_side(alpha: Expr, prior: Expr, outers: Sequence[Expr]) -> Expr:
    return (1 - alpha) * prior + alpha * mean(outers)


def cg_right_side(alpha: Expr, prior: Expr, outers: Sequence[Expr], inverse: Expr) -> Expr:
    data = mean([(1 - 1 / (2 * (inverse * outer).trace())) * outer for outer in outers])
    return ((1 - alpha) * prior + alpha * data) / (1 - alpha / (2 * prior.rows))


def anscm_integral(lam: Sequence[Expr], i: int) -> Expr:
    """The complex field's μ_i, from its integral. Eigenvalues may repeat."""
    factors = [lam[i], *lam]
    return half_line_integral(lam[i] / sp.prod(1 + value * t for value in factors), factors)


def real_divergence(lam: Sequence[Expr]) -> Expr:
    """kl_angular in the real field at d = 2, from its integral."""
    trace = sp.Symbol("T", positive=True)
    root = sp.sqrt(1 + trace * t + t**2)  # Π (1 + λ_k t)^½ where the λ have product 1
    primitive = sp.log((2 + trace * t + 2 * root) / (1 + t))
    if sp.numer(sp.together(primitive.diff(t) - (1 / (1 + t) - 1 / root) / t)).expand() != 0:
        raise ArithmeticError(f"{primitive} is not a primitive of the integrand")
    kl = sp.limit(primitive, t, sp.oo) - primitive.subs(t, 0)
    return kl.subs(trace, sum(lam) / sp.sqrt(sp.prod(lam)))


def complex_divergence(lam: Sequence[Expr]) -> Expr:
    """kl_angular in the complex field, from its integral."""
    d, scale = len(lam), sp.Symbol("g", positive=True)
    scaled = [value / scale for value in lam]
    integrand = ((1 + t) ** -d - 1 / sp.prod(1 + value * t for value in scaled)) / t
    kl = d * reduced(half_line_integral(integrand, [*scaled, *[sp.S.One] * d]))
    return kl.subs(scale, sp.root(sp.prod(lam), d))


def half_line_integral(integrand: Expr, factors: Sequence[Expr]) -> Expr:
    """∫₀^∞ of a rational function whose denominator is Π (1 + λ t) over the λ in `factors`.

    `sympy.integrate` takes minutes over these. Here the partial fractions come from Taylor's
    formula at each pole, and are confirmed before they are integrated.
    """
    rebuilt, growth, total = sp.S.Zero, sp.S.Zero, sp.S.Zero
    for value, order in Counter(factors).items():
        regular = sp.factor(integrand * (1 + value * t) ** order)
        for k in range(order):
            weight = sp.factor(regular.diff(t, k).subs(t, -1 / value)) / sp.factorial(k) / value**k
            power = order - k
            rebuilt += weight / (1 + value * t) ** power
            growth += weight / value if power == 1 else 0  # the coefficient of log t at infinity
            total += weight / value * (sp.log(value) if power == 1 else sp.Rational(1, power - 1))
    if reduced(rebuilt - integrand) != 0 or reduced(growth) != 0:
        raise ArithmeticError(f"{integrand} has other poles, or its integral diverges")
    return total


def reduced(expression: Expr) -> Expr:
    """The normal form of a rational function of symbols, roots and logarithms, by exact algebra.

    Each logarithm and root counts as an unknown of its own. So zero proves an identity, though an
    identity that needs a relation between them is missed.
    """
    expression = sp.expand_log(sp.sympify(expression))
    if expression.has(sp.Float):
        raise ArithmeticError(f"a proof cannot rest on the rounded numbers in {expression}")
    unknowns = {
        part: sp.Dummy()
        for part in expression.atoms(sp.log, sp.Pow)
        if isinstance(part, sp.log) or not part.exp.is_Integer
    }
    rational = expression.xreplace(unknowns)
    if not rational.free_symbols:
        return rational
    field = sp.ZZ.frac_field(*sorted(rational.free_symbols, key=sp.default_sort_key))
    normal = field.to_sympy(field.from_sympy(rational))
    return normal.xreplace({name: part for part, name in unknowns.items()})
