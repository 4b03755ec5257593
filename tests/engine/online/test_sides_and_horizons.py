"""The risk of short positions and of several periods, for streams and for fits."""

import numpy as np
import pytest
from scipy.special import ndtri

import engine
from benchmarks import horizon_accuracy
from engine.online import forecaster
from engine.online.registry import new_state
from engine.online.replay import advance
from engine.risk.horizons import sum_moments
from tests.engine.online.markets import market
from tests.engine.online.stream_cases import daily_returns, every_model
from tests.reference import needs_reference


def skewed_returns(count=8000):
    """With a long tail of losses, and a short one of gains."""
    return 0.01 * (4 - np.random.default_rng(0).gamma(4, size=count)) / 2


def value_at_risk(rows):
    return np.array([row["value_at_risk"] for row in rows])


def test_each_side_has_its_own_tail():
    returns = skewed_returns()
    long, short = (engine.replay(returns, side=side) for side in ("long", "short"))
    np.testing.assert_array_equal(short.variance, long.variance)
    np.testing.assert_array_equal(short.breached, returns[:, None] > short.value_at_risk)
    assert short.value_at_risk[-1, 1] < 0.7 * long.value_at_risk[-1, 1]
    for run in (long, short):
        assert run.breached[1000:].mean(axis=0) == pytest.approx([0.05, 0.01], rel=0.5)
    assert long.risk(side="short") == short.risk()


@every_model
@pytest.mark.parametrize("side", ["long", "short"])
def test_one_period_is_what_the_stream_publishes_and_more_are_riskier(case, side):
    returns = daily_returns(600)
    run, further = (engine.replay(part, side=side, **case) for part in (returns[:-1], returns))
    np.testing.assert_array_equal(value_at_risk(run.risk()), further.value_at_risk[-1])
    assert [row["expected_shortfall"] for row in run.risk()] == further.expected_shortfall[-1].tolist()
    limits = [run.risk(0.99, horizon)[0] for horizon in (1, 2, 10, 250)]
    assert (np.diff(value_at_risk(limits)) > 0).all()
    assert all(row["expected_shortfall"] > row["value_at_risk"] for row in limits)
    assert run.risk(0.99, 10)[0] == limits[2]


def test_the_mean_and_its_autocorrelation_count_over_a_horizon():
    params = {"mu": 0.05, "ar1": 0.5, "omega": 1.0, "alpha1": 0.0, "beta1": 0.0}
    run = engine.replay(np.append(daily_returns(99), 2.0), "garch", params=params, start_variance=1.0, dist="normal")
    noise, last, sums = np.random.default_rng(0).standard_normal((10, 200_000)), 2.0, 0.0
    for shocks in noise:
        last = 0.05 + 0.5 * last + shocks
        sums += last
    assert run.risk(0.99, 10)[0]["value_at_risk"] == pytest.approx(-np.quantile(sums, 0.01), rel=0.02)
    assert run.risk(0.99, 10, "short")[0]["value_at_risk"] == pytest.approx(np.quantile(sums, 0.99), rel=0.02)


def test_factors_weigh_each_shock_and_its_echoes():
    mean, variance = sum_moments(np.array([1.0, 2.0]), np.array([4.0, 9.0]), first_mean=1.0, mu=0.1, phi=0.5)
    assert (mean, variance) == pytest.approx((2 * 1.0 + 3 * 0.6, (2 + 3 * 0.5) ** 2 + 9 * 2))


def test_a_horizon_that_spans_the_night_holds_its_move():
    bars = market()
    end = np.flatnonzero(bars.day == 50)[-3]
    run = engine.replay(bars.series[:end])
    truth = ndtri(0.99) * np.sqrt(bars.variance[end : end + 6].sum())
    assert run.risk(0.99, 6)[0]["value_at_risk"] == pytest.approx(truth, rel=0.25)
    assert np.sqrt(6) * run.risk(0.99)[0]["value_at_risk"] < 0.7 * truth


def test_no_risk_before_the_warm_up_and_no_bad_request():
    run = engine.replay(daily_returns(10))
    assert np.isnan(value_at_risk(run.risk(horizon=5))).all()
    for request, cause in (({"horizon": 0}, "horizon"), ({"horizon": 2.5}, "horizon"), ({"side": "both"}, "side")):
        for result in (run, engine.fit(daily_returns(300))):
            with pytest.raises(ValueError, match=cause):
                result.risk(**request)


def test_a_state_in_mid_life_learns_its_gains_from_its_history():
    returns, levels = skewed_returns(3000), np.array([0.95, 0.99])
    run, state = engine.replay(returns), new_state()
    advance(state, returns)
    old = forecaster.new_forecaster(state)
    forecaster.learn_gains(old, returns / np.sqrt(run.variance))
    for side, name in ((forecaster.LONG, "long"), (forecaster.SHORT, "short")):
        np.testing.assert_array_equal(
            forecaster.horizon_risk(old, side, levels, 1)[0], value_at_risk(run.risk(side=name))
        )


@pytest.mark.parametrize("method", ["model", "empirical"])
def test_a_fits_short_side_is_the_long_side_of_the_mirrored_returns(method):
    returns = daily_returns(2000) + skewed_returns(2000)
    fit, mirrored = (engine.fit(sign * returns, dist="skewt") for sign in (1, -1))
    for horizon in (1, 10):
        short = value_at_risk(fit.risk(method=method, horizon=horizon, side="short"))
        np.testing.assert_allclose(short, value_at_risk(mirrored.risk(method=method, horizon=horizon)), rtol=1e-4)
    assert fit.risk(0.99, method, side="short")[0]["value_at_risk"] < fit.risk(0.99, method)[0]["value_at_risk"]


def test_a_fit_and_its_stream_agree_over_a_horizon():
    returns = daily_returns(1500)
    fit = engine.fit(returns, "gjr", mean="ar1")
    run = engine.replay(returns, "gjr", params=fit.params, start_variance=fit.start_variance, dist="normal")
    for side in ("long", "short"):
        expected = value_at_risk(run.risk(horizon=20, side=side))
        np.testing.assert_allclose(value_at_risk(fit.risk(horizon=20, side=side)), expected, rtol=1e-6)
    assert fit.to_dict(20)["horizon_risk"] == fit.risk(horizon=20) and "horizon_risk" not in fit.to_dict()


@needs_reference
def test_real_series_hold_their_short_and_their_ten_day_var():
    table = horizon_accuracy.compare()
    assert table["short passes"].sum() >= 52
    assert 0.008 <= table["breaches"].sum() / table["windows"].sum() <= 0.0125
