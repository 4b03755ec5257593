"""The `newton` solver: Newton's method on the exact likelihood, with the bounds held by an active set."""

import numpy as np

from engine.control import Control
from engine.kernel import Matrix, Vector
from engine.models.cgarch.derivatives import derivatives
from engine.models.cgarch.sample import Sample
from engine.models.cgarch.search import Solution
from engine.models.cgarch.space import LEVEL, MAX_WEIGHT, MEMORIES, WEIGHTS, Limits, bounds

MAX_ITERATIONS = 200
TOLERANCE = 1e-8
"""The search ends when a full step promises fewer log-likelihood points."""
STALL_TOLERANCE = 1e-4
MAX_MEMORY_STEP = 1.0
MAX_LEVEL_FALL = 30.0


def solve(sample: Sample, start: Vector, control: Control) -> Solution:
    """The maximum of the likelihood that lies uphill of `start`."""
    theta, loss = start, sample.loss(start)
    for iteration in range(MAX_ITERATIONS):
        control.report(iteration / (iteration + 10.0))
        chart = Chart(theta, sample.limits)
        gradient, hessian, _ = derivatives(theta, sample)
        gradient, hessian = chart.matrix.T @ gradient, chart.matrix.T @ hessian @ chart.matrix
        step = _step(chart, gradient, hessian, sample.estimated(theta.size))
        promised = -0.5 * float(gradient @ step)
        moved = _line_search(sample, chart, step, loss) if promised > TOLERANCE else None
        if moved is None:
            return Solution(theta, loss, promised < STALL_TOLERANCE, iteration)
        theta, loss = moved
    return Solution(theta, loss, False, MAX_ITERATIONS)


class Chart:
    """Coordinates near `theta` in which every constraint that can bind is a bound: theta = offset + matrix·point.

    If the greatest weight is further from zero than the weights' sum is from its cap, that gap takes its place.
    """

    def __init__(self, theta: Vector, limits: Limits) -> None:
        self.matrix, self.offset = np.eye(theta.size), np.zeros(theta.size)
        weights = theta[WEIGHTS]
        if weights.size and weights.max() > MAX_WEIGHT - weights.sum():
            self.matrix[WEIGHTS][weights.argmax(), WEIGHTS] = -1.0
            self.offset[WEIGHTS][weights.argmax()] = MAX_WEIGHT
        self.lower, self.upper = bounds(theta, limits)
        self.point = np.clip(self.theta(theta), self.lower, self.upper)  # The map is its own inverse.
        self.at_lower, self.at_upper = self.point <= self.lower + 1e-14, self.point >= self.upper - 1e-14
        self.idle = np.zeros(theta.size, dtype=bool)
        self.idle[MEMORIES] = weights == 0.0

    def theta(self, point: Vector) -> Vector:
        """The parameters at a point."""
        return self.offset + self.matrix @ point

    def blocks(self, direction: Vector) -> np.ndarray:
        """Which coordinates stand on a bound that `direction` would cross."""
        return (self.at_lower & (direction < 0.0)) | (self.at_upper & (direction > 0.0))


def _step(chart: Chart, gradient: Vector, hessian: Matrix, estimated: np.ndarray) -> Vector:
    """Newton's step in the coordinates that are free to move, with negative curvature taken as positive."""
    free = estimated & ~chart.idle & ~chart.blocks(-gradient)
    while True:
        block, step = hessian[free][:, free], np.zeros(gradient.size)
        scales = 1.0 / np.sqrt(np.abs(block.diagonal()) + 1e-6)
        values, vectors = np.linalg.eigh(scales[:, None] * block * scales)
        step[free] = -scales * (vectors @ (scales * gradient[free] @ vectors / np.maximum(np.abs(values), 1e-10)))
        if not (blocked := chart.blocks(step)).any():
            return step
        free &= ~blocked


def _line_search(sample: Sample, chart: Chart, step: Vector, loss: float) -> tuple[Vector, float] | None:
    """The first lower point: along the step cut off at the bounds, at the first bound that it meets, or nearer."""
    step = step / max(1.0, np.abs(step[MEMORIES]).max(initial=0.0) / MAX_MEMORY_STEP)
    lower = chart.lower.copy()
    lower[LEVEL] = max(lower[LEVEL], chart.point[LEVEL] / MAX_LEVEL_FALL)
    room = np.where(step < 0.0, lower, chart.upper) - chart.point
    reach = np.min(room[step != 0.0] / step[step != 0.0], initial=1.0)
    for length in sorted({reach, *(0.4**shrinks for shrinks in range(30))}, reverse=True):
        theta = chart.theta(np.clip(chart.point + length * step, lower, chart.upper))
        weights = theta[WEIGHTS]
        if (weights >= 0.0).all() and weights.sum() <= MAX_WEIGHT + 1e-14 and (lowered := sample.loss(theta)) < loss:
            return theta, lowered
    return None
