"""What stands in for the true variance: the squared return, or Parkinson's (1980) estimate from highs and lows."""

import math
from typing import Any, NamedTuple

import numpy as np

from engine.fitting.options import choice
from engine.inputs import as_returns
from engine.kernel import Vector

TRANSFORMS = ("log", "simple", "diff")


class Proxy(NamedTuple):
    """A variance for each period, in the units of the squared returns."""

    name: str
    values: Vector
    warnings: list[str]


def read_ranges(nobs: int, high: Any, low: Any, transform: Any) -> Vector | None:
    """Each period's log(high/low), or high - low where returns are differences. None if neither is given."""
    choice("transform", transform, TRANSFORMS)
    if high is None and low is None:
        return None
    if high is None or low is None:
        raise ValueError(f"high and low go together, but {'high' if high is None else 'low'} is missing")
    highs, lows = as_returns(high, "high"), as_returns(low, "low")
    for name, prices in (("high", highs), ("low", lows)):
        if prices.size != nobs:
            raise ValueError(f"{name} has length {prices.size:,}, but there are {nobs:,} returns: give one for each")
    if (highs < lows).any():
        index = int(np.argmax(highs < lows))
        raise ValueError(f"high[{index}] is {highs[index]:.10g}, below low[{index}], which is {lows[index]:.10g}")
    if transform == "diff":
        return highs - lows
    if (lows <= 0.0).any():
        index = int(np.argmax(lows <= 0.0))
        raise ValueError(f"low[{index}] is {lows[index]:g}: a price that is not positive needs transform 'diff'")
    return np.log(highs) - np.log(lows)


def make_proxy(returns: Vector, ranges: Vector | None) -> Proxy:
    """Parkinson's range²/(4·log 2) where there are ranges, and the squared return otherwise.

    Prices do not say whether returns are decimals, percent or basis points, so ranges are scaled by the power of
    ten that brings them closest to the returns.
    """
    if ranges is None:
        return Proxy("squared_return", returns**2, [])
    both = (ranges > 0.0) & (returns != 0.0)
    if not both.any():
        warning = "high equals low wherever the price moves, so scores are against squared returns"
        return Proxy("squared_return", returns**2, [warning])
    # A Brownian motion's mean range is twice its mean absolute change.
    decades = math.log10(2.0 * np.abs(returns[both]).mean()) - math.log10(ranges[both].mean())
    unit, warnings = 10.0 ** round(decades), []
    if unit != 1.0:
        warnings.append(f"the ranges of high and low were multiplied by {unit:g}, to match the scale of the returns")
    if abs(decades - round(decades)) > math.log10(2.0):
        warnings.append("the ranges of high and low do not match the size of the returns: distrust QLIKE, MSE and MAE")
    if (flat := np.count_nonzero(ranges == 0.0) / ranges.size) > 0.05:
        warnings.append(f"high equals low in {flat:.0%} of the periods, which favours low variance forecasts")
    return Proxy("parkinson", (unit * ranges) ** 2 / (4.0 * math.log(2.0)), warnings)
