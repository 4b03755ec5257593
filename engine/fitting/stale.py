"""A guard on forecasts where the price often stands still.

At returns of exactly zero the likelihood grows without limit as the variance falls. Its maximum is then no model of the
next move, which is better told by the last ones.
"""

import numpy as np

from engine.fitting.result import Fit
from engine.fitting.sample import STALE_SHARE, Sample
from engine.kernel import Vector

RECENT = 40
MIN_ZEROS = int(STALE_SHARE * RECENT)
MOVES = 100
MAX_SQUARE = 100.0
"""In median squared moves."""
COLLAPSED = 0.05
"""As a share of the ordinary variance."""


def hold_up_forecasts(fit: Fit, sample: Sample) -> None:
    """If a stale price has collapsed the next variance, keep forecasts at the ordinary variance or more, and say so."""
    if not is_stale(sample.returns, sample.zeros):
        return
    implied = float(fit.forecast(1)[0])
    if not (ordinary := least_forecast(sample.returns, implied)):
        return
    fit.least_forecast = ordinary
    if fit.long_run_variance is not None:
        fit.long_run_variance = max(fit.long_run_variance, ordinary)
    fit.warnings.append(
        f"stale prices take the model's next variance down to {implied:.2g}, so forecasts, VaR and ES use at least "
        f"{ordinary:.3g}, the variance of the latest moves"
    )


def is_stale(returns: Vector, zeros: int) -> bool:
    """Whether many of all the returns are zero, given their number, or many of the latest."""
    if zeros < MIN_ZEROS:
        return False
    return bool(zeros > STALE_SHARE * returns.size or np.count_nonzero(returns[-RECENT:] == 0.0) >= MIN_ZEROS)


def least_forecast(returns: Vector, next_variance: float) -> float:
    """For a stale series: its ordinary variance if the next one has collapsed, and otherwise zero."""
    ordinary = _ordinary_variance(returns)
    return ordinary if next_variance < COLLAPSED * ordinary else 0.0


def _ordinary_variance(returns: Vector) -> float:
    """The mean squared return over the span of the latest moves, with outliers cut down."""
    moves = np.flatnonzero(returns)[-MOVES:]
    squares = returns[moves[0] : moves[-1] + 1] ** 2
    return float(np.minimum(squares, MAX_SQUARE * np.median(returns[moves] ** 2)).mean())
