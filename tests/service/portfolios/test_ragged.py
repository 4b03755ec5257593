"""Members that have holidays, list late, stop, lack times, or differ in bar or transform."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.panels import panel
from tests.harness.books import expected, returns_of, simulated_prices, var_of
from tests.harness.processes import eventually
from tests.harness.service import ok, problem
from tests.reference import needs_reference

AMOUNTS = [250_000, -100_000, 40_000]


def codes(document):
    return {warning["code"]: warning["symbols"] for warning in document.get("warnings", [])}


def published(desk):
    return np.array([var_of(item) for item in desk.history()], float)


def test_portfolio_made_before_any_tick_follows_through_holidays_and_a_late_listing(desk, prices):
    prices.iloc[:100, 2] = prices.iloc[[50, 150, 151, 260], 0] = prices.iloc[[150, 270], 1] = np.nan
    for symbol in prices:
        ok(desk.service.put(symbol))
    assert ok(desk.put(prices.columns, AMOUNTS))["waiting_for"] == list(prices.columns)
    desk.push(prices[:110])
    waiting = desk.get()
    assert (waiting["ready"], var_of(waiting), codes(waiting)) == (
        False,
        None,
        {"member-not-ready": [prices.columns[2]]},
    )
    for start in range(110, 300, 38):
        desk.push(prices[start : start + 38])
        desk.get()
    np.testing.assert_allclose(published(desk), expected(prices, AMOUNTS).value_at_risk[1:, 1])
    assert [desk.history()[row]["missing"] for row in (149, 150, 151)] == [0, 2, 1]


def test_member_that_stops_is_waited_for_then_named_and_learned_when_it_returns(desk, prices):
    desk.open(prices[:-4], AMOUNTS, wait=0.3)
    late = prices.columns[1]
    with desk.service.stream() as stream:
        desk.subscribe(stream)
        stream.receive()
        desk.push(prices.drop(columns=late)[-4:-1])
        while (message := stream.receive())["seq"] < 299:
            continue
    assert (message["waiting_for"], codes(message), message["missing"]) == ([late], {"late-member": [late]}, 1)
    assert message["contributions"][1]["standalone_value_at_risk"] > 0
    desk.push(prices[[late]][-4:-1])
    assert (desk.get()["waiting_for"], desk.get()["pnl"]) == ([], pytest.approx(returns_of(prices).iloc[-2] @ AMOUNTS))
    desk.push(prices[-1:])
    assert var_of(desk.get()) == pytest.approx(expected(prices, AMOUNTS).value_at_risk[-1, 1])
    assert [item["seq"] for item in desk.history()] == list(range(1, 301))


def test_unknown_member_is_refused_and_a_deleted_one_stops_the_numbers_until_it_is_back(desk, prices):
    desk.push(prices[:-1])
    for refused in (desk.put(["NO-SUCH", *prices.columns], [1, *AMOUNTS]), desk.ask(positions={"NO-SUCH": 1})):
        assert problem(refused, 422, "unknown-member")["symbols"] == ["NO-SUCH"]
    ok(desk.put(prices.columns, AMOUNTS))
    gone = prices.columns[0]
    with desk.service.stream() as stream:
        desk.subscribe(stream)
        stream.receive()
        desk.client.delete(f"/v1/symbols/{gone}")
        message = stream.receive()
    assert (message["ready"], var_of(message), codes(message)) == (False, None, {"unknown-member": [gone]})
    assert desk.get(horizon=5)["horizon_risk"][0]["value_at_risk"] is None
    assert ok(desk.ask(portfolio=desk.name, trade={gone: -AMOUNTS[0]}))["ready"]
    desk.push(prices[[gone]][:-1])
    assert desk.get()["ready"]
    desk.push(prices[-1:])
    np.testing.assert_allclose(published(desk), expected(prices, AMOUNTS).value_at_risk[1:, 1])


def test_members_without_times_are_lined_up_by_count_if_they_have_the_same(desk, prices):
    for symbol in prices:
        desk.service.push(symbol, prices=prices[symbol][:-5].tolist())
    assert codes(ok(desk.put(prices.columns, AMOUNTS))) == {"lined-up-by-count": list(prices.columns)}
    desk.service.push(first := prices.columns[0], prices=prices[first][-5:].tolist())
    assert problem(desk.ask(positions=dict.fromkeys(prices, 1)), 422)["symbols"] == list(prices.columns[1:])
    for symbol in prices.columns[1:]:
        desk.service.push(symbol, prices=prices[symbol][-5:].tolist())
    np.testing.assert_allclose(published(desk), expected(prices, AMOUNTS).value_at_risk[1:, 1])


def test_dated_histories_may_go_on_without_times(desk, prices):
    desk.open(prices[:-3], AMOUNTS)
    for row in range(297, 300):
        for symbol in prices:
            desk.service.push(symbol, price=prices[symbol].iloc[row])
            desk.get()
    np.testing.assert_allclose(published(desk), expected(prices, AMOUNTS).value_at_risk[1:, 1])


def test_members_that_cannot_be_lined_up_are_named(desk, prices):
    hourly, untimed, trades = (simulated_prices(count=1, freq=freq) for freq in ("h", "B", "37s"))
    ok(desk.service.put(trades.columns[0], bar="none"))
    desk.service.push(untimed.columns[0], prices=untimed.iloc[:, 0].tolist())
    for table in (prices, hourly, trades):
        desk.push(table)
    for odd in (hourly.columns[0], untimed.columns[0], trades.columns[0]):
        refusal = problem(desk.put([*prices.columns, odd], [*AMOUNTS, 1]), 422, "cannot-line-up")
        assert (refusal["symbols"], odd in refusal["detail"]) == ([odd], True)
    problem(desk.client.get(desk.path), 404)


def test_portfolio_goes_on_when_all_members_get_another_bar(desk):
    prices = simulated_prices(900, 2, freq="12h")
    desk.open(prices[:-4], [1e5, 1e5])
    ok(desk.service.put(prices.columns[0], bar="1d"))
    assert "cannot-line-up" in codes(desk.get())
    ok(desk.service.put(prices.columns[1], bar="1d"))
    assert (desk.get()["ready"], desk.get()["seq"]) == (True, 896)
    desk.push(prices[-4:])
    daily = prices.groupby(prices.index.date).last()
    assert (desk.get()["bar"], desk.get()["seq"]) == ("1d", 898)
    assert var_of(desk.get()) == pytest.approx(expected(daily, [1e5, 1e5]).value_at_risk[-1, 1])


def test_time_zones_and_transforms_may_differ(desk, prices):
    tokyo, simple, spread = prices.columns
    ok(desk.service.put(tokyo, timezone="Asia/Tokyo"))
    ok(desk.service.put(simple, transform="simple", timezone="America/New_York"))
    ok(desk.service.put(spread, transform="diff"))
    desk.push(prices[[tokyo]].set_axis(prices.index - pd.Timedelta(hours=25)))  # midnight in Tokyo
    desk.push(prices[[simple]])
    desk.push(prices[[spread]] - 150)
    pair = ok(desk.put([tokyo, simple], AMOUNTS[:2]))
    assert var_of(pair) == pytest.approx(expected(prices[[tokyo, simple]], AMOUNTS[:2]).value_at_risk[-1, 1])
    assert problem(desk.put(prices.columns, AMOUNTS), 422, "cannot-line-up")["symbols"] == [spread]
    alone = ok(desk.put(prices.columns, [10, 10, 500], "quantities"))["contributions"][2]["standalone_value_at_risk"]
    assert alone == pytest.approx(500 * var_of(desk.service.get(spread, "/forecast")))


@needs_reference
def test_world_indices_with_their_holidays_equal_the_engine(desk):
    prices = panel("world_indices_prices").dropna(how="all").add_prefix(f"{desk.name}-")
    prices.index = pd.to_datetime(prices.index, utc=True)
    amounts = [3e5, -1e5, 5e4, 5e4, 5e4, 1e5, -1e5]
    desk.open(prices[:-600], amounts)
    for start in range(len(prices) - 600, len(prices), 75):
        desk.push(prices[start : start + 75].sample(frac=1, axis=1, random_state=start))
    eventually(lambda: desk.get()["time"] == "2021-12-17T00:00:00Z")
    found = published(desk)
    np.testing.assert_allclose(found, expected(prices, amounts).value_at_risk[-len(found) :, 1], rtol=1e-8)


def test_tick_dated_far_ahead_holds_nothing_up_and_is_named(desk, prices):
    desk.open(prices[:-2], AMOUNTS, wait=0.01)
    desk.service.push(wrong := prices.columns[0], price=prices.iloc[-2, 0], time="2162-01-01T16:00:00Z")
    desk.push(prices.iloc[-2:-1, 1:])
    assert (desk.get()["seq"], codes(desk.get())) == (299, {"skipped-period": [wrong], "suspect-tick": [wrong]})
    ok(desk.client.post(f"/v1/symbols/{wrong}/corrections", json={"seq": 299, "time": prices.index[-2].timestamp()}))
    desk.push(prices[-1:])
    assert (desk.get()["seq"], var_of(desk.get())) == (
        300,
        pytest.approx(expected(prices, AMOUNTS).value_at_risk[-1, 1]),
    )


def test_only_member_that_is_imported_anew_repeats_no_period(desk):
    prices = simulated_prices(count=1)
    desk.open(prices[:-1], [1e5])
    desk.client.delete(f"/v1/symbols/{prices.columns[0]}")
    ok(desk.service.put(prices.columns[0]))
    assert codes(desk.get()) == {"member-not-ready": list(prices.columns)}
    desk.push(prices)
    np.testing.assert_allclose(published(desk), expected(prices, [1e5]).value_at_risk[1:, 1])


def test_damaged_portfolio_is_reported_and_left_as_it_is(desk, prices):
    desk.open(prices[:-1], AMOUNTS)
    with desk.service.redis() as store:
        (key,) = store.scan_iter(f"*record:*{desk.name}", count=10_000)
        store.setrange(key, 40, b"#")
        damaged = store.get(key)
        desk.push(prices[-1:])
        for refused in (desk.client.get(desk.path), desk.put(prices.columns, AMOUNTS)):
            problem(refused, 409, "corrupt-state")
        assert store.get(key) == damaged
    assert desk.client.delete(desk.path).status_code == 204


@pytest.mark.parametrize("without_bar", [1, 3])
def test_members_with_no_bar_are_lined_up_by_their_times(desk, prices, without_bar):
    prices.iloc[[120, 298], 0] = np.nan
    for symbol in prices.columns[:without_bar]:
        ok(desk.service.put(symbol, bar="none"))
    desk.open(prices[:-5], AMOUNTS)
    desk.push(prices[-5:])
    np.testing.assert_allclose(published(desk), expected(prices, AMOUNTS).value_at_risk[1:, 1])


@pytest.mark.parametrize("skipped", [0, 7])
def test_ticks_from_before_there_were_times_count_only_if_all_members_have_as_many(desk, prices, skipped):
    for symbol in prices:
        desk.service.push(symbol, prices=prices[symbol][skipped * (symbol == prices.columns[0]) : 290].tolist())
    desk.push(prices[290:])
    book = ok(desk.put(prices.columns, AMOUNTS))
    if skipped:
        assert (book["ready"], list(codes(book))) == (False, ["member-not-ready"])
    else:
        assert var_of(book) == pytest.approx(expected(prices, AMOUNTS).value_at_risk[-1, 1])
        assert list(codes(book)) == ["lined-up-by-count"]
