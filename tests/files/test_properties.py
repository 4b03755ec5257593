"""Whatever the shape and the format, a file is read right or refused; and no bytes make the reader crash."""

import os
import random
import re

import pytest

from app.files.errors import FileError
from app.files.options import ReadOptions
from app.files.reader import read_bytes
from tests.files.markets import Market, write

ROUNDS = int(os.environ.get("READER_ROUNDS", "1"))
"""More rounds try more seeds."""


def read_or_none(data, **options):
    try:
        return read_bytes(data, "unnamed", ReadOptions(**options))
    except FileError as refusal:
        assert refusal.cause
        return None


def check(seed, slow=False):
    """Whether the seed's file was read. Fails if it was read wrongly."""
    market = Market(random.Random(seed))
    data, style = write(market, slow)
    whole = read_or_none(data)
    for series in whole.series if whole else ():
        owners = [symbol for symbol in market.symbols if market.closes(symbol) == series.values.tolist()]
        assert owners, (seed, style, series.symbol)
        assert series.symbol not in market.symbols or series.symbol in owners, (seed, style, series.symbol)
        days = list(market.bars[owners[0]][market.field])
        assert series.times.astype("M8[us]").tolist() == days, (seed, style)
        if series.highs is not None:
            assert series.highs / series.lows == pytest.approx(ranges(market, owners[0])), (seed, style)
    for symbol in market.symbols[-1:] if slow else market.symbols:
        if picked := read_or_none(data, symbol=symbol):
            (series,) = picked.series
            assert (series.symbol, series.values.tolist()) == (symbol, market.closes(symbol)), (seed, style, symbol)
    return whole is not None


def ranges(market, symbol):
    bars = market.bars[symbol]
    return [high / low for high, low in zip(bars["High"].values(), bars["Low"].values(), strict=True)]


@pytest.mark.parametrize(("slow", "count"), [(False, 150), (True, 8)], ids=["text and JSON", "workbooks and Parquet"])
def test_values_never_come_under_the_name_of_another_symbol(slow, count):
    was_read = [check(seed, slow) for seed in range(count * ROUNDS)]
    assert sum(was_read) >= 0.85 * len(was_read)


JUNK = [b"", b"\n", b"\r", b'"', b",", b";", b"-", b"{", b"}", b"[", b"]", b"null", b"\0", b"\xff", b"\xd7\xdc", b"0"]
JUNK += [b"1e308", b"-1e-320", b"9" * 30, b"NaN", b"Date", b"Close", b"Symbol", b"Time", b"23:00+14:00", b"9999-12-31"]
OPTIONS = [{}, {}, {}, {"skip_bad_rows": True}, {"symbol": "AAPL"}, {"column": "2"}, {"duplicates": "all"}]
OPTIONS += [{"timezone": "America/Sao_Paulo"}, {"date_column": "none"}, {"symbol_column": "1"}, {"kind": "prices"}]


def damaged(data, rng):
    """A file with some of its pieces replaced, lost, repeated or moved, and perhaps cut short."""
    pieces = re.split(rng.choice([rb"([\n,;\t|:\[\]{}])", rb"(?<=\n)"]), data[: rng.choice([300, 1500, 10**6])])
    for _ in range(rng.choice([1, 2, 5, 20])):
        at = min(int(rng.expovariate(1 / rng.choice([8, len(pieces)]))), len(pieces) - 1)
        pieces[at] = rng.choice([rng.choice(JUNK), rng.choice(pieces), pieces[at] * 2, pieces[at] + rng.choice(JUNK)])
    return b"".join(pieces)


@pytest.mark.parametrize(("slow", "count"), [(False, 60), (True, 1)], ids=["text and JSON", "workbooks and Parquet"])
def test_damaged_file_is_read_or_refused_but_never_crashes(slow, count):
    for seed in range(count * ROUNDS):
        rng = random.Random(seed)
        data, _ = write(Market(rng), slow)
        for _ in range(6):
            reading = read_or_none(damaged(data, rng), **rng.choice(OPTIONS))
            assert reading is None or (reading.series and all(series.describe() for series in reading.series))
