"""The region that a likelihood is maximised over: a box, in which some coordinates also share a capped sum."""

from typing import NamedTuple

from engine.kernel import Vector
from engine.solvers.small import small_kernel

TOUCH = 1e-12
"""A coordinate this near a bound is on it."""


class Region(NamedTuple):
    """lower ≤ x ≤ upper, and the shares x[first:stop], whose lower bounds are zero, sum to at most `cap`."""

    lower: Vector
    upper: Vector
    first: int
    stop: int
    cap: float


@small_kernel
def slack(region: Region, point: Vector) -> float:
    """What the shares leave of their cap."""
    rest = region.cap
    for index in range(region.first, region.stop):
        rest -= point[index]
    return rest


@small_kernel
def is_interior(region: Region, point: Vector) -> bool:
    """Whether no constraint binds."""
    for index in range(point.size):
        if not region.lower[index] < point[index] < region.upper[index]:
            return False
    return slack(region, point) >= TOUCH


@small_kernel
def confine(region: Region, point: Vector) -> None:
    """Move a point into the region, and exactly onto the bounds that it touches."""
    for index in range(point.size):
        if point[index] < region.lower[index] + TOUCH:
            point[index] = region.lower[index]
        elif point[index] > region.upper[index] - TOUCH:
            point[index] = region.upper[index]
    total = region.cap - slack(region, point)
    if total > region.cap:
        for index in range(region.first, region.stop):
            point[index] *= region.cap / total
