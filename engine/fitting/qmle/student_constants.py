"""The constants of Hansen's skewed t, with their exact first and second derivatives in 1/ν and λ.

Its log density is K - m·log(1 + w²), with m = (ν + 1)/2 and w = A·z + B, where A and B differ on the two sides of
the mode. Each constant is a jet: its value and derivatives, which the product and chain rules carry along.
"""

import math
from typing import NamedTuple

from engine.fitting.qmle.layout import vectorised

SERIES_FROM = 12.0


class Jet(NamedTuple):
    """A value with its derivatives, where `nu` stands for 1/ν."""

    value: float
    nu: float
    skew: float
    nu_nu: float
    nu_skew: float
    skew_skew: float


class Constants(NamedTuple):
    """K, m, and A and B on each side of the mode."""

    log_height: Jet
    power: Jet
    left_gain: Jet
    left_shift: Jet
    right_gain: Jet
    right_shift: Jet


@vectorised
def student_constants(inverse_nu: float, skew: float) -> Constants:
    """A = b/((1 ± λ)·√(ν - 2)), B = a/((1 ± λ)·√(ν - 2)) and K = log(b·c), with Hansen's (1994) a, b and c."""
    nu = 1.0 / inverse_nu
    degrees = Jet(nu, -nu * nu, 0.0, 2.0 * nu * nu * nu, 0.0, 0.0)
    lam = Jet(skew, 0.0, 1.0, 0.0, 0.0, 0.0)
    root = _power(_affine(degrees, -2.0, 1.0), -0.5)
    c = _product(_gamma_ratio(degrees), _affine(root, 0.0, 1.0 / math.sqrt(math.pi)))
    a = _product(_product(lam, c), _affine(_power(_affine(degrees, -1.0, 1.0), -1.0), 4.0, -4.0))
    b = _power(_sum(_affine(_product(lam, lam), 1.0, 3.0), _affine(_product(a, a), 0.0, -1.0)), 0.5)
    left = _product(root, _power(_affine(lam, 1.0, -1.0), -1.0))
    right = _product(root, _power(_affine(lam, 1.0, 1.0), -1.0))
    height = _product(b, c)
    log_height = _chain(height, math.log(height.value), 1.0 / height.value, -1.0 / (height.value * height.value))
    power = _affine(degrees, 0.5, 0.5)
    return Constants(log_height, power, _product(b, left), _product(a, left), _product(b, right), _product(a, right))


@vectorised
def _gamma_ratio(degrees: Jet) -> Jet:
    """Γ((ν + 1)/2)/Γ(ν/2), from the asymptotic series of its log, after stepping up to where that is exact."""
    x, factor, slope, curvature = degrees.value / 2.0, 1.0, 0.0, 0.0
    while x < SERIES_FROM:
        factor *= x / (x + 0.5)
        slope += 1.0 / x - 1.0 / (x + 0.5)
        curvature += 1.0 / ((x + 0.5) * (x + 0.5)) - 1.0 / (x * x)
        x += 1.0
    log_ratio, slope, curvature = 0.5 * math.log(x), slope + 0.5 / x, curvature - 0.5 / (x * x)
    order, falling = 1.0, 1.0 / x
    for coefficient in (-1 / 8, 1 / 192, -1 / 640, 17 / 14336, -31 / 18432):
        term = coefficient * falling
        log_ratio += term
        slope -= order * term / x
        curvature += order * (order + 1.0) * term / (x * x)
        order, falling = order + 2.0, falling / (x * x)
    ratio = factor * math.exp(log_ratio)
    return _chain(degrees, ratio, ratio * slope / 2.0, ratio * (curvature + slope * slope) / 4.0)


@vectorised
def _chain(x: Jet, value: float, slope: float, curvature: float) -> Jet:
    """f(x), given f, f' and f'' at x."""
    return Jet(
        value,
        slope * x.nu,
        slope * x.skew,
        slope * x.nu_nu + curvature * x.nu * x.nu,
        slope * x.nu_skew + curvature * x.nu * x.skew,
        slope * x.skew_skew + curvature * x.skew * x.skew,
    )


@vectorised
def _affine(x: Jet, constant: float, factor: float) -> Jet:
    return _chain(x, constant + factor * x.value, factor, 0.0)


@vectorised
def _power(x: Jet, exponent: float) -> Jet:
    value = x.value**exponent
    slope = exponent * value / x.value
    return _chain(x, value, slope, (exponent - 1.0) * slope / x.value)


@vectorised
def _sum(x: Jet, y: Jet) -> Jet:
    return Jet(x[0] + y[0], x[1] + y[1], x[2] + y[2], x[3] + y[3], x[4] + y[4], x[5] + y[5])


@vectorised
def _product(x: Jet, y: Jet) -> Jet:
    return Jet(
        x.value * y.value,
        x.nu * y.value + x.value * y.nu,
        x.skew * y.value + x.value * y.skew,
        x.nu_nu * y.value + 2.0 * x.nu * y.nu + x.value * y.nu_nu,
        x.nu_skew * y.value + x.nu * y.skew + x.skew * y.nu + x.value * y.nu_skew,
        x.skew_skew * y.value + 2.0 * x.skew * y.skew + x.value * y.skew_skew,
    )
