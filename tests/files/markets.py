"""Seeded markets of a few symbols, and every way to write one that the reader knows."""

import csv
import gzip
import io
import json
from datetime import datetime, timedelta
from itertools import groupby

import numpy as np
import openpyxl
import pandas as pd

PLAIN = ["AAPL", "MSFT", "BRK-B", "^GSPC", "EURUSD=X", "C", "BTC/USDT", "600519.SS", "Gold", "Brent Oil", "3M"]
WORDS = ["LOW", "OPEN", "NAV", "MAX", "SYM", "OI", "NA", "LAST", "RV", "ID", "VOL", "MID", "DAY", "RET", "ADJ"]
CODES = ["7203", "6758", "9984", "601377", "14593", "10107"]
FIELDS = [["Close"], ["Open", "Close"], ["Close", "High", "Low", "Open", "Volume"], ["Open", "High", "Low", "Close"]]
FIELDS += [["Open", "High", "Low", "Close", "Adj Close", "Volume"], ["Price", "Volume"]]


class Market:
    """`bars[symbol][field]` maps each of the symbol's days to a value. `field` is the one that must be read."""

    def __init__(self, rng):
        self.rng = rng
        pool = rng.choice([PLAIN, PLAIN, PLAIN[:6] + WORDS, CODES])
        self.symbols = rng.sample(pool, rng.randint(1, 5))
        self.fields = rng.choice(FIELDS)
        self.field = next(name for name in ("Adj Close", "Close", "Price") if name in self.fields)
        calendar = (datetime(2023, 12, 4) + timedelta(count) for count in range(rng.choice([20, 45, 80])))
        self.days = [day for day in calendar if day.weekday() < 5]
        level = rng.choice([None, 100.0])
        self.bars = {symbol: self._walk(level or rng.uniform(20, 3000)) for symbol in self.symbols}
        self.days = self.days[:: rng.choice([1, 1, -1])]

    def _walk(self, close):
        bars = {field: {} for field in self.fields}
        for day in self.days[self.rng.choice([0, 0, 0, 4]) :]:
            opening, close = round(close + 0.01, 2), round(close * np.exp(self.rng.gauss(0, 0.015)), 2)
            row = {"Open": opening, "Close": close, "Price": close, "Adj Close": round(0.9 * close, 4)}
            row |= {"High": round(max(opening, close) * 1.004, 2), "Low": round(min(opening, close) * 0.996, 2)}
            for field in self.fields:
                bars[field][day] = row.get(field) or self.rng.randint(1000, 900_000)
        return bars

    def cells(self, symbol, day):
        return [self.bars[symbol][field].get(day) for field in self.fields]

    def days_of(self, symbol):
        return [day for day in self.days if day in self.bars[symbol][self.field]]

    def closes(self, symbol):
        return list(self.bars[symbol][self.field].values())


def long(market):
    rng = market.rng
    pairs = [(symbol, day) for symbol in market.symbols for day in market.days_of(symbol)]
    if rng.random() < 0.5:
        pairs.sort(key=lambda pair: market.days.index(pair[1]))
    rows = [[rng.choice(["Ticker", "symbol", "PERMNO", "Name", "Wertpapier", "sec"]), "Date", *market.fields]]
    rows += [[symbol, day, *market.cells(symbol, day)] for symbol, day in pairs]
    place = rng.choice([0, 1, len(rows[0]) - 1])
    return [[*row[1 : place + 1], row[0], *row[place + 1 :]] for row in rows]


def wide(market):
    rows = [[day, *(market.bars[symbol][market.field].get(day) for symbol in market.symbols)] for day in market.days]
    return [[market.rng.choice(["Date", "date", ""]), *market.symbols], *rows]


def _crossed(market):
    pairs = [(symbol, field) for symbol in market.symbols for field in market.fields]
    if market.rng.random() < 0.5:
        pairs.sort(key=lambda pair: market.fields.index(pair[1]))
    return pairs, [[day, *(market.bars[symbol][field].get(day) for symbol, field in pairs)] for day in market.days]


def joined_names(market):
    pairs, rows = _crossed(market)
    style = market.rng.choice(["{0}.{1}", "{1}_{0}", "{0} {1}", "('{1}', '{0}')", "{1} ({0})"])
    return [["Date", *(style.format(*pair) for pair in pairs)], *rows]


def two_rows(market):
    pairs, rows = _crossed(market)
    symbols, fields = (list(names) for names in zip(*pairs, strict=True))
    heads = [["Ticker", *symbols], ["Price", *fields]][:: market.rng.choice([1, -1])]
    style = market.rng.choice(["captions", "date below", "date in the last", "date in the first"])
    if style != "captions":
        heads[0][0], heads[1][0] = "Date" * (style == "date in the first"), "Date" * (style == "date in the last")
    if market.rng.random() < 0.6:  # merged
        heads[0][1:] = [cell for name, run in groupby(heads[0][1:]) for cell in [name, *[None] * (len(list(run)) - 1)]]
    below = [["Date", *[None] * len(pairs)]] * (style in ("captions", "date below"))
    return [*heads, *below, *rows]


def side_by_side(market):
    is_titled, gap, blocks = market.rng.random() < 0.5, [None] * market.rng.randint(0, 1), []
    for symbol in market.symbols:
        rows = [["Date", "Symbol", *market.fields]]
        rows += [[day, symbol, *market.cells(symbol, day)] for day in market.days_of(symbol)]
        rows += [[None] * len(rows[0])] * (len(market.days) + 1 - len(rows))
        if is_titled:
            rows = [[symbol, *[None] * len(market.fields)], *([row[0], *row[2:]] for row in rows)]
        blocks.append([row + gap for row in rows])
    return [[cell for part in parts for cell in part] for parts in zip(*blocks, strict=True)]


def stacked(market):
    rows, is_titled = [], market.rng.random() < 0.7
    for symbol in market.symbols:
        rows += [[symbol], ["Date", *market.fields]] if is_titled else [["Date", symbol]]
        for day in market.days_of(symbol):
            rows.append([day, *(market.cells(symbol, day) if is_titled else [market.bars[symbol][market.field][day]])])
        rows.append([])
    return rows


def as_text(rows, rng):
    separator, dates = rng.choice(",,;\t|"), rng.choice(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y"])
    mark = "," if separator == ";" else "."

    def spelled(cell):
        if isinstance(cell, datetime):
            return cell.strftime(dates)
        return str(cell).replace(".", mark) if isinstance(cell, float) else cell

    saved = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    title = [["Daily history, as exported by the terminal"], []] * (rng.random() < 0.2)
    csv.writer(saved, delimiter=separator, quoting=quoting).writerows([list(map(spelled, row)) for row in title + rows])
    data = saved.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    return gzip.compress(data) if rng.random() < 0.1 else data


def as_workbook(rows, rng):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


def as_parquet(rows, rng):
    frame = pd.DataFrame(rows[1:], columns=[name or "when" for name in rows[0]])
    return (frame.set_index("Date") if "Date" in frame and rng.random() < 0.5 else frame).to_parquet()


def as_json(rows, rng):
    frame = pd.DataFrame(rows[1:], columns=[name or "when" for name in rows[0]])
    orient = rng.choice(["records", "lines", "split", "table", "columns", "index", "lists", "rows"])
    if orient in ("lists", "rows"):
        return json.dumps(frame.to_dict("list") if orient == "lists" else rows, default=str).encode()
    if "Date" in frame and frame["Date"].is_unique and orient in ("split", "columns", "index"):
        frame = frame.set_index("Date")
    return frame.to_json(orient=orient.replace("lines", "records"), lines=orient == "lines", date_format="iso").encode()


def nested_json(market):
    def bars(symbol):
        rows = [[f"{day:%Y-%m-%d}", *market.cells(symbol, day)] for day in market.days_of(symbol)]
        records = [dict(zip(["date", *market.fields], row, strict=True)) for row in rows]
        by_date = {record["date"]: dict(list(record.items())[1:]) for record in records}
        return {
            "records": records,
            "dates": by_date,
            "closes": {day: bar[market.field] for day, bar in by_date.items()},
        }

    style = market.rng.choice(["records", "dates", "closes"])
    by_symbol = {symbol: bars(symbol)[style] for symbol in market.symbols}
    listed = [{"symbol": symbol, "historical": bars(symbol)["records"]} for symbol in market.symbols]
    return json.dumps(market.rng.choice([by_symbol, {"bars": by_symbol, "next": None}, listed])).encode()


def write(market, slow=False):
    """A file of the market, and the names of its shape and format. `slow` picks a format that is parsed apart."""
    rng = market.rng
    if not slow and rng.random() < 0.08:
        return nested_json(market), "nested_json"
    shape = rng.choice([long, long, wide, joined_names, two_rows, two_rows, side_by_side, stacked])
    is_flat = shape in (long, wide, joined_names)
    formats = [as_workbook, as_parquet][: 1 + is_flat] if slow else [as_text, as_text, as_json][: 2 + is_flat]
    form = rng.choice(formats)
    return form(shape(market), rng), f"{shape.__name__} {form.__name__}"
