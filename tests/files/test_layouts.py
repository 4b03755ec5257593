"""Look-alikes of real downloads all give the same series."""

import gzip
import io
import zipfile

import numpy as np
import pytest

from app.files.reader import read_bytes
from tests.files.samples import CLOSES, DAYS, assert_is_the_series, read, rows, text, workbook

ISO = "{d:%Y-%m-%d}"
DATED = {
    "yahoo": ("Date,Open,High,Low,Close,Adj Close,Volume", ISO + ",{o},{h},{l},{h},{c},100"),
    "yahoo page": (
        "Date\tOpen\tHigh\tLow\tClose*\tAdj Close**\tVolume",
        "{d:%b %d, %Y}\t{o}\t{h}\t{l}\t{h}\t{c:,.2f}\t1,000",
    ),
    "yfinance": ("Price,Close,High,Volume\nTicker,^X,^X,^X\nDate,,,", ISO + ",{c},{h},5"),
    "yfinance by ticker": ("Ticker,X,X,X\nPrice,Open,Close,Volume\nDate,,,", ISO + ",{o},{c},5"),
    "yfinance history": ("Date,Open,Close,Dividends,Stock Splits", ISO + " 00:00:00+09:00,{o},{c},0.0,0.0"),
    "pandas index": (",Date,Close", "{i}," + ISO + ",{c}"),
    "pandas twice": (",Unnamed: 0,Date,SPX", "{i},{i}," + ISO + ",{c}"),
    "pandas series": (",0", ISO + ",{c}"),
    "quantmod": ('"X.Open" "X.High" "X.Close" "X.Adjusted"', '"' + ISO + '" {o} {h} {l} {c}'),
    "r numbered": ('"date","close"', '"{i}","' + ISO + '",{c}'),
    "investing": ('"Date","Price","Open","Vol.","Change %"', '"{d:%m/%d/%Y}","{c:,.2f}","{o:,.2f}","1.2K","{r:.2%}"'),
    "investing de": (
        '"Datum","Zuletzt","Eröffn.","Hoch","Tief","Vol.","+/- %"',
        '"{d:%d.%m.%Y}","{e}","1","2","1","1,2M","0,1%"',
    ),
    "investing kr": ('"날짜","종가","시가"', '"{d:%Y- %m- %d}","{c:,.2f}","{o}"'),
    "investing cn": ("日期,收盘,开盘,高,低,涨跌幅", "{d.year}年{d.month}月{d.day}日,{c},{o},{h},{l},{r:.2%}"),
    "investing ru": ("Дата,Цена,Откр.,Макс.,Мин.,Объём,Изм. %", '{d:%d.%m.%Y},"{e}",1,2,1,5,"0,1%"'),
    "investing vn": ("Ngày,Lần cuối,Mở,Cao,Thấp,KL,% Thay đổi", "{d:%d/%m/%Y},{c},{o},{h},{l},5K,{r:.2%}"),
    "nasdaq": ("Date, Close/Last, Volume, Open", "{d:%m/%d/%Y}, ${c}, 100, ${o}"),
    "wsj": ("Date, Open, High, Low, Close", "{d:%m/%d/%y}, {o}, {h}, {l}, {c}"),
    "google": ("Date,Open,Close,Volume", "{d.day}-{d:%b-%y},{o},{c},-"),
    "ft": ("Date,Open,Close", '"{d:%A, %B %d, %Y}",{o},{c}'),
    "nse": (
        '"Date ","series ","OPEN ","PREV. CLOSE ","ltp ","close ","vwap ","VALUE "',
        '"{d:%d-%b-%Y}","EQ",{o},{o},{h},"{c:,.2f}",{l},"1,23,45,678.50"',
    ),
    "nse futures": ("Symbol,Expiry,Date,Close Price,Last Price", "X,28-Mar-2024,{d:%d-%b-%Y},{c},{h}"),
    "alpha vantage": ("date,1. open,4. close,5. adjusted close,8. split coefficient", ISO + ",{o},{h},{c},1.0"),
    "tiingo": ("date,close,adjHigh,adjClose,adjVolume,splitFactor", ISO + "T00:00:00.000Z,{h},{h},{c},7,1.0"),
    "bloomberg": (
        "Security,X Index\nStart Date,12/1/2023 0:00\nPeriod,D\n,\nDate,PX_LAST",
        "{d.month}/{d.day}/{d.year},{c}",
    ),
    "crsp": ("PERMNO,date,TICKER,PRC,VOL,RET", "14593,{d:%Y%m%d},X,{c},10,{r:.6f}"),
    "tushare": ("ts_code,trade_date,open,close,pre_close,pct_chg", "000001.SZ,{d:%Y%m%d},{o},{c},{o},{r:.4f}"),
    "finam": ("<TICKER>;<PER>;<DATE>;<TIME>;<OPEN>;<CLOSE>", "X;D;{d:%Y%m%d};000000;{o};{c}"),
    "metatrader 4": ("", "{d:%Y.%m.%d},00:00,{o},{h},{l},{c},77"),
    "metatrader 5": ("<DATE>\t<TIME>\t<OPEN>\t<CLOSE>\t<SPREAD>", "{d:%Y.%m.%d}\t00:00:00\t{o}\t{c}\t3"),
    "histdata": ("", "{d:%Y%m%d} 000000;{o};{h};{l};{c};0"),
    "dukascopy": ("Gmt time,Open,Close", "{d:%d.%m.%Y} 00:00:00.000 GMT+0100,{o},{c}"),
    "binance": ("", "{t}000,{o},{h},{l},{c},5.5,{t}999,100.5,7,1.5,2.5,0"),
    "binance named": ("open_time,open,high,low,close,volume,close_time", "{t}000000,{o},{h},{l},{c},5.5,{t}999999"),
    "coinbase": ("", "{t},{l},{h},{o},{c},5.5"),
    "bitfinex": ("", "{t}000,{o},{c},{h},{l},5.5"),
    "crypto data": ("https://example.com\nUnix,Date,Symbol,Close,Volume BTC", "{t}000," + ISO + ",X,{c},5"),
    "coingecko": ("snapped_at,price,market_cap,total_volume", ISO + " 00:00:00 UTC,{c},1e12,5"),
    "coinmarketcap": (
        "timeOpen;timeClose;name;open;close;marketCap",
        '"' + ISO + 'T00:00:00.000Z";"' + ISO + 'T23:59:59.999Z";"2781";{o};{c};9',
    ),
    "polygon": ("v,vw,o,c,h,l,t,n", "100,{h},{o},{c},{h},{l},{t}000,7"),
    "fred": ("observation_date,SP500", ISO + ",{c}"),
    "ecb": (
        "KEY,FREQ,CURRENCY,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,UNIT_MULT",
        "EXR.D,D,USD," + ISO + ",{c},A,4,0",
    ),
    "ecb portal": (
        '"DATE","TIME PERIOD","US dollar/Euro (EXR.D.USD.EUR.SP00.A)"',
        '"' + ISO + '","{d:%d %b %Y}","{c}"',
    ),
    "bundesbank": (
        ";BBEX3.D.USD;BBEX3.D.USD_FLAGS\n;Euro-Referenzkurs;\nDezimalstellen;4;\nStand vom;08.03.2024 15:59:01 Uhr;",
        ISO + ";{e};",
    ),
    "fed": ('"Series Description","Yen"\n"Multiplier:","1"\n"Time Period","RXI_N.B.JA"', ISO + ",{c}"),
    "bank of canada": (
        '"TERMS"\n"https://example.com"\n"id","label"\n"FXUSD","USD"\n\n"OBSERVATIONS"\n"date","FXUSD"',
        '"' + ISO + '","{c}"',
    ),
    "bank of england": ('"Date","Spot exchange rate, US $ into Sterling [a] XUDLUSS"', '"{d:%d %b %y}","{c}"'),
    "macrotrends": ('Macrotrends Data Download\n\n"DISCLAIMER: for information, only"\n\ndate, value', ISO + ",{c}"),
    "ariva": ("Datum;Erster;Hoch;Tief;Schlusskurs;Stuecke", "{d:%d.%m.%y};1;2;1;{e} €;1.000"),
    "export details": ("Exported,2024-03-09\nRows,71\n\nDate,Close", ISO + ",{c}"),
    "dated title": ("2024-03-09,Export\nDate,Close", ISO + ",{c}"),
    "units row": ("Date,Open,Close\n,USD,USD", ISO + ",{o},{c}"),
    "sep line": ("sep=;\nDate;Close", ISO + ";{c}"),
    "serial dates": ("Date,Close", "{s},{c}"),
    "year month day": ("Year,Month,Day,Close", "{d.year},{d.month},{d.day},{c}"),
    "markdown": ("| Date | Close |\n|---|---:|", "| " + ISO + " | {c} |"),
    "aligned": ("DATE          VALUE", ISO + "   {c:9.2f}"),
    "whole lines quoted": ('"Date,Close"', '"' + ISO + ',{c}"'),
    "stray quote": ('5" pipe prices\nDate,Close,Note', ISO + ',{c},"ok'),
    "wrapped name": ('Date,"Close\nPrice",Open', ISO + ",{c},{o}"),
    "unknown language": ("Päiväys,Avaus,Ylin,Alin,Päätös", ISO + ",{o},{h},{l},{c}"),
    "compact day first": ("", "{d:%d%m%Y};{e}"),
    "compact short year": ("Date,Close", "{d:%y%m%d},{c}"),
    "no header": ("", ISO + ",{c}"),
}
UNDATED = {
    "bare": ("", "{c}"),
    "named": ("Adj Close", "{c}"),
    "decimal comma": ("Kurs", "{e}"),
    "decimal comma, no header": ("", "{e}"),
    "thousands": ("", "{c:,.2f}"),
    "numbered": (",0", "{i},{c}"),
    "numbered, no header": ("", "{i},{c}"),
    "bars": ("Open,High,Low,Close", "{o},{h},{l},{c}"),
}


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("name", DATED)
def test_dated_download_gives_the_series(name, newest_first):
    assert_is_the_series(read(text(*DATED[name], newest_first=newest_first)).only())


@pytest.mark.parametrize("name", UNDATED)
def test_undated_file_gives_the_series_in_file_order(name):
    reading = read(text(*UNDATED[name]))
    assert_is_the_series(reading.only(), dated=False)
    assert any("no dates" in note for note in reading.notes)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("separator", ["\t", ";", "|"])
@pytest.mark.parametrize(
    ("encoding", "close"),
    [
        *[(name, "Clôture") for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")],
        *[("mac-roman", "Clôture"), ("cp1250", "Zamknięcie"), ("cp1251", "Закрытие"), ("cp1254", "Kapanış")],
        *[("gbk", "收盘价"), ("shift_jis", "終値"), ("euc-kr", "종가"), ("big5", "收盤價")],
    ],
)
def test_encoding_separator_and_line_end_change_nothing(encoding, close, separator, line_end):
    content = text(separator.join(["Date", "X", close]), separator.join([ISO, "{o}", "{e}"])).replace("\n", line_end)
    series = read(content.encode(encoding)).only()
    assert_is_the_series(series)
    assert (series.column, series.lines[-1]) == (close, len(DAYS) + 1)


@pytest.mark.parametrize(
    "footer", ["Total,12345.5", "Highest: 1100,Lowest: 900\nSource: the exchange", ",\n,\n", "```"]
)
def test_footer_is_skipped_and_counted(footer):
    reading = read(text("Date,Close", ISO + ",{c}", footer))
    assert_is_the_series(reading.only())
    assert any("below the data" in note for note in reading.notes)


@pytest.mark.parametrize("gap", ["null", ".", "N/A", "", "#N/A", "NaN", "-", "ND"])
def test_missing_value_is_skipped_and_counted(gap):
    lines = rows(ISO + ",{c}")
    reading = read("\n".join(["Date,Close", f"2023-11-30,{gap}", lines[0], f"2023-12-02,{gap}", "", *lines[1:]]))
    assert_is_the_series(reading.only())
    assert "skipped 3 rows with no value (line 2, 4, 5)" in reading.notes


def test_joined_downloads_with_an_overlap_give_the_series_once():
    lines = rows(ISO + ",{c}")
    assert_is_the_series(read("\n".join(["Date,Close", *lines[:40], "Date,Close", *lines[30:]])).only())


@pytest.mark.parametrize(
    ("header", "template", "symbols"),
    [
        ("Date,AAA,LOW,NAV,BBB", ISO + ",{c},{o},1{l},2{h}", ["AAA", "LOW", "NAV", "BBB"]),
        ("Date,AAA,C", ISO + ",{c},{o}", ["AAA", "C"]),
        ("Date,7203,6758", ISO + ",{c},{o}", ["7203", "6758"]),
        ("Date,Gold Price,Oil", ISO + ",{c},{o}", ["Gold", "Oil"]),
        ("Date,A.Open,A.Close,B.Open,B.Close", ISO + ",{o},{c},{h},{l}", ["A", "B"]),
        ("Price,Close,Close,High,High\nTicker,A,B,A,B\nDate,,,,", ISO + ",{c},{o},{h},{h}", ["A", "B"]),
        (",A,,B,\nDate,Open,Close,Open,Close", ISO + ",{o},{c},{h},{l}", ["A", "B"]),
        ("Date,AAA,SYM,TIME,OI,BBB", ISO + ",{c},{o},1{l},2{h},3{h}", ["AAA", "SYM", "TIME", "OI", "BBB"]),
    ],
)
def test_wide_file_gives_a_series_for_each_symbol(header, template, symbols):
    content = text(header, template)
    assert [series.symbol for series in read(content).series] == symbols
    assert_is_the_series(read(content, column=symbols[0]).only())


def test_tables_side_by_side_keep_their_own_dates():
    content = text("Date,A,Date,B", "{d:2020-%m-%d},{o}," + ISO + ",{c}")
    assert_is_the_series(read(content, column="B").only())


@pytest.mark.parametrize("name", ["Ticker", "Name", "whatever"])
def test_long_file_gives_a_series_for_each_symbol(name):
    content = text(f"Date,{name},Close", ISO + ",NA,{c}\n" + ISO + ",=1+1,{o}", newest_first=True)
    assert [series.symbol for series in read(content).series] == ["NA", "=1+1"]
    assert_is_the_series(read(content, symbol="NA").only())


def test_workbook_is_read_from_its_sheet_of_data():
    data = [
        ["Prices"],
        [],
        [None, "Date", "Close"],
        *([None, day, close] for day, close in zip(DAYS, CLOSES, strict=True)),
    ]
    reading = read(workbook(Notes=[["Release", 3], ["Source", "us"]], Data=data))
    assert_is_the_series(reading.only())
    assert "read sheet 'Data'" in reading.notes
    assert reading.only().lines[0] == 4


def test_workbook_number_with_three_decimals_is_never_thousands():
    data = [[day, 1.125 + index] for index, day in enumerate(DAYS)]
    assert read(workbook(Data=data)).only().values[0] == 1.125


def test_zip_and_gzip_are_unpacked():
    content, zipped = text("Date,Close", ISO + ",{c}"), io.BytesIO()
    with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("prices.csv", content)
    assert_is_the_series(read(zipped.getvalue()).only())
    assert_is_the_series(read(gzip.compress(content.encode())).only())


@pytest.mark.parametrize(("header", "template"), [("Date,Return", "{r:.4%}"), ("Date,X", "{r:.6f}"), ("", "{r:.6e}")])
def test_returns_are_told_from_prices(header, template):
    series = read(text(header, f"{ISO},{template}")).only()
    assert series.kind == "returns"
    np.testing.assert_allclose(series.returns()[1:], np.diff(CLOSES) / CLOSES[:-1], atol=1e-6)


def test_undated_file_can_be_read_from_the_bottom():
    assert_is_the_series(read(text("Close", "{c}", newest_first=True), newest_first=True).only(), dated=False)


def test_three_decimals_beside_a_plain_volume_are_decimals():
    assert read("Date;Close;Volume\n30.01.2024;110.125;78589\n").only().values[0] == 110.125


def test_one_row_of_totals_does_not_decide_the_decimal_mark():
    content = text("Data;Último;Var%", "{d:%d.%m.%Y};119.{i:03};0,5%", "Total;6882.783;")
    assert read(content).only().values[1] == 119_001


def test_highs_and_lows_come_on_request():
    content = text("Date,High,Low,Close", ISO + ",{h},{l},{c}", newest_first=True).encode()
    series = read_bytes(content, ranges=True).only()
    assert (series.highs >= series.values + 2.99).all()
    assert (series.lows <= series.values - 1.99).all()


@pytest.mark.parametrize(("name", "symbol"), [("yfinance", "^X"), ("fred", "SP500"), ("finam", "X"), ("wsj", "prices")])
def test_symbol_comes_from_the_file_or_else_its_name(name, symbol):
    assert read(text(*DATED[name])).only().symbol == symbol
    assert read(text(*DATED[name]), symbol="mine").only().symbol == "mine"
