"""What the client's methods send and give back."""

import json
import pickle
from contextlib import closing
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from tests.client.wire import Wire
from tests.harness.books import Desk, simulated_prices
from tests.harness.processes import free_ports
from tests.service.alerts.helpers import breach, cursor_of
from volstream import Client, Refused, Unreachable


def test_forecast_is_the_services_document_with_attributes(service, client, warm):
    forecast = client.forecast(warm, levels=[0.9], horizon=3)
    assert json.loads(json.dumps(forecast)) == service.get(warm, "/forecast", level=0.9, horizon=3)
    assert forecast.risk[0].value_at_risk == forecast["risk"][0]["value_at_risk"] > 0
    assert (forecast.return_, forecast.price, forecast.warnings) == (forecast["return"], None, [])
    assert pickle.loads(pickle.dumps(forecast)).variance == forecast.variance
    with pytest.raises(AttributeError, match="variance"):
        _ = forecast.varience
    assert [item.seq for item in client.history(warm)] == list(range(1, 1501))
    assert [item.seq for item in client.history(warm, last=2)] == [1499, 1500]
    assert warm in [item.symbol for item in client.symbols()] and client.track_record(warm).observations > 1000


@pytest.mark.parametrize("name", ["..", "A/history", "50% ?#é"])
def test_any_name_and_the_values_of_numpy_and_pandas_are_sent(client, name):
    closes = pd.Series([100.0, 101.0], pd.date_range("2026-03-02", periods=2, tz="America/New_York"))
    client.push(name, prices=closes, times=closes.index)
    client.push(name, prices=np.float32([102]), times=np.array(["2026-03-04T05"], "datetime64[ns]"))
    client.push(name, price=Decimal(103), time=datetime(2026, 3, 5, 5, tzinfo=UTC))
    expected = [(100 + n, f"2026-03-0{2 + n}T05:00:00Z") for n in range(4)]
    assert [(item.price, item.time) for item in client.history(name)] == expected
    client.delete(name)


def test_errors_carry_the_problem_and_change_nothing(client, symbol):
    with pytest.raises(Refused) as raised:
        client.push(symbol, returns=[0.01, float("nan")])
    assert (raised.value.status, raised.value.problem["errors"][0]["pointer"]) == (422, "/returns/1")
    with pytest.raises(Refused, match="no symbol"):
        client.describe(symbol)
    with pytest.raises(Refused) as raised:
        client.push(symbol, return_=0.01, seq=5)
    assert pickle.loads(pickle.dumps(raised.value)).problem["expected_seq"] == 1
    with pytest.raises(Refused, match="64 characters"):
        next(client.subscribe("x" * 65))


def test_service_that_is_not_there_is_named_without_its_password():
    with Client(f"me:hunter2@127.0.0.1:{free_ports(1)[0]}", retry_for=0.1) as client:
        for call in (lambda: client.push("A", price=1), lambda: next(client.subscribe("A"))):
            with pytest.raises(Unreachable, match=r"Cannot reach http://127\.0\.0\.1") as raised:
                call()
            assert raised.value.kind == "unreachable"


def test_jobs(client, warm):
    job = client.fit(warm, model="garch")
    assert job.status == "succeeded" and job.id in [listed.id for listed in client.jobs()]
    assert client.apply(job.id).params["beta1"] == pytest.approx(job.result.params["beta1"])
    assert client.backtest(warm, models=["ewma"], window=500).result.best == "ewma"
    with pytest.raises(Refused, match="constant"):
        client.fit(returns=[0.01] * 200)


def test_corrections(client, symbol):
    prices = simulated_prices(100, 1).iloc[:, 0]
    right = client.push(f"{symbol}-right", prices=prices, times=prices.index)
    client.push(symbol, prices=prices[:-1], times=prices.index[:-1])
    (warning,) = client.push(symbol, price=100 * prices.iloc[-1], time=prices.index[-1]).warnings
    assert client.correct(symbol, **warning.correction).variance == pytest.approx(right.variance)
    assert [note.seq for note in client.corrections(symbol)] == [100]
    assert [item.seq for item in client.history(symbol, since=prices.index[-2])] == [99, 100]


def test_portfolios_are_kept_asked_about_and_followed_across_a_cut(service, client):
    desk, prices = Desk(service), simulated_prices(110, 2)
    amounts, first = pd.Series([250_000, -100_000], prices.columns), prices.columns[0]
    desk.push(prices[:100])
    book = client.set_portfolio(desk.name, amounts)
    assert client.portfolio(desk.name).positions == dict(amounts) and book.net == 150_000
    assert client.risk(amounts).volatility == pytest.approx(client.portfolio_forecast(desk.name, horizon=2).volatility)
    assert client.risk(portfolio=desk.name, trade={first: 1}, shocks={first: -0.1}).stress.pnl < 0
    assert client.correlations(prices.columns).correlation[0][1] > 0.2
    assert desk.name in [item.portfolio for item in client.portfolios()]
    with Wire(service.port) as wire, Client(wire.url) as cut, closing(cut.subscribe_portfolios(desk.name)) as heard:
        assert next(heard).seq == book.seq
        wire.lose_reply = lambda: None
        desk.push(prices[100:])
        new = (period.seq for period in heard if not period.revised)
        assert [next(new) for _ in range(10)] == [period.seq for period in client.portfolio_history(desk.name, last=10)]
    assert client.portfolio_track_record(desk.name).portfolio == desk.name
    client.delete_portfolio(desk.name)


def test_rules_and_alerts(service, client, warm):
    rule = client.add_rule("var_breach", warm)
    assert client.edit_rule(rule.id, name="Desk").name == client.rule(rule.id).name == "Desk"
    with closing(client.subscribe_alerts(cursor_of(service))) as alerts:
        seq = breach(service, warm)
        alert = next(alerts)
    assert (alert.seq, alert.rule_name, alert.portfolio) == (seq, "Desk", None)
    assert [logged.id for logged in client.alerts(symbol=warm)] == [alert.id]
    assert (client.deliveries(rule.id), client.retry_deliveries(rule.id)) == ([], 0)
    client.delete_rule(rule.id)
