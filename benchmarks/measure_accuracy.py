"""`adaptive` with daily ranges or realised variances, against the better of a log-HAR and a GJR-X on each series.

The peers' QLIKE comes from baseline_measures.tsv: the last 5,000 decimal log returns, scored from the 1,001st. The
constants were tuned on every second series of that table, from the first; the rest confirm them.
"""

from typing import Any

import numpy as np
import pandas as pd

import engine
from benchmarks import data
from benchmarks.stream_accuracy import LENGTH, UNSCORED
from engine.risk.scores import qlike


def score(file: str) -> dict[str, float]:
    rows = pd.read_csv(data.REFERENCE / file)
    measures: dict[str, Any]
    if "close" in rows:
        rows = rows[-LENGTH - 1 :]
        returns, measures = np.diff(np.log(rows["close"])), data.ranges(rows)
    else:
        rows = rows[-LENGTH:]
        returns, measures = rows["return"].to_numpy(), {"realized_variance": rows["realized_variance"].to_numpy()}
    runs = {"qlike": engine.replay(returns, **measures), "returns alone": engine.replay(returns)}
    return {name: float(qlike(returns**2, run.variance)[UNSCORED:].mean()) for name, run in runs.items()}


def compare() -> pd.DataFrame:
    peer = data.baseline("baseline_measures")[["qlike_har", "qlike_gjrx"]].min(axis=1)
    table = pd.DataFrame.from_dict({file: score(file) for file in peer.index}, orient="index")
    return table.assign(gain=peer - table["qlike"], plain_gain=peer - table["returns alone"])


def summary(table: pd.DataFrame) -> dict[str, str]:
    return {
        "QLIKE below the better peer's": f"{(table['gain'] > 0).sum()} of {len(table)}",
        "median gain": f"{table['gain'].median():.4f}",
        "least gain": f"{table['gain'].min():.4f}",
        "below it on returns alone": f"{(table['plain_gain'] > 0).sum()}",
    }


if __name__ == "__main__":
    data.require()
    print(pd.DataFrame({name: summary(part) for name, part in data.halves(compare()).items()}))
