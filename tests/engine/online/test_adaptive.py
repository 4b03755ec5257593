"""What the default model promises beyond the other stream models."""

import numpy as np
import pytest

import engine
from benchmarks import data, stream_accuracy
from engine.online import stream
from engine.online.registry import describe, forecast_path, new_state
from engine.online.replay import advance
from tests.engine.online.stream_cases import daily_returns
from tests.reference import needs_reference


def qlike(returns, variance):
    return np.mean((returns**2 / variance + np.log(variance))[1000:])


def test_it_is_the_default():
    assert describe(new_state())["model"] == "adaptive"


@needs_reference
def test_it_meets_its_targets_against_refitted_models_on_both_halves_of_the_series():
    shares = stream_accuracy.compare("adaptive").groupby("half")[list(stream_accuracy.TARGETS)].mean()
    assert (shares >= list(stream_accuracy.TARGETS.values())).all(axis=None)


@pytest.mark.parametrize("name", ["sp500", "nasdaq", "wti"])
def test_it_forecasts_real_returns_better_than_the_other_stream_models(name):
    returns = data.packaged_returns(name)
    others = [qlike(returns, engine.replay(returns, model).variance) for model in ("adavol", "sgd", "ewma")]
    assert qlike(returns, engine.replay(returns).variance) < min(others)


@pytest.mark.parametrize("model", ["garch", "gjr", "egarch", "cgarch"])
def test_it_comes_close_to_the_true_variance_of_a_simulation(model):
    truth = engine.simulate(30_000, model, nu=8, seed=4)
    assert qlike(truth.returns, engine.replay(truth.returns).variance) < qlike(truth.returns, truth.variance) + 0.015


def test_it_learns_which_direction_raises_the_variance():
    returns = data.packaged_returns()
    assert engine.replay(returns).params["leverage_short"] < -0.2
    assert engine.replay(-returns).params["leverage_short"] > 0.2


def test_a_return_past_three_sigma_always_raises_the_variance():
    state = engine.replay(data.packaged_returns()[:30]).state
    for ret in data.packaged_returns()[30:]:
        shocked = state.copy()
        stream.step(shocked, 3 * np.sqrt(stream.variance(state)))
        assert stream.variance(shocked) > stream.variance(state)
        stream.step(state, ret)


@pytest.mark.parametrize("factor", [0.1, 10, 1000])
def test_it_follows_a_lasting_change_of_volatility(factor):
    returns = daily_returns(2500)
    changed = returns * np.where(np.arange(2500) < 2000, 1, factor)
    ratio = np.sqrt(engine.replay(changed).variance / engine.replay(returns).variance) / factor
    assert 0.7 < np.median(ratio[2100:]) < 1.4


def test_its_path_forecasts_the_next_month_better_than_a_flat_one():
    returns, state, rows = data.packaged_returns(), new_state(), []
    advance(state, returns[:1000])
    for month in np.split(returns[1000:5000], 200):
        rows.append((np.sum(month**2), forecast_path(state, 20).sum(), 20 * stream.variance(state)))
        advance(state, month)
    realised, path, flat = np.array(rows).T
    assert np.mean(realised / path) == pytest.approx(1, abs=0.15)
    assert np.mean(realised / path + np.log(path)) < np.mean(realised / flat + np.log(flat))


def test_a_learning_rate_of_zero_keeps_the_given_parameters():
    learned = engine.replay(daily_returns()).params
    assert engine.replay(daily_returns(seed=2), params=learned, learning_rate=0).params == pytest.approx(learned)


@needs_reference
@pytest.mark.parametrize("name", ["fx_usdcny", "fx_usdhkd", "fx_usdvef", "rate_dgs3mo", "intraday_btcusdt_15m"])
def test_pegged_illiquid_and_intraday_series_are_not_breached_too_often(name):
    returns = np.diff(data.table(name)["close"]) if name.startswith("rate") else data.log_returns(name)
    assert (engine.replay(returns).breached.mean(axis=0) < [0.065, 0.016]).all()
