"""Files that invite a wrong reading: each is read right, or refused with advice that leads to the right one."""

import io
import struct
from datetime import timedelta

import numpy as np
import openpyxl
import pytest
import xlwt

from app.files.errors import FileError
from app.files.options import ReadOptions
from app.files.reader import read_file
from benchmarks.data import REFERENCE
from tests.files.samples import CLOSES, DAYS, assert_is_the_series, micros, read, rows, text
from tests.reference import needs_reference

ISO = "{d:%Y-%m-%d}"
OTHERS = [round(4 * close + index, 2) for index, close in enumerate(CLOSES[::-1])]


def refusal(content, **options):
    with pytest.raises(FileError) as caught:
        read(content, **options).only().returns()
    return caught.value


def other_rows(template):
    return "\n".join(template.format(d=day, c=close) for day, close in zip(DAYS, OTHERS, strict=True))


def merged_workbook(lines, merges):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for line in lines:
        book.active.append(line)
    for cells in merges:
        book.active.merge_cells(cells)
    book.save(saved)
    return saved.getvalue()


def test_merged_header_cells_span_their_columns():
    head = [["Price", "Close", None, "Open"], ["Ticker", "AAA", "BBB", "AAA", "BBB"], ["Date"]]
    data = [[day, other, close, 1.5, 2.5] for day, close, other in zip(DAYS, CLOSES, OTHERS, strict=True)]
    assert_is_the_series(read(merged_workbook(head + data, ["B1:C1", "D1:E1"]), symbol="BBB").only())


def test_symbol_that_is_merged_downwards_spans_its_rows():
    data = [[name, *row] for name, closes in (("A", OTHERS), ("B", CLOSES)) for row in zip(DAYS, closes, strict=True)]
    merges = [f"A2:A{len(DAYS) + 1}", f"A{len(DAYS) + 2}:A{2 * len(DAYS) + 1}"]
    assert_is_the_series(read(merged_workbook([["Ticker", "Date", "Close"], *data], merges), symbol="B").only())


@pytest.mark.parametrize(
    ("header", "template"),
    [
        (",,AAA,,BBB\nDate,Close,Open,Close,Open", ISO + ",{o},{l},{c},{h}"),
        ("Price,Adj Close,Close,Close\nTicker,AAA,AAA,BBB\nDate,,,", ISO + ",{o},{l},{c}"),
        ("Tickers,BBB,AAA\nDate,AAA,BBB", ISO + ",{o},{c}"),
        (",AAA,BBB\nDate,Close,Close\n,USD,EUR", ISO + ",{o},{c}"),
    ],
)
def test_header_gives_each_symbol_its_own_column(header, template):
    assert_is_the_series(read(text(header, template), symbol="BBB").only())


@pytest.mark.parametrize("name", ["Stkcd", "Papier", ""])
@pytest.mark.parametrize("codes", [("000651", "601377"), ("7", "12"), ("ko", "pep")])
def test_symbol_column_is_found_by_its_values(name, codes):
    content = text(f"{name},Tag,Close", f"{codes[0]},{ISO},{{c}}", other_rows(f"{codes[1]},{ISO},{{c}}"))
    assert tuple(series.symbol for series in read(content).series) == codes
    assert_is_the_series(read(content, symbol=codes[0]).only())
    assert refusal(content, symbol="mine").choices == list(codes)


def test_trades_of_two_symbols_that_share_no_time_are_told_apart():
    content = text("When,What,Price", ISO + " 10:00:01,a,{c}\n" + ISO + " 10:00:02,b,9{o}")
    assert read(content, symbol="a").only().values.tolist() == CLOSES


@pytest.mark.parametrize(
    "content",
    [
        text("Date,Close", ISO + ",{c}", other_rows(ISO + ",{c}")),
        text("Date,Close", ISO + ",{c}\n" + ISO + ",{o}"),
        text("Date,Close", ISO + ",{c}", "Date,Close\n" + other_rows(ISO + ",{c}")),
    ],
    ids=["stacked", "interleaved", "joined"],
)
def test_unlabelled_series_are_refused_with_no_advice_to_mix_them(content):
    error = refusal(content)
    assert (error.option, "several series" in error.cause) == (None, True)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (text("Date,AAA,BBB", ISO + ",{c},{o}"), {"column": "AAA"}),
        (text("Date,Close,BBB", ISO + ",{c},{o}"), {}),
        (text("Date,Ticker,Close", ISO + ",AAA,{c}\n" + ISO + ",BBB,"), {}),
        (text("Date,Ticker,Close,Date,Ticker,Close", ISO + ",BBB,{c}," + ISO + ",AAA,{o}"), {"column": "6"}),
    ],
    ids=["wide", "beside a close", "long", "side by side"],
)
def test_series_is_never_given_the_name_of_another_in_the_file(content, options):
    assert "'BBB'" in refusal(content, symbol="BBB", **options).cause


PROSE = "This file was made from the March database.\nThe rate is that which, over the days\nin the month, compounds."


@pytest.mark.parametrize(
    "later", ["", "Annual Factors\n,Mkt,RF\n2023,9.5,4.1\n2024,-3.5,5.0", "\n Equal weights\n,Mkt,RF"]
)
def test_sentences_above_and_tables_below_are_left_out(later):
    later += "\n" + "\n".join(rows("{d:%Y%m%d},1.5,0.1")) if "Equal" in later else ""
    reading = read(text(f"{PROSE}\n\n,Mkt,RF", "{d:%Y%m%d},  {r:.4f},  0.0001", f"\n{later}\n\nCopyright 2024 Us"))
    assert [(one.symbol, one.kind, one.values.size) for one in reading.series] == [
        (name, "returns", len(DAYS)) for name in ("Mkt", "RF")
    ]
    assert any("2 tables" in warning for warning in reading.warnings) == bool(later)


@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("Close of day, adjusted, by the exchange\n,A,B", "{d:%Y%m%d},{c},{o}"),
        ("Made from the returns of March.\n\n  Average Value Weighted Returns\n      A   B", "{d:%Y%m%d}  {c}  {o}"),
        (",A,B", "{d:%Y%m%d}.0,{c},{o}"),
        ("A,B,", "{c},{o},{d:%Y%m%d}"),
    ],
)
def test_names_and_dates_are_found_where_the_dates_have_no_name(header, template):
    assert_is_the_series(read(text(header, template), symbol="A").only())


def test_first_row_with_a_code_for_its_return_is_data():
    first, *later = rows("{r:.5f},{c},{d:%Y%m%d},11")
    assert_is_the_series(read("\n".join(["RET,PRC,date,PERMNO", first.replace("0.00000", "C"), *later])).only())


def test_parts_of_one_table_under_running_titles_are_joined():
    lines = rows(ISO + ",{c}")
    content = "\n".join(["Prices 2023", "Date,Close", *lines[:21], "", "Prices 2024", "Date,Close", *lines[21:]])
    assert_is_the_series(read(content).only())


@pytest.mark.parametrize("name", ["WORLD Standard (Large+Mid Cap)", "High Yield", "Low Vol Fund", "10y-2y spread", "?"])
def test_only_column_of_numbers_is_read_whatever_its_name(name):
    assert_is_the_series(read(text(f"Date,{name}", ISO + ",{c}")).only())


@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("PERMNO,HdrCUSIP,Ticker,PERMCO,DlyCalDt,DlyPrc,DlyCap,DlyRet", "166,5010,KR,210," + ISO + ",{c},8e7,{r}"),
        ("gvkey,iid,datadate,tic,cshoc,prccd", "001690,01,{d:%Y%m%d},X,1552{i:03},{c}"),
        ("Date,Konto,Stand", ISO + ",40512,{c}"),
    ],
)
def test_identifiers_are_no_values(header, template):
    assert_is_the_series(read(text(header, template)).only())


def test_only_columns_that_could_be_prices_are_offered():
    assert refusal(text("Date,PERMCO,Bid,Ask,Volume", ISO + ",21068,{c},{h},5{i}")).choices == ["Bid", "Ask"]
    assert refusal(text("Date,Volume", ISO + ",5{i}")).option is None


@pytest.mark.parametrize("marked", [[30], [0], [len(DAYS) - 1], [5, 6, 7], range(0, len(DAYS), 3)])
@pytest.mark.parametrize("transform", [None, "diff"])
def test_minus_that_only_marks_a_price_is_named_and_dropped(marked, transform):
    lines = [line.replace(",", ",-") if row in marked else line for row, line in enumerate(rows(ISO + ",{c}"))]
    reading = read("\n".join(["date,PRC", *lines]), transform=transform)
    assert_is_the_series(reading.only())
    assert f"line {marked[0] + 2} " in reading.warnings[0]


def test_spread_that_crosses_zero_keeps_its_sign():
    spreads = np.round(np.array(CLOSES) - np.median(CLOSES) + 0.005, 3)
    content = "Date,Close\n" + "".join(f"{day:%F},{value}\n" for day, value in zip(DAYS, spreads, strict=True))
    assert read(content).only().values.tolist() == spreads.tolist()


def test_skipping_is_not_advised_where_it_would_lose_much_of_the_series():
    lines = [line + " approx" * (row % 2) for row, line in enumerate(rows(ISO + ",{c},{o}"))]
    assert refusal("\n".join(["Date,Open,Close", *lines[:-1]])).option is None


def test_xls_whose_container_is_out_of_order_is_read():
    book, saved, style = xlwt.Workbook(), io.BytesIO(), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    sheet = book.add_sheet("Prices")
    for row, (day, close) in enumerate(zip(DAYS, CLOSES, strict=True)):
        sheet.write(row, 0, day, style)
        sheet.write(row, 1, close)
    book.save(saved)
    data = bytearray(saved.getvalue())
    entry, name = data.index("Workbook".encode("utf-16-le")), "SummaryInformation\0".encode("utf-16-le")
    struct.pack_into("<i", data, entry + 68, 2)  # a longer name on the left, where the format wants a shorter one
    struct.pack_into("<64sHBBiii36xiQ", data, entry + 128, name, len(name), 2, 1, -1, -1, -1, -2, 0)
    assert_is_the_series(read(bytes(data)).only())


@pytest.mark.parametrize("hours", [{40: 1}, {40: -1}, dict.fromkeys(range(45), -1), {len(DAYS) - 1: 14.5}])
@pytest.mark.parametrize("zone", [" GMT+0300", "+09:00", "-05:00"])
def test_daily_bars_stamped_off_midnight_keep_their_dates(hours, zone):
    stamps = [day + timedelta(hours=hours.get(row, 0)) for row, day in enumerate(DAYS)]
    lines = [f"{stamp:%Y-%m-%d %H:%M:%S}{zone},{close}" for stamp, close in zip(stamps, CLOSES, strict=True)]
    assert_is_the_series(read("\n".join(["Local time,close", *lines])).only())


def test_hourly_bars_about_midnight_keep_their_times():
    series = read("time,close\n" + "".join(f"2024-01-02T0{hour}:00:00+03:00,1.{hour}\n" for hour in range(3))).only()
    assert series.times[0] == micros(DAYS[0].replace(2024, 1, 1, 21))


@pytest.mark.parametrize(
    ("encoding", "name", "total"),
    [
        ("gbk", "求和项:close", "总计"),
        ("gbk", "沪深指数", "汇总"),
        ("big5", "收盤價", "合計"),
        ("shift_jis", "終値", "計"),
        ("euc-kr", "코스피", "소계"),
        ("utf-8", "Kurs", "Ø"),
        ("utf-8", "Close", "Total (71 days)"),
    ],
)
def test_short_names_and_a_row_of_totals_are_read_in_their_script(encoding, name, total):
    series = read(text(f"date,{name}", "{d:%Y/%m/%d},{c}", f"{total},5987.49").encode(encoding)).only()
    assert_is_the_series(series)
    assert series.column == name


def test_remarks_on_a_file_of_many_symbols_name_theirs():
    content = text("Date,A,B", ISO + ",{c},{o}", "2024-03-11,1000,")
    assert f"B: skipped 1 row with no value (line {len(DAYS) + 2})" in read(content).notes
    with pytest.raises(FileError, match="for 'A', line"):
        read(content + "2024-03-12,x,5\n")


@needs_reference
@pytest.mark.parametrize(
    ("name", "options", "count", "deviation"),
    [
        ("two_tickers_merged_header.xlsx", {"symbol": "MSFT"}, 59, 0.03016),
        ("french_factors_daily.csv", {"column": "Mkt-RF"}, 1000, 1.2893),
        ("french_factors_monthly.csv", {"column": "Mkt-RF"}, 1097, 5.3421),
        ("msci_world_resaved.xls", {}, 565, 0.04281),
        ("freqtrade_BTC_USDT-1d.json", {}, 792, 0.03567),
        ("alphavantage_AAPL.parquet", {}, 1214, 0.09193),
    ],
)
def test_real_file_gives_its_returns(name, options, count, deviation):
    returns = read_file(REFERENCE / "faults" / name, ReadOptions(**options)).only().returns()
    assert (returns.size, returns.std()) == (count, pytest.approx(deviation, rel=2e-4))
