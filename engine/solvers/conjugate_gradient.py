"""Non-linear conjugate gradient, for the maximum of a smooth function without constraints."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.kernel import Vector

Objective = Callable[[Vector], tuple[float, Vector]]
"""Gives the value and the gradient."""

MAX_MOVE = 2.0
"""The most that a coordinate changes in one step."""
LINE_TRIALS = 25
FLAT = 1e-3
"""A line search ends when the slope has fallen to this share of its first value."""
NO_GAIN = 1e-10


class Probe(NamedTuple):
    """The objective at a distance along a line."""

    length: float
    value: float
    slope: float
    gradient: Vector


def polak_ribiere(gradient: Vector, previous: Vector) -> float:
    """β = g·(g - g₋)/(g₋·g₋)."""
    return float(gradient @ (gradient - previous) / (previous @ previous))


def fletcher_reeves(gradient: Vector, previous: Vector) -> float:
    """β = g·g/(g₋·g₋)."""
    return float(gradient @ gradient / (previous @ previous))


FORMULAS = {"polak-ribiere": polak_ribiere, "fletcher-reeves": fletcher_reeves}


def conjugate_gradient(objective: Objective, start: Vector, formula: str, max_steps: int) -> tuple[Vector, int]:
    """Climb along d = g + β·d₋, with a search for the top of each line. Gives the end point and the number of steps.

    It restarts from the gradient after twice as many steps as there are coordinates, and stops when such a cycle
    gains nothing.
    """
    point, (value, gradient) = start, objective(start)
    steps, move = 0, 0.1
    while steps < max_steps:
        direction, before = gradient, value
        for _ in range(2 * point.size):
            slope, extent = float(gradient @ direction), float(np.abs(direction).max())
            if not slope > NO_GAIN**2:
                break
            top = _line_search(objective, point, direction / extent, Probe(0.0, value, slope / extent, gradient), move)
            if top.length == 0.0:
                break
            point, value, move, steps = point + top.length * direction / extent, top.value, top.length, steps + 1
            direction, gradient = top.gradient + FORMULAS[formula](top.gradient, gradient) * direction, top.gradient
        if not value - before > NO_GAIN:
            break
    return point, steps


def _line_search(objective: Objective, point: Vector, direction: Vector, origin: Probe, length: float) -> Probe:
    """Go further until the top is passed, then close in on the zero of the slope by secants."""
    near, far = origin, None
    for _ in range(LINE_TRIALS):
        value, gradient = objective(point + length * direction)
        probe = Probe(length, value, float(gradient @ direction), gradient)
        rose = value >= near.value - NO_GAIN
        if rose and (abs(probe.slope) <= FLAT * origin.slope or (length == MAX_MOVE and probe.slope > 0.0)):
            return probe
        if rose and probe.slope > 0.0:
            near = probe
        else:
            far = probe
        if far is None:
            length = min(4.0 * length, MAX_MOVE)
        else:
            share = near.slope / (near.slope - far.slope) if far.slope < 0.0 and math.isfinite(far.value) else 0.3
            length = near.length + min(max(share, 0.02), 0.98) * (far.length - near.length)
    return near
