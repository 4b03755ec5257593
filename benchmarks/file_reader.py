"""The reader against pandas' `read_csv` with date parsing, on files of a million rows."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from app.files.reader import read_file
from benchmarks.timing import race

ROWS = 1_000_000
TARGET = 3.0


def files() -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Each file's description, its text, and what pandas must be told to read it."""
    closes = (2000.0 * np.exp(np.cumsum(np.random.default_rng(1).normal(0.0, 3e-4, ROWS)))).tolist()
    minutes = np.datetime64("2020-01-01T00:00:00") + np.arange(ROWS) * np.timedelta64(60, "s")
    rows = list(zip((time.replace("T", " ") for time in np.datetime_as_string(minutes).tolist()), closes, strict=True))
    yield "date and close", "Date,Close\n" + "".join(f"{time},{close:.2f}\n" for time, close in rows), {}
    yield "17-digit closes", "Date,Close\n" + "".join(f"{time},{close!r}\n" for time, close in rows), {}
    returns = zip(rows, np.diff(np.log([2000.0, *closes])).tolist(), strict=True)
    yield "17-digit returns", "Date,Return\n" + "".join(f"{time},{value!r}\n" for (time, _), value in returns), {}
    bars = (f"{time},{close - 1:.2f},{close + 2:.2f},{close - 2:.2f},{close:.2f},{close:.0f}\n" for time, close in rows)
    yield "bars with volume", "Date,Open,High,Low,Close,Volume\n" + "".join(bars), {}
    german = (f'"{t[8:10]}.{t[5:7]}.{t[:4]}{t[10:]}";"{close:.2f}"\r\n' for t, close in reversed(rows))
    text = "Date;Close\r\n" + "".join(f"{line[:22]}{line[22:].replace('.', ',')}" for line in german)
    yield "quoted, day first, decimal comma", text, {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M:%S"}


def main() -> None:
    print(f"{ROWS:,} rows; target: at most {TARGET:g} times pandas")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.csv"
        for name, text, told in files():
            path.write_bytes(text.encode())
            theirs = partial(pd.read_csv, path, parse_dates=["Date"], **told)
            series, frame = read_file(path).only(), theirs().sort_values("Date")
            np.testing.assert_allclose(series.values, frame[series.column], rtol=1e-9, atol=1e-15)
            np.testing.assert_array_equal(series.times, frame["Date"].to_numpy("M8[us]").astype(np.int64))
            best = race({"ours": partial(read_file, path), "pandas": theirs}, rounds=3)
            ratio = best["ours"] / best["pandas"]
            verdict = "met" if ratio <= TARGET else "MISSED"
            print(f"{name:34} {best['ours']:5.2f} s   pandas {best['pandas']:5.2f} s   {ratio:4.2f} times   {verdict}")


if __name__ == "__main__":
    main()
