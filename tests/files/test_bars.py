"""What a file says of its bars: their highs, lows and realised variances, their zone, and trades that share a time."""

import numpy as np
import pandas as pd
import pytest

from app.files.errors import FileError
from app.files.options import Clock
from app.files.reader import read_bytes
from tests.files.samples import CLOSES, read, rows, text

ISO = "{d:%Y-%m-%d}"
HIGHS, LOWS = (np.array(rows(field), float) for field in ("{h}", "{l}"))


@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("Date,High,Low,Close", ISO + ",{h},{l},{c}"),
        ("", "{t},{l},{h},{o},{c},5.5"),
        ("t,o,h,l,c", "{t},{o},{h},{l},{c}"),
        ("Date,52w High,High,Low,Close", ISO + ",9999,{h},{l},{c}"),
        ("Date,high,low,close,adjHigh,adjLow,adjClose", ISO + ",9,7,8,{h},{l},{c}"),
        ("Date,X.High,X.Low,X.Close,LOW.High,LOW.Low,LOW.Close", ISO + ",{h},{l},{c},9999,1,{o}"),
    ],
)
def test_series_carries_the_highs_and_lows_of_its_own_close(header, template):
    series = read(text(header, template, newest_first=True)).series[0]
    assert (series.values.tolist(), series.highs.tolist(), series.lows.tolist()) == (CLOSES, [*HIGHS], [*LOWS])


def test_highs_and_lows_are_scaled_as_the_close_is_adjusted():
    lines = [f"{line},{close / 2}" for line, close in zip(rows(ISO + ",{h},{l},{c}"), CLOSES, strict=True)]
    series = read("\n".join(["Date,High,Low,Close,Adj Close", *lines])).only()
    np.testing.assert_allclose([series.highs, series.lows], [HIGHS / 2, LOWS / 2])


@pytest.mark.parametrize(("edges", "is_noted"), [("999,998", True), ("990,1010", True), ("1010,0", True), (",", False)])
def test_range_that_is_missing_or_does_not_enclose_the_close_is_nan(edges, is_noted):
    reading = read(text("Date,High,Low,Close", ISO + ",{h},{l},{c}", f"2024-03-11,{edges},1000"))
    assert np.isnan([reading.only().highs, reading.only().lows]).sum(axis=0).tolist() == [0] * len(CLOSES) + [2]
    assert any("1 row where they do not enclose" in note for note in reading.notes) == is_noted


@pytest.mark.parametrize(("variance", "is_kept"), [(1e-4, True), (1.0, False), (1e-2, False)])
def test_realised_variance_is_read_only_in_the_unit_of_the_returns(variance, is_kept):
    reading = read(text("date,return,realized_variance", ISO + ",{r}," + str(variance)))
    assert (reading.only().realized_variances is not None, bool(reading.warnings)) == (is_kept, not is_kept)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("bar", ["15min", "1h", "1D"])
@pytest.mark.parametrize("start", ["2023-03-11", "2023-11-04"])
def test_times_with_no_zone_are_read_in_the_given_one_across_a_change_of_the_clocks(start, bar, step):
    times = pd.date_range(start, periods=150, freq=bar, tz="America/New_York", unit="us")
    lines = [f"{time:%F %T},{100 + row}" for row, time in enumerate(times)][::step]
    series = read("\n".join(["time,close", *lines]), timezone="america/new_york").only()
    assert (series.times.tolist(), series.values.tolist()) == (times.asi8.tolist(), list(range(100, 250)))


@pytest.mark.parametrize(
    ("name", "cell"), [("time", "2024-01-02T15:30:00+01:00"), ("time", "1704205800"), ("Gmt time", "2024-01-02 14:30")]
)
def test_time_that_gives_its_zone_keeps_it(name, cell):
    assert read(f"{name},close\n{cell},1.5\n", timezone="Asia/Tokyo").only().times[0] == 1704205800 * 10**6


def test_wrong_zone_is_named():
    with pytest.raises(FileError, match="IANA"):
        read("1.5\n", timezone="../etc")
    assert "check the time zone" in read("time,close\n2023-03-12 02:30,1.5\n", timezone="America/New_York").warnings[0]


def test_trades_that_share_a_time_are_kept_in_order_for_a_symbol_with_a_bar():
    rng = np.random.default_rng(1)
    times, prices = 1_700_000_000_123 + rng.integers(0, 2, 500).cumsum(), 100 + rng.integers(-1, 2, 500).cumsum() / 8
    lines = [
        f"{time},{price},{rng.integers(1, 90)},{'BS'[rng.integers(2)]}"
        for time, price in zip(times, prices, strict=True)
    ]
    content = "\n".join(["time,price,lots,side", *lines]).encode()
    assert read_bytes(content, clock_of=lambda symbol: Clock(has_bar=True)).only().values.tolist() == prices.tolist()
    with pytest.raises(FileError, match="give the symbol a bar"):
        read_bytes(content)
