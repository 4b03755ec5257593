"""Quantiles and tail means of the innovation distributions, each with mean 0 and variance 1.

They are "normal", "t" (ν degrees of freedom), "skewt" (Hansen, 1994: ν and a skew λ in (-1, 1)), "laplace" and
"ged" (the generalised error distribution, whose shape stands in the place of ν).
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import betaln, gammaincc, gammainccinv, gammaln, ndtri, stdtrit

from engine.kernel import Vector


def quantile(probability: Any, dist: str, nu: Any = None, skew: Any = None) -> Vector:
    """The z with P(Z < z) = probability. The arguments may be numbers or arrays."""
    probability = np.asarray(probability, dtype=np.float64)
    if dist == "normal":
        return ndtri(probability)
    if dist == "laplace":
        return np.sign(0.5 - probability) * np.log(2.0 * np.minimum(probability, 1.0 - probability)) / math.sqrt(2.0)
    if dist == "ged":
        return np.sign(probability - 0.5) * _ged_scale(nu) * _ged_power(probability, nu) ** (1.0 / nu)
    if dist == "t":
        return _t_quantile(probability, nu)
    shift, spread = skewt_constants(nu, skew)
    width, inner = _skewt_side(probability, skew)
    return (width * _t_quantile(inner, nu) - shift) / spread


def tail_mean(probability: Any, dist: str, nu: Any = None, skew: Any = None) -> Vector:
    """E[Z | Z is below its quantile at `probability`]. The arguments may be numbers or arrays."""
    probability = np.asarray(probability, dtype=np.float64)
    if dist == "normal":
        return -np.exp(-0.5 * ndtri(probability) ** 2) / (math.sqrt(2.0 * math.pi) * probability)
    if dist == "laplace":
        outer = np.minimum(probability, 1.0 - probability)
        return outer * (np.log(2.0 * outer) - 1.0) / (math.sqrt(2.0) * probability)
    if dist == "ged":
        return -0.5 * _ged_mean_size(nu) * gammaincc(2.0 / nu, _ged_power(probability, nu)) / probability
    if dist == "t":
        return _t_partial_mean(_t_quantile(probability, nu), nu) / probability
    shift, spread = skewt_constants(nu, skew)
    width, inner = _skewt_side(probability, skew)
    # Right of the mode, E[Y; Y < y] is the whole mean, `shift`, less what lies above y.
    partial = width**2 * _t_partial_mean(_t_quantile(inner, nu), nu) + np.where(inner < 0.5, 0.0, shift)
    return (partial / probability - shift) / spread


def lower_tail(probability: float, dist: str, nu: Any = None, skew: Any = None) -> tuple[float, float]:
    """The quantile at `probability`, and the mean below it."""
    return float(quantile(probability, dist, nu, skew)), float(tail_mean(probability, dist, nu, skew))


def empirical_tail(probability: float, sample: Vector) -> tuple[float, float]:
    """The order statistic that a new draw falls below with at most this probability, and the mean up to it."""
    count = max(1, math.floor(probability * (sample.size + 1) + 1e-9))
    lowest = np.partition(sample, count - 1)[:count]
    return float(lowest[-1]), float(lowest.mean())


def tail_parameter(params: Mapping[str, Any]) -> Any:
    """Of a fit's parameters, the one that these functions take as `nu`."""
    return params.get("nu", params.get("shape"))


def mean_size(params: Mapping[str, float]) -> float:
    """E|Z| of the t or the GED that a fit's parameters name, and otherwise of the normal."""
    if "shape" in params:
        return float(_ged_mean_size(params["shape"]))
    return -2.0 * float(_t_partial_mean(np.zeros(()), params["nu"])) if "nu" in params else math.sqrt(2.0 / math.pi)


def skewt_constants(nu: Any, skew: Any) -> tuple[Any, Any]:
    """Hansen's a and b: Y = a + b·Z is a unit t, stretched by 1 - λ left of zero and by 1 + λ right of it."""
    shift = 4.0 * skew * _t_peak(nu) * (nu - 2.0) / (nu - 1.0)
    return shift, np.sqrt(1.0 + 3.0 * skew**2 - shift**2)


def _skewt_side(probability: Vector, skew: Any) -> tuple[Vector, Vector]:
    """The stretch on the side of the mode where the quantile lies, and the matching probability of the unit t."""
    left = probability < (1.0 - skew) / 2.0
    width = np.where(left, 1.0 - skew, 1.0 + skew)
    return width, np.where(left, probability, probability + skew) / width


def _ged_scale(shape: Any) -> Any:
    """The a for which |Z/a|^shape has a gamma distribution."""
    return np.exp(0.5 * (gammaln(1.0 / shape) - gammaln(3.0 / shape)))


def _ged_mean_size(shape: Any) -> Any:
    return _ged_scale(shape) * np.exp(gammaln(2.0 / shape) - gammaln(1.0 / shape))


def _ged_power(probability: Vector, shape: Any) -> Vector:
    """|z/a|^shape at the quantile z."""
    return gammainccinv(1.0 / shape, 2.0 * np.minimum(probability, 1.0 - probability))


def _t_peak(nu: Any) -> Any:
    """The density of the unit-variance t at zero."""
    return np.exp(-betaln(0.5, nu / 2.0)) / np.sqrt(nu - 2.0)


def _t_quantile(probability: Vector, nu: Any) -> Vector:
    return stdtrit(nu, probability) * np.sqrt((nu - 2.0) / nu)


def _t_partial_mean(z: Vector, nu: Any) -> Vector:
    """E[Z; Z < z] of the unit-variance t."""
    return -_t_peak(nu) * (nu - 2.0) / (nu - 1.0) * (1.0 + z**2 / (nu - 2.0)) ** ((1.0 - nu) / 2.0)
