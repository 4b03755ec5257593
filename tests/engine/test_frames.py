"""Series and data frames go in as people have them, and results come out as tables, frames and charts."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from matplotlib.figure import Figure

import engine

DATES = pd.date_range("2021-01-04", periods=401, freq="B", tz="Europe/London", name="Date")
SCALES = np.linspace(0.004, 0.03, DATES.size)
PRICES = pd.Series(100 * np.exp(np.cumsum(np.random.default_rng(5).normal(0, SCALES))), DATES, name="close")
RETURNS = PRICES.pct_change().dropna()
RUNS = {
    "fit": engine.fit,
    "replay": engine.replay,
    "backtest": lambda returns, **more: engine.backtest(returns, ["ewma"], window=100, **more),
}
ALL_RUNS = RUNS | {"portfolio": lambda returns: engine.portfolio(returns, [1e6])}


def variances(result):
    return (result.forecasts["ewma"] if hasattr(result, "forecasts") else result).variance


def relabelled(labels):
    return RETURNS.set_axis(labels)[::-1]


NAIVE = RETURNS.index.tz_localize(None)
DISORDERED = {
    "newest first": RETURNS[::-1],
    "shuffled": RETURNS.sample(frac=1, random_state=1),
    "frame": RETURNS[::-1].to_frame(),
    "date column": RETURNS[::-1].reset_index(),
    "periods": relabelled(NAIVE.to_period("D")),
    "date objects": relabelled(NAIVE.date),
    "ISO text": relabelled(NAIVE.strftime("%Y-%m-%d")),
    "day first": relabelled(NAIVE.strftime("%d.%m.%Y")),
    "month first": relabelled(NAIVE.strftime("%m/%d/%Y %H:%M")),
    "compact": relabelled(NAIVE.strftime("%Y%m%d").astype(int)),
    "compact text": relabelled(NAIVE.strftime("%Y%m%d")),
    "under a ticker": relabelled(pd.MultiIndex.from_product([["X"], NAIVE])),
    "polars": pl.from_pandas(RETURNS[::-1].reset_index()),
    "pyarrow": pa.Table.from_pandas(RETURNS[::-1].reset_index()),
    "reversed with its NaN": PRICES.pct_change()[::-1],
}
IN_ORDER = {
    "pct_change": PRICES.pct_change(),
    "frame": PRICES.to_frame().pct_change(),
    "nullable": PRICES.pct_change().astype("Float64"),
    "polars": pl.Series(PRICES.pct_change().tolist()).fill_nan(None),
    "polars frame": pl.DataFrame({"r": RETURNS.to_numpy()}),
    "array": PRICES.pct_change().to_numpy(),
    "column": RETURNS.to_numpy()[:, None],
    "list": PRICES.pct_change().tolist(),
    "numbered backwards": RETURNS.set_axis(range(RETURNS.size, 0, -1)),
}


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize("form", DISORDERED)
def test_dated_rows_are_put_in_order_with_a_warning(form, run):
    result = RUNS[run](DISORDERED[form])
    np.testing.assert_array_equal(variances(result), variances(RUNS[run](RETURNS.to_numpy())))
    assert "put in order" in result.warnings[0]


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize("form", IN_ORDER)
def test_one_column_and_a_leading_nan_are_accepted(form, run):
    result, plain = RUNS[run](IN_ORDER[form]), RUNS[run](RETURNS.to_numpy())
    np.testing.assert_array_equal(variances(result), variances(plain))
    assert result.warnings == plain.warnings


@pytest.mark.parametrize("run", RUNS)
def test_prices_get_a_warning(run):
    assert "look like prices" in RUNS[run](PRICES).warnings[0]


def test_returns_taken_from_prices_that_ran_backwards_are_named():
    assert "signs are reversed" in engine.fit(PRICES[::-1].pct_change()).warnings[1]


def test_highs_and_lows_follow_their_rows():
    high, low = PRICES * (1 + SCALES), PRICES * (1 - SCALES)
    plain = RUNS["backtest"](RETURNS.to_numpy(), high=high.to_numpy()[1:], low=low.to_numpy()[1:])
    for highs, lows in [(high, low), (high.to_numpy()[::-1], low[::-1].tolist())]:
        assert RUNS["backtest"](PRICES.pct_change()[::-1], high=highs, low=lows).models == plain.models


def test_flaws_are_named_by_the_callers_own_rows_and_columns():
    with pytest.raises(ValueError, match=r"returns\[7\] is nan"):
        engine.fit(PRICES.pct_change().mask(np.arange(DATES.size) == 7))
    with pytest.raises(ValueError, match="one column, with or without dates, got 2: 'a', 'b'"):
        engine.fit(pd.DataFrame({"a": RETURNS, "b": RETURNS}))


@pytest.mark.parametrize("run", ALL_RUNS)
def test_frame_keeps_the_dates_and_the_library_of_the_input(run):
    result = ALL_RUNS[run](RETURNS.to_frame())
    frame = result.to_frame()
    assert frame.index.equals(RETURNS.index) and (frame.index.name, frame.index.tz) == ("Date", DATES.tz)
    np.testing.assert_array_equal(frame.filter(like="variance").iloc[:, 0], variances(result))
    given = pl.from_pandas(RETURNS.reset_index())
    other = ALL_RUNS[run](given)
    assert other.to_frame().columns == ["Date", *frame.columns] == result.to_frame("polars").columns
    assert other.to_frame()["Date"].equals(given["Date"], check_dtypes=True)
    pd.testing.assert_frame_equal(other.to_frame("pandas"), frame, check_freq=False)


@pytest.mark.parametrize("run", ALL_RUNS)
def test_result_prints_as_tables_and_draws_over_its_dates(run):
    result = ALL_RUNS[run](RETURNS.to_frame("<b>$"))
    text, page = repr(result), result._repr_html_()
    assert f"{'2021-05-25' if run == 'backtest' else '2021-01-05'} to 2022-07-18" in text
    assert max(map(len, text.splitlines())) < 130
    assert all("p-value" in shown or "p, rate" in shown for shown in (text, page))
    assert ("<table" in page, "<b>" in page) == (True, False)
    axes = result.plot(Figure().subplots())
    assert axes.lines[1].get_xdata()[0] == np.datetime64("2021-01-05")


def test_replay_of_trades_counts_each_bar_once_and_keeps_their_times():
    times = pd.date_range("2024-01-02", periods=400, freq="30s")
    run = engine.replay(RETURNS.to_numpy(), times=times, bar="1m", levels=0.99)
    bars = np.isfinite(run.value_at_risk[::2, 0]).sum()
    assert f"99% {bars} " in " ".join(repr(run).split())
    assert run.to_frame().index.equals(times)


@pytest.mark.parametrize("returns", [[], [0.01, -0.02]])
def test_replay_that_is_still_warming_up_prints_so(returns):
    assert "Warming up" in repr(engine.replay(returns))


def test_p_values_are_two_sided_and_survive_a_pickle():
    fit = pickle.loads(pickle.dumps(engine.fit(RETURNS)))
    fit.params, fit.std_errors = {"a": -1.959964, "b": 1.0}, {"a": 1.0, "b": None}
    assert fit.p_values == {"a": pytest.approx(0.05), "b": None}


def test_arrays_need_no_library_of_frames():
    code = "import sys; from engine.frames.given import read_returns; read_returns([0.1]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"narwhals", "pandas", "polars", "matplotlib"} & set(loaded)
