"""The free coordinates x of a model, in which all its constraints are those of a `Region`.

θ is an affine function of x. The shares are the parts of the persistence: α/2 and (α + γ)/2 in GJR, so that α ≥ 0 and
α + γ ≥ 0 are plain bounds. Variance targeting takes ω out of x, and IGARCH the last β.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from engine.fitting.qmle.layout import Layout
from engine.fitting.qmle.likelihood import differentiate, loglik
from engine.fitting.qmle.spec import Spec, layout_of
from engine.kernel import Matrix, Vector, kernel
from engine.solvers.region import Region, confine

MAX_PERSISTENCE = 1.0 - 1e-6
MIN_OMEGA = 1e-9
"""As a share of the sample's variance."""
MIN_NU, MAX_NU = 2.05, 500.0
MAX_SKEW = 0.995


class Space(NamedTuple):
    """θ = origin + basis·x, for x in the region."""

    origin: Vector
    basis: Matrix
    region: Region


class Evaluation(NamedTuple):
    """θ, and the log-likelihood's derivatives in θ, where they were last computed."""

    theta: Vector
    gradient: Vector
    hessian: Matrix


@cache
def space_of(spec: Spec) -> Space:
    """The space of a model, for standardised returns. It is shared, so must not be changed."""
    layout = layout_of(spec, 0)
    origin, basis = np.zeros(layout.size), np.eye(layout.size)
    lower, upper = _bounds(spec, layout)
    first, stop = layout.beta if layout.exponential else layout.alpha, layout.shape
    free = list(range(layout.size))
    if spec.model == "gjr":
        for alpha in range(layout.alpha, layout.gamma):
            gamma = alpha + spec.p
            basis[alpha, alpha], basis[gamma, alpha], basis[gamma, gamma] = 2.0, -2.0, 2.0
    if spec.model == "igarch":
        stop -= 1
        origin[stop], basis[stop, first:stop] = 1.0, -1.0
        free.remove(stop)
    if spec.targeting:
        if not layout.exponential:
            origin[layout.omega], basis[layout.omega, first:stop] = 1.0, -1.0
        free.remove(layout.omega)
        first, stop = first - 1, stop - 1
    cap = 1.0 if spec.model == "igarch" else MAX_PERSISTENCE
    return Space(origin, np.ascontiguousarray(basis[:, free]), Region(lower[free], upper[free], first, stop, cap))


def _bounds(spec: Spec, layout: Layout) -> tuple[Vector, Vector]:
    lower, upper = np.full(layout.size, -math.inf), np.full(layout.size, math.inf)
    lower[layout.beta : layout.shape] = 0.0
    if not layout.exponential:
        lower[layout.omega], lower[layout.alpha : layout.beta] = MIN_OMEGA, 0.0
    elif spec.p == 1:
        lower[layout.alpha] = 0.0  # a large shock would otherwise lower the variance, which then feeds on itself
    shapes = layout.size - layout.shape
    lower[layout.shape :] = (1.0 / MAX_NU, -MAX_SKEW)[:shapes]
    upper[layout.shape :] = (1.0 / MIN_NU, MAX_SKEW)[:shapes]
    return lower, upper


def point_of(space: Space, theta: Vector) -> Vector:
    """The point of the region whose θ is this one, or is near it."""
    free = space.origin == 0.0
    point = np.linalg.lstsq(space.basis[free], theta[free])[0]
    confine(space.region, point)
    return point


def new_evaluation(layout: Layout) -> Evaluation:
    """Room for an evaluation."""
    return Evaluation(np.empty(layout.size), np.empty(layout.size), np.empty((layout.size, layout.size)))


@kernel
def fill_theta(space: Space, point: Vector, theta: Vector) -> None:
    """The θ of a point."""
    for row in range(theta.size):
        theta[row] = space.origin[row]
        for column in range(point.size):
            theta[row] += space.basis[row, column] * point[column]


@kernel(inline="always")
def value_at(layout: Layout, work: Matrix, space: Space, point: Vector, theta: Vector) -> float:
    """The log-likelihood at a point, never NaN. Fills in its θ."""
    fill_theta(space, point, theta)
    value = loglik(layout, work, theta)
    return value if math.isfinite(value) else -math.inf


@kernel(inline="always")
def slopes_at(
    layout: Layout, work: Matrix, space: Space, at: Evaluation, gradient: Vector, hessian: Matrix, scoring: bool
) -> None:
    """After `value_at`: the derivatives in θ, left in `at`, and those in x."""
    differentiate(layout, work, at.theta, at.gradient, at.hessian, scoring)
    for column in range(gradient.size):
        gradient[column] = 0.0
        for other in range(gradient.size):
            hessian[column, other] = 0.0
        for row in range(layout.size):
            weight = space.basis[row, column]
            if weight != 0.0:
                gradient[column] += weight * at.gradient[row]
                for inner in range(layout.size):
                    for other in range(gradient.size):
                        hessian[column, other] += weight * at.hessian[row, inner] * space.basis[inner, other]
