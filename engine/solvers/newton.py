"""Newton's method with a line search, for a maximum within a region."""

import math
from collections.abc import Callable
from typing import Any

from engine.compiler.views import local_matrix, local_vector
from engine.kernel import Matrix, Vector
from engine.solvers.newton_step import newton_step
from engine.solvers.region import Region, confine
from engine.solvers.small import small_kernel

CONVERGED, UNFINISHED, STALLED = range(3)

SUFFICIENT_RISE = 1e-4
SHORTEST_STEP = 1e-10


def newton_for(
    value_at: Callable[[Any, Vector], float], slopes_at: Callable[[Any, Vector, Matrix, bool], None]
) -> Callable[..., tuple[float, int, int]]:
    """The method for one objective, to be called from another kernel.

    `value_at(problem, point)` is never NaN. After it, `slopes_at(problem, gradient, hessian, scoring)` fills in the
    derivatives at that point; for `scoring`, the Hessian need only steer.
    """

    @small_kernel
    def newton(
        problem: Any, region: Region, point: Vector, tolerance: float, noise: float, max_steps: int, cold: bool
    ) -> tuple[float, int, int]:
        """Climb from a point, in place. Gives the value, the outcome and the number of steps.

        It has converged when gradient·step, the squared distance to the maximum in standard errors, is below the
        tolerance. The derivatives were then last taken at the point. `noise` is the value's rounding error. From a
        `cold` start, the first step is one of scoring.
        """
        size = point.size
        gradient, hessian = local_vector(size), local_matrix(size, size)
        step, trial = local_vector(size), local_vector(size)
        value = value_at(problem, point)
        if value == -math.inf:
            return value, STALLED, 0
        for steps in range(max_steps):
            scoring = cold and steps == 0
            slopes_at(problem, gradient, hessian, scoring)
            rise = newton_step(region, point, gradient, hessian, step)
            if not rise >= tolerance + noise:
                if scoring:
                    continue
                return value, CONVERGED if rise > -tolerance else STALLED, steps
            length = 1.0
            while True:
                for index in range(size):
                    trial[index] = point[index] + length * step[index]
                confine(region, trial)
                gain = value_at(problem, trial) - value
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
        return value, UNFINISHED, max_steps

    return newton
