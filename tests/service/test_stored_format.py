"""What is in Redis: damaged state, unknown formats, and the samples of each format."""

import base64
import json
from pathlib import Path

import pytest

from tests.harness.records import KEYS
from tests.harness.service import ok, path_of, problem

DAMAGE = {
    "garbage": (lambda blob: b"not a record", "corrupt-state"),
    "empty": (lambda blob: b"", "corrupt-state"),
    "truncated": (lambda blob: blob[:-8], "corrupt-state"),
    "one bit": (lambda blob: blob[:300] + bytes([blob[300] ^ 1]) + blob[301:], "corrupt-state"),
    "later version": (lambda blob: blob[:4] + b"\x03" + blob[5:], "unknown-format"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_unreadable_state_is_an_error_for_that_symbol_and_is_never_overwritten(service, symbol, damage):
    spoil, kind = DAMAGE[damage]
    service.push(symbol, returns=[0.1, 0.2])
    key = KEYS.of_symbol(symbol, "record")
    with service.redis() as store:
        store.set(key, spoiled := spoil(store.get(key)))
        problem(service.post(symbol, ret=0.1), 409, kind)
        problem(service.put(symbol, model="ewma"), 409, kind)
        problem(service.client.get(path_of(symbol, "/forecast")), 409, kind)
        bulk = {"symbols": [symbol, f"{symbol}-sound"], "returns": [0.1, 0.1]}
        results = ok(service.client.post("/v1/ticks", json=bulk))["results"]
        assert results[0]["error"]["type"].endswith(kind) and results[1]["seq"] == 1
        assert "error" in ok(service.client.get("/v1/symbols", params={"after": symbol[:-1]}))["items"][0]
        assert store.get(key) == spoiled
    assert service.client.delete(path_of(symbol)).status_code == 204
    assert service.push(symbol, ret=0.1)["seq"] == 1


@pytest.mark.parametrize("kind", ["lost record", "record of another type", "history of another type"])
def test_a_symbol_with_damaged_keys_does_not_start_afresh(service, symbol, kind):
    service.push(symbol, returns=[0.1, 0.2])
    key = KEYS.of_symbol(symbol, "history" if kind.startswith("history") else "record")
    with service.redis() as store:
        store.delete(key)
        if "type" in kind:
            store.sadd(key, "x")
    problem(service.post(symbol, ret=0.1), 409, "corrupt-state")
    problem(service.client.get(path_of(symbol, "/history")), 409, "corrupt-state")
    service.client.delete(path_of(symbol))


def assert_holds(found, stored):
    """Everything in `stored` is in `found`, which may have gained fields. Maths libraries differ in the last digits."""
    if isinstance(stored, dict):
        for name, value in stored.items():
            assert_holds(found[name], value)
    elif isinstance(stored, list):
        for pair in zip(found, stored, strict=True):
            assert_holds(*pair)
    else:
        assert found == (pytest.approx(stored, rel=1e-9) if isinstance(stored, float) else stored)


@pytest.mark.parametrize("version", [1, 2])
def test_the_sample_of_each_format_opens_whole(start_redis, start_service, version):
    """A sample must never be made anew: it stands for what users have stored."""
    sample = json.loads(Path(__file__).with_name(f"format_v{version}.json").read_text())
    store = start_redis()
    for command in sample["commands"]:
        store.client.execute_command(
            *(base64.b64decode(word["base64"]) if isinstance(word, dict) else word for word in command)
        )
    service = start_service(redis_url=store.url)
    for exchange in sample["exchanges"]:
        found = ok(service.client.request(exchange["method"], exchange["path"], json=exchange.get("body")))
        assert_holds(found, exchange["reply"])
