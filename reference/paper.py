"""The paper's formulas and listings in plain mpmath. Read this first, beside the paper:

C. Culan and C. Adnet, "Regularized maximum likelihood estimation of covariance matrices of
elliptical distributions" (2016). Misprints are numbered as in docs/misprints.md.

This file needs only mpmath, and can be copied out. It works at `mp.dps`, on mpmath matrices, with
one sample a row. It checks no argument, and a formula that cancels loses digits. `regcov.reference`
computes the same values far faster, and guarantees its digits.

>>> mp.nprint(reg_cg_cov(mp.matrix([[2, 0]]), mp.eye(2), 0.5))
[2.22222       0.0]
[    0.0  0.571429]
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from mpmath import mp

Matrix = Any  # mpmath ships no types
Number = Any
Samples = list[Matrix]  # the columns x_n

GUARD_DIGITS = 15  # the estimators carry these beyond mp.dps, for condition numbers up to 1e13
MAX_STEPS = 10_000  # the paper's K_max


# Notation


def trace(A: Matrix) -> Number:
    return mp.fsum(A[k, k].real for k in range(A.rows))


def mean(terms: Sequence[Any]) -> Any:
    return sum(terms[1:], terms[0]) / len(terms)


def eigenvalues_of(A: Matrix) -> list[Number]:
    return list(mp.eigh(A, eigvals_only=True))


def log_det(A: Matrix) -> Number:
    return mp.fsum(map(mp.log, eigenvalues_of(A)))


def exp(A: Matrix) -> Matrix:
    values, U = mp.eigh(A)
    return U * mp.diag(values.apply(mp.exp)) * U.H


def power(A: Matrix, exponent: float) -> Matrix:
    """A Hermitian power of a positive definite matrix, such as R^½."""
    values, U = mp.eigh(A)
    if min(values) <= 0:
        raise ArithmeticError("the matrix is singular, as where an estimator has no solution")
    return U * mp.diag([value**exponent for value in values]) * U.H


def whiten(A: Matrix, R: Matrix) -> Matrix:
    """R^-½ A R^-½."""
    W = power(R, -0.5)
    return W * A * W


def taus(xs: Samples, R: Matrix) -> list[Number]:
    """τ_n = x_nᴴ R⁻¹ x_n."""
    W = power(R, -0.5)
    return [mp.norm(W * x) ** 2 for x in xs]


def field_of(field: str | None, *matrices: Iterable[Number]) -> str:
    is_complex = any(isinstance(entry, mp.mpc) for A in matrices for entry in A)
    return field or ("complex" if is_complex else "real")


def c_of(field: str) -> Number:
    """The paper's c_K."""
    return mp.mpf({"real": 1, "complex": 2}[field])


# The appendix: anscm, and the relative entropy of angular models


def quadrature(lambdas: Sequence[Number], a: Number) -> list[tuple[Number, Number, Number]]:
    """The trapezoid rule in log t, for ∫₀^∞ f(t) dt/t ≈ Σ h f(t), as a list of (t, h, g(t)).

    Here g(t) = Π_k (1 + λ_k t)^(−a). The rule's error is about exp(−π²/h), and its nodes end where
    the integrands below are negligible. `mp.quad` would lose the digits of a small result.
    """
    positive, digits = [value for value in lambdas if value > 0], -mp.log(mp.eps)
    first = -mp.log(max(positive)) - digits
    last = -mp.log(min(positive)) + digits / (a * len(positive))
    h = mp.pi**2 / digits
    nodes = [mp.exp(first + n * h) for n in range(int((last - first) / h) + 2)]
    return [(t, h, mp.fprod(1 + value * t for value in positive) ** -a) for t in nodes]


def anscm_eigenvalues(eigenvalues: Sequence[Number], field: str) -> list[Number]:
    """μ_i = a ∫₀^∞ λ_i / (1 + λ_i t) · Π_k (1 + λ_k t)^(−a) dt, with a = c/2.

    This one integral serves in both fields. It stands for the appendix's closed form, and for its
    double integral, which has misprint 2.
    """
    a, lambdas = c_of(field) / 2, [max(value, 0) for value in eigenvalues]
    rule = quadrature(lambdas, a)
    return [a * mp.fsum(h * g * lam * t / (1 + lam * t) for t, h, g in rule) for lam in lambdas]


def anscm(matrix: Matrix, field: str | None = None) -> Matrix:
    """E[x xᴴ / xᴴx] = U diag(μ) Uᴴ, for x elliptical with scatter U diag(λ) Uᴴ."""
    lambdas, U = mp.eigh(matrix)
    return U * mp.diag(anscm_eigenvalues(lambdas, field_of(field, matrix))) * U.H


def anscm_closed_form(eigenvalues: Sequence[Number], eps: Number = 0) -> list[Number]:
    """μ = E c, after Respace. It holds in the complex field, for distinct eigenvalues."""
    lam, d = respace(eigenvalues, eps), len(eigenvalues)
    if d == 1:  # where the paper's sum is empty
        return [mp.one]

    def E(i: int, j: int) -> Number:
        return mp.log(lam[j] / lam[i]) / (lam[j] / lam[i] - 1) - lam[i] / lam[j]

    c = [mp.fprod(1 / (1 - lam[k] / lam[j]) for k in range(d) if k != j) for j in range(d)]
    return [mp.fsum(E(i, j) * c[j] for j in range(d) if j != i) for i in range(d)]


def respace(eigenvalues: Sequence[Number], eps: Number) -> list[Number]:
    """Listing Respace: raise each eigenvalue to at least 1 + ε times the one below it."""
    mu = [mp.convert(value) for value in eigenvalues]
    o = sorted(range(len(mu)), key=lambda k: mu[k])
    for m in range(1, len(mu)):
        # Misprint 1: the paper subtracts μ_o(m), where it should take the maximum.
        mu[o[m]] = max(mu[o[m]], (1 + mp.convert(eps)) * mu[o[m - 1]])
    return mu


def kl_gaussian(r0: Matrix, r: Matrix, field: str | None = None) -> Number:
    """Section III-B: the relative entropy of two Gaussian laws."""
    c = c_of(field_of(field, r0, r))
    return c / 2 * (trace(whiten(r0, r)) + log_det(r) - log_det(r0) - r.rows)


def kl_angular(r0: Matrix, r: Matrix, field: str | None = None) -> Number:
    """The relative entropy of two angular laws: a d ∫₀^∞ [(1 + t)^(−a d) − g(t)] dt/t.

    The λ of g are the eigenvalues of R⁻¹R₀, scaled to product 1. This is the appendix's integral
    over the sphere, which the paper does not evaluate.
    """
    a, d = c_of(field_of(field, r0, r)) / 2, r.rows
    lambdas = eigenvalues_of(whiten(r0, r))
    scale = mp.root(mp.fprod(lambdas), d)
    rule = quadrature([value / scale for value in lambdas], a)
    return a * d * mp.fsum(h * ((1 + t) ** (-a * d) - g) for t, h, g in rule)


def angular_entropy(r0: Matrix, r: Matrix, field: str | None = None) -> Number:
    """The appendix's H(R₀|R). Misprint 3: the paper calls it the relative entropy itself."""
    cd = c_of(field_of(field, r0, r)) * r.rows
    return (cd - 1) / cd * kl_angular(r0, r, field)


def angular_entropy_gradient(r0: Matrix, r: Matrix, field: str | None = None) -> Matrix:
    """The G of dH = tr(G d(R⁻¹)). The paper holds det R fixed, and so has no −R/d."""
    field, d, root = field_of(field, r0, r), r.rows, power(r, 0.5)
    return (c_of(field) * d - 1) / 2 * (root * anscm(whiten(r0, r), field) * root - r / d)


# Section IV: the samples that a partial estimator keeps


def columns(samples: Matrix) -> Samples:
    return [samples[n, :].T for n in range(samples.rows)]


def keep(xs: Samples, scores: list[Number], p: Number) -> Samples:
    """The ⌈pN⌉ samples of lowest score. Scores within 1e-12 of the cut tie, and go by index."""
    N = len(xs)
    m = next(m for m in range(1, N + 1) if m / N >= float(p))  # so that p = 0.55 keeps 55 of 100
    cut = sorted(scores)[m - 1]
    o = sorted(range(N), key=lambda n: cut if abs(scores[n] - cut) <= cut / 10**12 else scores[n])
    return [xs[n] for n in sorted(o[:m])]


# Sections III and IV-A: the estimators. At p = 1, a partial listing is the full one.


def iterate(
    R: Matrix,
    select: Callable[[Matrix], Samples],
    right_side: Callable[[Matrix, Samples], Matrix],
    cost: Callable[[Matrix, Samples], Number],
    safe_t: float,
) -> Matrix:
    """The loop of the listings: R ← R^½ exp(S − I) R^½, with S the whitened right-hand side.

    The paper's step can overshoot, so it is shortened by a factor t until the cost falls. The cost
    is scaled so that its slope in t is −‖S − I‖². Near the solution, `safe_t` always lowers it.
    """
    I = mp.eye(R.rows)  # noqa: E741
    for _ in range(MAX_STEPS):
        kept, root = select(R), power(R, 0.5)
        S = whiten(right_side(R, kept), R)
        size = mp.mnorm(S - I, "f")
        # Misprint 8: the paper's test of the step's size uses an inverse that it never sets.
        if size < mp.eps * 10 ** (GUARD_DIGITS - 1):
            return R
        if size**2 < mp.eps * 10**GUARD_DIGITS:  # the cost's fall is lost in its rounding
            t = mp.mpf(safe_t)
        else:
            t, before = 8 / mp.mpf(max(8, *map(abs, eigenvalues_of(S - I)))), cost(R, kept)
            while before - cost(root * exp(t * (S - I)) * root, kept) < t * size**2 / 10:
                if (t := t / 2) < mp.eps:
                    raise ArithmeticError("no step lowers the cost: R is too near singular")
        # Misprints 4 and 5: the cg listings store this in an unused variable, and one lacks the −I.
        R = root * exp(t * (S - I)) * root
    raise ArithmeticError(f"not converged in {MAX_STEPS} steps: there may be no solution")


@mp.extradps(GUARD_DIGITS)  # type: ignore[untyped-decorator]
def reg_tyler(
    samples: Matrix, prior: Matrix, alpha: Number, p: Number = 1, field: str | None = None
) -> Matrix:
    """Listings reg_Tyler and reg_pTyler. They return R^-½ at trace 1, and this R at trace d."""
    xs = [x for x in columns(samples) if any(x)]  # a zero sample has no direction
    field, d, w = field_of(field, samples, prior), prior.rows, mp.convert(alpha)
    if field == "complex" and d > 1:  # the end of section III-A
        w = w * (d - 1) / (d - (1 + w) / 2)

    def right_side(R: Matrix, kept: Samples) -> Matrix:
        root = power(R, 0.5)
        data = mean([x * x.H / tau for x, tau in zip(kept, taus(kept, R), strict=True)])
        # Misprint 9: the paper's factor is 1/(2λ(d − 1)), where it should be (d − 1)/(2λ) = d.
        return d * ((1 - w) * root * anscm(whiten(prior, R), field) * root + w * data)

    def cost(R: Matrix, kept: Samples) -> Number:
        data = d * mean([mp.log(tau) for tau in taus(kept, R)]) + log_det(R)
        return w * data + (1 - w) * kl_angular(prior, R, field) * 2 / c_of(field)

    R = iterate(prior, lambda R: keep(xs, taus(xs, R), p), right_side, cost, safe_t=1)
    return R * d / trace(R)


@mp.extradps(GUARD_DIGITS)  # type: ignore[untyped-decorator]
def reg_scm(samples: Matrix, prior: Matrix, alpha: Number, p: Number = 1) -> Matrix:
    """Section III-B's weighted mean, and listing reg_partial_SCM, which lacks p (misprint 7)."""
    xs, alpha = columns(samples), mp.convert(alpha)
    kept = keep(xs, taus(xs, prior), p)  # misprint 6: the paper first sorts the x_n themselves
    for _ in range(MAX_STEPS):
        Sigma = (1 - alpha) * prior + alpha * mean([x * x.H for x in kept])
        previous, kept = kept, keep(xs, taus(xs, Sigma), p)
        if kept == previous:
            return Sigma
    raise ArithmeticError(f"the kept samples still change after {MAX_STEPS} steps")


@mp.extradps(GUARD_DIGITS)  # type: ignore[untyped-decorator]
def reg_cg_cov(samples: Matrix, prior: Matrix, alpha: Number, p: Number = 1) -> Matrix:
    """Listings reg_cg_cov and reg_pcg_cov, which lacks p too. They return Σ^-½, and this Σ."""
    xs, alpha = [x for x in columns(samples) if any(x)], mp.convert(alpha)
    beta = 1 - alpha / (2 * prior.rows)

    def scores(kept: Samples, Sigma: Matrix) -> list[Number]:
        return [tau - mp.log(tau) / 2 for tau in taus(kept, Sigma)]

    def right_side(Sigma: Matrix, kept: Samples) -> Matrix:
        pairs = zip(kept, taus(kept, Sigma), strict=True)
        data = mean([(1 - 1 / (2 * tau)) * x * x.H for x, tau in pairs])
        return ((1 - alpha) * prior + alpha * data) / beta

    def cost(Sigma: Matrix, kept: Samples) -> Number:
        penalty = trace(whiten(prior, Sigma))
        return (alpha * mean(scores(kept, Sigma)) + (1 - alpha) * penalty) / beta + log_det(Sigma)

    start = (1 - alpha) * prior + alpha * mean([x * x.H for x in xs])
    return iterate(start, lambda R: keep(xs, scores(xs, R), p), right_side, cost, safe_t=0.5)
