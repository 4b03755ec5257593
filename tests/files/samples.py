"""One small series, and ways to write it as the files that people download."""

import io
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl

from app.files.options import ReadOptions
from app.files.reader import read_bytes

DAYS = [day for day in (datetime(2023, 12, 1) + timedelta(n) for n in range(100)) if day.weekday() < 5]
CLOSES = np.round(1000 * np.exp(np.cumsum(np.random.default_rng(3).normal(0, 0.01, len(DAYS)))), 2).tolist()
SWAPPED_MARKS = str.maketrans(",.", ".,")


def micros(day):
    return round(day.replace(tzinfo=UTC).timestamp() * 1e6)


def rows(template):
    """A line for each day. Fields: d (date), o, h, l, c, r (return), i, t (Unix time), s (serial), e (1.234,56)."""
    lines = []
    for index, (day, close, before) in enumerate(zip(DAYS, CLOSES, CLOSES[:1] + CLOSES, strict=False)):
        opening = round(before + 0.25, 2)
        fields = {"d": day, "c": close, "o": opening, "r": close / before - 1, "i": index}
        fields |= {"h": round(max(opening, close) + 3, 2), "l": round(min(opening, close) - 2, 2)}
        fields |= {"t": micros(day) // 10**6, "s": (day - datetime(1899, 12, 30)).days}
        lines.append(template.format(**fields, e=f"{close:,.2f}".translate(SWAPPED_MARKS)))
    return lines


def text(header, template, footer="", newest_first=False):
    lines = rows(template)[:: -1 if newest_first else 1]
    return "".join(f"{line}\n" for line in [header, *lines, footer] if line)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def read(content, **options):
    return read_bytes(content.encode() if isinstance(content, str) else content, "prices.csv", ReadOptions(**options))


def assert_is_the_series(series, dated=True):
    assert series.kind == "prices"
    assert series.values.tolist() == CLOSES
    assert (series.times.tolist() == [micros(day) for day in DAYS]) if dated else (series.times is None)
