"""The coarse grid that Newton starts from: one point in each kind of place where these likelihoods have maxima."""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from engine.fitting.qmle.densities import DENSITIES
from engine.fitting.qmle.family import Regime
from engine.fitting.qmle.layout import RESIDUAL, VARIANCE, Layout, span, vectorised
from engine.fitting.qmle.objective import blank_state
from engine.fitting.qmle.space import point_of
from engine.fitting.qmle.spec import Spec, layout_of, space_of
from engine.fitting.qmle.sums import sum_of_logs
from engine.kernel import Matrix, Vector, unchecked
from engine.solvers.region import TOUCH, Region, slack

REGIMES = (
    Regime(0.09, 0.985, 1.0, 7.0),  # most daily series
    Regime(0.03, 0.995, 1.0, 7.0),  # slow
    Regime(0.15, 0.85, 0.05, 4.0),  # quick, in a sample whose variance is due to a few outliers
    Regime(0.0, 0.99, 0.05, 4.0),  # a variance that only drifts down from its start
    Regime(0.4, 0.5, 1.0, 4.0),  # nearly ARCH
    Regime(0.3, 0.999, 1.0, 7.0),  # strong and lasting responses
    Regime(0.01, 0.95, 5.0, 2.5),  # hardly any clustering, and very heavy tails
    Regime(0.0, 0.0, 1.0, 5.0),  # a constant variance
)
CONSTANT = REGIMES.index(Regime(0.0, 0.0, 1.0, 5.0))

CLEAR_GAIN = 50.0
OUTLIER_SHARE = 0.25


@lru_cache(256)
def starting_points(spec: Spec) -> Matrix:
    """A start in each row. With several lags, each regime is tried on the first lag, on all, and on the last."""
    places = (slice(1), slice(None), slice(-1, None)) if max(spec.p, spec.q) > 1 else (slice(1),)
    return np.array([point_of(space_of(spec), _theta(spec, lags, regime)) for lags in places for regime in REGIMES])


@vectorised
def is_clear(layout: Layout, work: Matrix, region: Region, point: Vector) -> bool:
    """Whether the maximum whose paths are in `work` leaves no room for a rival, so that other starts can be skipped.

    Rivals come with several lags, a persistence at its cap, weak clustering, or an outlier that another maximum
    explains in another way. So the normal log-likelihood must be far above a constant variance's, and dwarf every z².
    """
    if layout.gamma - layout.alpha > 1 or layout.own - layout.beta > 1 or slack(region, point) < TOUCH:
        return False
    residual, variance = span(layout, work, RESIDUAL), span(layout, work, VARIANCE)
    squares, outliers = 0.0, 0
    for t in range(layout.nobs):
        squares += residual[t] * residual[t] / variance[t]
    gain = 0.5 * (layout.nobs - squares - sum_of_logs(variance))
    for t in range(layout.nobs):
        outliers += residual[t] * residual[t] > OUTLIER_SHARE * gain * variance[t]
    return gain > CLEAR_GAIN and outliers == 0


@cache
def unchecked_is_clear() -> Callable[..., bool]:
    layout, _, work, space, point, _ = blank_state()
    return unchecked(is_clear, layout, work, space.region, point)


def _theta(spec: Spec, lags: slice, regime: Regime) -> Vector:
    layout = layout_of(spec, 0)
    theta = np.zeros(layout.size)
    spec.family.start(spec, layout, theta, lags, regime)
    theta[layout.shape : layout.shape + 1] = 1.0 / DENSITIES[spec.dist].like_t(regime.nu)
    return theta
