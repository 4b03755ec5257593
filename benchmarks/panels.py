"""Wide tables of real returns, and the books that are scored on them."""

import numpy as np
import pandas as pd

from benchmarks.data import REFERENCE

LENGTH, UNSCORED = 4000, 1000


def panel(name: str) -> pd.DataFrame:
    """A reference panel by date, as it is stored: prices, or returns where its name says so."""
    return pd.read_csv(REFERENCE / "panels" / f"{name}.csv.gz", index_col="date")


def percent_returns(name: str) -> np.ndarray:
    """The last LENGTH simple returns, from prices filled forward and without incomplete rows."""
    rows = panel(name)
    returns = rows if name.endswith("returns") else rows.ffill().pct_change()
    return np.ascontiguousarray(100.0 * returns.dropna().to_numpy()[-LENGTH:])


def baseline_books() -> pd.DataFrame:
    """Ten books on each of five panels, with their `weights` and the scores of a refitted DCC."""
    books = pd.read_csv(REFERENCE / "baseline_portfolios.tsv", sep="\t")
    books["panel"] = books["file"].str.removeprefix("panels/").str.removesuffix(".csv.gz")
    books["weights"] = [np.array(text.split(), float) for text in books["weights"]]
    return books
