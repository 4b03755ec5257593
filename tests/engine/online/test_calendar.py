"""The calendar: the learned pattern, breaks, outages and changes of the trading hours."""

import numpy as np
import pandas as pd
import pytest

import engine
from benchmarks import intraday_accuracy
from engine.online import forecaster
from engine.online.chain import FORECASTER
from engine.online.registry import new_state
from tests.engine.online.markets import NEW_YORK, error, market
from tests.engine.online.stream_cases import CASES, daily_returns, every_model
from tests.reference import needs_reference


def true_breach_chances(bars, run):
    """For each bar, the chance of a loss past the 99% VaR as `breached` judges it, over the nominal 1%."""
    from scipy.special import ndtr

    plain = np.append(np.nan, (run.variance / run.factors)[1:])
    scale = np.where(run.periods > 1, run.factors * np.roll(plain, 1) / run.variance, 1.0)
    return ndtr(-run.value_at_risk[:, 0] * np.sqrt(scale / bars.variance)) / 0.01


@every_model
def test_every_model_learns_the_day_and_the_night(case):
    bars = market()
    run, flat, late = bars.replay(**case), bars.replay(**case, calendar=False), bars.day >= 30
    opening, noon = (run.variance[late & (bars.minute == minute)].mean() for minute in (570, 750))
    assert opening / noon == pytest.approx(bars.variance[0] / bars.variance[36], rel=0.5)
    assert (run.periods[bars.day >= 2] == 1).all() and (flat.factors[bars.day >= 2] == 1).all()
    if "params" not in case:
        assert error(bars, run, late) < 0.06 < 0.3 < error(bars, flat, late)


@pytest.mark.parametrize(("bar", "days"), [("1s", 8), ("1m", 30), ("15m", 60), ("1h", 200), ("4h", 300)])
def test_any_bar_works_in_the_same_room(bar, days):
    bars = market(bar, days, [(8, 16)])
    run, late = bars.replay(), bars.day >= days // 2
    assert error(bars, run, late) < 0.05
    assert (run.periods[late] == 1).all()
    assert run.chain.nbytes == market(days=1).replay().chain.nbytes < 8000


def test_every_model_but_figarch_fits_in_800_words():
    cases = [case for case in CASES.values() if case["model"] != "figarch"]
    assert max(len(forecaster.new_forecaster(new_state(**case))) for case in cases) <= 800


@pytest.mark.parametrize("night", [0.0, 4.0])
def test_a_night_far_from_the_usual_is_learned(night):
    bars = market("15m", 150, night=night)
    rows = bars.after_gap & (bars.day >= 100)
    assert np.mean(bars.variance[rows] / bars.replay().variance[rows]) == pytest.approx(1, abs=0.4)


def test_a_weekend_is_expected_of_a_market_that_trades_round_the_clock():
    bars = market("15m", 40, [(0, 24)], night=0)
    run, mondays = bars.replay(), np.flatnonzero(bars.after_gap)
    assert (run.periods[mondays[0] + 1 :] == 1).all() and run.periods[mondays[0]] == 2 * 96 + 1
    assert (run.factors[mondays] > 2 * run.factors[mondays + 96]).all()


def test_bars_stamped_at_their_end_still_close_on_time():
    bars = market("1m", 10, [(9.5 + 1 / 60, 16.01)])
    run, late = bars.replay(), bars.day >= 3
    assert (run.periods[late] == 1).all() and error(bars, run, late & bars.after_gap) < 0.3


@pytest.mark.parametrize("calendar", [True, False])
@pytest.mark.parametrize("before", [300, 20_000])
def test_an_outage_is_judged_by_its_span(before, calendar):
    returns = 1e-3 * np.random.default_rng(2).standard_normal(before + 50)
    returns[before] = -1e-3 * np.sqrt(311)
    minutes = np.arange(returns.size) + 310 * (np.arange(returns.size) >= before)
    run = engine.replay(returns, times=1_700_000_040 + 60 * minutes, calendar=calendar)
    assert run.periods[before] == 311 and np.count_nonzero(run.periods > 1) == 1
    assert not run.breached[before].any()
    assert run.variance[before + 1] == pytest.approx(run.variance[before], rel=0.3)
    returns[before] *= 5
    assert engine.replay(returns, times=1_700_000_040 + 60 * minutes, calendar=calendar).breached[before].all()


def test_an_outage_is_not_expected_again():
    bars = market(days=20)
    bars = bars.without((bars.day == 3) & (bars.minute >= 660) & (bars.minute < 840))
    run = bars.replay()
    assert run.factors[(bars.day > 3) & (bars.minute == 660)].max() < 2
    assert (run.periods[bars.day > 3] == 1).all()


def test_a_gap_of_decades_takes_no_time_and_leaves_the_calendar_working():
    bars = market("1m", 12)
    times = np.array(bars.local.as_unit("s").asi8) + (bars.day >= 7) * 1878 * 7 * 86_400
    run, jump = engine.replay(bars.returns, times=times), np.argmax(bars.day == 7)
    assert run.periods[jump] > 1e6 and error(bars, run, bars.day >= 9) < 0.1


@pytest.mark.parametrize("timezone", [NEW_YORK, "UTC"])
def test_daylight_saving_changes_nothing(timezone):
    bars = market(days=55)
    run, changed = bars.replay(timezone=timezone), bars.day >= 45
    assert (run.periods[changed] == 1).all() and error(bars, run, changed) < 0.04


def test_a_late_opening_is_not_kept_as_a_change_of_clocks():
    bars = market(days=40)
    bars = bars.without((bars.day == 30) & (bars.minute < 630))
    run = bars.replay(timezone="UTC")
    assert (run.periods[bars.day > 31] == 1).all() and error(bars, run, bars.day > 31) < 0.04


def test_a_lunch_break_is_learned():
    bars = market(sessions=[(9.5, 11.5), (13, 15)], night=2.0)
    run, late = bars.replay(), bars.day >= 30
    assert (run.periods[late] == 1).all() and error(bars, run, late & (bars.minute == 780)) < 0.1


@pytest.mark.parametrize(
    "closed",
    [
        pytest.param(lambda bars: (bars.day == 33) & (bars.minute >= 780), id="half day"),
        pytest.param(lambda bars: bars.day == 35, id="holiday"),
        pytest.param(lambda bars: (bars.day >= 25) & (bars.day < 45) & (bars.minute >= 1260), id="suspended nights"),
    ],
)
def test_changed_hours_bring_no_run_of_false_breaches(closed):
    bars = market(sessions=[(9, 15), (21, 23)])
    bars = bars.shut(closed(bars))
    run, late = bars.replay(), bars.day >= 24
    chances = true_breach_chances(bars, run)
    assert (run.periods[late] > 1).any() and (run.periods[bars.day >= 55] == 1).all()
    assert chances[late & bars.after_gap].mean() < 3 and chances[late & (run.periods > 1)].max() < 5
    assert error(bars, run, late & ~bars.after_gap) < 0.05


@pytest.mark.parametrize(("bar", "share", "days"), [("5m", 0.6, 150), ("1m", 0.3, 60), ("1s", 0.02, 30)])
def test_bars_that_are_often_missing_are_no_surprise(bar, share, days):
    bars = market(bar, days)
    bars = bars.without(np.random.default_rng(1).random(bars.returns.size) > share)
    run, late = bars.replay(), bars.day >= days // 3
    assert np.mean(run.periods[late] > 1) < 0.04
    assert 0.006 < run.breached[late].mean() < 0.014


def test_forecasts_further_ahead_follow_the_pattern():
    bars = market(days=41)
    sent = np.flatnonzero(bars.day == 38)[40]  # a Thursday, so that a weekend lies ahead
    run = engine.replay(bars.returns[:sent], times=bars.local[:sent])
    path, truth = run.forecast(bars.returns.size - sent), bars.variance[sent:]
    assert path[0] == run.forecast(1)[0] == bars.replay().variance[sent]
    assert np.abs(np.log(path / truth)).max() < 0.7
    assert path.sum() == pytest.approx(truth.sum(), rel=0.2)


@pytest.mark.parametrize("timezone", [NEW_YORK, "UTC"])
def test_the_pattern_and_the_year_are_those_of_the_sessions(timezone):
    bars = market()
    state = bars.replay(timezone=timezone).chain[FORECASTER:]
    seconds, factors = forecaster.daily_pattern(state)
    np.testing.assert_array_equal(seconds, 3600 * (9.5 if timezone == NEW_YORK else 13.5) + 300 * np.arange(78))
    assert np.corrcoef(np.log(factors), np.log(bars.variance[:78]))[0, 1] > 0.98
    assert forecaster.bars_per_year(state) == pytest.approx(252 * 78)
    assert forecaster.annual_variance(state) == pytest.approx(252 * 1.5e-4, rel=0.3)


@pytest.mark.parametrize(("frequency", "expected"), [("B", 252), ("D", 365.25), ("W", 365.25 / 7), ("h", 8766)])
def test_a_year_has_the_bars_that_were_seen(frequency, expected):
    run = engine.replay(daily_returns(400), times=pd.date_range("2020-01-01", periods=400, freq=frequency))
    assert forecaster.bars_per_year(run.chain[FORECASTER:]) == pytest.approx(expected)


@every_model
def test_daily_bars_and_a_first_day_give_the_numbers_of_no_times(case):
    returns = daily_returns(600)
    days = pd.bdate_range("2020-01-01", periods=620).delete([100, *range(300, 315), 400, 401, 402, 403])
    plain = engine.replay(returns, **case)
    for times in (days, pd.date_range("2020-01-03", periods=600, freq="W"), 1e9 + np.arange(600)):
        run = engine.replay(returns, times=times, **case)
        assert run.bar and run.value_at_risk.tobytes() == plain.value_at_risk.tobytes()


def test_daily_bars_that_stop_for_months_are_judged_by_the_span():
    run = engine.replay(daily_returns(400), times=pd.bdate_range("2020-01-01", periods=499).delete(range(200, 299)))
    assert run.periods[200] == pytest.approx(100, abs=2) and np.count_nonzero(run.periods > 1) == 1


def test_the_factors_depend_on_neither_the_model_nor_how_the_bar_was_set():
    bars = market(days=12)
    run = bars.replay()
    assert bars.replay(**CASES["gjr-ar1"]).factors.tobytes() == run.factors.tobytes()
    assert engine.replay(bars.series).variance.tobytes() == run.variance.tobytes()


def test_later_bars_never_change_earlier_forecasts():
    bars = market(days=12)
    other = bars.without((np.arange(bars.returns.size) >= 700) & (bars.minute % 20 == 0))
    other.returns[:700], other.returns[700:] = bars.returns[:700], 9 * other.returns[700:]
    np.testing.assert_array_equal(other.replay().value_at_risk[:701], bars.replay().value_at_risk[:701])


@pytest.mark.parametrize("seed", range(4))
def test_wild_times_and_returns_leave_every_number_finite(seed):
    random = np.random.default_rng(seed)
    bar = int(random.choice([1, 7, 60, 420, 3600, 5400, 50_000]))
    steps = np.where(random.random(20_000) < 0.8, 1, np.ceil(random.pareto(0.5, 20_000).clip(1, 2e6 / bar)))
    returns = random.standard_cauchy(20_000) * 10.0 ** random.integers(-30, 30, 20).repeat(1000)
    returns[(random.random(200) < 0.3).repeat(100)] = 0.0
    run = engine.replay(returns, times=bar * steps.cumsum() - 1e9, bar=f"{bar}s", timezone="Europe/London")
    state = run.chain[FORECASTER:]
    for values in (run.variance[2000:], run.factors, run.forecast(500), forecaster.daily_pattern(state)[1]):
        assert np.isfinite(values).all() and (values > 0).all()
    assert forecaster.annual_variance(state) > 0


@needs_reference
def test_real_series_beat_the_textbook_model_and_hold_their_var_after_breaks():
    table = intraday_accuracy.compare(zoned=True, ranges=False)
    assert (table["gain"] > 0).sum() >= 20 and table["gain"].median() >= 0.05
    assert 0.005 < table["after a break"].sum() / table["breaks"].sum() < 0.02
    assert table["worst half hour"].median() < 0.03
