"""`adaptive` inside its calendar against the multiplicative component GARCH of Engle and Sokalska (2012).

The peer's QLIKE comes from baseline_intraday.tsv: decimal log returns, scored from the 61st day. The calendar's
constants were tuned on every second series of that table, from the first; the rest confirm them. Variance and VaR are
those published before a bar's time was known, while `breached` allows for an unexpected gap.
"""

from typing import Any

import numpy as np
import pandas as pd

import engine
from benchmarks import data
from engine.risk.scores import qlike

ZONES = {"fut": "Asia/Shanghai", "idx": "Asia/Kolkata", "crypto": "UTC"}
FEWEST_BARS = 200


def score(file: str, first: int, zoned: bool, ranges: bool) -> dict[str, float]:
    """QLIKE, and the breaches of the 99% VaR after breaks and by half hour."""
    rows = pd.read_csv(data.REFERENCE / file)
    zone = ZONES.get(file.split("/")[1].split("_")[0], "America/New_York")
    times = pd.DatetimeIndex(pd.to_datetime(rows["time"], utc=True, format="ISO8601")).tz_convert(zone)
    returns = np.diff(np.log(rows["close"]))
    measures: dict[str, Any] = data.ranges(rows) if ranges else {}
    run = engine.replay(returns, levels=0.99, times=times[1:], timezone=zone if zoned else "UTC", **measures)
    gaps = np.diff(times.as_unit("s").asi8)
    after_break, scored = (gaps > np.median(gaps))[first:], times[1 + first :]
    passed = (returns < -run.value_at_risk[:, 0])[first:]
    half_hours = pd.Series(passed).groupby(2 * scored.hour + scored.minute // 30).agg(["mean", "size"])
    return {
        "qlike": float(qlike(returns[first:] ** 2, run.variance[first:]).mean()),
        "breaks": after_break.sum(),
        "after a break": passed[after_break].sum(),
        "breached": run.breached[first:, 0][after_break].sum(),
        "worst half hour": half_hours["mean"][half_hours["size"] >= FEWEST_BARS].max(),
    }


def compare(zoned: bool, ranges: bool) -> pd.DataFrame:
    peers = data.baseline("baseline_intraday")
    scores = {file: score(file, first, zoned, ranges) for file, first in peers["first_scored_return"].items()}
    table = pd.DataFrame.from_dict(scores, orient="index")
    return table.assign(gain=peers["qlike_mcsgarch"] - table["qlike"])


def summary(table: pd.DataFrame) -> dict[str, str]:
    return {
        "QLIKE below the peer's": f"{(table['gain'] > 0).sum()} of {len(table)}",
        "median gain": f"{table['gain'].median():.4f}",
        "least gain": f"{table['gain'].min():.4f}",
        "past the VaR after a break": f"{table['after a break'].sum() / table['breaks'].sum():.2%}",
        "`breached` after a break": f"{table['breached'].sum() / table['breaks'].sum():.2%}",
        "worst half hour, median series": f"{table['worst half hour'].median():.2%}",
    }


def main() -> None:
    data.require()
    for zoned, ranges in ((True, False), (True, True), (False, False), (False, True)):
        print(f"\n{'Highs and lows' if ranges else 'Closes'}, {'with' if zoned else 'with no'} timezone")
        print(pd.DataFrame({name: summary(part) for name, part in data.halves(compare(zoned, ranges)).items()}))


if __name__ == "__main__":
    main()
