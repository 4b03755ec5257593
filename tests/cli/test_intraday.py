"""`fit` and `backtest` on intraday files."""

import json

import numpy as np
import pandas as pd
import pytest

import engine
from tests.engine.online.markets import NEW_YORK, market


@pytest.fixture
def closes():
    bars = market(days=25)
    return pd.Series(100 * np.exp(bars.returns.cumsum()), bars.local.rename("time"), name="close")


def test_the_pattern_of_a_file_of_bars_is_learned(run, tmp_path, closes):
    closes.tz_localize(None).to_csv(file := tmp_path / "bars.csv")
    returns = np.log(closes).diff()
    status, out, _ = run("fit", file, "--timezone", NEW_YORK, "--horizon", 5, "--side", "short", "--json")
    printed, expected = json.loads(out), engine.fit(returns)
    assert (status, printed["calendar"]) == (0, {"bar": "5m", "timezone": NEW_YORK})
    assert printed["horizon_risk"][1] == pytest.approx(expected.risk(horizon=5, side="short")[1], rel=1e-4)
    assert "calendar" not in json.loads(run("fit", file, "--no-calendar", "--json")[1])
    status, out, _ = run("backtest", file, "--model", "adaptive,ewma")
    assert status == 0 and "5m bars in UTC" in " ".join(out.split())


def test_trades_are_gathered_into_bars(run, tmp_path, closes):
    pd.concat([1.0001 * closes[::7], closes]).sort_index(kind="stable").to_csv(file := tmp_path / "trades.csv")
    status, out, _ = run("fit", file, "--bar", "15m", "--json")
    assert (status, json.loads(out)["nobs"]) == (0, 25 * 26)
    status, _, err = run("fit", file, "--bar", "often")
    assert status != 0 and "bar must be" in err
