"""Fits and backtests of intraday returns, inside the calendar."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import engine
from tests.engine.online.markets import NEW_YORK, error, market
from tests.engine.online.stream_cases import daily_returns

GARCH = {"omega": 0.02, "alpha1": 0.08, "beta1": 0.9}


@pytest.fixture(scope="module")
def bars():
    """A GARCH inside a daily pattern."""
    calm = market(days=80)
    path = engine.simulate(calm.returns.size, params=GARCH, seed=4)
    return replace(calm, returns=path.returns * np.sqrt(calm.variance), variance=path.variance * calm.variance)


def test_a_fit_finds_the_garch_under_the_pattern(bars):
    fit, flat = engine.fit(bars.series), engine.fit(bars.series, calendar=False)
    assert (fit.params["alpha1"], fit.params["beta1"]) == pytest.approx((0.08, 0.9), abs=0.03)
    assert error(bars, fit, bars.day >= 30) < 0.05 < 0.3 < error(bars, flat, bars.day >= 30)
    assert flat.params == engine.fit(bars.returns).params
    assert fit.to_dict()["calendar"] == {"bar": "5m", "timezone": NEW_YORK}
    assert "5m bars in America/New_York" in repr(fit) and fit.to_frame().index.equals(bars.local)


def test_the_likelihood_is_that_of_the_returns_themselves(bars):
    fit = engine.fit(bars.series, mean="zero")
    assert fit.loglik == pytest.approx(norm.logpdf(bars.returns, scale=np.sqrt(fit.variance)).sum())
    assert fit.aic == pytest.approx(2 * (3 - fit.loglik))


@pytest.mark.parametrize("mean", ["constant", "ar1"])
def test_a_fit_forecasts_as_its_stream_does(bars, mean):
    sample = bars.series[:-100]
    fit = engine.fit(sample, "gjr", mean=mean)
    live = {"params": fit.params, "start_variance": fit.start_variance, "dist": "normal"}
    run = engine.replay(sample, "gjr", **live)
    np.testing.assert_allclose(fit.variance[-1000:], run.variance[-1000:], rtol=1e-9)
    np.testing.assert_allclose(fit.forecast(200), run.forecast(200), rtol=1e-9)
    for horizon in (1, 100):
        assert fit.risk(horizon=horizon)[1] == pytest.approx(run.risk(horizon=horizon)[1])
    later = engine.replay(bars.series, "gjr", **live).variance[-100:]
    np.testing.assert_allclose(fit.filter(bars.returns[-100:])[1], later, rtol=0.3)


def test_times_come_as_an_argument_or_an_index_in_any_order(bars):
    expected = engine.fit(bars.series).params
    for returns, times in (
        (bars.returns, bars.local.as_unit("s").asi8),
        (bars.series.tz_localize(None), None),
        (bars.series.set_axis([time.isoformat() for time in bars.local]), None),
        (bars.series[::-1], None),
    ):
        assert engine.fit(returns, times=times, timezone=NEW_YORK).params == expected


def test_daily_dates_change_nothing():
    returns = daily_returns(500)
    dates = pd.bdate_range("2020-01-01", periods=600).delete(range(200, 300))
    assert engine.fit(pd.Series(returns, dates)).to_dict() == engine.fit(returns).to_dict()
    assert engine.replay(pd.Series(returns, dates)).variance.tobytes() == engine.replay(returns).variance.tobytes()


def test_returns_that_share_a_bar_are_added_up(bars):
    quarters = bars.series.resample("15min").sum(min_count=1).dropna()
    fit = engine.fit(bars.series, bar="15m")
    assert fit.nobs == len(fit.to_frame()) == quarters.size
    assert fit.params == pytest.approx(engine.fit(quarters).params, rel=1e-5)
    close = np.exp(bars.returns.cumsum())
    result = engine.backtest(bars.series, ["ewma"], high=1.001 * close, low=close, bar="15m")
    assert (result.scored.size, result.proxy) == (quarters.size, "parkinson")


def test_irregular_times_get_a_warning_and_bad_settings_an_error():
    returns = daily_returns(300)
    times = np.random.default_rng(0).exponential(5, 300).cumsum()
    fit = engine.fit(returns, times=times)
    assert fit.params == engine.fit(returns).params and "irregular" in fit.warnings[0]
    for options, cause in (
        ({"bar": "5m"}, "needs times"),
        ({"bar": "soon"}, "bar must be"),
        ({"timezone": "Mars"}, "timezone must be"),
        ({"times": times[1:]}, "299 values"),
        ({"times": times, "calendar": "yes"}, "calendar"),
    ):
        for run in (engine.fit, engine.backtest):
            with pytest.raises(ValueError, match=cause):
                run(returns, **options)


def test_a_backtest_puts_the_pattern_back_in_every_models_forecasts(bars):
    result = engine.backtest(bars.series, ["adaptive", "garch"], 2000, 500, 0.99)
    rows = result.scored
    np.testing.assert_allclose(result.forecasts["adaptive"].variance[rows], bars.replay().variance[rows], rtol=1e-9)
    for own in result.forecasts.values():
        assert error(bars, own, rows) < 0.06
        assert np.mean((bars.returns < -own.value_at_risk[:, 0])[rows & bars.after_gap]) < 0.06
    assert result.to_dict()["calendar"]["bar"] == "5m"
