"""Numbers and dates, however they are spelled."""

from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.files.samples import micros, read


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[("1,234.5", 1234.5), ("1.234,5", 1234.5), ("1\u202f234,5", 1234.5), ("1'234.50", 1234.5), ("0,125", 0.125)],
        *[("1,23,456.7", 123456.7), ("$ 12.5", 12.5), ("-$12.5", -12.5), ("R$ 12,5", 12.5), ("12,5 zł", 12.5)],
        *[("(12.5)", -12.5), ("12.5-", -12.5), ("−12.5", -12.5), ("１２．５", 12.5), (".5", 0.5), ("+1,5%", 0.015)],
        *[("1,5E-03", 0.0015), ("1.5K", 1500), ("USD 12.5", 12.5), ("0.12345678901234567890123", 0.12345678901234568)],
    ],
)
def test_number_is_read(cell, value):
    assert read(f"Date\tClose\n2024-01-31\t{cell}\n", kind="prices").only().values[0] == value


@pytest.mark.parametrize("form", ["{!r}", "{:.18e}", "{:.45f}"])
def test_every_digit_of_a_float_survives(form):
    values = np.exp(np.random.default_rng(1).normal(0, 5, 50_000)).tolist()
    assert read("Close\n" + "".join(form.format(value) + "\n" for value in values)).only().values.tolist() == values


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        *[(cell, "2024-01-31") for cell in ("20240131", "2024/1/31", "31.1.2024", "1/31/2024", "2024. 01. 31.")],
        *[(cell, "2024-01-31") for cell in ("31JAN2024", "January 31st, 2024", "31 janv. 2024", "31 de enero de 2024")],
        *[(cell, "2024-01-31") for cell in ("31 января 2024 г.", "Mi, 31.01.2024", "45322", "1706659200000000000")],
        *[(cell, "2024-01-01") for cell in ("2024-01", "202401", "Jan 2024", "2024M01", "2024")],
        ("1/31/2024 12:05 AM", "2024-01-31 00:05"),
        ("1/31/2024 4:00:00 PM", "2024-01-31 16:00"),
        ("2024-01-31 04-PM", "2024-01-31 16:00"),
        ("2024-01-31T09:30:00.25-05:00", "2024-01-31 14:30:00.25"),
        ("2024-01-31 09:30:00.123456789+0530", "2024-01-31 04:00:00.123456"),
        ("Wed Jan 31 09:30:00 EST 2024", "2024-01-31 14:30"),
        ("20240131093000", "2024-01-31 09:30"),
        ("45322.5", "2024-01-31 12:00"),
        ("1927-12-30", "1927-12-30"),
    ],
)
def test_date_is_read(cell, meant):
    assert read(f"Date\tClose\n{cell}\t1.5\n").only().times[0] == micros(datetime.fromisoformat(meant))


@given(
    st.lists(st.datetimes(datetime(1900, 1, 1), datetime(2099, 1, 1)), min_size=1, max_size=20, unique=True),
    st.sampled_from([("%Y-%m-%dT", "ymd"), ("%d/%m/%Y ", "dmy"), ("%m-%d-%Y ", "mdy"), ("%d %B %Y ", "dmy")]),
)
def test_any_times_come_back_in_order(times, spelling):
    pattern, order = spelling
    content = "Date,Close\n" + "".join(f"{time:{pattern}%H:%M:%S.%f},1.5\n" for time in times)
    assert read(content, date_order=order).only().times.tolist() == sorted(np.array(times, "M8[us]").astype(int))


def test_time_column_without_colons_is_filled_with_zeros():
    times = read("DATE,TIME,CLOSE\n20240131,93000,1.5\n20240131,100000,1.6\n").only().times
    assert times.tolist() == [micros(datetime(2024, 1, 31, 9, 30)), micros(datetime(2024, 1, 31, 10))]


def test_monthly_rows_show_their_own_date_order():
    content = "".join(f"01/{month:02}/{year},1.5\n" for year in (2022, 2023) for month in range(1, 13))
    assert read(content).only().times[1] == micros(datetime(2022, 2, 1))


def test_prices_that_cross_a_thousand_show_their_decimal_mark():
    assert read("Date;Close\n2024-01-30;998\n2024-01-31;1.002\n").only().values.tolist() == [998, 1002]
