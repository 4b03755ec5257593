"""Ranges and realised variances in `adaptive`."""

import numpy as np
import pytest

import engine
from benchmarks import measure_accuracy
from tests.engine.online.stream_cases import CASES
from tests.reference import needs_reference

COUNT = 3000
LATE = slice(500, None)


@pytest.fixture(scope="module")
def days():
    """Returns, their true variances and both measures, from 40 steps a day under a wandering volatility."""
    random, log_variance = np.random.default_rng(3), np.zeros(COUNT)
    for t in range(1, COUNT):
        log_variance[t] = 0.97 * log_variance[t - 1] + 0.25 * random.standard_normal()
    variance = 1e-4 * np.exp(log_variance)
    steps = np.sqrt(variance / 40)[:, None] * random.standard_normal((COUNT, 40))
    prices = 100 * np.exp(steps.cumsum().reshape(steps.shape))
    ranges = {"high": prices.max(axis=1), "low": prices.min(axis=1), "close": prices[:, -1]}
    return steps.sum(axis=1), variance, ranges, (steps**2).sum(axis=1)


def error(variance, run, rows=LATE):
    ratio = (variance / run.variance)[rows]
    return np.mean(ratio - 1 - np.log(ratio))


def test_either_measure_sharpens_the_forecast_and_the_var_still_holds(days):
    returns, variance, ranges, realized = days
    plain = error(variance, engine.replay(returns))
    for measures in (ranges, {"realized_variance": realized}, ranges | {"realized_variance": realized}):
        for side in ("long", "short"):
            run = engine.replay(returns, side=side, **measures)
            assert error(variance, run) < 0.75 * plain
            assert run.breached[LATE].mean(axis=0) == pytest.approx([0.05, 0.01], rel=0.45)


def test_the_unit_of_a_measure_does_not_matter(days):
    returns, _, _, realized = days
    run, scaled = (engine.replay(returns, realized_variance=unit * realized) for unit in (1, 1e4))
    np.testing.assert_allclose(scaled.variance, run.variance, rtol=1e-9)


def test_the_forecast_falls_back_to_returns_when_highs_stop(days):
    returns, _, ranges, _ = days
    high, low = (np.where(np.arange(COUNT) < 1000, ranges[name], np.nan) for name in ("high", "low"))
    run, plain = engine.replay(returns, high=high, low=low, close=ranges["close"]), engine.replay(returns)
    assert run.variance[1000] != plain.variance[1000]
    np.testing.assert_array_equal(run.variance[1020:], plain.variance[1020:])


def test_measures_may_come_and_go_and_change_kind(days):
    returns, variance, ranges, realized = days
    kind = np.random.default_rng(0).integers(0, 3, COUNT // 10).repeat(10)
    high, low = (np.where(kind == 0, ranges[name], np.nan) for name in ("high", "low"))
    some = np.where(kind == 1, 0.01 * realized, np.nan)
    run = engine.replay(returns, high=high, low=low, close=ranges["close"], realized_variance=some)
    assert error(variance, run) < 0.9 * error(variance, engine.replay(returns))


@pytest.mark.parametrize("place", [30, 33, 40, 1500])
@pytest.mark.parametrize("times", [0.0, 1e-9, 1e4, 1e200])
def test_one_absurd_measure_does_little_harm(days, place, times):
    returns, _, _, realized = days
    spoiled = np.where(np.arange(COUNT) == place, times * realized, realized)
    run, clean = (engine.replay(returns, realized_variance=values) for values in (spoiled, realized))
    change = np.abs(np.log(run.variance / clean.variance))
    assert np.nanmax(change) < 0.7 and change[place + 200 :].max() < 0.1


@pytest.mark.parametrize("times", [1e-4, 100.0])
def test_a_change_of_unit_is_followed(days, times):
    returns, variance, _, realized = days
    run = engine.replay(returns, realized_variance=np.where(np.arange(COUNT) < 1000, 1, times) * realized)
    after = slice(1050, 1500)
    assert error(variance, run, after) < error(variance, engine.replay(returns), after)


def test_a_large_return_raises_the_variance_whatever_its_measure(days):
    returns, _, _, realized = days
    for end in range(600, 3000, 200):
        before = engine.replay(returns[:end], realized_variance=realized[:end]).forecast(1)[0]
        shocked, calm = np.append(returns[:end], 3 * np.sqrt(before)), np.append(realized[:end], 0.01 * before)
        assert engine.replay(shocked, realized_variance=calm).forecast(1)[0] > before


def test_the_path_starts_from_the_measures_and_ends_with_the_model(days):
    returns, _, _, realized = days
    run, plain = engine.replay(returns[:-1], realized_variance=realized[:-1]), engine.replay(returns[:-1])
    assert run.forecast(1)[0] == engine.replay(returns, realized_variance=realized).variance[-1] != plain.forecast(1)[0]
    assert run.forecast(500)[-1] == pytest.approx(plain.forecast(500)[-1])


def test_other_models_ignore_measures(days):
    returns, _, ranges, _ = days
    run, plain = engine.replay(returns, **CASES["gjr"], **ranges), engine.replay(returns, **CASES["gjr"])
    assert run.value_at_risk.tobytes() == plain.value_at_risk.tobytes()


@needs_reference
def test_real_series_beat_har_and_gjr_x():
    assert (measure_accuracy.compare()["gain"] > 0).sum() >= 45
