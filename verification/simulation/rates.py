"""The exact rate at which a detector fires, given the estimate that it uses.

The test vector is y = √τ L n + √σ b s, with n and b standard circular Gaussian, C = L Lᴴ the
clutter's covariance, τ its texture, and sᴴ C⁻¹ s = 1, so that σ is the SINR.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from regcov.verification.models.algebra import Array

NO_TARGET = np.array([-np.inf])  # as an SINR in dB


@dataclass(frozen=True)
class Mismatch:
    """All that the rates need to know of estimates Σ and steering vectors s. Both are (..., d)."""

    spectrum: Array  # the eigenvalues of Lᴴ Σ⁻¹ L, which are 1 for a perfect estimate
    shares: Array  # of the whitened target's power, along each eigenvector

    @classmethod
    def of(cls, whitener: Array, factor: Array, steering: Array) -> "Mismatch":
        _, singular, right = np.linalg.svd(whitener @ factor)
        along = right @ np.linalg.solve(factor, steering[..., None])
        return cls(singular**2, np.abs(along[..., 0]) ** 2)


def firing_rate(
    detector: str, mismatch: Mismatch, threshold: float, sinr_db: Array, shape: float | None
) -> Array:
    """P(statistic > threshold) for each SINR, as a last axis.

    `shape` is that of K-distributed clutter, or None for Gaussian noise.
    """
    weights = mismatch.spectrum * mismatch.shares
    signal = weights.sum(axis=-1, keepdims=True)  # sᴴ Σ⁻¹ s
    weights = weights / signal
    texture_db, masses = texture_nodes(shape)
    if detector == "mf":
        # The filter's output is circular Gaussian, given the texture.
        noise = np.vecdot(weights, mismatch.spectrum)[..., None, None] * 10 ** (texture_db / 10)
        variance = noise + (signal * 10 ** (sinr_db / 10))[..., None]
        return np.asarray(np.exp(-threshold / variance) @ masses)
    # NMF sees only σ/τ, and on a grid of whole decibels few such ratios are distinct.
    ratios_db, where = np.unique(sinr_db[:, None] - texture_db, return_inverse=True)
    rates = _nmf_rate(mismatch.spectrum, weights, signal * 10 ** (ratios_db / 10), threshold)
    mixing = np.zeros((len(ratios_db), len(sinr_db)))
    np.add.at(mixing, (where.reshape(len(sinr_db), -1), np.arange(len(sinr_db))[:, None]), masses)
    return np.asarray(rates @ mixing)


def _nmf_rate(spectrum: Array, weights: Array, signal: Array, t: float) -> Array:
    """P(|vᴴz|² > t |z|²) for z of covariance diag(g) + signal v vᴴ, where |v_k|² = w_k.

    The quadratic form has one positive eigenvalue, 1/θ, and the probability is the residue of its
    moment generating function there. θ is the root of h(θ) = 1, with

        h(θ) = θ Σ_k w_k (g_k + (1 − t) signal) / (1 + θ t g_k),
        P = 1 / (θ h′(θ) Π_k (1 + θ t g_k)).
    """
    spectrum, weights = (
        np.moveaxis(x, -1, 0)[..., None].copy() for x in np.broadcast_arrays(spectrum, weights)
    )
    # h − 1 as one sum, without the cancellation of two terms near 1 where t is near 1.
    tops = weights * (spectrum + (1 - t) * signal)
    slopes = weights * (1 - t) * (spectrum + signal)
    theta = 1 / tops.sum(axis=0)
    for _ in range(200):  # h is concave, so Newton's steps rise to the root and never pass it
        damping = 1 / (1 + (theta * t) * spectrum)
        derivative = (tops * damping**2).sum(axis=0)
        step = ((weights - theta * slopes) * damping).sum(axis=0) / derivative
        if (step <= 1e-11 * theta).all():
            break
        theta = theta + step
    return np.asarray(damping.prod(axis=0) / (theta * derivative))


@lru_cache
def texture_nodes(shape: float | None) -> tuple[Array, Array]:
    """The trapezoid rule for a gamma texture of mean 1: nodes in dB, and their masses."""
    if shape is None:
        return np.zeros(1), np.ones(1)
    step = 1.0 if shape <= 4 else 0.5  # a milder texture has a narrower peak
    nodes_db = np.arange(-150, 50, step)
    tau = 10 ** (nodes_db / 10)
    log_density = shape * (np.log(shape * tau) - tau) - special.gammaln(shape)
    masses = np.exp(log_density) * step * np.log(10) / 10
    # False alarms come from the far upper tail. The lower one is as good as no clutter at all.
    matters = np.where(tau < 1, masses * tau > 1e-11, masses > 1e-22)
    masses[matters.argmax()] += max(0, 1 - masses[matters].sum())
    return nodes_db[matters], masses[matters] / masses[matters].sum()
