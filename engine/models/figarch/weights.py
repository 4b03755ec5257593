"""The weights of FIGARCH's lags, and the forecasts that follow from them, for fits and streams alike.

With c[k] the coefficients of -(1 - L)^d, λ[k] = β·λ[k-1] + c[k] - φ·c[k-1], where λ[0] = c[0] = -1.
"""

import math

import numpy as np

from engine.kernel import Vector, kernel

LAGS = 1000


@kernel(forceinline=True)
def next_weight(phi: float, d: float, beta: float, lag: int, weight: float, part: float) -> tuple[float, float]:
    """λ and c at a lag, from those of the lag before."""
    following = part * ((lag - 1.0 - d) / lag)
    return beta * weight + (following - phi * part), following


@kernel(compact=True)
def fill_weights(phi: float, d: float, beta: float, weights: Vector) -> None:
    """Put in λ, oldest lag first."""
    weight = part = -1.0
    for lag in range(1, LAGS + 1):
        weight, part = next_weight(phi, d, beta, lag, weight, part)
        weights[LAGS - lag] = weight


class Figarch:
    """The weights of one model."""

    def __init__(self, phi: float, d: float, beta: float) -> None:
        self._weights = np.empty(LAGS)
        fill_weights(phi, d, beta, self._weights)
        np.maximum(self._weights, 0.0, out=self._weights)

    def mean_path(self, squares: Vector, levels: Vector) -> Vector:
        """The expected variances after the last LAGS squared residuals, given the constant term of each."""
        path = np.concatenate([squares, levels])
        for ahead in range(levels.size):
            path[LAGS + ahead] += self._weights @ path[ahead : ahead + LAGS]
        return path[LAGS:]

    def persistence(self) -> float:
        """The rate ρ at which forecasts finally near their limit: Σ λ[k]/ρ^k = 1. By Newton's method on its log."""
        lags = np.flatnonzero(self._weights[::-1] > 1e-14) + 1.0
        if not lags.size:
            return 0.0
        logs, rate = np.log(self._weights[::-1][lags.astype(np.int64) - 1]), 0.0
        for _ in range(50):
            powers = logs + rate * lags
            terms = np.exp(powers - powers.max())
            rate -= (step := (powers.max() + math.log(terms.sum())) * terms.sum() / (terms @ lags))
            if abs(step) < 1e-13:
                break
        return math.exp(-rate)

    def long_run_variance(self, level: float) -> float | None:
        """The limit of the forecasts. It exists because the lags end."""
        rest = 1.0 - float(self._weights.sum())
        return level / rest if rest > 1e-9 else None
