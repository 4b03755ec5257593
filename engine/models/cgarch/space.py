"""The parameters that the solvers work on, for returns scaled to a mean square of one.

    σ²[t] = level + Σ weight_i·m_i[t],    m_i[t] = (1 - β_i)·ε²[t-1] + β_i·m_i[t-1],    m_i[0] = mean(ε²)

This is CGARCH with level = Σ ω_i/(1 - β_i) and weight_i = α_i/(1 - β_i). It has no unidentified parameter, and it is
stationary when the weights sum to less than one. A vector `theta` holds μ, the AR(1) slope, 1/ν (zero for the normal
distribution) and the level, and then for each component its weight and its memory, -log(1 - β_i).
"""

import math
from typing import NamedTuple

import numpy as np

from engine.kernel import Vector, kernel

MU, AR1, TAIL, LEVEL, COMPONENTS = range(5)
WEIGHT, MEMORY = range(2)
WEIGHTS = slice(COMPONENTS + WEIGHT, None, 2)
MEMORIES = slice(COMPONENTS + MEMORY, None, 2)

MAX_AR1 = 0.9999
MIN_TAIL, MAX_TAIL = 1.0 / 500.0, 1.0 / 2.05
MIN_LEVEL = 1e-8
MAX_WEIGHT = 1.0 - 1e-6
"""The cap on the sum of the weights."""
MAX_MEMORY = -math.log(1e-6)
ON_EDGE = 1e-9
"""A parameter this near a bound is on it."""

_INSET = 1e-3
"""How far inside its range an angle starts: on the edge itself, no perturbation of it would show a slope."""


class Limits(NamedTuple):
    """The bounds that depend on the sample."""

    min_level: float = MIN_LEVEL
    max_tail: float = MAX_TAIL


@kernel
def count(theta: Vector) -> int:
    """The number of components."""
    return (theta.size - COMPONENTS) // 2


@kernel
def slot(component: int, field: int) -> int:
    """Where a component's WEIGHT or MEMORY stands in `theta`."""
    return COMPONENTS + 2 * component + field


def assemble(theta: Vector, weights: Vector, memories: Vector) -> Vector:
    """`theta` with other components."""
    return np.concatenate([theta[:COMPONENTS], np.column_stack([weights, memories]).ravel()])


def bounds(theta: Vector, limits: Limits) -> tuple[Vector, Vector]:
    """The least and the greatest value of each parameter. The cap on the weights' sum comes on top."""
    components = theta[WEIGHTS].size
    lower = [-np.inf, -MAX_AR1, MIN_TAIL if theta[TAIL] else 0.0, limits.min_level] + [0.0, 0.0] * components
    upper = [np.inf, MAX_AR1, limits.max_tail, np.inf] + [MAX_WEIGHT, MAX_MEMORY] * components
    return np.array(lower), np.array(upper)


def feasible(theta: Vector, limits: Limits) -> Vector:
    """`theta`, moved into the parameter space if it lies outside."""
    inside = np.clip(theta, *bounds(theta, limits))
    inside[WEIGHTS] *= MAX_WEIGHT / max(inside[WEIGHTS].sum(), MAX_WEIGHT)
    return inside


@kernel
def from_angles(angles: Vector, limits: Limits, theta: Vector) -> None:
    """Fill `theta` from unconstrained coordinates, which reach every edge of the space at a finite value.

    A bounded parameter is sin² of its angle, stretched over its range. The first weight's angle gives the sum of
    the weights, and each later one the share of it that the components before do not take.
    """
    theta[MU] = angles[MU]
    theta[AR1] = MAX_AR1 * math.sin(angles[AR1])
    theta[TAIL] = MIN_TAIL + (limits.max_tail - MIN_TAIL) * math.sin(angles[TAIL]) ** 2 if angles[TAIL] else 0.0
    theta[LEVEL] = limits.min_level + angles[LEVEL] ** 2
    remaining = MAX_WEIGHT
    for i in range(count(theta)):
        passed_on = remaining * math.sin(angles[slot(i, WEIGHT)]) ** 2
        if i > 0:
            theta[slot(i, WEIGHT) - 2] = remaining - passed_on
        theta[slot(i, WEIGHT)] = remaining = passed_on
        theta[slot(i, MEMORY)] = MAX_MEMORY * math.sin(angles[slot(i, MEMORY)]) ** 2


def to_angles(theta: Vector, limits: Limits) -> Vector:
    """The inverse of `from_angles`, a little inside the edges."""
    angles = theta.copy()
    angles[AR1] = math.asin(theta[AR1] / MAX_AR1)
    angles[TAIL] = angle_of((theta[TAIL] - MIN_TAIL) / (limits.max_tail - MIN_TAIL)) if theta[TAIL] else 0.0
    angles[LEVEL] = math.sqrt(max(theta[LEVEL] - limits.min_level, _INSET**2 * theta[LEVEL]))
    remaining = np.concatenate([[MAX_WEIGHT], np.cumsum(theta[WEIGHTS][::-1])[::-1] + 1e-12])
    angles[WEIGHTS] = angle_of(remaining[1:] / remaining[:-1])
    angles[MEMORIES] = angle_of(theta[MEMORIES] / MAX_MEMORY)
    return angles


def angle_of(share: Vector) -> Vector:
    """The angle whose sin² is `share`, a little inside the edges."""
    return np.clip(np.arcsin(np.sqrt(np.clip(share, 0.0, 1.0))), _INSET, math.pi / 2.0 - _INSET)
