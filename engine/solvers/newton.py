"""Newton's method with a line search, for the likelihood of a GARCH-type model."""

import math

import numpy as np

from engine.fitting.qmle.layout import Index, Layout
from engine.fitting.qmle.space import Evaluation, Space, slopes_at, value_at
from engine.kernel import Matrix, Vector, kernel
from engine.solvers.newton_step import newton_step
from engine.solvers.region import confine

CONVERGED, UNFINISHED, STALLED = range(3)

SUFFICIENT_RISE = 1e-4
SHORTEST_STEP = 1e-10
ROUNDING = 2e-14
"""The error of a log-likelihood, per return."""


@kernel
def newton(
    layout: Layout,
    work: Matrix,
    space: Space,
    point: Vector,
    at: Evaluation,
    tolerance: float,
    max_steps: Index,
    cold: bool,
) -> tuple[float, int, int]:
    """Climb from a point, in place. Gives the log-likelihood, the outcome and the number of steps.

    It has converged when gradient·step, the squared distance to the maximum in standard errors, is below the
    tolerance. `work` and `at` then hold the derivatives at the point. From a `cold` start, the first step is one of
    Fisher scoring.
    """
    size = point.size
    gradient, hessian, step, trial = np.empty(size), np.empty((size, size)), np.empty(size), np.empty(size)
    noise = ROUNDING * layout.nobs
    value = value_at(layout, work, space, point, at.theta)
    if value == -math.inf:
        return value, STALLED, 0
    for steps in range(max_steps):
        scoring = cold and steps == 0
        slopes_at(layout, work, space, at, gradient, hessian, scoring)
        rise = newton_step(space.region, point, gradient, hessian, step)
        if not rise >= tolerance + noise:
            if scoring:
                continue
            return value, CONVERGED if rise > -tolerance else STALLED, steps
        length = 1.0
        while True:
            for index in range(size):
                trial[index] = point[index] + length * step[index]
            confine(space.region, trial)
            gain = value_at(layout, work, space, trial, at.theta) - value
            if gain >= SUFFICIENT_RISE * length * rise - noise:
                break
            # The top of the parabola with the slope at the point and the gain at the trial, within reason.
            length *= max(0.2, 0.5 * length * rise / (length * rise - gain))
            if length < SHORTEST_STEP:
                return value, STALLED, steps
        value += gain
        for index in range(size):
            point[index] = trial[index]
        if length < 1.0 and gain <= noise:
            return value, STALLED, steps
    return value, UNFINISHED, steps + 1
