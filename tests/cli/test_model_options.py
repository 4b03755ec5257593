import json

import numpy as np
import pytest

import engine


@pytest.fixture
def table(tmp_path):
    """A file of closes with a second column, newest first; its returns; and that column, oldest first."""
    closes = 100 * np.exp(np.cumsum(engine.simulate(600, "gjr", seed=1).returns))
    fear, days = np.random.default_rng(0).uniform(10, 30, 600), np.datetime64("2020-01-01") + np.arange(600)
    rows = [f"{day},{close},{level}" for day, close, level in zip(days, closes, fear, strict=True)]
    (file := tmp_path / "prices.csv").write_text("\n".join(["Date,Close,Fear", *reversed(rows)]))
    return file, np.log(closes[1:] / closes[:-1]), fear


def test_a_regressor_comes_from_the_row_before_unless_told_otherwise(run, table):
    file, returns, fear = table
    for flags, options in [
        ((), {"mean_regressors": {"Fear": fear}, "regressors_ahead": 1}),
        (("--regressor-lag", 0), {"mean_regressors": {"Fear": fear[1:]}}),
    ]:
        out = run("fit", file, "--json", "--model", "aparch", "--power", 1, "--mean-regressor", "Fear", *flags).out
        assert json.loads(out)["params"] == pytest.approx(engine.fit(returns, "aparch", power=1, **options).params)


def test_a_backtest_scores_a_model_with_and_without_its_regressors(run, table):
    status, out, _ = run("backtest", table[0], "--model", "ewma,gjr", "--variance-regressor", "Fear", "--json")
    assert (status, set(json.loads(out)["ranking"])) == (0, {"ewma", "gjr", "gjr(variance_regressors)"})
    assert "no model of --model takes power" in run("backtest", table[0], "--model", "gjr", "--power", 1).err
