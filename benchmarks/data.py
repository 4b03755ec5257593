"""Real series for benchmarks and tests.

The reference data is third-party and is not part of the project. REFERENCE_DATA names the folder that holds its
series/, downloads/ and baseline.tsv.
"""

import os
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

from engine.kernel import Vector

REFERENCE = Path(os.environ.get("REFERENCE_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


def series_names() -> list[str]:
    """The names of the reference series; none where the data is absent."""
    return sorted(path.stem for path in (REFERENCE / "series").glob("*.csv"))


def table(name: str) -> pd.DataFrame:
    """A reference series by date, with `close` (and perhaps `high` and `low`) or `return`."""
    return pd.read_csv(REFERENCE / "series" / f"{name}.csv", index_col="date")


def log_returns(name: str, start: str | None = None, end: str | None = None) -> Vector:
    """Decimal log returns of the positive closes between two ISO dates, both included."""
    rows = table(name).loc[start:end]
    if "return" in rows:
        return rows["return"].to_numpy() / (100.0 if name == "dem2gbp" else 1.0)
    close = rows["close"].to_numpy()
    return np.diff(np.log(close[close > 0]))


def ranges(rows: pd.DataFrame) -> dict[str, Vector]:
    """The high, low and close of each bar that ends a return. A few files have a close outside its range."""
    prices = rows[["high", "low", "close"]].to_numpy(np.float64)[1:]
    return {"high": prices.max(axis=1), "low": prices.min(axis=1), "close": prices[:, 2]}


def baseline(name: str = "baseline") -> pd.DataFrame:
    """Out-of-sample scores of peers, by series."""
    return pd.read_csv(REFERENCE / f"{name}.tsv", sep="\t", index_col=0)


def halves(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows that constants were chosen on, the others, and all."""
    return {"tuning half": table[::2], "confirming half": table[1::2], "all": table}


def require() -> None:
    if not series_names():
        raise SystemExit("The reference data is absent: set REFERENCE_DATA to its folder.")


def packaged_returns(name: str = "sp500") -> Vector:
    """Percent log returns of a set that ships with arch: sp500 (5,030 returns), nasdaq or wti."""
    rows = import_module(f"arch.data.{name}").load()
    close = rows["Adj Close" if "Adj Close" in rows else rows.columns[0]].dropna().to_numpy()
    return 100.0 * np.diff(np.log(close))
