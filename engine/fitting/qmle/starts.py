"""The coarse grid that Newton starts from: one point in each kind of place where these likelihoods have maxima."""

from functools import cache

import numpy as np

from engine.fitting.qmle.space import point_of, space_of
from engine.fitting.qmle.spec import Spec, layout_of
from engine.kernel import Matrix, Vector

# The response to a shock (α + γ/2), the persistence, the long-run variance as a share of the sample's, and ν.
REGIMES = (
    (0.09, 0.985, 1.0, 7.0),  # most daily series
    (0.03, 0.995, 1.0, 7.0),  # slow
    (0.15, 0.85, 1.0, 5.0),  # quick
    (0.4, 0.5, 1.0, 4.0),  # nearly ARCH
    (0.002, 0.999, 0.05, 5.0),  # a variance that only drifts down from its start
    (0.0, 0.0, 1.0, 5.0),  # a constant variance
    (0.3, 0.999, 0.3, 3.0),  # calm stretches, far below the sample's variance
    (0.9, 0.99, 10.0, 3.0),  # jumps that die at once
    (0.01, 0.95, 1.0, 10.0),  # hardly any clustering
)
CONSTANT = REGIMES.index((0.0, 0.0, 1.0, 5.0))
USUAL = 2
"""So many of the first regimes are compared for the first start."""


@cache
def starting_points(spec: Spec) -> Matrix:
    """A start in each row. With several lags, each regime is tried on the first lag, on all, and on the last."""
    places = (slice(1), slice(None), slice(-1, None)) if max(spec.p, spec.q) > 1 else (slice(1),)
    return np.array([point_of(space_of(spec), _theta(spec, lags, *regime)) for lags in places for regime in REGIMES])


def _theta(spec: Spec, lags: slice, response: float, persistence: float, level: float, nu: float) -> Vector:
    layout = layout_of(spec, 0)
    theta = np.zeros(layout.size)
    alphas, betas = theta[layout.alpha : layout.gamma][lags], theta[layout.beta : layout.shape][lags]
    if layout.exponential:
        theta[layout.omega] = (1.0 - persistence) * np.log(level)
        alphas[:], betas[:] = min(1.5 * response, 0.5) / alphas.size, persistence / max(betas.size, 1)
    else:
        theta[layout.omega] = (1.0 - (persistence if spec.q else response)) * level
        alphas[:], betas[:] = response / alphas.size, (persistence - response) / max(betas.size, 1)
    theta[layout.shape : layout.shape + 1] = 1.0 / nu
    return theta
