"""Normal and Student-t VaR and ES for streams, at any level, without special functions in the kernel.

The quantile is a smooth curve in the log of the tail probability. `fit_curve` stores its Chebyshev series in the
slots that the empirical summary would take, and `curve_tail` sums it.
"""

import math
from typing import Any

import numpy as np

from engine.kernel import Vector, kernel
from engine.risk.summary import SIZE

TERMS = SIZE - 1
LOG_DENSITY_AT_ZERO = TERMS

# The curve's argument is log(-log p), from p = ½ to the smallest 1 - level that floating point can hold.
_LOWEST, _HIGHEST = math.log(math.log(2.0)), math.log(53.0 * math.log(2.0))
CENTRE, RADIUS = 0.5 * (_HIGHEST + _LOWEST), 0.5 * (_HIGHEST - _LOWEST)


def fit_curve(nu: float) -> Vector:
    """The series of log(quantile / (½ - p)) for a unit-variance Student-t; `nu` = ∞ gives the normal."""
    from scipy.special import ndtri, stdtrit

    def curve(position: Any) -> Any:
        probability = np.exp(-np.exp(CENTRE + RADIUS * position))
        quantile = ndtri(probability) if math.isinf(nu) else stdtrit(nu, probability) * math.sqrt(1.0 - 2.0 / nu)
        return np.log(quantile / (probability - 0.5))

    if math.isinf(nu):
        log_density = -0.5 * math.log(2.0 * math.pi)
    else:
        log_density = math.lgamma(0.5 * (nu + 1.0)) - math.lgamma(0.5 * nu) - 0.5 * math.log(math.pi * (nu - 2.0))
    return np.append(np.polynomial.chebyshev.chebinterpolate(curve, TERMS - 1), log_density)


@kernel
def curve_tail(curve: Vector, nu: float, probability: float) -> tuple[float, float]:
    """The standardised loss q that is passed with `probability` p < ½, and the mean loss past it.

    With density f, that mean is f(q)/p for the normal, and f(q)/p · (ν - 2 + q²)/(ν - 1) for the Student-t.
    """
    position = (math.log(-math.log(probability)) - CENTRE) / RADIUS
    later, latest = 0.0, 0.0
    for term in range(TERMS - 1, 0, -1):
        later, latest = curve[term] - latest + 2.0 * position * later, later
    quantile = (0.5 - probability) * math.exp(curve[0] + position * later - latest)
    square = quantile * quantile
    if math.isinf(nu):
        return quantile, math.exp(curve[LOG_DENSITY_AT_ZERO] - 0.5 * square) / probability
    density = math.exp(curve[LOG_DENSITY_AT_ZERO] - 0.5 * (nu + 1.0) * math.log1p(square / (nu - 2.0)))
    return quantile, density / probability * (nu - 2.0 + square) / (nu - 1.0)
