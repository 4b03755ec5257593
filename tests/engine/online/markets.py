"""Simulated intraday markets whose variances are known."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import engine

NEW_YORK = "America/New_York"


@dataclass(frozen=True)
class Market:
    """Bars that start at `local` times. `variance` is each return's true one."""

    returns: np.ndarray
    variance: np.ndarray
    local: pd.DatetimeIndex
    bar: str

    @property
    def day(self):
        """The number of each bar's trading day, from 0."""
        return pd.factorize(self.local.date)[0]

    @property
    def minute(self):
        return np.asarray(60 * self.local.hour + self.local.minute)

    @property
    def after_gap(self):
        return np.append(False, np.diff(self.local) > pd.Timedelta(self.bar.replace("m", "min")))

    @property
    def series(self):
        return pd.Series(self.returns, self.local)

    def without(self, missing):
        """The same prices, seen only at the other bars."""
        kept = np.flatnonzero(~np.asarray(missing))
        returns, variance = (np.diff(values.cumsum()[kept], prepend=0.0) for values in (self.returns, self.variance))
        return Market(returns, variance, self.local[kept], self.bar)

    def shut(self, closed):
        """With no trading, and so no moves, in these bars."""
        kept = ~np.asarray(closed)
        return replace(self, returns=self.returns[kept], variance=self.variance[kept], local=self.local[kept])

    def replay(self, model="adaptive", timezone=NEW_YORK, **options):
        options = {"levels": 0.99, "bar": self.bar} | options
        return engine.replay(self.returns, model, times=self.local, timezone=timezone, **options)


def market(bar="5m", days=60, sessions=((9.5, 16),), night=0.5, weekends=False, seed=0):
    """From Monday 8 January 2024 in New York, whose clocks change on the 45th weekday.

    The variance is U-shaped over the day, and the breaks share `night` times that of the sessions.
    """
    step = pd.Timedelta(bar.replace("m", "min")).total_seconds()
    starts = [np.arange(3600 * opens, 3600 * closes, step) for opens, closes in sessions]
    seconds = np.concatenate(starts)
    position = np.arange(seconds.size) / seconds.size
    shape = 0.5 + 4 * np.exp(-12 * position) + 2 * np.exp(15 * (position - 1))
    shape /= shape.sum()
    closed = (seconds - np.roll(seconds, 1) - step) % 86_400
    shape += night * closed / max(closed.sum(), 1)
    dates = (pd.date_range if weekends else pd.bdate_range)("2024-01-08", periods=days)
    local = pd.DatetimeIndex((dates.to_numpy()[:, None] + pd.to_timedelta(seconds, "s").to_numpy()).ravel())
    local = local.tz_localize("UTC" if weekends else NEW_YORK)
    variance = 1e-4 * np.tile(shape, days)
    return Market(np.sqrt(variance) * np.random.default_rng(seed).standard_normal(local.size), variance, local, bar)


def error(market, run, rows):
    """The mean excess QLIKE of the published variances over the true ones: 0.02 is about 20% off."""
    ratio = (market.variance / run.variance)[rows]
    return np.mean(ratio - 1 - np.log(ratio))
