"""JSON, JSON lines and Parquet, as APIs and data frames write them."""

import json

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from app.files.errors import FileError, FileTooLarge
from app.files.reader import read_bytes
from tests.files.samples import CLOSES, DAYS, assert_is_the_series, micros, read

DATES, EPOCHS = [f"{day:%F}" for day in DAYS], [micros(day) // 1000 for day in DAYS]
OPENS = [round(close + 0.25, 2) for close in CLOSES[:1] + CLOSES[:-1]]
BARS = [[t, o, max(o, c) + 3, min(o, c) - 2, c, 5.5] for t, o, c in zip(EPOCHS, OPENS, CLOSES, strict=True)]
RECORDS = [dict(zip("tohlcv", bar, strict=True)) for bar in BARS]
PAIRS = [list(pair) for pair in zip(DATES, CLOSES, strict=True)]
DOCUMENTS = {
    "ccxt": (BARS, "prices"),
    "binance": ([[bar[0], *map(str, bar[1:]), bar[0] + 999, "0"] for bar in BARS], "prices"),
    "kraken": ({"error": [], "result": {"XXBTZUSD": BARS, "last": 1}}, "XXBTZUSD"),
    "polygon": ({"ticker": "X", "status": "OK", "results": RECORDS}, "X"),
    "alpaca": ({"bars": {"X": RECORDS}, "next_page_token": None}, "X"),
    "finnhub": ({key: [record[key] for record in RECORDS] for key in "chlot"} | {"s": "ok"}, "prices"),
    "oanda": (
        {"instrument": "X", "candles": [{"time": r["t"], "mid": {k: r[k] for k in "ohlc"}} for r in RECORDS]},
        "X",
    ),
    "coingecko": ({"prices": PAIRS, "market_caps": [[day, 1e9] for day in DATES]}, "prices"),
    "fred": ({"count": 71, "observations": [{"date": day, "value": str(close)} for day, close in PAIRS]}, "prices"),
    "data link": ({"dataset": {"column_names": ["Date", "Close"], "data": PAIRS[::-1]}}, "prices"),
    "by date": (dict(PAIRS), "prices"),
    "alpha vantage": (
        {
            "Meta Data": {"1. Information": "Daily Prices", "2. Symbol": "X", "3. Last Refreshed": DATES[-1]},
            "Time Series (Daily)": {day: {"1. open": "1.5", "4. close": str(close)} for day, close in PAIRS[::-1]},
        },
        "X",
    ),
    "yahoo": (
        {
            "chart": {
                "result": [
                    {
                        "meta": {"symbol": "X", "validRanges": ["1d", "5d"], "period": {"pre": {"start": 1}}},
                        "timestamp": [epoch // 1000 for epoch in EPOCHS],
                        "indicators": {"quote": [{"open": OPENS, "close": OPENS}], "adjclose": [{"adjclose": CLOSES}]},
                    }
                ],
                "error": None,
            }
        },
        "X",
    ),
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_json_download_gives_the_series_and_its_symbol(name):
    document, symbol = DOCUMENTS[name]
    series = read(json.dumps(document, indent=1)).only()
    assert_is_the_series(series)
    assert series.symbol == symbol


def test_list_of_numbers_is_a_series_with_no_dates():
    assert_is_the_series(read(json.dumps([*CLOSES, float("nan"), None])).only(), dated=False)


def test_json_lines_keep_their_lines_and_lose_only_a_last_one_that_is_cut_off():
    lines = [json.dumps(record) for record in RECORDS]
    reading = read("\n".join(["", *lines, lines[0][:20]]))
    assert_is_the_series(reading.only())
    assert (reading.only().lines[0], "cut off" in reading.warnings[0]) == (2, True)
    flawed = "\n".join([*lines[:9], "{oops", *lines[9:]])
    with pytest.raises(FileError, match=r"line 10 is not JSON.*skip_bad_rows"):
        read(flawed)
    assert_is_the_series(read(flawed, skip_bad_rows=True).only())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (json.dumps(BARS)[:-30], "cut short"),
        ('{"Note": "Too many calls"}', "no table.*Too many calls"),
        (json.dumps({"date": DATES, "close": CLOSES[1:]}), "differ in length"),
        (json.dumps({"date": DATES, "close": CLOSES[:9]}), "differ in length|no rows of numbers"),
        ("[" * 100_000, "nested too deeply|damaged"),
        (json.dumps([{f"k{row}": 1} for row in range(10_000)]), "cells"),
        (b"PAR1" + bytes(100), "damaged"),
    ],
    ids=range(7),
)
def test_flawed_document_is_refused_with_the_cause(content, cause):
    with pytest.raises(FileError, match=cause):
        read(content)


def test_parquet_of_pandas_keeps_its_index_of_local_dates_and_its_levels():
    columns = {("Close", "A"): OPENS, ("Close", "B"): CLOSES, ("Open", "A"): OPENS, ("Open", "B"): OPENS}
    frame = pd.DataFrame(columns, index=pd.DatetimeIndex(DAYS, tz="Asia/Tokyo"))
    assert_is_the_series(read(frame.to_parquet(), symbol="B").only())


def test_parquet_of_polars_is_read_without_its_nested_columns(tmp_path):
    frame = pl.DataFrame({"tags": [[1]] * len(DAYS), "day": [day.date() for day in DAYS], "close": CLOSES})
    frame.cast({"close": pl.Float32}).write_parquet(tmp_path / "x")
    assert_is_the_series(read((tmp_path / "x").read_bytes(), decimal="comma").only())


def test_small_parquet_file_that_unpacks_past_the_limit_is_refused(tmp_path):
    pq.write_table(pa.table({"close": pa.repeat(1.5, 200_000)}), tmp_path / "x")
    with pytest.raises(FileTooLarge, match="unpacks past"):
        read_bytes((tmp_path / "x").read_bytes(), max_bytes=20_000)
