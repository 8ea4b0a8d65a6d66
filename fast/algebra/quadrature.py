"""The integrals over t in (0, ∞) behind anscm and the angular divergence."""

import math
from functools import lru_cache

import numpy as np

from regcov.fast.algebra.linalg import Array, U

STEP = 0.25  # the trapezoid rule's error in log t is about exp(−π²/STEP)
FIELD_EXPONENT = {"real": 0.5, "complex": 1.0}  # a, in the formulas
WEAKEST = 1e-280  # the least √(λ/λ_max) whose nodes fit in float64


@lru_cache(maxsize=256)
def nodes(low: int, high: int) -> tuple[Array, Array]:
    """√t and weights for ∫ f(t) dt/t, where f varies for log t in [low, high] and decays outside.

    The steps in log t are even over that range and grow exponentially in the two tails, from
    1.5 beyond it. They end where f has fallen below rounding.
    """
    x = np.arange(low - 5.25, high + 6.25, STEP)
    left, right = np.exp(low - 1.5 - x), np.exp(x - high - 1.5)
    return np.exp(x / 2) * np.exp((right - left) / 2), STEP * (1 + left + right)


def anscm_integrand(amplitudes: Array, a: float) -> tuple[Array, Array]:
    """λ_i t/(1 + λ_i t), of shape (B, d, T), and Π_k (1 + λ_k t)^(−a) dt/t, of shape (B, T).

    `amplitudes` is √λ, so that λ itself may leave the range of float64.
    """
    amplitudes = amplitudes / amplitudes.max(axis=1, keepdims=True)
    weakest = max(amplitudes.min(where=amplitudes > 0, initial=1), WEAKEST)
    low = -math.ceil(math.log(amplitudes.shape[1]))
    root_t, weights = nodes(low, math.ceil(-2 * math.log(weakest)))
    if weakest < 1e-50:  # slower, but nothing underflows before it has ceased to matter
        shares = amplitudes[:, :, None] * root_t
        damping = 1 / np.hypot(1, shares)
        return (shares * damping) ** 2, damping.prod(axis=1) ** (2 * a) * weights
    shares = amplitudes[:, :, None] ** 2 * root_t**2
    growth = 1 + shares
    shares /= growth
    return shares, weights / growth.prod(axis=1) ** a


def anscm_integral(shares: Array, density: Array) -> Array:
    """μ from its integrand. Its sum is 1, which fixes the constant and removes shared rounding."""
    mu: Array = (shares @ density[:, :, None])[:, :, 0]
    mu /= mu.sum(axis=1, keepdims=True)
    return mu


def anscm_spectrum(amplitudes: Array, a: float) -> Array:
    """The eigenvalues of anscm, given the square roots of the matrix's own."""
    # Parts of this size keep the (B, d, T) integrand in the cache.
    parts = np.array_split(amplitudes, min(len(amplitudes), 1 + amplitudes.size // 1024))
    return np.concatenate([anscm_integral(*anscm_integrand(part, a)) for part in parts])


def angular_divergence(logs: Array, a: float) -> Array:
    """kl_angular from log λ, which must sum to 0.

    With q = t/(1 + t), the integrand is (1 + t)^(−ad) (1 − exp(−a Σ_k gap_k)), where
    gap_k = log(1 − q + q λ_k) − q log λ_k. No gap is negative, so their sum cannot cancel.
    """
    d = logs.shape[1]
    low = -math.ceil(logs.max() + math.log(d))
    root_t, weights = nodes(max(low, -1400), math.ceil(min(-logs.min(), 40 / (a * d))))
    log_t = 2 * np.log(root_t)
    q, logs = 1 / (1 + root_t**-2), logs[:, :, None]
    shift = np.expm1(np.clip(logs, -1, 1))
    near = q * log_gap(shift) - log_gap(q * shift)
    far = np.logaddexp(0, logs + log_t) - np.logaddexp(0, log_t) - q * logs
    gaps = np.where(np.abs(logs) < 1, near, far).sum(axis=1)
    integral: Array = -np.expm1(-a * gaps) @ (
        a * d * weights * np.exp(-a * d * np.log1p(root_t**2))
    )
    integral[integral < 0] = 0  # by rounding
    return integral


def mean_log(amplitudes: Array, a: float) -> Array:
    """E log Σ_k λ_k |y_k|², for y uniform on the sphere and λ = amplitudes²."""
    logs = 2 * np.log(np.maximum(amplitudes, U * amplitudes.max(axis=1, keepdims=True)))
    mean: Array = logs.mean(axis=1)
    mean += angular_divergence(logs - mean[:, None], a) / (a * logs.shape[1])
    return mean


def log_gap(x: Array) -> Array:
    """x − log(1 + x), accurate near 0 too."""
    # log(1 + x) = 2 atanh(y), and x − 2y = xy.
    y = x / (2 + x)
    series = x * y - 2 * y**3 * np.polyval(1 / np.arange(19, 2, -2), y * y)
    return np.where(np.abs(y) < 0.125, series, x - np.log1p(x))
