"""Fits and backtests of a symbol that has a calendar."""

import numpy as np
import pytest

import engine
from tests.engine.online.markets import NEW_YORK, market
from tests.harness.jobs import result


@pytest.fixture
def bars(service, symbol):
    """Pushed up to the close of a day, so that the next bar holds the night."""
    bars = market(days=20)
    service.put(symbol, timezone=NEW_YORK, side="short")
    service.push(symbol, returns=bars.returns.tolist(), times=bars.local.as_unit("s").asi8.tolist())
    return bars


def test_an_applied_fit_goes_on_from_its_own_forecast_with_the_pattern_in_it(service, symbol, bars):
    fit = result(service, symbol=symbol, horizon=3, apply=True)
    expected = engine.fit(bars.series)
    assert (fit["params"], fit["calendar"]) == (expected.params, {"bar": "5m", "timezone": NEW_YORK})
    assert (fit["side"], fit["horizon_risk"]) == ("short", expected.risk(horizon=3, side="short"))
    assert fit["forecast"][0] > 5 * fit["forecast"][2]
    live = service.get(symbol, "/forecast")
    assert (live["model"], live["variance"]) == ("garch", pytest.approx(fit["forecast"][0], rel=1e-9))


def test_a_fit_of_a_window_has_the_factors_of_the_whole_history(service, symbol, bars):
    fit = result(service, symbol=symbol, window=500, apply=True)
    assert fit["params"] == engine.fit((bars.returns / np.sqrt(bars.replay().factors))[-500:]).params
    live = service.get(symbol, "/forecast")
    assert live["variance"] == pytest.approx(fit["forecast"][0], rel=1e-9)


def test_a_backtest_scores_every_model_inside_the_calendar(service, symbol, bars):
    report = result(service, "backtests", symbol=symbol, models=["adaptive"], serving=True)
    expected = engine.backtest(bars.series, ["adaptive"]).models["adaptive"]["qlike"]
    assert [row["qlike"] for row in report["models"]] == pytest.approx([expected, expected], abs=1e-4)
    assert report["calendar"]["bar"] == "5m" and "long position" in report["warnings"][-1]
