"""The expected variance of EGARCH beyond one step, for fits and streams alike. Nothing here is compiled."""

import math
from typing import NamedTuple

import numpy as np

from engine.kernel import Vector

MEAN_SIZE = math.sqrt(2.0 / math.pi)
LOG_RANGE = 25.0
"""How far log σ² may go from the log of the start variance. A fit rules out parameters that take it further."""
FADED = 20.0
"""A shock is spent once its effect has fallen by a factor of e to this power."""
MAX_MEMORY = 40_000
"""The long-run variance is given only if shocks are spent within so many periods."""


class Egarch(NamedTuple):
    """Parameters, by lag where they have one. `noise` has those of the distribution, by name."""

    omega: float
    alphas: Vector
    gammas: Vector
    betas: Vector
    noise: dict[str, float]
    start_variance: float

    def mean_path(self, logs: Vector) -> Vector:
        """The expected variances, given the path that log σ² would take if every coming shock term were zero."""
        centre, gains = math.log(self.start_variance), np.cumsum(self._shock_gains(logs.size))
        return np.exp(np.clip(logs + np.append(0.0, gains[:-1]), centre - LOG_RANGE, centre + LOG_RANGE))

    def long_run_variance(self) -> float | None:
        """The limit of `mean_path`; None if it is too far off, in time or in size."""
        fading = 1.0 - slowest_root(self.betas)
        if fading * MAX_MEMORY < FADED:
            return None
        gains = self._shock_gains(self.alphas.size + math.ceil(FADED / fading))
        level = self.omega / (1.0 - self.betas.sum()) + gains.sum()
        return math.exp(level) if abs(level - math.log(self.start_variance)) < LOG_RANGE else None

    def _shock_gains(self, count: int) -> Vector:
        """The log of the mean factor by which a shock scales the variance 1, 2, ... `count` periods later.

        With responses a to |z| and b to z, E exp(a·|z| + b·z) = Σ± exp((a ± b)²/2)·Φ(a ± b) for a normal z. Under a t
        it is infinite, so other distributions keep the normal's spread, around their own mean of |z|.
        """
        from scipy.special import log_ndtr  # the service starts without scipy

        from engine.risk.distributions import mean_size

        echo = _impulse_response(self.betas, count)
        size, sign = (np.convolve(echo, lags)[:count] for lags in (self.alphas, self.gammas))
        rise, fall = (0.5 * slope**2 + log_ndtr(slope) for slope in (size + sign, size - sign))
        return np.logaddexp(rise, fall) + size * (mean_size(self.noise) - 2.0 * MEAN_SIZE)


def slowest_root(betas: Vector) -> float:
    """The factor by which log σ² finally nears its level in each period."""
    return float(np.abs(np.roots(np.append(1.0, -betas))).max(initial=0.0))


def _impulse_response(betas: Vector, count: int) -> Vector:
    """y[0] = 1 and y[t] = Σ β[j]·y[t-j]. Each squaring of the companion matrix doubles the periods that are known."""
    order = max(betas.size, 1)
    companion, states = np.eye(order, k=1), np.eye(1, order)
    companion[: betas.size, 0] = betas
    while len(states) < count:
        states, companion = np.vstack([states, states @ companion]), companion @ companion
    return states[:count, 0]
