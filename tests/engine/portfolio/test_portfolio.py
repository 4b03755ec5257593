import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import engine
from benchmarks.portfolio_accuracy import against_dcc
from tests.reference import needs_reference

POSITIONS = np.array([250_000.0, -100_000.0, 40_000.0, -60_000.0])


def correlated(periods=1500, count=4, rho=0.6, seed=0):
    draws = np.random.default_rng(seed).standard_t(6, (periods, count + 1))
    return 0.01 * (np.sqrt(rho) * draws[:, :1] + np.sqrt(1 - rho) * draws[:, 1:])


def next_var(book):
    return book.risk([0.99])[0]["value_at_risk"]


def test_function_keeps_its_name_after_its_package_is_imported():
    code = "import engine.portfolio.book; from engine import portfolio as p; print(p.__name__, p is engine.portfolio)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "portfolio True\n"


def test_contributions_add_up_and_a_hedge_has_a_negative_one():
    book = engine.portfolio(correlated(), [100.0, 100.0, 100.0, -50.0], levels=(0.99, 0.95))
    assert book.contributions.sum() == pytest.approx(next_var(book), rel=1e-12)
    assert book.contributions[3] < 0 < book.contributions[0] < book.standalone_value_at_risk[0]


@pytest.mark.parametrize("side", [1, -1])
def test_book_of_one_asset_is_that_asset(returns, side):
    book, alone = engine.portfolio(np.c_[returns], [side * 1000.0]), engine.replay(returns)
    np.testing.assert_allclose(book.variance, 1e6 * alone.variance, rtol=1e-9)
    assert book.standalone_value_at_risk[0] == pytest.approx(next_var(book), rel=1e-9)
    if side > 0:
        np.testing.assert_allclose(book.value_at_risk, 1000 * alone.value_at_risk, rtol=1e-9)


def test_exact_hedge_has_almost_no_risk(returns):
    book = engine.portfolio(np.column_stack([returns, returns]), [1e6, -1e6])
    assert 0 < next_var(book) < 1e-4 * book.standalone_value_at_risk[0]
    assert book.contributions.sum() == pytest.approx(next_var(book))


def test_var_scales_with_the_positions_and_with_the_unit_of_returns():
    book = engine.portfolio(correlated(), POSITIONS)
    np.testing.assert_array_equal(engine.portfolio(correlated(), 2 * POSITIONS).value_at_risk, 2 * book.value_at_risk)
    np.testing.assert_allclose(engine.portfolio(100 * correlated(), POSITIONS).variance, 1e4 * book.variance, rtol=1e-8)


def test_tiny_trade_across_a_net_of_zero_changes_little():
    long, short = (next_var(engine.portfolio(correlated(), [1e6, -1e6, tip, 0.0])) for tip in (1.0, -1.0))
    assert long == pytest.approx(short, rel=1e-4)


def test_forecast_knows_nothing_of_its_own_period_or_later():
    changed = correlated()
    changed[1000:] *= -3
    first, second = (engine.portfolio(returns, POSITIONS).value_at_risk for returns in (correlated(), changed))
    np.testing.assert_array_equal(first[:1001], second[:1001])
    assert first[1001, 0] != second[1001, 0]


def test_new_positions_get_the_forecast_that_they_would_have_had_all_along():
    rows = np.repeat([POSITIONS, POSITIONS[::-1]], 750, axis=0)
    book, later = engine.portfolio(correlated(), rows), engine.portfolio(correlated(), POSITIONS[::-1])
    np.testing.assert_array_equal(book.value_at_risk[750:], later.value_at_risk[750:])
    np.testing.assert_array_equal(book.variance[:750], engine.portfolio(correlated(), POSITIONS).variance[:750])


def test_var_is_breached_as_often_as_it_says_despite_holidays():
    prices = pd.DataFrame(np.cumprod(1 + correlated(8000), axis=0))
    prices = prices.mask(np.random.default_rng(1).random(prices.shape) < 0.04)
    book = engine.portfolio(prices / prices.ffill().shift() - 1, POSITIONS)
    assert book.breached[500:].mean(axis=0) == pytest.approx([0.05, 0.01], rel=0.2)


def test_late_listing_leaves_no_number_until_it_is_ready_and_then_has_its_correlation():
    returns = correlated(rho=0.8)
    returns[:1370, 1] = np.nan
    book = engine.portfolio(returns, POSITIONS)
    assert np.isnan(book.variance[:1400]).all()
    assert np.isfinite(book.variance[1400:]).all()
    others = (np.where(np.isnan(returns), np.nan, correlated(rho=0.8, seed=seed)) for seed in range(10))
    assert np.mean([engine.portfolio(table, POSITIONS).correlation[1, 0] for table in others]) > 0.72
    assert np.linalg.eigvalsh(book.correlation).min() > 0
    assert engine.portfolio(returns[:1380], POSITIONS).waiting_for == [1]
    assert np.isfinite(engine.portfolio(returns[:1380], [1.0, 0.0, 1.0, 1.0]).contributions).all()


def test_more_assets_than_periods_have_a_usable_correlation():
    book = engine.portfolio(correlated(60, 200), np.ones(200))
    assert np.linalg.eigvalsh(book.correlation).min() > 0.01


def test_stress_moves_the_others_by_their_beta():
    book = engine.portfolio(correlated(), POSITIONS)
    betas = book.covariance[0] / book.covariance[0, 0]
    np.testing.assert_allclose(book.stress({0: -0.1}), -0.1 * betas * POSITIONS)


def test_horizon_of_one_is_the_next_period_and_ten_are_about_root_ten():
    book = engine.portfolio(correlated(), POSITIONS)
    assert book.risk([0.99], horizon=1)[0]["value_at_risk"] == pytest.approx(book.contributions.sum())
    assert 2.4 < book.risk([0.99], horizon=10)[0]["value_at_risk"] / next_var(book) < 4


def test_named_positions_find_their_columns_and_dates_are_put_in_order():
    frame = pd.DataFrame(correlated(), pd.bdate_range("2015-01-01", periods=1500), list("ABCD"))
    expected = engine.portfolio(correlated(), [5.0, 0.0, -2.0, 0.0]).variance
    for positions in ({"C": -2, "A": 5}, pd.Series({"C": -2, "A": 5})):
        np.testing.assert_array_equal(engine.portfolio(frame, positions).variance, expected)
    with pytest.warns(UserWarning, match="oldest first"):
        np.testing.assert_array_equal(engine.portfolio(frame[::-1], {"A": 5, "C": -2}).variance, expected)
    with pytest.warns(UserWarning, match="'A' is always positive"):
        engine.portfolio((1 + frame).cumprod(), {"A": 1})


@pytest.mark.parametrize(
    ("returns", "positions", "cause"),
    [
        (correlated(50), [1, 2, 3], "4 amounts"),
        (correlated(50), [1, 2, 3, np.nan], "position in 3 is nan"),
        (correlated(50), {"Z": 1}, "'Z', for which there are no returns"),
        ([[0.1, np.inf]], [1, 1], "row 0 of 1 is inf"),
        ([[0.1, None, "abc"]], [1, 1, 1], "'abc'"),
        ([[0.1, 0.2], [0.1]], [1, 1], "differ in length"),
        ([], [], "a row for each period"),
    ],
)
def test_bad_input_is_refused_by_name(returns, positions, cause):
    with pytest.raises(ValueError, match=cause):
        engine.portfolio(returns, positions)


@needs_reference
def test_beats_a_refitted_dcc_on_real_books():
    books = against_dcc()
    assert (books["qlike gain"] > 0).sum() >= 49
    assert (books["pinball gain, %"] > 0).sum() >= 46
    assert (books["kupiec"] >= 0.05).sum() >= 47
