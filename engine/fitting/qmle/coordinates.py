"""Zumbach's coordinates, as Sundström (2017) uses them, for any order and distribution.

A point is described by numbers μ in (0, 1), which the zoom grid searches, or by z = -log(-log μ), which are free of
constraints and which conjugate gradient searches. μ_corr is the persistence. μ_ema is the part of it that goes to β,
and each further μ is the part of what is left that goes to the next share. GJR's last is the part for negative shocks,
which unlike the paper's μ_asy cannot make α + γ negative. z_ν = log(ν - 2.05), and without variance targeting one z is
the log of the long-run variance.
"""

from typing import Any

import numpy as np

from engine.fitting.qmle.densities import DENSITIES, MAX_SKEW
from engine.fitting.qmle.layout import Layout
from engine.fitting.qmle.space import Space
from engine.fitting.qmle.spec import Spec
from engine.kernel import Matrix, Vector
from engine.solvers.region import confine

Z_LIMIT = 40.0
COMPLEX_STEP = 1e-30


class Coordinates:
    """The map from z to the points of a model's space. z[i] stands where the point's coordinate i does."""

    def __init__(self, spec: Spec, layout: Layout, space: Space) -> None:
        self._spec, self._layout, self._region = spec, layout, space.region
        self.size = space.region.lower.size
        self._shapes = self.size - (layout.size - layout.shape)

    def first_box(self) -> tuple[Vector, Vector]:
        """The corners, in μ, of the first grid: z from 1 to 4 for the shares, as in the paper.

        Coordinates that the likelihood settles well by themselves (mean, level and skew) are left at z = 0.
        """
        low, high = np.zeros(self.size), np.zeros(self.size)
        first, stop = self._region.first, self._region.stop
        low[first:stop], high[first:stop] = 1.0, 4.0
        bounded = stop + np.flatnonzero(self._region.lower[stop : self._shapes] > -np.inf)
        low[bounded], high[bounded] = -1.0, 2.0
        self._spec.family.first_box(self._spec, self._layout, low, high, first, stop)
        low[self._shapes : self._shapes + 1], high[self._shapes : self._shapes + 1] = 0.0, 3.0
        return to_mu(low), to_mu(high)

    def point(self, z: Vector) -> Vector:
        """The point at z."""
        point = self._map(z)
        confine(self._region, point)
        return point

    def jacobian(self, z: Vector) -> Matrix:
        """∂point/∂z, exact to rounding, from a complex step in each coordinate."""
        return self._map(z[:, None] + 1j * COMPLEX_STEP * np.eye(self.size)).imag / COMPLEX_STEP

    def _map(self, z: Any) -> Any:
        """Works on a column of z, or on several side by side."""
        z = np.where(np.abs(z.real) > Z_LIMIT, np.sign(z.real) * Z_LIMIT, z)
        point, mu = z.copy(), to_mu(z)
        first, stop, omega = self._region.first, self._region.stop, self._layout.omega
        persistence = rest = self._region.cap * mu[first] if stop > first else 0.0
        for place, share in enumerate(range(stop - 1, first - 1, -1), start=first + 1):
            point[share] = rest * mu[place] if share > first else rest
            rest = rest - point[share]
        for index in range(stop, self._shapes):  # the family's own parameters, and those of regressors
            low, high = self._region.lower[index], self._region.upper[index]
            if low > -np.inf:
                point[index] = low + ((high - low) * mu[index] if high < np.inf else 0.01 * np.exp(z[index]))
        if not self._spec.targeting:
            point[omega] = self._spec.family.omega_at(z[omega], persistence)
        if self._shapes < self.size:
            least, most = next(iter(DENSITIES[self._spec.dist].ranges.values()))
            nu = least + np.exp(z[self._shapes])
            point[self._shapes] = 1.0 / np.where(nu.real > most, most, nu)
        point[self._shapes + 1 :] = MAX_SKEW * np.tanh(z[self._shapes + 1 :])
        return point


def to_mu(z: Any) -> Any:
    """μ = exp(-exp(-z))."""
    return np.exp(-np.exp(-z))


def to_z(mu: Vector) -> Vector:
    """z = log(-1/log μ)."""
    return -np.log(-np.log(mu))
