"""From returns to the sizes that the solver smooths: the mean, stale runs, and a scale of their own."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.fitting.options import MIN_RETURNS
from engine.kernel import Vector

NEGLIGIBLE = 1e-6
"""A residual under this share of the typical one counts as zero, and is raised to it."""


@dataclass(frozen=True)
class Sample:
    """The residuals of the mean model. `live` is false in stale runs, which the smoother leaves out."""

    mean_params: dict[str, float]
    residuals: Vector
    live: NDArray[np.bool_]
    scale: float
    """The typical size of a residual."""

    def magnitudes(self) -> Vector:
        """The live residuals' sizes, in units of `scale`."""
        return np.maximum(np.abs(self.residuals[self.live]) / self.scale, NEGLIGIBLE)

    def spread(self, values: Vector) -> Vector:
        """A value for every period from one for each live period. A stale run holds the last one before it."""
        return values[np.maximum(np.cumsum(self.live) - 1, 0)]


def universal_penalty(nobs: int) -> float:
    """λ = sqrt(K·log(n·log n)), for n = T/K blocks of K = log T periods."""
    block = math.log(nobs)
    blocks = nobs / block
    return math.sqrt(block * math.log(blocks * math.log(blocks)))


def prepare(returns: Vector, mean: str, penalty: float) -> Sample:
    """Take out the mean by least squares, and mark the stale runs."""
    mean_params, residuals = _remove_mean(returns, mean)
    moves = np.abs(returns[-residuals.size :])
    floor = NEGLIGIBLE * _typical(moves)
    live = ~_long_runs((moves <= floor) | (np.abs(residuals) <= floor), penalty)
    count = int(np.count_nonzero(live))
    if count < MIN_RETURNS - 1:
        raise ValueError(
            f"the series is all but constant: only {count} returns lie outside its runs of zeros, "
            f"and fsvm needs at least {MIN_RETURNS}"
        )
    return Sample(mean_params, residuals, live, _typical(np.abs(residuals[live])))


def _remove_mean(returns: Vector, mean: str) -> tuple[dict[str, float], Vector]:
    if mean == "zero":
        return {}, returns
    if mean == "constant":
        mu = float(returns.mean())
        return {"mu": mu}, returns - mu
    before, after = returns[:-1], returns[1:]
    centred = before - before.mean()
    squares = float(np.sum(centred * centred))
    slope = float(np.sum(centred * after)) / squares if squares > 0.0 else 0.0
    mu = float(after.mean() - slope * before.mean())
    return {"mu": mu, "ar1": slope}, after - mu - slope * before


def _typical(magnitudes: Vector) -> float:
    positive = magnitudes[magnitudes > 0.0]
    return float(np.median(positive)) if positive.size else 1.0


def _long_runs(zero: NDArray[np.bool_], penalty: float) -> NDArray[np.bool_]:
    """The periods in runs of more than λ zeros, or λ/2 at an end: half of what makes the problem unbounded.

    Lowering h by 1 over a run of m zeros gains m, and costs λ for each of the run's inner edges.
    """
    edges = np.flatnonzero(np.diff(zero, prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    long = stops - starts > np.where((starts == 0) | (stops == zero.size), penalty / 2.0, penalty)
    stale = zero.copy()
    stale[zero] = np.repeat(long, stops - starts)
    return stale
