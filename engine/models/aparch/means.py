"""The expected variance of APARCH beyond one step, for fits and streams alike. Nothing here is compiled.

With h = σ^δ and k = 2/δ, the recursion is h' = ω + A·h, where A = Σβ + Σ α·(|z| - γ·z)^δ, and the forecast is E h^k.
That has no closed form, and (E h)^k is too low by a quarter at δ = 1. So the forecast follows x = (E h^k)^(1/k), with
V, the variance of log h. If Ā = (E A^k)^(1/k) and w = Ā·x/(ω + Ā·x), then to second order in log h

    x' = (ω + Ā·x)·exp(J(w) + ½·(1 - k)·w·(1 - w)·V),    V' = w²·V + S(w),

where k·J is log E B^k and S is the variance of log B, for B = 1 + w·(A/Ā - 1). With one lag this is exact two steps
ahead, and at every step for δ = 2.
"""

import math
from collections.abc import Sequence

import numpy as np

from engine.kernel import Vector

NODES = np.exp(np.arange(-16.0, 4.2, 0.2))
"""The sizes of z over which means are taken."""
SHARES = 1.0 - np.linspace(1.0, 0.0, 33) ** 2
"""The w at which J and S are worked out. Most forecasts lie near 1."""
MAX_LOG = 300.0


class Aparch:
    """Parameters, by lag where they have one. `noise` has those of the distribution; a skew is left out of account."""

    def __init__(self, alphas: Vector, gammas: Vector, betas: Vector, delta: float, noise: dict[str, float]) -> None:
        self._k, weights = 2.0 / delta, np.tile(0.5 * _weights(noise), 2)
        sizes = np.hstack([np.outer(1.0 - gammas, NODES), np.outer(1.0 + gammas, NODES)]) ** delta
        factor = np.maximum(alphas @ sizes + betas.sum(), 1e-100)
        largest = factor.max()
        self.persistence = float(largest * ((factor / largest) ** self._k @ weights) ** (1.0 / self._k))
        """Ā: forecasts have a limit if it is below 1."""
        carry = np.zeros(max(alphas.size, betas.size))
        carry[: alphas.size] = alphas * (sizes @ weights)
        carry[: betas.size] += betas
        self._carry = (carry * self.persistence / max(carry.sum(), 1e-100)).tolist()
        logs = np.log(np.maximum(1.0 + SHARES[:, None] * (factor / self.persistence - 1.0), 1e-12))
        self._lift = np.log(np.exp(np.minimum(self._k * logs, MAX_LOG)) @ weights) / self._k
        self._spread = logs**2 @ weights - (logs @ weights) ** 2

    def mean_path(self, first: float, levels: Sequence[float]) -> Vector:
        """The expected variances, from the first. A level is ω, with what past periods and regressors add to it."""
        path, spread = [first ** (1.0 / self._k)], 0.0
        for level in levels:
            carried = sum(weight * value for weight, value in zip(self._carry, reversed(path), strict=False))
            share = carried / (level + carried) if carried else 0.0
            path.append(min((level + carried) * self._gain(share, spread), 1e300))
            spread = share * share * spread + float(np.interp(share, SHARES, self._spread))
        return np.exp(np.minimum(self._k * np.log(np.maximum(path, 1e-300)), 2.0 * MAX_LOG))

    def long_run_variance(self, omega: float) -> float | None:
        """The limit of `mean_path`: at it, Ā·gain(w) = w."""
        low, high = 0.0, 1.0 - 1e-9
        if self._excess(high) >= 0.0:
            return None
        for _ in range(50):
            middle = (low + high) / 2.0
            low, high = (middle, high) if self._excess(middle) > 0.0 else (low, middle)
        log_variance = self._k * math.log(omega * self._settled_gain(high) / (1.0 - high))
        return math.exp(log_variance) if log_variance < 2.0 * MAX_LOG else None

    def _excess(self, share: float) -> float:
        return self.persistence * self._settled_gain(share) - share

    def _settled_gain(self, share: float) -> float:
        return self._gain(share, float(np.interp(share, SHARES, self._spread)) / (1.0 - share * share))

    def _gain(self, share: float, spread: float) -> float:
        bend = 0.5 * (1.0 - self._k) * share * (1.0 - share) * spread
        return math.exp(float(np.interp(share, SHARES, self._lift)) + min(bend, 1.0))


def _weights(noise: dict[str, float]) -> Vector:
    """The probability of each node. The last also stands for the variance that lies beyond it."""
    if "nu" in noise:
        nu = noise["nu"]
        weights = NODES * (1.0 + NODES**2 / (nu - 2.0)) ** (-(nu + 1.0) / 2.0)
        weights /= weights.sum()
        weights[-1] += max(1.0 - weights @ NODES**2, 0.0) / NODES[-1] ** 2 * (nu < 8.0)
        return weights / weights.sum()
    shape = noise.get("shape", 2.0)
    log_scale = 0.5 * (math.lgamma(1.0 / shape) - math.lgamma(3.0 / shape))
    weights = NODES * np.exp(-np.exp(np.minimum(shape * (np.log(NODES) - log_scale), MAX_LOG)))
    return weights / weights.sum()
