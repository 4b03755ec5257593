"""The `newton` solver: Newton's method on the exact likelihood, with analytic derivatives."""

import numpy as np

from engine.control import Control
from engine.kernel import Vector
from engine.models.cgarch.derivatives import derivatives
from engine.models.cgarch.sample import Sample
from engine.models.cgarch.search import Solution
from engine.models.cgarch.space import COMPONENTS, LEVEL, MAX_WEIGHT, MEMORIES, WEIGHTS, bounds
from engine.solvers.newton_step import newton_step
from engine.solvers.region import Region, confine

MAX_ITERATIONS = 200
TOLERANCE = 1e-8
"""The search ends when gradient·step, twice the gain that a step promises, is smaller."""
STALL_TOLERANCE = 1e-3
"""Up to this gradient·step, a point from which no step leads higher counts as the maximum."""
MAX_MEMORY_STEP = 1.0
MAX_LEVEL_FALL = 30.0
SHRINKS = 0.4 ** np.arange(25)


def solve(sample: Sample, start: Vector, control: Control) -> Solution:
    """The maximum of the likelihood that lies uphill of `start`."""
    theta, loss = start, sample.loss(start)
    for iteration in range(MAX_ITERATIONS):
        control.report(iteration / (iteration + 10.0))
        moving, region = _region(sample, theta)
        gradient, hessian, _ = derivatives(theta, sample)
        step = np.empty(moving.size)
        rise = newton_step(region, theta[moving], -gradient[moving], -hessian[np.ix_(moving, moving)], step)
        higher = _line_search(sample, theta, loss, moving, region, step) if rise > TOLERANCE else None
        if higher is None:
            return Solution(theta, loss, abs(rise) < STALL_TOLERANCE, iteration)
        theta, loss = higher
    return Solution(theta, loss, False, MAX_ITERATIONS)


def _region(sample: Sample, theta: Vector) -> tuple[np.ndarray, Region]:
    """The places of `theta` that may move, with the weights last, and their region.

    The memory of a component without weight has no effect, and stays.
    """
    places = np.arange(theta.size)
    weights = places[WEIGHTS]
    moving = np.concatenate([places[:COMPONENTS][sample.estimated(COMPONENTS)], places[MEMORIES][theta[weights] > 0.0]])
    first, moving = moving.size, np.append(moving, weights)
    lower, upper = bounds(theta, sample.limits)
    lower[LEVEL] = max(lower[LEVEL], theta[LEVEL] / MAX_LEVEL_FALL)
    lower[MEMORIES] = np.maximum(lower[MEMORIES], theta[MEMORIES] - MAX_MEMORY_STEP)
    upper[MEMORIES] = np.minimum(upper[MEMORIES], theta[MEMORIES] + MAX_MEMORY_STEP)
    return moving, Region(lower[moving], upper[moving], first, moving.size, MAX_WEIGHT)


def _line_search(
    sample: Sample, theta: Vector, loss: float, moving: np.ndarray, region: Region, step: Vector
) -> tuple[Vector, float] | None:
    """The first point along the step, or along a part of it, with a lower loss."""
    trial = theta.copy()
    for length in SHRINKS:
        point = theta[moving] + length * step
        confine(region, point)
        trial[moving] = point
        if (lowered := sample.loss(trial)) < loss:
            return trial, lowered
    return None
