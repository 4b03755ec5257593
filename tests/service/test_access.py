"""API keys, and the guards that stand in for them."""

import base64
import json
import re

import pytest
from fastapi.routing import iter_route_contexts
from websockets.exceptions import InvalidStatus

from app.main import create_app
from app.settings import Settings
from tests.harness.service import Service, ok, path_of, problem

WRITE, READ = "write-key-0123456789", "read-key-0123456789"
NO_DATA = {"/", "/healthz", "/readyz", "/docs", "/openapi.json", "/favicon.ico"}


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def data_routes():
    """(method, path) of everything in the app's own route table that holds data. WS stands for a WebSocket."""
    for route in iter_route_contexts(create_app(Settings()).routes):
        if route.path not in NO_DATA and not route.path.startswith("/static"):
            path = re.sub(r"{[^}]*}", "1", route.path)
            yield from ((method, path) for method in getattr(route, "methods", None) or ["WS"])


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    keys = {"api_keys": f"another-key,{WRITE}", "read_keys": READ}
    with Service(tmp_path_factory.mktemp("locked"), log_level="debug", **keys) as service:
        ok(service.client.post("/v1/symbols/1/ticks", json={"returns": [0.1, 0.2]}, headers=bearer(WRITE)))
        yield service


@pytest.mark.parametrize("headers", [{}, bearer(""), bearer(WRITE[:-1]), {"X-API-Key": "wrong"}])
def test_no_data_route_answers_without_a_key(locked, headers):
    headers = {name: value.strip() for name, value in headers.items()}
    routes = list(data_routes())
    assert {("WS", "/v1/stream"), ("GET", "/metrics"), ("POST", "/v1/ticks")} <= set(routes)
    for method, path in routes:
        if method == "WS":
            with pytest.raises(InvalidStatus) as denied, locked.stream(additional_headers=headers):
                pass
            assert denied.value.response.status_code == 401
        else:
            assert locked.client.request(method, path, headers=headers).status_code == 401, path


@pytest.mark.parametrize("path", ["/static/../v1/symbols", "/static/%2e%2e/v1/symbols", "/docs/../v1/symbols"])
def test_a_public_path_does_not_lead_to_data(locked, path):
    assert locked.client.get("/", extensions={"target": path.encode()}).status_code in (401, 404)


def test_a_read_only_key_reads_and_changes_nothing(locked):
    def stored():
        with locked.redis() as store:
            return {key: store.dump(key) for key in store.keys() if store.ttl(key) == -1}  # noqa: SIM118

    before = stored()
    for method, path in data_routes():
        if method != "WS":
            response = locked.client.request(method, path, json={"return": 0.1}, headers=bearer(READ))
            reads = method in ("GET", "HEAD") or path in ("/v1/risk", "/v1/risk/positions")
            assert (response.status_code == 403) != reads, path
    with locked.stream("?symbols=1", additional_headers={"X-API-Key": READ}) as stream:
        stream.send(op="ticks", ticks=[{"symbol": "1", "return": 0.1}])
        assert [message["type"] for message in stream.take(3)] == ["subscribed", "forecast", "error"]
    assert stored() == before


def test_a_browser_gives_its_key_as_a_subprotocol(locked, symbol):
    offered = "volstream.key." + base64.urlsafe_b64encode(WRITE.encode()).decode().rstrip("=")
    with locked.stream(subprotocols=["volstream", offered]) as stream:
        stream.send(op="ticks", ticks=[{"symbol": symbol, "return": 0.1}])
        assert (stream.socket.subprotocol, stream.receive()["type"]) == ("volstream", "ack")


def test_keys_are_not_logged_and_a_request_is_found_by_its_id(locked):
    response = locked.client.get(path_of('x"\\y', f"?key={READ}"), headers=bearer(WRITE) | {"X-Request-ID": "trace-7"})
    locked.client.get("/healthz")
    lines = [json.loads(line) for line in locked.log.splitlines() if line.startswith("{")]
    assert response.headers["x-request-id"] == "trace-7"
    assert [line["status"] for line in lines if line.get("request_id") == "trace-7"] == [404]
    assert WRITE not in locked.log and READ not in locked.log


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "localhost.example"},
        {"Host": "example.org@localhost"},
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_without_keys_other_sites_are_refused(service, symbol, headers):
    problem(service.client.post(path_of(symbol, "/ticks"), json={"return": 0.1}, headers=headers), 403)
    problem(service.client.get(path_of(symbol)), 404)


def test_without_keys_the_services_own_pages_are_served(service):
    assert service.client.get("/v1/symbols", headers={"Origin": service.url.removesuffix(service.prefix)}).is_success
    assert service.client.get("/v1/symbols", headers={"Host": f"localhost:{service.port}"}).is_success
    with pytest.raises(InvalidStatus), service.stream(origin="https://other.example"):
        pass
