"""What is ambiguous or flawed is refused with its cause, and the option that the message names settles it."""

import gzip
import random
import sys

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.files.errors import FileError, FileTooLarge
from app.files.reader import read_bytes, read_file
from benchmarks.data import REFERENCE
from tests.files.samples import CLOSES, DAYS, assert_is_the_series, read, rows, text, workbook
from tests.reference import needs_reference

LINES = rows("{d:%Y-%m-%d},{o},{c},100")
SHEET = [[day, close] for day, close in zip(DAYS, CLOSES, strict=True)]


def with_line(line, at=10):
    return "\n".join(["Date,Open,Close,Volume", *LINES[:at], line, *LINES[at:]]) + "\n"


@pytest.mark.parametrize(
    ("content", "option", "choice", "first"),
    [
        ("Date,Close\n01/02/2024,1.5\n02/02/2024,1.6\n", "date_order", "dmy", 1.5),
        ("Date;Close\n2024-01-30;1.234\n2024-01-31;1.236\n", "decimal", "comma", 1234),
        ('Date,Close\n2024-01-30,"1,234"\n2024-01-31,"1,236"\n', "decimal", "point", 1234),
        ("Date,Bid,Ask\n2024-01-30,1.5,1.6\n", "column", "Ask", 1.6),
        ("Date,Open,High,Low,Volume\n2024-01-30,1.5,1.6,1.4,9\n", "column", "Open", 1.5),
        ("Date,A,B\n2024-01-30,1.5,1.6\n", "column", "B", 1.6),
        ("Date,Close,Close\n2024-01-30,1.5,1.6\n", "column", "3", 1.6),
        ("2024-01-30,1.5,1.6\n", "column", "3", 1.6),
        ("Date,Symbol,Close\n2024-01-30,A,1.5\n2024-01-30,B,1.6\n", "symbol", "B", 1.6),
        ("Date,Close\n2024-01-30,1.5\n2024-01-30,1.6\n", "duplicates", "last", 1.6),
        ("Date,Close\nweek 2,1.5\nweek 1,1.6\n", "date_column", "none", 1.5),
        (text("Date,Return", "{d:%Y-%m-%d},{c}"), "kind", "prices", CLOSES[0]),
        (text("Group,Close", "a,{c}\nb,{o}"), "symbol_column", "none", CLOSES[0]),
        (workbook(One=SHEET, Two=SHEET[1:]), "sheet", "Two", CLOSES[1]),
    ],
    ids=lambda value: str(value)[:20] if isinstance(value, str) else "",
)
def test_ambiguity_names_the_option_that_settles_it(content, option, choice, first):
    with pytest.raises(FileError, match=option) as refusal:
        read(content).only()
    assert (refusal.value.option, choice in refusal.value.choices) == (option, True)
    assert read(content, **{option: choice}).only().values[0] == first


@pytest.mark.parametrize("at", [0, 10, len(LINES)])
@pytest.mark.parametrize(
    "line",
    [
        "2023-12-16,1000,about 1000,100",
        "2023-12-16,1000,inf,100",
        "2023-12-16,1000,1e999,100",
        "2023-12-16,1,000.5,1001.5,100",
        "2023-02-30,1000,1001.5,100",
        "2023-12-1x,1000,1001.5,100",
        '2023-12-16,1000,"1001,5",100',
    ],
)
def test_flawed_row_is_refused_by_line_unless_skipping_is_allowed(line, at):
    with pytest.raises(FileError, match=rf"line {at + 2} .*skip_bad_rows"):
        read(with_line(line, at))
    assert_is_the_series(read(with_line(line, at), skip_bad_rows=True).only())


def test_row_that_lost_a_cell_is_refused():
    with pytest.raises(FileError, match="line 12 has fewer cells"):
        read(with_line("2023-12-16,1001.5,100"))


def test_unquoted_thousands_in_every_row_are_refused():
    with pytest.raises(FileError, match="names 2 columns, but the rows have 3"):
        read(text("Date,Close", "{d:%Y-%m-%d},1,{c:06.1f}"))


@pytest.mark.parametrize(
    "content", [with_line("2024-03-11,1000.5,10", len(LINES)), text("Date,Close", "{d:%Y-%m-%d},{c}") + "2024-03-11,10"]
)
def test_download_that_broke_off_loses_its_last_row_with_a_warning(content):
    reading = read(content)
    assert_is_the_series(reading.only())
    assert "cut off" in reading.warnings[0]


def test_shuffled_rows_are_sorted_with_a_warning():
    reading = read("\n".join(["Date,Open,Close,Volume", *random.Random(1).sample(LINES, len(LINES))]))
    assert_is_the_series(reading.only())
    assert "out of order" in reading.warnings[0]


def test_dates_that_a_spreadsheet_half_swapped_are_refused():
    cells = [day.replace(month=day.day, day=day.month) if day.day <= 12 else f"{day:%d/%m/%Y}" for day in DAYS]
    with pytest.raises(FileError, match="day and month swapped"):
        read(workbook(Data=list(zip(cells, CLOSES, strict=True))))


@pytest.mark.parametrize("price", [-36.98, 0])
def test_price_that_is_not_positive_needs_differences(price):
    series = read(with_line(f"2023-12-16,1,{price},100", 11)).only()
    with pytest.raises(FileError, match=rf"line 13 \(2023-12-16\).* price {price},.*transform to diff"):
        series.returns()
    assert series.returns("diff")[10] == price - CLOSES[10]
    assert_is_the_series(read(with_line(f"2023-12-16,1,{price},100", 11), skip_bad_rows=True).only())


def test_split_gets_a_warning():
    reading = read(with_line(f"2024-03-11,1,{CLOSES[-1] / 2},100", len(LINES)))
    assert "check for a split" in reading.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("Date,Close\n", "no rows of numbers"),
        ("<!DOCTYPE html><html>", "web page"),
        ('{"error": 1}', "JSON"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (workbook(Data=SHEET)[:900], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        ("Date,Close\n2024-01-30,$1.5\n2024-01-31,€1.5\n", "mixes units"),
        ("Date,Return\n2024-01-30,1.5%\n2024-01-31,0.01\n", "mixes units"),
        ("Name,2024-01-29,2024-01-30,2024-01-31\nA,1.5,1.6,1.7\n", "transpose"),
    ],
    ids=lambda value: str(value)[:12] if isinstance(value, str) else "",
)
def test_file_that_is_no_price_table_is_refused_with_the_cause(content, cause):
    with pytest.raises(FileError, match=cause):
        read(content)


def test_file_past_the_limit_is_refused(tmp_path):
    path = tmp_path / "large.csv"
    path.write_text("1.5\n" * 1000)
    with pytest.raises(FileTooLarge, match="past the size limit"):
        read_file(path, max_bytes=1000)


@pytest.mark.parametrize(
    "packed", [workbook(Data=[[1.5] * 20] * 500), gzip.compress(b"1.5\n" * 10**5)], ids=["xlsx", "gz"]
)
def test_file_that_unpacks_past_the_limit_is_refused(packed):
    with pytest.raises(FileTooLarge, match="unpacks past"):
        read_bytes(packed, max_bytes=100_000)


def test_workbook_with_one_far_flung_cell_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1.5
    book.save(tmp_path / "sparse.xlsx")
    with pytest.raises(FileTooLarge, match="cells"):
        read_file(tmp_path / "sparse.xlsx")


@needs_reference
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux bounds the parser's memory")
def test_damaged_xls_that_spans_billions_of_cells_is_refused():
    data = bytearray((REFERENCE / "downloads" / "eia_brent_day.xls").read_bytes())
    position = data.rindex(b"\x03\x02\x0e\x00") + 4  # of the row and the column in a number's record
    data[position : position + 4] = b"\xff" * 4
    with pytest.raises(FileError, match="damaged"):
        read(bytes(data))


PIECES = ["Date", "Close", "Symbol", "Time", "2024-01-31", "1/2/24", "20240131", "9:30", "1.5", "1,234", "-2", "0", "é"]


@settings(max_examples=400)
@given(st.lists(st.sampled_from([*PIECES, *',,,,;\t" %', "\n", "\n", "\n", "\r"]), max_size=40))
def test_any_text_is_read_or_refused_but_never_crashes(pieces):
    try:
        reading = read("".join(pieces))
    except FileError as refusal:
        assert refusal.cause
    else:
        assert all(series.values.size for series in reading.series)
