"""Bars from trades, their edges, and the bar that a series' times imply."""

from datetime import date, datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import engine
from benchmarks.data import REFERENCE
from engine.epochs import as_times
from tests.harness.feeds import DAY, NEW_YORK, seconds, sessions, trades, weekdays
from tests.reference import needs_reference

RETURNS = np.random.default_rng(0).normal(0.0, 0.01, 400)


def resampled(prices, times, rule, zone):
    index = pd.to_datetime(np.round(np.array(times) * 1e3), unit="ms", utc=True).tz_convert(zone)
    return pd.Series(prices, index).resample(rule, closed="left", label="left").ohlc().dropna()


@pytest.mark.parametrize("zone", ["UTC", NEW_YORK, "Asia/Kolkata", "Europe/London"])
@pytest.mark.parametrize(("bar", "rule"), [("5m", "5min"), ("1h", "1h"), ("1d", "1D"), ("1w", "W-MON")])
def test_bars_are_those_of_pandas_through_changes_of_the_clocks(zone, bar, rule):
    prices, times = trades(40_000, gap=600.0)
    bars, expected = engine.bars(prices, times, bar, timezone=zone), resampled(prices, times, rule, zone)
    assert bars.close.tolist() == expected["close"].tolist()
    assert bars.times.tolist() == seconds(expected.index)
    assert (bars.high <= expected["high"]).all() and np.mean(bars.high == expected["high"]) > 0.95
    assert (bars.low <= bars.close).all() and (bars.close <= bars.high).all()
    assert bars.realized_variance.sum() == pytest.approx(np.square(np.diff(np.log(prices))).sum(), rel=0.1)


@needs_reference
@pytest.mark.parametrize("path", sorted((REFERENCE / "trades").glob("*")), ids=lambda path: path.name)
def test_real_trades_give_the_closes_of_pandas(path):
    rows = pd.read_csv(path)
    times = pd.DatetimeIndex(pd.to_datetime(rows["time"], utc=True, format="ISO8601"))
    prices = pd.Series(rows.iloc[:, 1].to_numpy(), times)
    assert engine.bars(prices, times, "1m").close.tolist() == prices.resample("1min").last().dropna().tolist()


def jittered(bar, by):
    return 1.7e9 // bar * bar + bar * (np.arange(400) + np.random.default_rng(1).uniform(-by, by, 400))


def london_midnights():
    return seconds(pd.date_range("2023-01-01", periods=400, tz="Europe/London"))


@pytest.mark.parametrize(
    ("times", "bar"),
    [
        (weekdays(400), "1d"),
        (london_midnights(), "1d"),
        (sessions(200, bar=240), "4h"),
        (sessions(60, bar=60)[:400], "1h"),
        (np.arange(400) * 7 * DAY, "1w"),
        (np.arange(400) * 45, "45s"),
        (jittered(60, 0.1), "1m"),
        (np.arange(400) * 60.4, "1m"),
        (60 * np.random.default_rng(1).geometric(0.6, 400).cumsum(), "1m"),
        (np.arange(400) * 30 * DAY, None),
        (np.arange(400) * 0.1, None),
    ],
)
def test_regular_times_give_their_bar_and_a_period_each(times, bar):
    run = engine.replay(RETURNS, times=times, calendar=False)
    assert (run.bar, run.warnings) == (bar, [])
    assert len(set(run.variance[31:].tolist())) == 369
    if bar == "1d":
        assert run.variance.tobytes() == engine.replay(RETURNS).variance.tobytes()


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("digits", [0, 3])
def test_irregular_times_give_no_bar_and_a_warning(seed, digits):
    run = engine.replay(RETURNS, times=np.random.default_rng(seed).exponential(8.0, 400).cumsum().round(digits))
    assert run.bar is None and "bar" in run.warnings[0]


NOON = 1_720_022_400.0  # 2024-07-03 in New York


@pytest.mark.parametrize(
    "times",
    [
        [NOON * 1e3],
        np.array([int(NOON) * 10**9]),
        ["2024-07-03T12:00:00"],
        ["2024-07-03T16:00:00Z"],
        [datetime(2024, 7, 3, 12)],
        np.array(["2024-07-03T12:00"], "datetime64[m]"),
        pd.DatetimeIndex(["2024-07-03 18:00"], tz="Europe/Paris"),
        pd.Series(pd.DatetimeIndex(["2024-07-03 18:00"], tz="Europe/Paris")),
        pl.Series([datetime(2024, 7, 3, 18)]).dt.replace_time_zone("Europe/Paris"),
        pl.Series([datetime(2024, 7, 3, 12)]),
    ],
)
def test_times_are_read_in_any_form(times):
    assert as_times(times, NEW_YORK).tolist() == [NOON]


def test_dates_and_the_hour_that_comes_twice_are_read_on_the_local_clock():
    assert as_times([date(2024, 7, 3)], NEW_YORK).tolist() == [NOON - DAY / 2]
    true = pd.date_range("2024-11-03", periods=20, freq="15min", tz=NEW_YORK)
    assert as_times(true.tz_localize(None), NEW_YORK).tolist() == seconds(true)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [2, 1], "1m"), r"times\[1\] is earlier"),
        (([1, 2], [1], "1m"), "1 values"),
        (([1, 2], [1, np.nan], "1m"), r"times\[1\]"),
        (([1, 2], [1, "soon"], "1m"), r"times\[\d\]"),
        (([1, 2], [1, 2], "auto"), "duration"),
        (([1, 2], [1, 2], "1m", "Mars/Olympus"), "IANA"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        engine.bars(*arguments)
