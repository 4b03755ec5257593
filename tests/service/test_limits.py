"""Input past a limit, and more work than there is room for."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from websockets.exceptions import ConnectionClosedError, InvalidStatus

from tests.harness.processes import eventually
from tests.harness.service import Service, ok, path_of, problem
from tests.harness.stores import RedisServer

MEGABYTE = 1 << 20


@pytest.fixture(scope="module")
def tight(tmp_path_factory):
    limits = {"max_symbols": 12, "max_waiting_ticks": 4, "max_subscribers": 3, "subscriber_queue": 50}
    folder = tmp_path_factory.mktemp("tight")
    with RedisServer(folder / "redis") as store, Service(folder, redis_url=store.url, **limits) as service:
        yield service


@pytest.mark.parametrize("framing", [b"Content-Length: 1073741824", b"Transfer-Encoding: chunked"])
def test_a_gigabyte_body_is_refused_before_its_end(service, framing):
    chunk = b"%x\r\n%s\r\n" % (MEGABYTE, b" " * MEGABYTE)
    with socket.create_connection(("127.0.0.1", service.port), timeout=60) as connection:
        connection.sendall(b"POST /v1/ticks HTTP/1.1\r\nHost: 127.0.0.1\r\n%s\r\n\r\n" % framing)
        connection.sendall(chunk * 33 if b"chunked" in framing else b"")
        assert connection.recv(1000).startswith(b"HTTP/1.1 413")


def test_endless_headers_are_cut_off(service):
    with (
        socket.create_connection(("127.0.0.1", service.port), timeout=60) as connection,
        pytest.raises(ConnectionError),
    ):
        connection.sendall(b"GET /healthz HTTP/1.1\r\nHost: 127.0.0.1\r\nX-Long: " + b"a" * 64 * MEGABYTE)


@pytest.mark.parametrize(("method", "tail"), [("POST", "/ticks"), ("PUT", "")])
@pytest.mark.parametrize("opening", ["[", '{"a":'])
def test_deep_nesting_is_refused(service, symbol, method, tail, opening):
    problem(service.client.request(method, path_of(symbol, tail), content=opening * 100_000), 422, "invalid-json")


def test_too_many_values_are_refused_by_their_limit(service, symbol):
    assert "1,000,000" in problem(service.post(symbol, returns=[0] * 1_000_001), 413)["detail"]
    assert "1,000,000" in problem(service.post(symbol, returns=[0] * 6_000_000), 413)["detail"]
    bulk = {"ticks": [{"symbol": symbol, "return": 0.1}] * 10_001}
    assert "10,000" in problem(service.client.post("/v1/ticks", json=bulk), 413)["detail"]
    problem(service.client.get(path_of(symbol)), 404)


def test_an_array_at_the_limit_is_taken(service, symbol, returns):
    assert service.push(symbol, returns=(returns * 200)[:1_000_000])["seq"] == 1_000_000
    assert service.get(symbol)["state_bytes"] <= 4096


def test_an_oversize_frame_closes_the_connection(service):
    with service.stream() as stream, pytest.raises(ConnectionClosedError) as closed:
        stream.socket.send("x" * (2 * MEGABYTE + 1))
        stream.receive()
    assert closed.value.rcvd is None or closed.value.rcvd.code == 1009
    assert service.client.get("/readyz").is_success


def test_symbols_past_the_limit_are_refused(tight):
    names = [f"S{index}" for index in range(13)]
    results = ok(tight.client.post("/v1/ticks", json={"symbols": names, "returns": [0.1] * 13}))["results"]
    assert results[-1]["error"]["type"].endswith("symbol-limit")
    problem(tight.put("one more", model="ewma"), 422, "symbol-limit")
    assert ok(tight.client.get("/v1/symbols"))["items"][0]["seq"] >= 1
    for name in names:
        tight.client.delete(path_of(name))


def test_ticks_past_the_queue_get_429_and_are_not_applied(tight):
    with tight.redis() as store, ThreadPoolExecutor(12) as pool:
        store.client_pause(1500, all=True)
        responses = list(pool.map(lambda _: tight.post("busy", ret=0.1), range(12)))
    refused = [response for response in responses if not response.is_success]
    assert refused and all(problem(response, 429) and response.headers["retry-after"] for response in refused)
    assert tight.get("busy")["seq"] == 12 - len(refused)


def test_connections_past_the_limit_are_turned_away(tight):
    eventually(lambda: "volstream_subscribers 0.0" in tight.client.get("/metrics").text)
    with tight.stream(), tight.stream(), tight.stream(), pytest.raises(InvalidStatus) as denied, tight.stream():
        pass
    assert denied.value.response.status_code == 429


def test_a_subscriber_that_stops_reading_holds_up_nobody_and_is_told_what_it_missed(tight):
    deaf = socket.socket()
    deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    deaf.connect(("127.0.0.1", tight.port))
    bulk = json.dumps({"symbols": ["flood"] * 5000, "returns": [0.01, -0.01] * 2500})
    with tight.stream("?symbols=flood", sock=deaf, max_queue=1) as stalled, tight.stream("?symbols=calm") as other:
        for _ in range(8):
            ok(tight.client.post("/v1/ticks?reply=compact", content=bulk))
        tight.push("calm", ret=0.1)
        assert other.through(1)[-1]["symbol"] == "calm"
        messages = stalled.through(40_000)[1:]
    spans = [(m["from_seq"], m["to_seq"]) if m["type"] == "gap" else (m["seq"], m["seq"]) for m in messages]
    assert [seq for first, last in spans for seq in range(first, last + 1)] == list(range(1, 40_001))
    assert any(message["type"] == "gap" for message in messages)
