"""The returns as the solvers see them: centred, scaled, and with limits that keep stale prices from ruining a fit."""

import math

import numpy as np

from engine.fitting.sample import STALE_SHARE
from engine.kernel import Vector
from engine.models.cgarch.likelihood import exact_loss
from engine.models.cgarch.space import AR1, MAX_TAIL, MIN_LEVEL, MIN_TAIL, MU, TAIL, Limits

STALE_RUN = 10
STALE_LEVEL = 0.05
"""The least variance of a stale series, as a share of its median non-zero square."""


class Sample:
    """Returns scaled to a mean square of one about their centre, with the room that the kernels work in."""

    def __init__(self, returns: Vector, dist: str, mean: str) -> None:
        self.returns, self.dist, self.mean = returns, dist, mean
        self.centre = 0.0 if mean == "zero" else float(returns.mean())
        self.scale = math.sqrt(np.mean((returns - self.centre) ** 2))
        scaled = (returns - self.centre) / self.scale
        self.data = np.array([scaled[1:], scaled[:-1]] if mean == "ar1" else [scaled, np.zeros_like(scaled)])
        self.nobs = self.data.shape[1]
        self.limits = _limits(returns / self.scale)
        self.squares, self.variance = np.empty(self.nobs), np.empty(self.nobs)

    def loss(self, theta: Vector) -> float:
        """The negative log-likelihood of the scaled returns."""
        return exact_loss(theta, self.data, self.squares, self.variance)

    def estimated(self, size: int) -> np.ndarray:
        """Which of the `size` places of `theta` the mean and the distribution leave to estimate."""
        free = np.ones(size, dtype=bool)
        free[[MU, AR1, TAIL]] = self.mean != "zero", self.mean == "ar1", self.dist == "t"
        return free


def _limits(returns: Vector) -> Limits:
    """Over a run of equal returns the likelihood grows without bound as σ² falls, so such a sample gets a floor.

    Under Student's t the same happens once the share of non-zero returns is below 1/(ν + 1), so there
    ν + 1 is at least 3 divided by that share.
    """
    moving = returns[returns != 0.0]
    share = moving.size / returns.size
    longest_run = np.diff(np.flatnonzero(np.diff(returns, prepend=np.inf, append=np.inf))).max()
    if longest_run < STALE_RUN and share >= 1.0 - STALE_SHARE:
        return Limits()
    # Single precision makes the floor the same in any units.
    min_level = max(STALE_LEVEL * min(float(np.float32(np.median(moving**2))), 1.0), MIN_LEVEL)
    return Limits(min_level, min(max(share / (3.0 - share), 2.0 * MIN_TAIL), MAX_TAIL))
