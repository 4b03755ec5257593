"""The short side's VaR, and the ten-day VaR against the square-root rule, on the series of baseline.tsv.

Returns are the last 5,000 at most, scored from the 1,001st. The ten-day windows do not overlap.
"""

import numpy as np
import pandas as pd

import engine
from benchmarks import data
from benchmarks.stream_accuracy import LENGTH, UNSCORED
from engine.kernel import Vector
from engine.online import forecaster
from engine.online.registry import new_state
from engine.risk.coverage import kupiec
from engine.risk.scores import quantile_loss

LEVEL, HORIZON = 0.99, 10


def horizon_limits(returns: Vector, starts: range) -> Vector:
    """The VaR over the horizon, as published before each of `starts`."""
    state, limits = forecaster.new_forecaster(new_state()), []
    for t, ret in enumerate(returns):
        if t in starts:
            limits.append(forecaster.horizon_risk(state, forecaster.LONG, np.array([LEVEL]), HORIZON)[0][0])
        forecaster.open_bar(state, np.nan, np.nan)
        forecaster.revise(state, ret, np.nan, np.nan)
    return np.array(limits)


def score(returns: Vector) -> dict[str, float]:
    short = engine.replay(returns, levels=LEVEL, side="short").breached[UNSCORED:, 0]
    starts = range(UNSCORED, returns.size - HORIZON + 1, HORIZON)
    sums = np.array([returns[start : start + HORIZON].sum() for start in starts])
    limits = horizon_limits(returns, starts)
    by_root = np.sqrt(HORIZON) * engine.replay(returns, levels=LEVEL).value_at_risk[starts, 0]
    return {
        "short passes": kupiec(int(short.sum()), short.size, LEVEL).p_value >= 0.05,
        "windows": sums.size,
        "breaches": np.count_nonzero(sums < -limits),
        "root breaches": np.count_nonzero(sums < -by_root),
        "pinball": quantile_loss(sums, limits, LEVEL).mean(),
        "root pinball": quantile_loss(sums, by_root, LEVEL).mean(),
    }


def compare() -> pd.DataFrame:
    scores = {name: score(100.0 * data.log_returns(name)[-LENGTH:]) for name in data.baseline().index}
    return pd.DataFrame.from_dict(scores, orient="index")


def summary(table: pd.DataFrame) -> dict[str, str]:
    return {
        "short side passes Kupiec's test": f"{table['short passes'].sum()} of {len(table)}",
        "ten-day VaR breached": f"{table['breaches'].sum() / table['windows'].sum():.2%}",
        "  by the square-root rule": f"{table['root breaches'].sum() / table['windows'].sum():.2%}",
        "mean pinball loss": f"{table['pinball'].mean():.4f}",
        "  by the rule": f"{table['root pinball'].mean():.4f}",
        "series with the lower loss": f"{(table['pinball'] < table['root pinball']).sum()}",
    }


if __name__ == "__main__":
    data.require()
    print(pd.DataFrame({name: summary(part) for name, part in data.halves(compare()).items()}))
