"""The real downloads, against the first and last values that stand in them."""

import pytest

from app.files.options import ReadOptions
from app.files.reader import read_file
from app.files.series import show_time
from benchmarks.data import REFERENCE
from tests.reference import needs_reference

DOWNLOADS = {
    "binance_klines_BTCUSDT_15m.csv": (300, "2021-02-23T12:45:00", 48670.21, "2021-02-26T15:30:00", 47486.16),
    "cryptodatadownload_BTCUSDT_d.csv": (300, "2025-05-29", 105589.75, "2026-03-30", 66797.37),
    "eia_brent_day.xls": (7928, "1987-05-20", 18.63, "2018-08-13", 70.62),
    "excelrates_fx.xlsx": (300, "2020-12-15", 1.214, "2021-10-10", 1.1569),
    "fred_DEXJPUS.csv": (288, "2019-08-26", 106.0, "2020-10-16", 105.41),
    "investing_gold.csv": (300, "2021-08-11", 1751.2, "2022-10-05", 1720.8),
    "investing_ptbr_ibovespa.csv": (300, "2022-05-27", 111942, "2023-08-07", 119380),
    "metatrader4_EURUSD1440.csv": (300, "2020-08-27", 1.18217, "2021-10-22", 1.16423),
    "metatrader5_EURUSD_daily.csv": (300, "2018-11-01", 1.14014, "2019-12-30", 1.11985),
    "nasdaq_com_AAPL.csv": (300, "2018-12-19", 160.89, "2020-02-28", 273.36),
    "semicolon_decimal_comma_ipeadata_brent.csv": (300, "2024-02-23", 84.18, "2025-05-02", 61.57),
    "stooq_en_ukx.csv": (300, "2019-02-22", 7178.6, "2020-04-30", 5901.21),
    "stooq_pl_dax.csv": (300, "2024-10-22", 19421.91, "2025-12-30", 24490.41),
    "yahoo_N225_null_rows.csv": (294, "2018-07-04", 21717.039063, "2019-09-17", 22001.320313),
    "yfinance_history_tz_GC.csv": (300, "2024-06-24", 2330.0, "2025-08-29", 3473.699951171875),
    "yfinance_multiheader_SPX.csv": (300, "2024-12-16", 6074.080078125, "2026-02-27", 6878.8798828125),
}


@needs_reference
@pytest.mark.parametrize("name", DOWNLOADS)
def test_download_gives_the_right_series(name):
    options = ReadOptions(column="USD/EUR" if name.startswith("excelrates") else None)
    series = read_file(REFERENCE / "downloads" / name, options).only()
    first, last = ((show_time(series.times[index]), series.values[index]) for index in (0, -1))
    assert (series.kind, series.values.size, *first, *last) == ("prices", *DOWNLOADS[name])
