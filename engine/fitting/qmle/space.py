"""The free coordinates x of a model, in which all its constraints are those of a `Region`.

θ is an affine function of x. The shares are the parts of the persistence, so that a cap on it is a cap on their sum.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.kernel import Matrix, Vector
from engine.solvers.region import Region, confine

MAX_PERSISTENCE = 1.0 - 1e-6
MIN_OMEGA = 1e-9
"""As a share of the sample's variance."""


class Space(NamedTuple):
    """θ = origin + basis·x, for x in the region."""

    origin: Vector
    basis: Matrix
    region: Region


class Draft:
    """A space in the making. It starts as all of θ, with a coordinate for each parameter and no shares."""

    def __init__(self, size: int) -> None:
        self.origin, self.basis = np.zeros(size), np.eye(size)
        self.lower, self.upper = np.full(size, -math.inf), np.full(size, math.inf)
        self.cap = MAX_PERSISTENCE
        self._shares: list[int] = []
        self._first, self._free = 0, list(range(size))

    def share(self, *blocks: range) -> None:
        """Make these coordinates the shares. In x they stand together, at the place of the first."""
        self._shares = [index for block in blocks for index in block]
        self._first, self.lower[self._shares] = blocks[0].start, 0.0

    def fix(self, index: int, value: float, less_shares: bool = False) -> None:
        """Take a parameter out of x. It is the value, perhaps less the sum of the shares."""
        self._free.remove(index)
        self.origin[index] = value
        self.basis[index, self._shares] = -float(less_shares)

    def space(self) -> Space:
        others = [index for index in self._free if index not in self._shares]
        first = sum(index < self._first for index in others)
        free = others[:first] + self._shares + others[first:]
        region = Region(self.lower[free], self.upper[free], first, first + len(self._shares), self.cap)
        return Space(self.origin, np.ascontiguousarray(self.basis[:, free]), region)


def point_of(space: Space, theta: Vector) -> Vector:
    """The point of the region whose θ is this one, or is near it."""
    free = space.origin == 0.0
    point = np.linalg.lstsq(space.basis[free], theta[free])[0]
    confine(space.region, point)
    return point
