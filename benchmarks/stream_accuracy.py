"""The stream models against refitted arch models, on the reference series.

The peers' scores come from baseline.tsv: percent returns, the last 5,000 at most, scored from the 1,001st. The
constants of `adaptive` were tuned on every second series of that table, from the first; the rest confirm them.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import engine
from benchmarks import data
from engine.kernel import Vector
from engine.online.registry import DEFAULT_MODEL, STREAM_MODELS
from engine.risk.coverage import kupiec

LENGTH, UNSCORED = 5000, 1000
TARGETS = {
    "QLIKE below GJR-t": 0.75,
    "QLIKE below GARCH": 0.90,
    "99% pinball below GJR-t": 0.65,
    "Kupiec passed at 95%": 0.88,
    "Kupiec passed at 99%": 0.88,
}
HALVES = {"tuning": "#9aa7b4", "confirming": "#1565c0"}


def score(returns: Vector, model: str) -> dict[str, float]:
    """QLIKE, the 99% pinball loss, and each level's breach rate and Kupiec p-value."""
    run = engine.replay(returns, model, levels=(0.95, 0.99))
    returns, variance, breached = returns[UNSCORED:], run.variance[UNSCORED:], run.breached[UNSCORED:]
    margin = returns + run.value_at_risk[UNSCORED:, 1]
    scores = {
        "qlike": float(np.mean(returns**2 / variance + np.log(variance))),
        "pinball": float(np.mean(margin * (0.01 - (margin < 0.0)))),
    }
    for level, hits in zip(run.levels, breached.T, strict=True):
        scores[f"breaches {level:.0%}"] = hits.mean()
        scores[f"kupiec {level:.0%}"] = kupiec(int(hits.sum()), len(hits), level).p_value
    return scores


def compare(model: str) -> pd.DataFrame:
    """By series: the model's scores, its gains over the peers, and whether it meets each of TARGETS."""
    peers = data.baseline()
    scores = {name: score(100.0 * data.log_returns(name)[-LENGTH:], model) for name in peers.index}
    table = pd.DataFrame.from_dict(scores, orient="index")
    table["half"] = np.resize(list(HALVES), len(table))
    table["qlike gain"] = peers["gjr_t_qlike"] - table["qlike"]
    table["pinball gain"] = 100.0 * (1.0 - table["pinball"] / peers["gjr_t_pinball99"])
    table["QLIKE below GJR-t"] = table["qlike gain"] > 0.0
    table["QLIKE below GARCH"] = table["qlike"] < peers["garch_qlike"]
    table["99% pinball below GJR-t"] = table["pinball gain"] > 0.0
    for level in ("95%", "99%"):
        table[f"Kupiec passed at {level}"] = table[f"kupiec {level}"] >= 0.05
    return table


def print_targets(table: pd.DataFrame) -> None:
    parts = [*(table[table["half"] == half] for half in HALVES), table]
    print(f"{DEFAULT_MODEL:34}" + "".join(f"{title:>12}" for title in (*HALVES, "all")))
    for name, target in TARGETS.items():
        counts = "".join(f"{f'{part[name].sum()}/{len(part)}':>12}" for part in parts)
        share = table[name].mean()
        print(f"{name:34}{counts}  {share:4.0%}, target {target:.0%}: {'met' if share >= target else 'MISSED'}")
    for title, name in (("median QLIKE gain over GJR-t", "qlike gain"), ("median pinball gain, %", "pinball gain")):
        print(f"{title:34}" + "".join(f"{part[name].median():12.3f}" for part in parts))


def print_awkward_series() -> None:
    """The pegged and illiquid series that the baseline leaves out, with rates as differences."""
    rows = {}
    for name in sorted(set(data.series_names()) - set(data.baseline().index)):
        is_rate = name.startswith("rate")
        returns = (np.diff(data.table(name)["close"]) if is_rate else data.log_returns(name))[-LENGTH:]
        scores = score(returns, DEFAULT_MODEL)
        rows[name] = {"zeros": np.mean(returns == 0.0)} | {key: scores[key] for key in ("breaches 95%", "breaches 99%")}
    print(pd.DataFrame.from_dict(rows, orient="index").to_string(float_format="{:.1%}".format))


def draw(table: pd.DataFrame, path: Path) -> None:
    """A bar for each series: the gains over GJR-t in QLIKE and in pinball loss."""
    from matplotlib.figure import Figure

    table = table.sort_values("qlike gain")
    figure = Figure(figsize=(9, 10), layout="constrained")
    titles = {"qlike gain": "Variance: QLIKE lower by", "pinball gain": "99% VaR: pinball loss lower by, %"}
    for axes, (name, title) in zip(figure.subplots(1, 2, sharey=True), titles.items(), strict=True):
        for half, colour in HALVES.items():
            rows = np.flatnonzero(table["half"] == half)
            axes.barh(rows, table[name].iloc[rows], color=colour, label=f"{half} half")
        axes.axvline(0.0, color="black", linewidth=0.8)
        axes.set_yticks(range(len(table)), table.index, fontsize=8)
        axes.set(title=title, ymargin=0.005)
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].legend(loc="lower right", frameon=False)
    figure.suptitle(f"{DEFAULT_MODEL} against a GJR-t refitted every 21 periods, out of sample")
    figure.savefig(path, dpi=100, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chart", type=Path, help="also draw the gains, as a PNG file at this path")
    chart = parser.parse_args().chart
    data.require()
    tables = {model: compare(model) for model in STREAM_MODELS}
    print_targets(tables[DEFAULT_MODEL])
    print(f"\nSeries of {len(tables[DEFAULT_MODEL])}, by model")
    print(pd.DataFrame({model: table[list(TARGETS)].sum() for model, table in tables.items()}).to_string(), end="\n\n")
    print_awkward_series()
    if chart:
        draw(tables[DEFAULT_MODEL], chart)


if __name__ == "__main__":
    main()
