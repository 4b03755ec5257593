"""Sundström's (2017) zooming grid: a search of the open unit cube that needs no derivatives."""

import itertools
from collections.abc import Callable

import numpy as np

from engine.kernel import Matrix, Vector

MAX_SIDE = 20
MAX_POINTS = 400
SHRINK = 0.6
MARGIN = 1e-9


def zoom_grid(objective: Callable[[Vector], float], low: Vector, high: Vector, rounds: int) -> Vector:
    """The best point found by a grid over the box from `low` to `high`, and then by grids around the best so far.

    Each new grid reaches Δ = min(μ, 1 - μ) to either side, as in the paper. That rule alone never narrows, so Δ is also
    at most SHRINK times the Δ before. A coordinate whose `low` and `high` are equal stays fixed.
    """
    best, reach = (low + high) / 2.0, (high - low) / 2.0
    best_value = objective(best)
    moving = np.flatnonzero(reach)
    offsets = _unit_grid(moving.size)
    for _ in range(rounds):
        points = np.tile(best, (len(offsets), 1))
        points[:, moving] += offsets * reach[moving]
        for point in points.clip(MARGIN, 1.0 - MARGIN):
            value = objective(point)
            if value > best_value:
                best, best_value = point, value
        reach = np.minimum(SHRINK * reach, np.minimum(best, 1.0 - best))
    return best


def _unit_grid(dimensions: int) -> Matrix:
    """At most MAX_POINTS points of [-1, 1]^d: a full grid, or a fixed sample where even three a side are too many."""
    side = min(MAX_SIDE, int(MAX_POINTS ** (1.0 / max(dimensions, 1)) + 1e-9))
    if side < 3:
        return np.random.default_rng(0).integers(-1, 2, (MAX_POINTS, dimensions)).astype(np.float64)
    return np.array(list(itertools.product(np.linspace(-1.0, 1.0, side), repeat=dimensions)))
