"""Stored portfolios and what-ifs, on members that line up."""

import numpy as np
import pytest

from tests.harness.books import Desk, expected, returns_of, simulated_prices, var_of
from tests.harness.service import ok, problem

AMOUNTS = [250_000, -100_000, 40_000]


def test_new_portfolio_is_ready_at_once_with_the_engines_numbers_and_a_past(desk, prices):
    created, run = desk.open(prices, AMOUNTS), expected(prices, AMOUNTS)
    assert (created["ready"], created["bar"], created["gross"], created["net"]) == (True, "1d", 390_000, 190_000)
    assert (created["seq"], created["waiting_for"], "warnings" in created) == (300, [], False)
    assert [item["value_at_risk"] for item in created["contributions"]] == pytest.approx(run.contributions)
    assert sum(item["value_at_risk"] for item in created["contributions"]) == pytest.approx(var_of(created))
    history = desk.history()
    np.testing.assert_allclose(np.array([var_of(item) for item in history], float), run.value_at_risk[1:, 1])
    assert [item["pnl"] for item in history[1:]] == pytest.approx(run.pnl[1:-1])
    assert [item["risk"][0]["breached"] for item in history] == run.breached[:-1, 0].tolist()
    assert all(item["backfilled"] for item in history)
    report = desk.get("/backtest")
    assert [level["breaches"] for level in report["risk"]] == run.breached.sum(axis=0).tolist()
    assert desk.get(level=0.975, horizon=10)["horizon_risk"] == [pytest.approx(run.risk([0.975], 10)[0])]
    assert desk.get("/history", since=history[-2]["time"])["items"] == history[-2:]
    assert desk.get("/history", after=10, limit=2) == {"items": history[10:12], "next": 12}


def test_subscriber_gets_each_period_once_as_members_tick_in_any_order(desk, prices):
    desk.open(prices[:280], AMOUNTS)
    run, shuffle = expected(prices, AMOUNTS), np.random.default_rng(0).permutation
    with desk.service.stream() as stream:
        desk.subscribe(stream)
        assert stream.receive()["seq"] == 280
        for row in range(280, 285):
            *early, last = shuffle(prices.columns).tolist()
            desk.push(prices[early][row : row + 1])
            assert (desk.get()["seq"], desk.get()["waiting_for"]) == (row, [last])
            desk.push(prices[[last]][row : row + 1])
            message = stream.receive()
            assert (message["type"], message["seq"], len(message["contributions"])) == ("portfolio", row + 1, 3)
        desk.push(prices[285:])
        assert [var_of(message) for message in stream.take(15)] == pytest.approx(run.value_at_risk[286:, 1])
    with desk.service.stream() as stream:
        desk.subscribe(stream, after_portfolios={desk.name: 297})
        assert [message["seq"] for message in stream.take(3)] == [298, 299, 300]
        assert desk.client.delete(desk.path).status_code == 204
        assert stream.receive() == {"type": "reset", "portfolio": desk.name, "last_seq": 300}
    problem(desk.client.get(desk.path + "/forecast"), 404, "unknown-portfolio")


def test_open_bar_is_judged_as_it_goes_alerts_once_and_counts_by_its_close(desk, prices):
    before = desk.open(prices[:-1], AMOUNTS)
    rule = {"kind": "var_breach", "portfolios": [desk.name], "level": 0.99}
    rule_id, first, close = (
        ok(desk.client.post("/v1/alert-rules", json=rule))["id"],
        prices.columns[0],
        prices.index[-1],
    )
    desk.push(prices[-1:])
    for minute, fall in ((1, 0.9), (2, 0.89)):
        desk.service.push(first, price=fall * prices[first].iloc[-2], time=close.timestamp() + 60 * minute)
        now = desk.get()
        assert (now["seq"], now["risk"][1]["breached"], now["pnl"] < -var_of(before)) == (300, True, True)
    desk.service.push(first, price=prices[first].iloc[-1], time=close.timestamp() + 180)
    assert var_of(desk.get()) == pytest.approx(expected(prices, AMOUNTS).value_at_risk[-1, 1])
    assert desk.get("")["coverage"][1]["breaches"] == before["coverage"][1]["breaches"]
    alerts = [alert for alert in ok(desk.client.get("/v1/alerts?last=100"))["items"] if alert["rule_id"] == rule_id]
    assert [(alert["portfolio"], alert["seq"], alert["value_at_risk"]) for alert in alerts] == [
        (desk.name, 300, var_of(before))
    ]
    assert alerts[0]["pnl"] < -20_000
    desk.client.delete(f"/v1/alert-rules/{rule_id}")


def test_new_positions_take_over_at_once_and_rewrite_nothing(desk, prices):
    old = desk.open(prices[:-1], AMOUNTS)
    past, doubled = desk.history(), [2 * amount for amount in AMOUNTS]
    rule = {"kind": "var_above", "portfolios": [desk.name], "level": 0.99, "threshold": 1.5 * var_of(old)}
    rule_id = ok(desk.client.post("/v1/alert-rules", json=rule))["id"]
    assert var_of(ok(desk.put(prices.columns, doubled))) == pytest.approx(2 * var_of(old))
    new = ok(desk.put(prices.columns[:2], [10_000, 5_000], levels=[0.99]))
    assert var_of(new) == pytest.approx(expected(prices.iloc[:-1, :2], [10_000, 5_000]).value_at_risk[-1, 1])
    assert (desk.history(), new["seq"], new["pnl"]) == (past, old["seq"], old["pnl"])
    prices.iloc[-1] = 0.95 * prices.iloc[-2]
    desk.push(prices[-1:])
    assert (desk.get()["pnl"], desk.get()["risk"][0]["breached"]) == (pytest.approx(-750), True)
    assert desk.get("/backtest", last=1)["risk"][0]["breaches"] == 1
    alerts = [alert for alert in ok(desk.client.get("/v1/alerts?last=100"))["items"] if alert["rule_id"] == rule_id]
    assert [alert["status"] for alert in alerts] == ["firing", "cleared"]
    desk.client.delete(f"/v1/alert-rules/{rule_id}")


def test_quantities_are_marked_at_the_latest_prices(desk, prices):
    held = np.array([1000, -400, 50])
    desk.open(prices[:-3], held.tolist(), "quantities")
    desk.push(prices[-3:])
    now, worth = desk.get(), (held * prices.iloc[-1]).to_numpy()
    assert [item["exposure"] for item in now["contributions"]] == pytest.approx(worth)
    assert now["pnl"] == pytest.approx(held @ (prices.iloc[-1] - prices.iloc[-2]))
    assert var_of(now) == pytest.approx(expected(prices, worth).value_at_risk[-1, 1])


def test_what_if_tells_the_effect_of_a_trade_and_changes_nothing(desk):
    prices = simulated_prices(count=4)
    desk.push(prices.iloc[:, 3:])
    stored = desk.open(prices.iloc[:, :3], AMOUNTS)
    a, b, _, outsider = prices.columns
    for trade, amounts in (({b: -50_000}, [250_000, -150_000, 40_000, 0]), ({outsider: -9e4}, [*AMOUNTS, -9e4])):
        answer = ok(desk.ask(portfolio=desk.name, trade=trade))
        assert var_of(answer) == pytest.approx(expected(prices, amounts).value_at_risk[-1, 1])
        assert var_of(answer["before"]) == var_of(stored)
    run = expected(prices, [*AMOUNTS, 0])
    stress = ok(desk.ask(portfolio=desk.name, shocks={outsider: -0.1}))["stress"]
    assert stress["pnl"] == pytest.approx(run.stress({3: -0.1}).sum())
    assert var_of(ok(desk.ask(positions=stored["positions"]))) == pytest.approx(var_of(stored))
    assert desk.get("") == stored
    found = ok(desk.client.get("/v1/correlations", params={"symbols": f"{b},{a}"}))
    np.testing.assert_allclose(found["covariance"], expected(prices[[b, a]], [1, 1]).covariance)


@pytest.mark.parametrize(
    ("freq", "settings"), [("B", {"transform": "simple"}), ("5min", {}), ("B", {"model": "ewma"})], ids=str
)
def test_book_of_one_symbol_agrees_with_that_symbol(desk, freq, settings):
    prices = simulated_prices(1200, 1, freq=freq)
    ok(desk.service.put(symbol := prices.columns[0], **settings))
    desk.push(prices)
    for side, amount in (("long", 1e6), ("short", -1e6)):
        ok(desk.put([symbol], [amount]))
        book, alone = desk.get(horizon=10), desk.service.get(symbol, "/forecast", side=side, horizon=10)
        assert book["volatility"] == pytest.approx(1e6 * alone["volatility"], rel=1e-9)
        assert var_of(book) == pytest.approx(1e6 * var_of(alone), rel=0.05)
        assert book["horizon_risk"][1]["value_at_risk"] == pytest.approx(
            1e6 * alone["horizon_risk"][1]["value_at_risk"], rel=0.05
        )


def test_correction_of_a_member_reaches_the_forecast_but_not_the_history(desk, prices):
    wrong = prices.copy()
    wrong.iloc[280, 0] *= 100
    desk.open(wrong, AMOUNTS)
    past = desk.history()
    ok(
        desk.client.post(
            f"/v1/symbols/{prices.columns[0]}/corrections", json={"seq": 281, "price": prices.iloc[280, 0]}
        )
    )
    assert var_of(desk.get()) == pytest.approx(expected(prices, AMOUNTS).value_at_risk[-1, 1])
    assert desk.history() == past


def test_portfolios_are_listed_apart_from_symbols_under_any_name(service, prices):
    desk = Desk(service, f"{prices.columns[0]} é/forecast")
    with service.stream("?symbols=*") as stream:
        desk.open(prices, AMOUNTS)
        service.push(prices.columns[0], ret=0.01, time=prices.index[-1].timestamp() + 86_400)
        while (message := stream.receive()).get("seq") != 301 or message["symbol"] != prices.columns[0]:
            assert desk.name not in message.get("symbol", "")
    listed = ok(service.client.get("/v1/portfolios", params={"after": prices.columns[0], "limit": 1}))["items"]
    assert [(item["portfolio"], item["members"]) for item in listed] == [(desk.name, 3)]
    assert service.client.delete(desk.path).status_code == 204
    problem(service.client.delete(desk.path), 404)


@pytest.mark.parametrize(
    "body",
    [
        {},
        {"positions": {}},
        {"positions": {"A": "1"}},
        {"positions": {"A": 1}, "quantities": {"A": 1}},
        {"trade": {"A": 1}},
    ],
)
def test_bad_bodies_are_refused(desk, body):
    problem(desk.client.put(desk.path, json=body), 422, "invalid-input")
    problem(desk.ask(**body), 422, "invalid-input")


def test_limits_a_read_only_key_and_little_memory(start_service):
    service = start_service(
        api_key="w" * 20, read_keys="r" * 20, max_portfolios=2, max_members=3, max_portfolio_bytes=1
    )
    service.client.headers["Authorization"] = f"Bearer {'w' * 20}"
    first, second, prices = Desk(service), Desk(service), simulated_prices(400)
    first.open(prices[:-1], AMOUNTS)
    ok(second.put(prices.columns[:1], [1]))
    problem(Desk(service).put(prices.columns, AMOUNTS), 422, "portfolio-limit")
    problem(first.put("ABCD", [1, 2, 3, 4]), 413)
    first.push(prices[-1:])
    service.client.headers["Authorization"] = f"Bearer {'r' * 20}"
    answer = ok(first.ask(portfolio=first.name, trade={prices.columns[2]: -40_000}))
    assert var_of(answer) == pytest.approx(expected(prices, [*AMOUNTS[:2], 0]).value_at_risk[-1, 1])
    assert answer["pnl"] == pytest.approx(returns_of(prices).iloc[-1] @ AMOUNTS)
    assert ok(service.client.post("/v1/risk/positions", content="ticker,shares\nA,5\n")) == {"quantities": {"A": 5}}
    problem(first.put(prices.columns, AMOUNTS), 403, "read-only-key")
