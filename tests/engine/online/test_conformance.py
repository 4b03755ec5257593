"""The promises that every stream model keeps."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
from benchmarks import data
from engine.inputs import MAX_RETURN
from engine.models.state import BODY, MEAN, MODEL, NU, SUMMARY
from engine.online import stream
from engine.online.registry import MODEL_NAMES, STREAM_MODELS, describe, forecast_path, new_state
from engine.online.replay import advance
from tests.engine.online.stream_cases import CASES, assert_sane, daily_returns, every_model, memory_of, rescaled
from tests.reference import needs_reference

LEVELS = (0.5001, 0.51, 0.75, 0.95, 0.99, 0.9901, 0.9999, 1 - 1e-12)


def test_every_registered_model_is_in_this_suite():
    assert {case["model"] for case in CASES.values()} == set(MODEL_NAMES.values())


@every_model
def test_later_returns_never_change_earlier_forecasts(case):
    returns = daily_returns()
    changed = np.concatenate([returns[:1500], -7 * returns[1500:]])
    run, other = engine.replay(returns, **case), engine.replay(changed, **case)
    for name in ("variance", "value_at_risk", "expected_shortfall"):
        np.testing.assert_array_equal(getattr(run, name)[:1501], getattr(other, name)[:1501])
    np.testing.assert_array_equal(run.breached[:1500], other.breached[:1500])
    assert run.variance[1501] != other.variance[1501]


@every_model
@pytest.mark.parametrize("scale", [1e-30, 1e-6, 100, 1e30])
def test_answers_come_in_the_scale_of_the_returns(case, scale):
    returns = daily_returns()
    run, scaled = engine.replay(returns, **case), engine.replay(returns * scale, **rescaled(case, scale))
    np.testing.assert_allclose(scaled.variance / scale**2, run.variance, rtol=1e-7)
    np.testing.assert_allclose(scaled.value_at_risk / scale, run.value_at_risk, rtol=1e-7)
    np.testing.assert_allclose(scaled.expected_shortfall / scale, run.expected_shortfall, rtol=1e-7)
    assert scaled.params == pytest.approx(rescaled(case | {"params": run.params}, scale)["params"], rel=1e-6, abs=0)


@every_model
def test_single_ticks_through_stored_bytes_match_one_array_to_the_bit(case):
    returns = daily_returns(400)
    run, stored = engine.replay(returns, **case), new_state(**case).tobytes()
    levels, value_at_risk, shortfall = np.array(run.levels), np.empty(2), np.empty(2)
    for t, ret in enumerate(returns):
        state = np.frombuffer(stored).copy()
        volatility = np.sqrt(stream.variance(state))
        stream.tail_risk(state[SUMMARY:BODY], state[NU], volatility, state[MEAN], levels, value_at_risk, shortfall)
        assert state.tobytes() == stored
        forecast = [stream.variance(state), *value_at_risk, *shortfall]
        np.testing.assert_array_equal(forecast, [run.variance[t], *run.value_at_risk[t], *run.expected_shortfall[t]])
        stream.step(state, ret)
        stored = state.tobytes()
    in_batches = new_state(**case)
    for batch in np.split(returns, [1, 29, 30, 250]):
        advance(in_batches, batch)
    assert stored == in_batches.tobytes() == run.state.tobytes()


@every_model
def test_a_step_stays_inside_its_own_small_state(case):
    state = new_state(**case)
    buffer = np.concatenate([np.full(50, np.nan), state, np.full(50, np.nan)])
    advance(buffer[50:-50], daily_returns())
    advance(state, daily_returns())
    assert buffer[50:-50].tobytes() == state.tobytes()
    assert np.isnan(buffer[:50]).all() and np.isnan(buffer[-50:]).all()
    assert state.nbytes <= 1000 + 8 * memory_of(case)


@every_model
def test_risk_rises_with_the_level_and_does_not_depend_on_the_other_levels(case):
    returns = daily_returns()
    run = engine.replay(returns, levels=LEVELS, **case)
    assert_sane(run, returns)
    assert (np.diff(run.value_at_risk[30:]) > 0).all() and (np.diff(run.expected_shortfall[30:]) > 0).all()
    alone = engine.replay(returns, levels=0.99, **case)
    np.testing.assert_array_equal(alone.value_at_risk[:, 0], run.value_at_risk[:, LEVELS.index(0.99)])


@every_model
@given(st.lists(st.tuples(st.floats(-MAX_RETURN, MAX_RETURN), st.sampled_from([1, 1, 2, 35, 300])), min_size=1))
def test_any_admissible_returns_give_finite_positive_output(case, runs):
    returns = np.concatenate([*(np.full(length, value) for value, length in runs), daily_returns(40)])
    run = engine.replay(returns, levels=LEVELS, **case)
    assert_sane(run, returns)
    path = run.forecast(30)
    assert np.isfinite(path).all() and (path > 0).all()
    json.dumps(describe(run.state), allow_nan=False)


@every_model
def test_the_path_starts_at_the_next_variance_and_tends_to_the_long_run(case):
    state = new_state(**case)
    assert np.isnan(forecast_path(state, 3)).all()
    advance(state, np.append(daily_returns(), -0.05))
    path, described = forecast_path(state, 1000 + 10 * memory_of(case)), describe(state)
    assert path[0] == stream.variance(state)
    if case["model"] in ("ewma", "igarch"):
        assert (described["persistence"], described["half_life"], described["long_run_variance"]) == (1, None, None)
    else:
        assert path[-1] == pytest.approx(described["long_run_variance"], rel=0.01)
        assert described["persistence"] ** described["half_life"] == pytest.approx(0.5)


@every_model
@pytest.mark.parametrize("ticks", [0, 500])
def test_a_description_makes_a_new_state_of_the_same_model(case, ticks):
    state = engine.replay(daily_returns()[:ticks], **case).state
    described = json.loads(json.dumps(describe(state), allow_nan=False))
    again = describe(new_state(described["model"], described["params"], **described["options"]))
    assert (again["model"], again["options"]) == (MODEL_NAMES[int(state[MODEL])], described["options"])
    assert again["persistence"] == pytest.approx(described["persistence"])


@needs_reference
@pytest.mark.parametrize("name", data.series_names())
def test_real_series_replay_with_finite_output(name):
    returns = np.diff(data.table(name)["close"]) if name.startswith("rate") else data.log_returns(name)
    for model in STREAM_MODELS:
        assert_sane(engine.replay(returns, model, LEVELS), returns)
