"""VaR and ES of the sum of several periods' returns.

The sum is given the shape of one period's tail, at the variance that the model expects for the sum. On real series the
clustering of volatility keeps the sum's tail about as heavy as one period's, and far from the normal.
"""

import math

import numpy as np

from engine.kernel import Vector


def over_horizon(value_at_risk: Vector, expected_shortfall: Vector, variances: Vector) -> tuple[Vector, Vector]:
    """The VaR and ES over `len(variances)` periods, from those of the first, for returns with a mean of zero."""
    growth = math.sqrt(variances.sum() / variances[0])
    return value_at_risk * growth, expected_shortfall * growth


def sum_moments(variances: Vector, factors: Vector, first_mean: float, mu: float, phi: float) -> tuple[float, float]:
    """The mean and the variance of Σ √factors[k]·x[k], where x[k] = μ + φ·x[k-1] + ε[k] and ε[k] has variances[k].

    The weight of ε[k] in the sum is w[k] = √factors[k] + φ·w[k+1].
    """
    weights = np.sqrt(factors)
    if phi != 0.0:
        from scipy.signal import lfilter

        weights = lfilter([1.0], [1.0, -min(max(phi, -1.0), 1.0)], weights[::-1])[::-1]
    return float(first_mean * weights[0] + mu * weights[1:].sum()), float(np.sum(weights**2 * variances))


def risk_rows(levels: Vector, value_at_risk: Vector, expected_shortfall: Vector) -> list[dict[str, float]]:
    """VaR and ES as callers read them."""
    rows = zip(levels.tolist(), value_at_risk.tolist(), expected_shortfall.tolist(), strict=True)
    return [{"level": level, "value_at_risk": var, "expected_shortfall": es} for level, var, es in rows]
