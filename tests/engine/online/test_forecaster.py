"""The forecaster's own promises to the chain: revisions, bars with no time, and a change of model."""

import numpy as np

from engine.online import forecaster
from engine.online.registry import new_state
from tests.engine.online.markets import market
from tests.engine.online.stream_cases import CASES

BARS = market(days=6)
STARTS = BARS.local.as_unit("s").asi8.astype(float)


def fed(rows, state=None, starts=STARTS, drafts=()):
    if state is None:
        state = forecaster.new_forecaster(new_state())
        forecaster.set_bar(state, 300.0, np.nan, np.nan)
    for t in rows:
        forecaster.open_bar(state, starts[t], 0.0)
        for draft in drafts:
            forecaster.revise(state, draft, 9.0 * draft**2, draft**2)
        forecaster.revise(state, BARS.returns[t], BARS.returns[t] ** 2 + BARS.variance[t], np.nan)
    return state


def test_only_the_last_revision_of_a_bar_counts():
    assert fed(range(300), drafts=(0.5, np.nan, 0.0, -0.01)).tobytes() == fed(range(300)).tobytes()


def test_a_bar_with_no_time_is_one_period_and_the_calendar_goes_on_after_it():
    starts = np.where(np.arange(STARTS.size) == 200, np.nan, STARTS)
    state = fed(range(201), starts=starts)
    assert (forecaster.periods(state), forecaster.next_factor(state)) == (1, 1)
    assert np.isfinite(forecaster.variance_path(state, 100)).all() and forecaster.annual_variance(state) > 0
    assert forecaster.periods(fed([201], state)) == 1
    assert forecaster.next_factor(fed(range(202, 234), state)) > 5


def test_a_new_model_starts_from_the_next_bar_in_the_same_calendar():
    switched = forecaster.with_model(fed(range(200)), new_state(**CASES["gjr"]))
    forecaster.revise(switched, BARS.returns[199], np.nan, np.nan)
    assert forecaster.model_state(switched).tobytes() == new_state(**CASES["gjr"]).tobytes()
    paths = (forecaster.factor_path(state, 200) for state in (fed(range(200, 400), switched), fed(range(400))))
    np.testing.assert_array_equal(*paths)
