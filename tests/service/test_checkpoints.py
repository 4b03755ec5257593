"""The log with checkpoints: restarts, small caches, short histories and damage."""

import pytest

import engine
from tests.harness.feeds import NEW_YORK, numbers, trades, walk
from tests.harness.records import KEYS, stored_record
from tests.harness.service import Service, ok, path_of, problem
from tests.harness.stores import RedisServer
from tests.service.test_corrections import correct


@pytest.fixture(scope="module")
def cramped(tmp_path_factory):
    """A service that keeps 20 bars a symbol, caches few states, and has defaults of its own."""
    folder = tmp_path_factory.mktemp("cramped")
    settings = {"max_history": 20, "max_cached_bytes": 50_000, "bar": "1m", "timezone": NEW_YORK}
    with RedisServer(folder / "redis") as store, Service(folder, redis_url=store.url, **settings) as service:
        yield service


def test_states_outlive_a_small_cache_and_a_history_shorter_than_a_checkpoint(cramped, returns):
    names = [f"S{index}" for index in range(60)]
    for tick, ret in enumerate(returns[:100]):
        for half in (names[:30], names[30:]):
            reply = ok(cramped.client.post("/v1/ticks?reply=compact", json={"symbols": half, "returns": [ret] * 30}))
            assert set(reply["seq"]) == {tick + 1}
    assert set(reply["variance"]) == {engine.replay(returns[:100]).forecast(1)[0]}
    assert [item["seq"] for item in cramped.history("S7")] == list(range(81, 101))
    assert (cramped.get("S7")["bar"], cramped.get("S7")["timezone"]) == ("1m", NEW_YORK)


def test_a_tick_that_has_left_the_history_cannot_be_corrected(cramped, symbol):
    cramped.push(symbol, prices=walk(100))
    assert problem(correct(cramped, symbol, seq=5, void=True), 409, "tick-expired")["first_kept_seq"] == 81
    assert ok(correct(cramped, symbol, seq=81, void=True))["seq"] == 100


def test_a_kill_in_mid_bar_changes_no_bit(cramped, symbol):
    prices, times = trades(900)
    cut = next(index for index in range(700, 800) if times[index - 3] // 60 == times[index + 2] // 60)
    for start in range(0, cut, 50):
        cramped.push(symbol, prices=prices[start:cut][:50], times=times[start:cut][:50])
    cramped.kill()
    cramped.start()
    reply = cramped.push(symbol, prices=prices[cut - 2 :], times=times[cut - 2 :], seq=cut - 1)
    assert numbers(reply) == numbers(cramped.push(f"{symbol}-whole", prices=prices, times=times))
    assert stored_record(cramped, symbol).state.tobytes() == stored_record(cramped, f"{symbol}-whole").state.tobytes()


def test_a_damaged_checkpoint_is_found_before_a_bulk_feed_would_write_over_it(service, symbol):
    names, key = [f"{symbol}-{index}" for index in range(100)], KEYS.of_symbol(f"{symbol}-0", "record")

    def errors():
        body = {"symbols": names, "returns": [0.01] * 100}
        return ok(service.client.post("/v1/ticks?reply=compact", json=body))["errors"]

    assert not errors()
    with service.redis() as store:
        store.setrange(key, 900, b"spoiled")
        spoiled = store.get(key)
        (error,) = next(filter(None, (errors() for _ in range(65))))
        assert (error["index"], error["error"]["status"], store.get(key)) == (0, 409, spoiled)
    service.client.delete(path_of(names[0]))


@pytest.mark.parametrize("damage", ["changed", "last changed", "missing", "all missing"])
def test_a_damaged_entry_is_reported(service, symbol, damage):
    for ret in (0.1, 0.2, 0.3, 0.4):
        service.push(symbol, ret=ret)
    key, place = KEYS.of_symbol(symbol, "history"), 3 if damage == "last changed" else 2
    with service.redis() as store:
        entry = store.lindex(key, place)
        if "changed" in damage:
            store.lset(key, place, entry[:16] + b"\x01" + entry[17:])
        elif damage == "missing":
            store.lrem(key, 1, entry)
        else:
            store.delete(key)
    problem(service.client.get(path_of(symbol, "/forecast")), 409, "corrupt-state")
    service.client.delete(path_of(symbol))
