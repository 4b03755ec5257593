"""The log-likelihood as Newton's method sees it: a function of the point in a model's space."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from engine.fitting.qmle.layout import Index, Layout
from engine.fitting.qmle.likelihood import differentiate, loglik
from engine.fitting.qmle.routines import Routines
from engine.fitting.qmle.space import Draft, Space
from engine.fitting.qmle.sums import clear
from engine.kernel import Matrix, Vector, unchecked
from engine.solvers.newton import newton_for
from engine.solvers.small import small_kernel

ROUNDING = 2e-14
"""The error of a log-likelihood, per return."""


class Evaluation(NamedTuple):
    """θ, and the log-likelihood's derivatives in θ, where they were last computed."""

    theta: Vector
    gradient: Vector
    hessian: Matrix


Objective = tuple[Layout, Routines, Matrix, Vector, Matrix, Evaluation]
"""With the work matrix, and the origin and the basis of the space."""


def new_evaluation(layout: Layout) -> Evaluation:
    """Room for an evaluation."""
    return Evaluation(np.empty(layout.size), np.empty(layout.size), np.empty((layout.size, layout.size)))


@small_kernel
def fill_theta(origin: Vector, basis: Matrix, point: Vector, theta: Vector) -> None:
    """The θ of a point."""
    for row in range(theta.size):
        value = origin[row]
        for column in range(point.size):
            value += basis[row, column] * point[column]
        theta[row] = value


@small_kernel
def _value_at(objective: Objective, point: Vector) -> float:
    layout, routines, work, origin, basis, at = objective
    fill_theta(origin, basis, point, at.theta)
    value = loglik(layout, routines, work, at.theta)
    return value if math.isfinite(value) else -math.inf


@small_kernel
def _slopes_at(objective: Objective, gradient: Vector, hessian: Matrix, scoring: bool) -> None:
    """The derivatives in θ, left in the evaluation, and those in the point."""
    layout, routines, work, _, basis, at = objective
    differentiate(layout, routines, work, at.theta, at.gradient, at.hessian, scoring)
    clear(hessian)
    for column in range(gradient.size):
        gradient[column] = 0.0
        for row in range(layout.size):
            weight = basis[row, column]
            if weight != 0.0:
                gradient[column] += weight * at.gradient[row]
                for inner in range(layout.size):
                    for other in range(gradient.size):
                        hessian[column, other] += weight * at.hessian[row, inner] * basis[inner, other]


_newton = newton_for(_value_at, _slopes_at)


@small_kernel
def climb(
    layout: Layout,
    routines: Routines,
    work: Matrix,
    space: Space,
    point: Vector,
    at: Evaluation,
    tolerance: float,
    max_steps: Index,
    cold: bool,
) -> tuple[float, int, int]:
    """Newton's method from a point, in place. If it converges, `work` and `at` hold the derivatives there."""
    objective = layout, routines, work, space.origin, space.basis, at
    return _newton(objective, space.region, point, tolerance, ROUNDING * layout.nobs, max_steps, cold)


def blank_state() -> tuple[Any, ...]:
    """Has the types of the first six arguments of `climb`, which are the same for every model."""
    layout, routines = Layout(*[0] * len(Layout._fields)), Routines(*[0] * len(Routines._fields))
    return layout, routines, np.empty((2, 2)), Draft(2).space(), np.empty(2), new_evaluation(layout)


@cache
def unchecked_climb() -> Callable[..., tuple[float, int, int]]:
    return unchecked(climb, *blank_state(), 0.0, 0, False)
