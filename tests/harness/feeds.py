"""Simulated feeds, and ways to compare what symbols made of them."""

import numpy as np
import pandas as pd

import engine

NEW_YORK = "America/New_York"
MINUTE, DAY = 60, 86_400


def seconds(index):
    return (index.tz_convert("UTC").as_unit("us").asi8 / 1e6).tolist()


def weekdays(count, start="2019-01-02", hour=21):
    return seconds(pd.bdate_range(start, periods=count, tz="UTC") + pd.Timedelta(hours=hour))


def sessions(days, bar=5, start="2024-02-01"):
    """The starts of the bars of so many weekdays, from 09:30 to 16:00 in New York."""
    minutes = pd.to_timedelta(np.arange(570, 960, bar), unit="m").to_numpy()
    local = (pd.bdate_range(start, periods=days).to_numpy()[:, None] + minutes).ravel()
    return seconds(pd.DatetimeIndex(local).tz_localize(NEW_YORK))


def walk(count, size=0.01, seed=1):
    """Prices with four decimals, whose returns cluster and have about this size."""
    returns = np.asarray(engine.simulate(count, "gjr", nu=8, seed=seed).returns)
    return (100.0 * np.exp(np.cumsum(returns * size / returns.std()))).round(4).tolist()


def trades(count, gap=7.0, seed=1):
    """Prices, and their times to the millisecond, at random intervals with this mean."""
    random = np.random.default_rng(seed)
    times = 1_709_560_800.0 + random.exponential(gap, count).cumsum().round(3)
    return (100.0 * np.exp(random.normal(0.0, 2e-4, count).cumsum())).round(4).tolist(), times.tolist()


def numbers(forecast):
    """What two symbols with the same past must agree on."""
    risk = [(level["value_at_risk"], level["expected_shortfall"]) for level in forecast["risk"]]
    return forecast["return"], forecast["variance"], risk


def codes(forecast):
    return [warning["code"] for warning in forecast.get("warnings", [])]


def breached(forecast):
    return forecast["risk"][-1]["breached"]
