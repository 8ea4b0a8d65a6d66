"""Independent formulas for the same numbers. They use neither implementation."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import mpmath
import numpy as np
from scipy import linalg, special

from regcov.verification.models.algebra import FIELD_EXPONENT, Array

Rule = tuple[Array, Array]  # points (n, d) on a unit sphere, and weights (n,) that sum to 1


def carlson(eigenvalues: Sequence[float], digits: int) -> list[Any]:
    """anscm's eigenvalues in the real field at d = 3, from Carlson's R_D."""
    with mpmath.workdps(digits):
        x = [1 / mpmath.mpf(value) for value in eigenvalues]
        scale = mpmath.sqrt(mpmath.fprod(x)) / 3
        return [scale * mpmath.elliprd(x[i - 2], x[i - 1], x[i]) for i in range(3)]


def sphere_rule(d: int, field: str, nodes: int) -> Rule:
    """A product Gauss rule with `nodes` nodes for each coordinate, for functions of x xᴴ.

    Those ignore a unit factor, so the first coordinate is real and positive. Its square has a
    Beta law, and the rest of the point lies on a smaller sphere.
    """
    if d == 1:
        return np.ones((1, 1)), np.ones(1)
    a = FIELD_EXPONENT[field]
    roots, weights = special.roots_jacobi(nodes, a * (d - 1) - 1, a - 1)
    phases = np.exp(2j * np.pi * np.arange(2 * nodes) / (2 * nodes))
    units = np.array([1.0, -1.0]) if field == "real" else phases
    rest, rest_weights = sphere_rule(d - 1, field, nodes)
    i, j, k = np.indices((nodes, len(units), len(rest))).reshape(3, -1)
    first, radius = np.sqrt((1 + roots[i]) / 2), np.sqrt((1 - roots[i]) / 2)
    points = np.column_stack([first, (radius * units[j])[:, None] * rest[k]])
    product = weights[i] * rest_weights[k]
    return points, product / product.sum()


def double_integral(eigenvalues: Array, nodes: int, misprints: Collection[str] = ()) -> Array:
    """The paper's integral for the real field. Its `misprints` are "exponent" and "index"."""
    d = len(eigenvalues)
    exponent = d / 2 - 1 if "exponent" in misprints else (d - 3) / 2
    t, t_weights = special.roots_jacobi(2 * nodes, exponent, exponent)  # over [−1, 1], so twice
    x, x_weights = sphere_rule(d - 1, "real", nodes)
    if "index" in misprints:
        x = x[:, [0] * (d - 1)]  # one coordinate in every term; all have the same law
    others = np.stack([np.delete(eigenvalues, k) / eigenvalues[k] for k in range(d)])
    integrand = t**2 / (t**2 + (1 - t**2) * (others @ x.T**2)[..., None])
    factor = math.gamma(d / 2) / (math.sqrt(math.pi) * math.gamma((d - 1) / 2))
    return np.asarray(factor * integrand @ t_weights @ x_weights)


def integrands(r0: Array, r: Array, field: str, points: Array) -> dict[str, Array]:
    """For each function, the values whose mean over uniform unit vectors defines it.

    anscm is that of `r0`. The divergences are means of a log density ratio under R₀'s law.
    """
    d, a = len(r), FIELD_EXPONENT[field]
    x = points @ np.linalg.cholesky(r0).T  # so xᴴ R₀⁻¹ x = 1
    outer = x[:, :, None] * x[:, None, :].conj()
    tau = np.einsum("nij,ji->n", outer, np.linalg.inv(r)).real
    log_det = np.linalg.slogdet(r).logabsdet - np.linalg.slogdet(r0).logabsdet
    return {
        "anscm": outer / np.einsum("nii->n", outer).real[:, None, None],
        "kl_gaussian": a * (d * tau - d + log_det),  # a Gaussian's squared radius has mean d
        "kl_angular": a * (d * np.log(tau) + log_det),
        "angular_entropy": (a * d - 0.5) * (np.log(tau) + log_det / d),
        "angular_entropy_gradient": (a * d - 0.5) * (outer / tau[:, None, None] - r / d),
    }


def cubature(r0: Array, r: Array, field: str, rule: Rule) -> dict[str, Array]:
    points, weights = rule
    return {
        name: np.tensordot(weights, values, 1)
        for name, values in integrands(r0, r, field, points).items()
    }


def monte_carlo(
    r0: Array, r: Array, field: str, draws: Array, risk: float
) -> dict[str, tuple[Array, float]]:
    """Each function's mean over white `draws`, and an error bar for its real and imaginary parts.

    The chance that any part misses by more is at most `risk`. The bar is Maurer and Pontil's
    empirical Bernstein bound, which needs no normal approximation.
    """
    n, spans, result = len(draws), _spans(r0, r, field), {}
    points = draws / np.linalg.norm(draws, axis=1, keepdims=True)
    for name, values in integrands(r0, r, field, points).items():
        parts = np.ascontiguousarray(values).reshape(n, -1).view(float)  # real and imaginary
        level = math.log(4 * parts.shape[1] / risk)
        spread = math.sqrt(2 * parts.var(axis=0, ddof=1).max() * level / n)
        result[name] = values.mean(axis=0), spread + float(7 * spans[name] * level / (3 * (n - 1)))
    return result


def _spans(r0: Array, r: Array, field: str) -> dict[str, float]:
    """The length of an interval that holds any one part of each integrand."""
    size = len(r) * FIELD_EXPONENT[field]
    low, high = linalg.eigvalsh(r0, r)[[0, -1]]  # τ lies between these
    return {
        "anscm": 1.0,
        "kl_gaussian": size * (high - low),
        "kl_angular": size * math.log(high / low),
        "angular_entropy": (size - 0.5) * math.log(high / low),
        "angular_entropy_gradient": (size - 0.5) * np.linalg.eigvalsh(r)[-1],
    }
