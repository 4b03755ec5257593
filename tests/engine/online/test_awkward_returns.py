"""Returns that break volatility tools, for every stream model."""

import numpy as np
import pytest

import engine
from engine.online import stream
from engine.online.registry import STREAM_MODELS, describe, new_state
from engine.online.replay import advance
from tests.engine.online.stream_cases import assert_sane, daily_returns, every_model, memory_of


def with_print(returns, case, at, sigmas):
    """The returns, with one replaced by so many of the model's own standard deviations."""
    changed = returns.copy()
    changed[at] = sigmas * np.sqrt(engine.replay(returns, **case).variance[at])
    return changed


@every_model
def test_a_still_price_is_not_ready_until_it_has_moved_30_times(case):
    returns = np.concatenate([np.zeros(500), daily_returns(200)])
    run = engine.replay(returns, **case)
    assert_sane(run, returns)
    np.testing.assert_allclose(run.variance[500:], engine.replay(returns[500:], **case).variance, rtol=1e-12)


@every_model
def test_mostly_zero_returns_keep_the_variance_and_the_breach_rate_right(case):
    returns = daily_returns(20_000) * (np.random.default_rng(2).random(20_000) < 0.3)
    run = engine.replay(returns, levels=(0.51, 0.8, 0.95, 0.99), **case)
    assert_sane(run, returns)
    assert 0.5 < np.nanmean(run.variance) / np.mean(returns**2) < 2
    if "dist" not in case:
        assert run.breached[:, 2:].mean(axis=0) == pytest.approx([0.05, 0.01], rel=0.2)


@every_model
def test_200_zeros_neither_collapse_the_variance_nor_wreck_what_follows(case):
    returns = daily_returns()
    run = engine.replay(np.insert(returns, 1500, np.zeros(200)), **case)
    plain = engine.replay(returns, **case)
    assert run.variance[1500:1702].min() > 0.25 * run.variance[1500]
    np.testing.assert_allclose(run.variance[1800:], plain.variance[1600:], rtol=0.25)
    assert describe(run.state)["persistence"] == pytest.approx(describe(plain.state)["persistence"], abs=0.01)


@every_model
@pytest.mark.parametrize("sigmas", [-50, 50, -1e10, 1e10])
def test_the_model_recovers_from_one_wild_print(case, sigmas):
    returns = daily_returns(4000)
    run, plain = engine.replay(with_print(returns, case, 2000, sigmas), **case), engine.replay(returns, **case)
    assert_sane(run, returns)
    assert (run.breached[2000] == (sigmas < 0)).all()
    assert 0.7 < np.median((run.value_at_risk / plain.value_at_risk)[2500 + memory_of(case) :][:500]) < 1.4


@pytest.mark.parametrize("model", ["adaptive", "sgd", "ewma"])
@pytest.mark.parametrize("at", [0, 15, 29])
def test_a_misprint_during_the_warm_up_is_discounted(model, at):
    returns = daily_returns(200)
    changed = returns.copy()
    changed[at] = 1e8
    ratio = engine.replay(changed, model).variance[30:] / engine.replay(returns, model).variance[30:]
    assert ratio.max() < 2.5


@every_model
@pytest.mark.parametrize("sigmas", [-6, 6])
def test_the_reply_to_a_large_return_has_the_higher_variance(case, sigmas):
    state = new_state(**case)
    for batch in np.split(daily_returns(), 30):
        advance(state, batch)
        shocked = state.copy()
        stream.step(shocked, sigmas * np.sqrt(stream.variance(state)))
        assert stream.variance(shocked) > stream.variance(state)


@every_model
@pytest.mark.parametrize("bad", [1e150, -1e51, np.nan, np.inf])
def test_an_impossible_return_is_refused_before_it_reaches_the_state(case, bad):
    state = engine.replay(daily_returns(100), **case).state
    before = state.tobytes()
    with pytest.raises(ValueError, match=r"returns\[1\]"):
        advance(state, [0.01, bad])
    assert state.tobytes() == before


@pytest.mark.parametrize("model", STREAM_MODELS)
def test_t5_returns_are_breached_at_the_nominal_rate_and_by_the_expected_amount(model):
    returns = engine.simulate(100_000, "garch", nu=5, seed=3).returns
    run = engine.replay(returns, model, (0.75, 0.95, 0.99, 0.999))
    assert run.breached.mean(axis=0)[:3] == pytest.approx([0.25, 0.05, 0.01], rel=0.08)
    assert run.breached[:, 3].mean() == pytest.approx(0.001, rel=0.4)
    for hits, shortfall in zip(run.breached.T[:3], run.expected_shortfall.T, strict=False):
        assert np.mean(-returns[hits] / shortfall[hits]) == pytest.approx(1, abs=0.04)
    assert not run.breached[returns > 0].any()
