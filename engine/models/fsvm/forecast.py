"""Forecasts from the end of an fSVM path."""

import math
from dataclasses import dataclass

import numpy as np

from engine.kernel import Vector, kernel

MARGIN = math.log(3.0)
"""Forecast volatility stays within a factor of 3 of the fitted path's range, since from φ = 1 it drifts for ever."""


@dataclass(frozen=True)
class PathForecaster:
    """Carries h forward with no further jump. A variance is `unit`·exp(2h)."""

    phi: float
    intercept: float
    last: float
    lowest: float
    highest: float
    unit: float
    mean_params: dict[str, float]
    last_return: float

    def forecast(self, horizon: int) -> Vector:
        """The variances of the next `horizon` periods."""
        path = _extend(self.last, self.phi, self.intercept, self.lowest - MARGIN, self.highest + MARGIN, horizon)
        return self.unit * np.exp(2.0 * path)

    def filter(self, later_returns: Vector) -> tuple[Vector, Vector]:
        """The mean of each later return, and its variance as forecast at the end of the sample."""
        previous = np.concatenate(([self.last_return], later_returns))[:-1]
        means = self.mean_params.get("mu", 0.0) + self.mean_params.get("ar1", 0.0) * previous
        return means, self.forecast(later_returns.size)

    def long_run_variance(self) -> float | None:
        """The variance at h = c/(1 - φ); None if forecasts do not get there."""
        level = self.intercept / (1.0 - self.phi) if abs(self.phi) < 1.0 else math.inf
        reached = self.lowest - MARGIN <= level <= self.highest + MARGIN
        return self.unit * math.exp(2.0 * level) if reached else None


@kernel
def _extend(last: float, phi: float, intercept: float, floor: float, ceiling: float, horizon: int) -> Vector:
    """h[t+1] = c + φ·h[t], held between `floor` and `ceiling`."""
    path = np.empty(horizon)
    for j in range(horizon):
        last = path[j] = min(max(intercept + phi * last, floor), ceiling)
    return path
