"""The WebSocket."""

import pytest

from tests.harness.service import ok, path_of


def outline(messages):
    return [
        (m["type"], m["from_seq"], m["to_seq"]) if m["type"] == "gap" else (m["type"], m.get("seq")) for m in messages
    ]


def test_a_subscriber_gets_the_latest_forecast_and_then_each_new_one(service, symbol, returns):
    latest = service.push(symbol, returns=returns[:50])
    with service.stream(f"?symbols={symbol},{symbol}-unknown") as stream:
        replies = [service.push(symbol, ret=value) for value in returns[50:150]]
        assert stream.receive() == {"type": "subscribed", "symbols": [symbol, f"{symbol}-unknown"]}
        assert stream.take(101) == [{"type": "forecast", **reply} for reply in [latest, *replies]]


def test_a_subscriber_resumes_after_a_seq(service, symbol, returns):
    service.push(symbol, returns=returns[:50])
    with service.stream() as stream:
        stream.send(op="subscribe", symbols=[symbol], after={symbol: 10})
        assert stream.receive()["type"] == "subscribed"
        service.push(symbol, ret=0.01)
        assert outline(stream.through(51)) == [("forecast", seq) for seq in range(11, 52)]


def test_an_array_and_expired_history_are_gaps(service, symbol, returns):
    with service.stream(f"?symbols={symbol}") as stream:
        service.push(symbol, returns=(returns * 4)[:20_010])
        assert outline(stream.take(3)[1:]) == [("gap", 1, 20_009), ("forecast", 20_010)]
        stream.send(op="subscribe", symbols=[symbol], after={symbol: 3})
        assert outline(stream.take(3)[1:]) == [("gap", 4, 10), ("forecast", 11)]


def test_every_symbol_can_be_followed_and_none_comes_twice(service, symbol):
    with service.stream(f"?symbols=*,{symbol}") as stream:
        ok(service.client.post("/v1/ticks", json={"symbols": [symbol] * 3, "returns": [0.1] * 3}))
        service.push(f"{symbol}-other", ret=0.1)
        service.push(symbol, ret=0.1)
        seen = {symbol: [], f"{symbol}-other": []}
        while len(seen[symbol]) < 4 or not seen[f"{symbol}-other"]:
            message = stream.receive()
            seen.get(message.get("symbol"), []).append(message.get("seq"))
        assert list(seen.values()) == [[1, 2, 3, 4], [1]]


def test_unsubscribing_ends_a_symbols_forecasts(service, symbol):
    with service.stream(f"?symbols={symbol},{symbol}-kept") as stream:
        stream.send(op="unsubscribe", symbols=[symbol])
        assert [message["type"] for message in stream.take(2)] == ["subscribed", "unsubscribed"]
        service.push(symbol, ret=0.1)
        service.push(f"{symbol}-kept", ret=0.1)
        assert stream.receive()["symbol"] == f"{symbol}-kept"


def test_ticks_can_be_pushed(service, symbol):
    with service.stream() as stream:
        stream.send(op="ticks", id=7, ticks=[{"symbol": symbol, "return": 0.1}, {"symbol": symbol, "price": -1}])
        ack = stream.receive()
    assert (ack["type"], ack["id"], ack["results"][1]["error"]["status"]) == ("ack", 7, 422)
    assert ack["results"][0] == service.get(symbol, "/forecast")


@pytest.mark.parametrize(
    "text",
    [
        "{",
        "[]",
        '{"op": "dance"}',
        '{"op": "subscribe"}',
        '{"op": "subscribe", "symbols": ["A"], "after": {"B": 1}}',
        '{"op": "ticks", "ticks": [{"symbol": "A", "return": NaN}]}',
        "[" * 100_000,
        b"\xff\x00",
    ],
    ids=range(8),
)
def test_a_wrong_message_gets_an_error_and_the_connection_stays_open(service, symbol, text):
    with service.stream() as stream:
        stream.socket.send(text)
        stream.send(op="subscribe", symbols=[symbol])
        assert [message["type"] for message in stream.take(2)] == ["error", "subscribed"]


def test_an_error_carries_the_id_of_its_message(service):
    with service.stream() as stream:
        stream.send(op="ticks", id="a1", ticks=[{"symbol": "A", "return": "x"}])
        error = stream.receive()
    assert (error["id"], error["error"]["errors"][0]["pointer"]) == ("a1", "/ticks/0/return")


def test_a_change_of_model_is_announced(service, symbol, returns):
    service.push(symbol, returns=returns[:50])
    with service.stream(f"?symbols={symbol}") as stream:
        ok(service.put(symbol, model="ewma"))
        assert stream.take(3)[2] == {"type": "revised", **service.get(symbol, "/forecast")}


def test_a_deleted_symbol_starts_again_after_a_reset(service, symbol):
    service.push(symbol, returns=[0.1, 0.2])
    with service.stream(f"?symbols={symbol}") as stream:
        stream.take(2)
        service.client.delete(path_of(symbol))
        service.push(symbol, ret=0.3)
        assert outline(stream.take(2)) == [("reset", None), ("forecast", 1)]


def test_a_client_that_is_ahead_of_the_store_is_told(service, symbol):
    service.push(symbol, returns=[0.1, 0.2])
    with service.stream() as stream:
        stream.send(op="subscribe", symbols=[symbol], after={symbol: 9})
        assert outline(stream.take(3)[1:]) == [("reset", None), ("forecast", 2)]


def test_forecasts_of_a_deleted_symbol_all_come_before_its_reset(service, symbol):
    with service.stream(f"?symbols={symbol}") as stream:
        ok(service.client.post("/v1/ticks?reply=compact", json={"symbols": [symbol] * 9000, "returns": [0.1] * 9000}))
        service.client.delete(path_of(symbol))
        assert outline(stream.take(9002)[1:]) == [*(("forecast", seq) for seq in range(1, 9001)), ("reset", None)]


def test_a_refused_cursor_leaves_the_alerts_coming(service, symbol, returns):
    service.push(symbol, returns=returns[:100])
    rule = ok(service.client.post("/v1/alert-rules", json={"kind": "var_breach", "symbols": [symbol]}))
    with service.stream() as stream:
        stream.send(op="subscribe_alerts", after=int(ok(service.client.get("/v1/alerts?last=1"))["cursor"]))
        stream.send(op="subscribe_alerts", after="yesterday")
        while (message := stream.receive())["type"] != "error":
            pass
        assert "yesterday" in message["detail"]
        service.push(symbol, ret=-0.5)
        while stream.receive(10).get("symbol") != symbol:
            pass
    service.client.delete(f"/v1/alert-rules/{rule['id']}")
